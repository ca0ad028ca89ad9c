"""What is done to a whole recording before any method sees it."""

from .reference import rereference
from .steps import Piped, Preparation, Step, without_bad_channels

__all__ = ["Piped", "Preparation", "Step", "rereference", "without_bad_channels"]
