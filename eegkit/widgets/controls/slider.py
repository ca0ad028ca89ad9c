"""The control for a number."""

from typing import Any

import ipywidgets as ipw

from .control import Control


class Slider(Control):
    """A number within a range.

    Parameters
    ----------
    label
        What the page calls it.
    default, low, high
        Where it starts, and its ends. Each can be a function of earlier steps and controls.
    step
        The distance between its stops. If this is an int, so is the value.
    """

    def __init__(self, label: str, default: Any, low: Any, high: Any, step: float = 1) -> None:
        kind = ipw.IntSlider if isinstance(step, int) else ipw.FloatSlider
        decimals = len(f"{step:g}".partition(".")[2])
        widget = kind(step=step, continuous_update=False, readout_format=f".{decimals}f")
        super().__init__(label, widget, default=default, low=low, high=high)

    @property
    def value(self) -> Any:
        return round(self.widget.value, 9)

    @property
    def text(self) -> str:
        return f"{self.value:.12g}"

    def parse(self, text: str) -> Any:
        number = int(text) if isinstance(self.widget, ipw.IntSlider) else float(text)
        if not self.widget.min <= number <= self.widget.max:
            raise ValueError(text)
        return number

    def nearest(self, number: float) -> Any:
        """The stop of the slider that is nearest to ``number``."""
        low, step = self.widget.min, self.widget.step
        return round(min(low + step * round(max(number - low, 0) / step), self.widget.max), 9)

    def _apply(self, **settings: Any) -> None:
        low, high = settings["low"], max(settings["high"], settings["low"] + self.widget.step)
        # Widen first: a slider refuses a minimum above its maximum.
        self.widget.max = max(high, self.widget.max)
        self.widget.min, self.widget.max = low, high
        super()._apply(**settings)
