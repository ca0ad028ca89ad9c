"""Refusing an upload that the host has no memory for, before that memory is taken. Nothing else is checked.

The figures cover the peaks of a lesson's kernel that tests/benchmarks/large_upload.py measures.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._util import memory
from ..errors import EEGKitError

_KERNEL_MB = 450
_UNCHECKED_MB = 100  # A page may take this much with any data.
_COPIES, _COPIES_IF_PREPARED = 3.25, 4.25  # of the samples, in the lesson that holds most
_BYTES_A_MOMENT = 48  # for the times, and for filtering one channel in double precision
_SMALLER = "upload fewer channels or a shorter file, or use a machine with more memory."


class NoRoomError(EEGKitError):
    """It ends the step. Were the file only left out, a result would depend on the machine."""


_refusals: ContextVar[list[NoRoomError] | None] = ContextVar("refusals", default=None)


def is_guarding() -> bool:
    return _refusals.get() is not None


@contextmanager
def guarding(wanted: bool = True) -> Iterator[None]:
    """Turn the checks on. A refusal comes out at the end even if code that tries out files has passed over it."""
    if not wanted or is_guarding():
        yield
        return
    refusals: list[NoRoomError] = []
    token = _refusals.set(refusals)
    try:
        yield
    except EEGKitError:
        if not refusals:
            raise
    finally:
        _refusals.reset(token)
    if refusals:
        raise refusals[0]


def require_room_to_parse(name: str, size: float) -> None:
    """``size`` is the bytes that its reader takes."""
    _require(name, size, "Reading", f"export it as EDF, {_SMALLER}")


def require_room_for_samples(name: str, size: int, length: int) -> None:
    """``size`` is the bytes of all its channels, each of which has ``length`` samples."""
    _require(name, _COPIES * size + _BYTES_A_MOMENT * length, "Working with", _SMALLER)


def require_room_to_prepare(name: str, size: int, length: int) -> None:
    remedy = f"switch off all preparation (ICA, hum removal and the rest), {_SMALLER}"
    _require(name, _COPIES_IF_PREPARED * size + _BYTES_A_MOMENT * length, "Preparing", remedy)


def _require(name: str, size: float, doing: str, remedy: str) -> None:
    if (refusals := _refusals.get()) is None or size < _UNCHECKED_MB * 2**20:
        return
    needed = _KERNEL_MB + round(size / 2**20)
    fact = f"{doing} {name} needs about {needed:,} MB of memory"
    # The limit goes first, so that what can never fit is told so however busy the host is.
    if needed > (most := max(0, memory.memory_mb() - memory.SERVER_MB)):
        kind, fact = "too_large_for_host", f"{fact}, and this host has {most:,} MB for a page."
        remedy = f"To make it fit, {remedy}"
    elif needed > (free := memory.within_reach_mb()):
        kind, fact = "host_is_busy", f"{fact}, and only {free:,} MB are free just now."
        remedy = f"Close other lessons, or wait until others have, and reload this page. Or {remedy}"
    else:
        return
    refusals.append(NoRoomError(fact, remedy, kind=kind, about=name))
    raise refusals[-1]
