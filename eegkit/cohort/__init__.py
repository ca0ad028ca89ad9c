"""A cohort is a table with a row per recording or trial, whose signals load on demand."""

from .._util import aliases
from .cohort import Cohort
from .measuring import Stages
from .rows import LOCATING, Loader, Row, column_key, coordinate_name, row_name

__all__ = ["LOCATING", "Cohort", "Loader", "Row", "Stages", "column_key", "coordinate_name", "row_name"]

__getattr__ = aliases.moved_from(__name__)
