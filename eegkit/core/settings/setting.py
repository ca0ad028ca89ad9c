"""What is known of a setting, and how its values are typed."""

import math
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ...errors import EEGKitError, listing, require_choice, require_number

_WORDS = {"none": None, "true": True, "false": False}


@dataclass(frozen=True)
class Setting:
    """One argument of an analysis.

    Parameters
    ----------
    label, meaning, unit
        What a control calls it, a sentence for the help, and its unit.
    limits
        Numbers outside (low, high) are refused.
    choices
        Any other value is refused.
    slider
        The low end, high end and step on a lesson's page.
    usual
        Where a sweep starts, if not from all the choices.
    holds
        "value", "values", "name", "names", "bands", or an "object" that cannot be typed.
    name, default
        Filled in from the signature of the function that takes it.
    """

    label: str
    meaning: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[Any, ...] = ()
    slider: tuple[float, float, float] | None = None
    usual: tuple[Any, ...] = ()
    holds: str = "value"
    name: str = ""
    default: Any = None

    @property
    def title(self) -> str:
        """The label with its unit."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def counts(self) -> tuple[int, float]:
        """The range, as `require_count` takes it."""
        low, high = self.limits or (1, math.inf)
        return int(low), high

    @property
    def allowed(self) -> str:
        """The range or the choices in words; empty if only the data can tell."""
        if self.limits is None:
            return listing(map(as_text, self.choices)) if self.choices else ""
        low, high = self.limits
        return f"{low:.10g} or more" if math.isinf(high) else f"{low:.10g} to {high:.10g}"

    @property
    def suggestion(self) -> str:
        """Values worth a sweep, as `parse_each` reads them."""
        return ", ".join(as_text(value, "+") for value in self.usual or self.choices)

    def __str__(self) -> str:
        allowed = f" Takes {self.allowed}." if self.allowed else ""
        unit = f" ({self.unit})" if self.unit else ""
        return f"{self.name}={as_text(self.default)}{unit}: {self.meaning}{allowed}"

    def require(self, value: Any) -> None:
        """Refuse a value outside the range or the choices."""
        if self.choices:
            require_choice(self.name, value, self.choices)
        elif self.limits and isinstance(value, Real):
            require_number(self.name, value, *self.limits)

    def parse(self, text: str, *, files: bool = False) -> Any:
        """What a ``text`` spells: none, true, false, a number, a name, a list with commas, or bands.

        Only with ``files`` may it name a file of bands, since a page's visitor must not reach the server's.
        """
        text = text.strip()
        if text.lower() == "none":
            return None
        if self.holds == "bands":
            return text if files and (":" not in text or Path(text).exists()) else _bands(text, files)
        if self.holds in ("name", "object") or (self.name, text) == ("reference", "average"):
            return text
        if self.holds == "value":
            return _value(text)
        parts = [part.strip() for part in text.split(",") if part.strip()]
        return parts if self.holds == "names" else [_value(part) for part in parts]

    def parse_each(self, text: str, *, files: bool = False) -> list[Any]:
        """A sweep's values, from ``text`` with commas between them. + joins a list; ``files`` is as in `parse`.

        >>> from eegkit.settings import SETTINGS
        >>> SETTINGS["channels"].parse_each("Fp1+Fp2, O1")
        [['Fp1', 'Fp2'], ['O1']]
        """
        parts = [part for part in text.split(",") if part.strip()]
        if not parts:
            example = f", such as {self.suggestion}" if self.suggestion else ""
            raise EEGKitError(f"Give the values of {self.name} with commas between them{example}.")
        is_list = self.holds in ("values", "names") or (self.holds == "bands" and ":" in text)
        return [self.parse(part.replace("+", ",") if is_list else part, files=files) for part in parts]


def as_text(value: Any, between: str = ",") -> str:
    """A value as it is typed."""
    if isinstance(value, list | tuple):
        return between.join(map(as_text, value)) or "none"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _value(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text)


def _bands(text: str, files: bool) -> dict[str, tuple[float, ...]]:
    try:
        pairs = (part.split(":") for part in text.split(","))
        return {band.strip(): tuple(map(float, limits.split("-"))) for band, limits in pairs}
    except ValueError:
        example = "a file, or like theta:4-8,alpha:8-13" if files else "like theta:4-8+alpha:8-13"
        raise EEGKitError(f"bands must be {example}; got {text!r}.") from None
