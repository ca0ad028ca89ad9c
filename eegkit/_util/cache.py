"""The one cache: what is dear to compute, within budgets of bytes.

It keeps no failure, since the next try may work. And it answers only for functions that are marked `repeatable`:
any other may read a global, an object or a file that has changed since.
"""

import threading
import uuid
import weakref
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from numbers import Number
from types import FunctionType
from typing import Any, TypeVar

import joblib
import numpy as np
import xarray as xr

Function = TypeVar("Function", bound=Callable[..., Any])


class Memory:
    """Values by key, up to a number of bytes. The least recently used go first, and the newest always stays."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self._bytes = most_bytes, 0
        self._held: dict[Hashable, tuple[Any, int, int | None]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._held:
                return None
            self._held[key] = self._held.pop(key)
            return self._held[key][0]

    def put(self, key: Hashable, value: Any, size: int, owner: int | None = None) -> None:
        """``owner`` is a number from `owner_number`; the value goes when that object has gone."""
        _forget_the_gone()
        with self._lock:
            self._bytes += size - self._held.pop(key, (None, 0))[1]
            self._held[key] = value, size, owner
            while self._bytes > self.most_bytes and len(self._held) > 1:
                self._bytes -= self._held.pop(next(iter(self._held)))[1]

    def make_room(self) -> None:
        """Drop a value that is beyond the budget, as the next `put` would, before its successor is computed."""
        if self._bytes > self.most_bytes:
            self.forget()

    def forget(self, owner: int | None = None) -> None:
        """Drop one owner's values, or all."""
        with self._lock:
            self._held = {key: held for key, held in self._held.items() if owner not in (None, held[2])}
            self._bytes = sum(held[1] for held in self._held.values())


# Each sort has a budget of its own, or a stream of large recordings would push out the small results.
_PARTS = MEASUREMENTS, RECORDINGS, FIRST_STAGES, BACKGROUNDS, HIDDEN_LAYERS, PROJECTIONS, BLINK_FITS = tuple(
    Memory(megabytes * 2**20) for megabytes in (96, 48, 40, 40, 24, 8, 8)
)


def clear_cache() -> None:
    """Forget every remembered recording, measurement and fit, to free memory or to time something afresh."""
    for part in _PARTS:
        part.forget()


_number_by_id: dict[int, int] = {}
_gone: list[int] = []


def owner_number(owner: object) -> int:
    """A number that no other object gets. One that cannot be watched for its end gets a new one every time."""
    if (number := _number_by_id.get(id(owner))) is None:
        number = uuid.uuid4().int  # Workers can serve several programs.
        with suppress(TypeError):
            # The collector may call this inside a lock, so it only takes a note.
            weakref.finalize(owner, lambda key: _gone.append(_number_by_id.pop(key, -1)), id(owner))
            _number_by_id[id(owner)] = number
    return number


def _forget_the_gone() -> None:
    with suppress(IndexError):
        while True:
            owner = _gone.pop()
            for part in _PARTS:
                part.forget(owner)


_repeatable: weakref.WeakSet[Callable[..., Any]] = weakref.WeakSet()


def repeatable(function: Function) -> Function:
    """A decorator that promises that a ``function`` depends on its arguments alone, and is safe on threads.

    It must read no global, object or file that can change. `Cohort.map` and `Cohort.pipe` then remember its results;
    they call any other function anew every time.
    """
    _repeatable.add(function)
    return function


class _Unseen(Exception):
    """A value may act on something that no key can hold."""


def call_key(function: Callable[..., Any], arguments: Any) -> Hashable | None:
    """A key for a call, or None if its result may depend on something that cannot be seen."""
    try:
        return _key([function, arguments])
    except _Unseen:
        return None


def _key(value: Any) -> Hashable:
    if value is None or isinstance(value, str | Number | np.generic):
        return type(value).__name__, repr(value)
    if isinstance(value, Mapping):
        return tuple((name, _key(each)) for name, each in value.items())
    if isinstance(value, list | tuple):
        return type(value), *map(_key, value)
    if isinstance(value, np.ndarray | xr.DataArray) and value.dtype != object:
        return joblib.hash(value)
    if isinstance(value, FunctionType) and value in _repeatable:
        return value
    raise _Unseen
