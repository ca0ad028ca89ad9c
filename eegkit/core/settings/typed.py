"""Checking a function's settings against the types in its signature and their declared ranges."""

import inspect
import os
import typing
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ...errors import EEGKitError
from . import declared
from .docstrings import documented

P = ParamSpec("P")
T = TypeVar("T")
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "a name", NoneType: "None"}


def typed(function: Callable[P, T]) -> Callable[P, T]:
    """Refuse a setting of the wrong type or range by name, before any work is done, and list them all in the help."""
    hints, names = typing.get_type_hints(function), list(inspect.signature(function).parameters)
    known = declared(function)

    @wraps(function)
    def checking(*args: P.args, **settings: P.kwargs) -> T:
        # The first argument is the data, which has its own message.
        for name, value in [*zip(names[1:], args[1:], strict=False), *settings.items()]:
            if name in hints and not _fits(value, hints[name]):
                raise EEGKitError(f"{name} must be {_describe(hints[name])}; got {value!r:.80}.")
            if name in known:
                known[name].require(value)
        return function(*args, **settings)

    return documented(checking)


def _fits(value: object, hint: Any) -> bool:
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    is_switch = isinstance(value, bool | np.bool_)
    if kind in (UnionType, typing.Union):
        return any(_fits(value, part) for part in parts)
    if kind is bool:
        return is_switch or (isinstance(value, Integral) and value in (0, 1))
    if kind in (int, float):
        return isinstance(value, Integral if kind is int else Real) and not is_switch
    if kind is str:
        # Subjects and classes are often named by numbers.
        return isinstance(value, str | Real) and not is_switch
    if kind in (Callable, Mapping, os.PathLike) or not parts:
        return kind is Any or isinstance(value, kind)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return isinstance(value, parts[0]) and _fits(value, parts[0])
    # Looking into an iterator would use it up.
    return iter(value) is value or all(_fits(each, parts[0]) for each in value)


def _describe(hint: Any) -> str:
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (UnionType, typing.Union):
        return " or ".join(dict.fromkeys(map(_describe, parts)))
    if kind is Mapping:
        return "a mapping"
    if kind is os.PathLike:
        return "a path"
    if kind is Callable:
        return "a function"
    if parts:
        return f"a list, each {_describe(parts[0])}"
    return _WORDS.get(kind, f"a {kind.__name__}")
