"""Statistics that the lessons use."""

from ._util import aliases
from .validation.stats import *  # noqa: F403
from .validation.stats import __all__ as __all__

__getattr__ = aliases.moved_from(__name__)
