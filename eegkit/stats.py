"""Statistics that the lessons use."""

from .validation.stats import *  # noqa: F403
from .validation.stats import __all__ as __all__
