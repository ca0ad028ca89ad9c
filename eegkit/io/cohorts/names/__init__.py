"""Guessing whose each recording is, and in which condition, from its folders and its name.

Names are cut into `tokens`, the tokens are sorted into `parts`, and `part_roles` gives each part a role.
"""

from .guess import ROLES, Guess, Roles, guess_study
from .part_roles import number_in

__all__ = ["ROLES", "Guess", "Roles", "guess_study", "number_in"]
