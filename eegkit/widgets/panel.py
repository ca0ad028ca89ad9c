"""What a step looks like: its controls, a busy mark, its messages and its rows of output."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
import ipywidgets as ipw
import pandas as pd

from .. import markup
from .controls import Control
from .live import LivePlot


def button(label: str, action: Callable[[], Any], *classes: str) -> ipw.Button:
    widget = ipw.Button(description=label, _dom_classes=["ek-button", *classes])
    widget.on_click(lambda _: action())
    return widget


def set_class(widget: Any, name: str, present: bool) -> None:
    (widget.add_class if present else widget.remove_class)(name)


class _Text:
    """A slot for a table or text, with the same face as a `LivePlot`."""

    def __init__(self, item: Any) -> None:
        self.widget = ipw.HTML()
        self.update(item)

    def update(self, item: Any) -> None:
        if isinstance(item, pd.DataFrame):
            item = markup.table(item)
        self.widget.value = str(item if isinstance(item, markup.Markup) else markup.paragraph(item))

    def close(self) -> None:
        for widget in (self.widget.layout, self.widget.style, self.widget):
            widget.close()


class Panel:
    def __init__(self, controls: Sequence[Control], buttons: Sequence[Any] = ()) -> None:
        self.rows: list[list[LivePlot | _Text]] = []
        self._row_boxes: list[ipw.Box] = []
        self._shown = 0
        self.message = ipw.HTML(_dom_classes=["ek-messages"])
        self._status = ipw.HTML(_dom_classes=["ek-status"])
        self.output = ipw.VBox(_dom_classes=["ek-output"])
        self.bar = ipw.Box(_dom_classes=["ek-controls"])
        self._buttons, self._reset_button = buttons, button("Reset", self.reset, "ek-quiet")
        self._hold(controls)
        self.widget = ipw.VBox([self.bar, self._status, self.message, self.output], _dom_classes=["ek-step"])

    def _hold(self, controls: Sequence[Control]) -> None:
        self._controls = list(controls)
        self.bar.children = [
            *(control.box for control in controls),
            *self._buttons,
            *[self._reset_button] * bool(controls),
        ]
        set_class(self.bar, "ek-hidden", not self.bar.children)

    def take_controls(self, other: "Panel") -> None:
        """Put another panel's controls in front of this one's, in a single bar."""
        moved = other._controls
        other._hold([])
        self._hold([*moved, *self._controls])

    def reset(self) -> None:
        for control in self._controls:
            control.reset()

    def set_busy(self, busy: bool) -> None:
        set_class(self.widget, "ek-busy", busy)
        self._status.value = ""

    def progress(self, task: str, done: int, total: int) -> None:
        self._status.value = f'{markup.paragraph(task, "note")}<progress value="{done}" max="{total}"></progress>'

    def begin(self) -> None:
        """The next `show` fills the first row."""
        self._shown = 0

    def keep_all(self) -> None:
        self._shown = len(self.output.children)

    def show(self, items: Sequence[Any]) -> None:
        if self._shown == len(self.rows):
            self.rows.append([])
            self._row_boxes.append(ipw.Box(_dom_classes=["ek-row"]))
        old, new = self.rows[self._shown], []
        for position, item in enumerate(items):
            kind = LivePlot if isinstance(item, hv.core.Dimensioned) else _Text
            if position < len(old) and isinstance(old[position], kind):
                old[position].update(item)
                new.append(old[position])
            else:
                new.append(kind(item))
        self._row_boxes[self._shown].children = [slot.widget for slot in new]
        self.rows[self._shown] = new
        for slot in old:
            if slot not in new:
                slot.close()
        self._shown += 1
        if self._shown > len(self.output.children):
            self.output.children = self._row_boxes[: self._shown]

    def finish(self, messages: Sequence[tuple[str, str]]) -> None:
        """Drop the rows that this run did not fill, so that nothing stale stays on show, and say the messages."""
        self.output.children = self._row_boxes[: self._shown]
        self.message.value = "".join(markup.paragraph(text, kind) for kind, text in messages)
