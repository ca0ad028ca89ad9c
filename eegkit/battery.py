"""The test battery of Kadam et al. 2019."""

from ._util import aliases
from .course.battery import *  # noqa: F403
from .course.battery import __all__ as __all__

__getattr__ = aliases.moved_from(__name__)
