"""Refusals and warnings, and the checks that raise them."""

import inspect
import math
import warnings
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from pathlib import Path

from .core.notices import Notice, Part

_PACKAGE = Path(__file__).parent


class EEGKitError(ValueError):
    """A refusal. The message names the cause and the remedy, and is a `Notice` of these parts."""

    def __init__(self, *parts: Part, kind: str = "refused", about: str = "") -> None:
        is_whole = len(parts) == 1 and isinstance(parts[0], Notice) and (kind, about) == ("refused", "")
        super().__init__(parts[0] if is_whole else Notice(kind, *parts, about=about))


class EEGKitWarning(UserWarning):
    """Something was assumed or left out, and the work went on."""


def warn(kind: str, *parts: Part, about: str = "") -> Notice:
    """Warn with a `Notice` of these parts, at the line of the user's code that led here; and return it."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and Path(inspect.getfile(frame)).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    notice = Notice(kind, *parts, about=about)
    warnings.warn(notice, EEGKitWarning, stacklevel=level)
    return notice


def listing(items: Iterable[object], most: int = 24) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest if words else "none"


def require_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if value not in list(allowed):
        raise EEGKitError(f"{name} must be one of {listing(allowed)}; got {value!r}.")


def require_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        raise EEGKitError(f"{name} must be a number{_span(low, high)}; got {value!r}.")


def require_count(name: str, value: object, low: int = 1, high: float = math.inf) -> None:
    if not (isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high):
        raise EEGKitError(f"{name} must be a whole number{_span(low, high)}; got {value!r}.")


def _span(low: float, high: float) -> str:
    if math.isinf(high):
        return "" if math.isinf(low) else f" of at least {low:g}"
    return f" from {low:g} to {high:g}"
