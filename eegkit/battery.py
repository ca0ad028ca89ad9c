"""The test battery of Kadam et al. 2019."""

from .course.battery import *  # noqa: F403
from .course.battery import __all__ as __all__
