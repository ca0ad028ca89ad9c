"""Collecting the warnings of one piece of work, while those of other threads are shown as usual.

`warnings.catch_warnings` cannot do this: it swaps the state of the whole process. Here that state is only added to,
with filters and a hook that do nothing outside `collected`, so nothing has to be put back in the right order.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ..errors import EEGKitWarning

Collector = Callable[[warnings.WarningMessage], None]

_collector: ContextVar[Collector | None] = ContextVar("collector", default=None)
_at_work: list[Collector] = []  # on any thread
_plain_enter = warnings.catch_warnings.__enter__


class _WhileCollected(type):
    """Makes a filter's category stand for its base class within `collected`, and for nothing elsewhere."""

    def __subclasscheck__(cls, category: type) -> bool:
        return _collector.get() is not None and issubclass(category, cls.__bases__[0])


class _KitWarning(EEGKitWarning, metaclass=_WhileCollected):
    pass


class _AnyWarning(Warning, metaclass=_WhileCollected):
    pass


class _Hook:
    def __init__(self, usual: Callable[..., None]) -> None:
        self._usual = usual

    def __call__(self, *details: Any, **named: Any) -> None:
        if collect := _collector.get():
            collect(warnings.WarningMessage(*details, **named))
        else:
            self._usual(*details, **named)


def _put_hook_in_front() -> None:
    if not isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = _Hook(warnings.showwarning)


def _enter(catcher: Any) -> Any:
    """``catch_warnings(record=True)`` takes the hook away, and would get the warnings of work that is not its own."""
    log = _plain_enter(catcher)
    if _at_work and _collector.get() is None:
        _put_hook_in_front()
    return log


def install() -> None:
    """Call this before any thread collects, or a `catch_warnings` that is open by then will undo it as it ends."""
    _put_hook_in_front()
    warnings.catch_warnings.__enter__ = _enter  # type: ignore[method-assign, assignment]
    # The kit's warnings outrank the user's filters, and all others obey them. None is left out for being a repeat.
    warnings.simplefilter("always", _KitWarning)
    warnings.simplefilter("always", _AnyWarning, append=True)


@contextmanager
def collected(collect: Collector) -> Iterator[None]:
    """Give ``collect`` the warnings of this block, and of the threads that `parallel.each` starts within it."""
    token = _collector.set(collect)
    _at_work.append(collect)
    try:
        install()
        yield
    finally:
        _at_work.remove(collect)
        _collector.reset(token)


@contextmanager
def not_collected() -> Iterator[None]:
    """For other work that is done in the middle of `collected`."""
    token = _collector.set(None)
    try:
        yield
    finally:
        _collector.reset(token)
