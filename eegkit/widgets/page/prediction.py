"""Asking for a prediction before any result is shown, and knowing whether it came before the first look."""

import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import ipywidgets as ipw
from IPython import get_ipython

from ..._util import environment
from ..._util.pycode import literal
from ...cohort import Cohort
from ...errors import EEGKitError, listing
from ...render import markup
from ..controls import Choice, Control
from ..data.browser_folder import Locker
from ..data.picker import Picker
from ..engine.graph import Graph
from ..engine.step import Step, Waiting, show

_MADE, _NONE, _LATE = "yes", "none", "late"
_NO_PREDICTION = ""
_SEEN_IN_KERNEL: dict[str, str] = {}  # Running a notebook again makes nobody forget what it showed.


class _Answer(Choice):
    """Two buttons, neither of which is down until the reader has answered for the present data."""

    def __init__(self, picker: Picker, unasked: Callable[[], str | None]) -> None:
        self.is_late = self.came_late = False
        self._series = ""
        buttons = ipw.ToggleButtons(options={"Test my prediction": _MADE, "I have none": _NONE}.items(), value=None)
        # Asking for the cohort has the buttons follow the picker.
        settings = {
            "series": lambda cohort: picker.simulated_study or picker.origin,
            "default": lambda cohort: unasked(),
        }
        Control.__init__(self, "Then press one", buttons, **settings)

    @property
    def text(self) -> str:
        return _LATE if self.value == _MADE and self.is_late else self.value or ""

    def parse(self, text: str) -> Any:
        self.came_late = text == _LATE
        return super().parse(_MADE if self.came_late else text)

    def _apply(self, **settings: Any) -> None:
        # A prediction about simulated people holds for more of them, whom nobody has seen yet.
        self._touched &= settings["series"] == self._series
        self._series = settings["series"]
        Control._apply(self, **settings)


class Prediction:
    """The step named ``prediction``. For each set of data it remembers the question whose result was shown first."""

    def __init__(self, graph: Graph, picker: Picker, locker: Locker, *, is_dashboard: bool) -> None:
        self._graph, self._picker, self._locker, self._is_dashboard = graph, picker, locker, is_dashboard
        self._seen = _SEEN_IN_KERNEL if get_ipython() else {}
        self._asked = _NO_PREDICTION
        self._answer = answer = _Answer(picker, self._unasked)

        def prediction(cohort: Cohort, question: Mapping[str, Any], predicted: Any = answer) -> dict[str, Any]:
            return self._judge(question, predicted)

        self.step = Step(prediction, graph)
        self.step.awaited = "your prediction"

    def _unasked(self) -> str | None:
        """Run All gives a whole page on simulated data, and so does an export on any, which has nobody to ask."""
        if self._picker.simulated_study and not self._is_dashboard:
            return _MADE
        return _NONE if environment.EXPORT_QUERY in os.environ else None

    @property
    def line(self) -> str:
        return f"prediction = {literal(self._graph.values.get('prediction'))}"

    def waive(self, name: str) -> None:
        """Code that asks for a value below the prediction wants to look without one."""
        step = self._graph.provider(name)
        is_open = self._answer.value is None and self.step.name not in self._graph.values
        if step and is_open and self.step in self._graph.needed_for([step.name]):
            self._answer.set(_NONE)
            self._graph.wait()

    def _first_seen(self) -> dict[str, str]:
        """An earlier page of this browser, or another tab, outranks this one."""
        return self._seen | (self._locker.kept("seen") or {})

    def open_locker(self) -> None:
        if self._locker.kept("seen"):
            self._graph.changed(self.step)

    def note_shown(self) -> None:
        """A result is on the page."""
        origin, kept = self._picker.origin, self._locker.kept("seen") or {}
        first = self._seen.setdefault(origin, self._asked)
        if origin not in kept:
            with suppress(EEGKitError):  # With a full disk, it is still remembered until the page is reloaded.
                self._locker.keep("seen", kept | {origin: first})

    def _judge(self, question: Mapping[str, Any], answer: str | None) -> dict[str, Any]:
        if self._answer.came_late:  # Whoever made the link had looked.
            self._answer.came_late = False
            self._seen.setdefault(self._picker.origin, _NO_PREDICTION)
        channels, band = question["planned"]
        first = self._first_seen().get(self._picker.origin)
        self._asked = _NO_PREDICTION
        if answer is None:
            again = "" if first is None else " Results for these data were shown before, so a new prediction is marked."
            raise Waiting(f"The rest of the page waits until you press one of the two buttons.{again}{_began(first)}")
        if answer == _NONE:
            show("No prediction: the test searches every channel and band, and allows for that.")
            return {"planned": None, "after_looking": False}
        if not channels:
            raise Waiting("Name at least one channel for your prediction, or press “I have none”.")
        self._asked = json.dumps({**question, "planned": [sorted(channels), band]})
        self._answer.is_late = first not in (None, self._asked)
        if self._answer.is_late:
            show(markup.paragraph(_marked(_cell(channels, band), first), "warning"))
        else:
            show(markup.paragraph(f"Noted before looking: you expect an effect in {_cell(channels, band)}.", "success"))
        return {"planned": (list(channels), band), "after_looking": self._answer.is_late}


def _cell(channels: list[str], band: str) -> str:
    return f"{band} at {listing(channels, 6)}"


def _began(first: str | None, now: str = "") -> str:
    if not first:
        return ""
    cell = _cell(*json.loads(first)["planned"])
    return f" You began with {'another comparison' if cell == now else cell}."


def _marked(cell: str, first: str | None) -> str:
    return (
        f"Chosen after looking: {cell}. Results for these data had been shown already, so it has to pass the stricter "
        f"test of the whole search.{_began(first, cell)}"
    )
