"""What a cell of text means: a number as people write it, or nothing."""

import re

import numpy as np
import pandas as pd

MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "?", "-", "--", ".", "*")
_NUMBER = re.compile(r"[-+]?(\d{1,3}([ '’.,]\d{3})+([.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf|nan", re.I)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def to_numbers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where a cell is empty, and a mask of the cells that are neither empty nor a number.

    Takes decimal commas and thousands separators.
    """
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.to_numpy(float, copy=True)
        values[np.isinf(values)] = np.nan
        return values, np.zeros(len(values), dtype=bool)
    cells = column.astype(object).fillna("").astype(str).str.strip()
    empty = cells.str.lower().isin(MISSING).to_numpy()
    numeric = cells.str.fullmatch(_NUMBER).to_numpy(bool)
    cells = cells.where(numeric, "").str.replace(r"[ '’]", "", regex=True)
    with_comma, with_point = (cells[cells.str.contains(mark, regex=False)] for mark in ",.")
    if len(with_comma) and len(with_point):
        # Both marks occur, so one of them may group thousands.
        if with_comma.str.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?").all():
            cells = cells.str.replace(",", "")
        elif with_point.str.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?").all():
            cells = cells.str.replace(".", "")
    values = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").to_numpy(float, copy=True)
    unreadable = np.isnan(values) & ~empty
    values[np.isinf(values)] = np.nan
    return values, unreadable
