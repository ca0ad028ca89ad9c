"""Telling whether a value has changed, so that a step or a figure that would come out the same is left alone."""

import math
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...cohort import Cohort

_PLAIN = (str, bytes, int, float, np.generic, type(None))
_ARRAYS = (np.ndarray, xr.DataArray, xr.Dataset)
_MOST_KEPT_BYTES = 32 * 2**20  # Holding a long recording beside its successor would double the kernel's memory.


def same(old: Any, new: Any) -> bool:
    """Whether two values are certainly alike. When in doubt, they are not.

    >>> same({"x": np.array([1, np.nan])}, {"x": np.array([1, np.nan])}), same(1, 1.0), same(object(), object())
    (True, False, False)
    """
    if type(old) is not type(new):
        return False
    if isinstance(old, _PLAIN):
        return bool(old == new or (old != old and new != new))
    if isinstance(old, Cohort):
        described = [(each.name, each.steps, each.notes, each.defaults) for each in (old, new)]
        return old.loader is new.loader and described[0] == described[1] and old.table.equals(new.table)
    if isinstance(old, tuple):
        return len(old) == len(new) and all(map(same, old, new))
    if old is new or (isinstance(old, np.ndarray) and np.may_share_memory(old, new)):
        return False  # It may have been changed in place.
    if isinstance(old, list):
        return same(tuple(old), tuple(new))
    if isinstance(old, dict):
        return same(tuple(old.items()), tuple(new.items()))
    if isinstance(old, np.ndarray):
        return old.dtype == new.dtype and np.array_equal(old, new, equal_nan=old.dtype.kind == "f")
    if isinstance(old, xr.DataArray | xr.Dataset):
        return old.identical(new)
    if isinstance(old, pd.DataFrame):
        return old.equals(new) and (old.index.names, old.attrs) == (new.index.names, new.attrs)
    return False


def _bytes_to_keep(value: Any) -> float:
    """Infinite for a value that `same` cannot compare."""
    if isinstance(value, (*_PLAIN, Cohort)):
        return 0
    if isinstance(value, tuple | list | dict):
        return sum(map(_bytes_to_keep, value.values() if isinstance(value, dict) else value))
    if isinstance(value, pd.DataFrame):
        return value.memory_usage().sum()
    return value.nbytes if isinstance(value, _ARRAYS) else math.inf


class Versions:
    """Counts how often each named value has changed."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._latest: dict[str, Any] = {}

    def __getitem__(self, name: str) -> int:
        return self._counts[name]

    def note(self, name: str, value: Any) -> None:
        with suppress(Exception):  # An array of arrays, for one, refuses to be compared.
            if name in self._latest and same(self._latest[name], value):
                return
        self.advance(name)
        with suppress(RecursionError):  # a list that holds itself
            if _bytes_to_keep(value) <= _MOST_KEPT_BYTES:
                self._latest[name] = value

    def advance(self, name: str) -> None:
        self._counts[name] += 1
        self._latest.pop(name, None)
