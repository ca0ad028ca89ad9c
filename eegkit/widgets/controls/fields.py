"""Controls that the user types into."""

import math
from collections.abc import Sequence
from typing import Any

import ipywidgets as ipw

from ...errors import EEGKitError
from ...io.cohorts.loader import split_names
from .control import Control

_LONGEST_TEXT = 2000  # the names of 256 channels


def as_number(text: str, what: str) -> float | None:
    """What was typed in a field, with either decimal mark; None if it is empty."""
    try:
        number = float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        number = math.nan
    if number is not None and not math.isfinite(number):
        raise EEGKitError(f"The {what} must be a number; got {text!r}.")
    return number


class Field(Control):
    """A line of text.

    Parameters
    ----------
    label
        What the page calls it.
    default
        The text at first. It can be a function of earlier steps and controls.
    hint
        Shown in grey while it is empty.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    def __init__(self, label: str, default: Any = "", hint: str = "", *, shares: str | None = None) -> None:
        super().__init__(label, ipw.Text(placeholder=hint, continuous_update=False), default=default, shares=shares)

    @property
    def text(self) -> str:
        return self.widget.value

    @property
    def is_default(self) -> bool:
        return bool(self.text == self._default)

    def parse(self, text: str) -> str:
        # A step might open what a field names, so a link cannot lead it to another folder.
        is_path = "/" in text or "\\" in text or text.strip().startswith(("~", "..")) or text.strip() == "."
        if is_path or len(text) > _LONGEST_TEXT or not text.replace("\t", " ").isprintable():
            raise ValueError(text)
        return text


class Names(Field):
    """Names that the user types with commas between them. A step gets a list.

    Parameters
    ----------
    label
        What the page calls it.
    default
        The text at first. It can be a function of earlier steps and controls.
    hint
        Shown in grey while it is empty.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    @property
    def value(self) -> list[str]:
        return split_names(self.widget.value)

    def set(self, value: str | Sequence[str]) -> None:
        self.widget.value = value if isinstance(value, str) else ", ".join(value)
