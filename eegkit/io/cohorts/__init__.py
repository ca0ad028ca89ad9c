"""Where the rows of a cohort come from, and how their signals are loaded."""

from ..._util import aliases

__getattr__ = aliases.moved_from(__name__)
