"""Checking a function's settings against the types in its signature and their declared ranges."""

import inspect
import os
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np

from ...errors import EEGKitError, listing
from .docstrings import documented
from .setting import Setting
from .shared import PROCESSING, SETTINGS

P = ParamSpec("P")
T = TypeVar("T")
_LISTS = (Iterable, Sequence, list, tuple)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "a name", NoneType: "None"}


def declared(function: Callable[..., Any], own: Mapping[str, Setting] | None = None) -> dict[str, Setting]:
    """The settings that a function takes, with its defaults: the shared ones, and those that `typed` gave it."""
    own = dict(getattr(function, "own_settings", {}) if own is None else own)
    parameters = inspect.signature(function).parameters
    # An analysis's own settings are listed before those on data and checking, and outrank all.
    return {
        name: replace(setting, name=name, default=parameters[name].default)
        for name, setting in (PROCESSING | own | SETTINGS | own).items()
        if name in parameters
    }


def typed(own: Mapping[str, Setting] | None = None) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Refuse a setting of the wrong type or range by name, before any work is done, and list them all in the help."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        names, known = list(inspect.signature(function).parameters), declared(function, own or {})
        hints = typing.get_type_hints(function, localns={"Cohort": Any})  # It is not defined yet for its own methods.

        @wraps(function)
        def checking(*args: P.args, **settings: P.kwargs) -> T:
            # The first argument is the data, which has its own message.
            for name, value in [*zip(names[1:], args[1:], strict=False), *settings.items()]:
                if name in hints and not _fits(value, hints[name]):
                    raise EEGKitError(f"{name} must be {_describe(hints[name])}; got {value!r:.80}.")
                if name in known:
                    known[name].require(value)
            return function(*args, **settings)

        checking.own_settings = own or {}  # type: ignore[attr-defined]
        return documented(own)(checking)

    return decorate


def _fits(value: object, hint: Any) -> bool:
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if kind in (UnionType, typing.Union):
        return any(_fits(value, part) for part in parts)
    if kind is Literal:
        return value in parts
    if kind not in _LISTS or not parts:
        return _is_of_kind(value, kind)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return type(parts[0]) is type and isinstance(value, parts[0]) and _fits(value, parts[0])
    # Looking into an iterator would use it up.
    return iter(value) is value or all(any(_fits(each, part) for part in parts if part is not ...) for each in value)


def _is_of_kind(value: object, kind: Any) -> bool:
    is_switch = isinstance(value, bool | np.bool_)
    if kind is bool:
        return is_switch or (isinstance(value, Integral) and value in (0, 1))
    if kind in (int, float):
        return isinstance(value, Integral if kind is int else Real) and not is_switch
    if kind is str:
        # Subjects and classes are often named by numbers.
        return isinstance(value, str | Real) and not is_switch
    return kind is Any or not isinstance(kind, type) or isinstance(value, kind)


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
    if kind is Literal:
        return f"one of {listing(parts)}"
    if kind in _LISTS and parts:
        return f"a list, each {_describe(parts[0])}"
    return _WORDS.get(kind, f"a {getattr(kind, '__name__', kind)}")
