"""One step of a lesson: a function, its controls, and what it shows."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr
from IPython.display import display

from ...errors import EEGKitError, EEGKitWarning, listing
from ...signal.cleaning import share_kept
from ..controls import Choice, Control, Several, Slider
from ..figures.gestures import Gestures
from ..page.panel import Panel, button

if TYPE_CHECKING:
    from .graph import Graph

_LIGHT_S = 0.15

running_step: ContextVar["Step | None"] = ContextVar("running_step", default=None)


def show(*items: Any, click: str | None = None, drag: str | Sequence[str] = ()) -> None:
    """Put plots, tables and sentences side by side, as the next row under the running step.

    The controls that are named belong to this step or to one above.

    Parameters
    ----------
    *items
        HoloViews plots, DataFrames, text, or HTML from the kit such as `verdicts`.
    click
        The control that a click on an electrode or a person sets.
    drag
        Sliders, each of which gets a line that can be dragged along the x axis.
    """
    if step := running_step.get():
        step.panel.show(items, step.gestures(click, [drag] if isinstance(drag, str) else drag))
    else:
        panel = Panel([])
        panel.show(items)
        panel.adopt()
        for figure in panel.figures:
            figure.draw()
        panel.send()
        display(panel.widget)


def warn_of_cleaning(cleaned: xr.DataArray) -> None:
    """Say under the running step if cleaning removed hum, and why, if it rejected over a third of a channel.

    Parameters
    ----------
    cleaned
        A recording from `eegkit.clean` or `eegkit.adaptive_clean`.
    """
    if "removed_hz" in cleaned.attrs:
        removed = listing(f"{hz:.0f}" for hz in cleaned.attrs["removed_hz"])
        warnings.warn(f"Mains hum was removed, at {removed} Hz.", EEGKitWarning, stacklevel=2)
    if (least := float(share_kept(cleaned).min())) < 2 / 3 and "why_rejected" in cleaned.attrs:
        warnings.warn(f"One channel keeps only {least:.0%}. {cleaned.attrs['why_rejected']}", EEGKitWarning, 2)


class Waiting(EEGKitError):
    """A step cannot go on until the user does something, which is no fault."""


class Step:
    def __init__(self, function: Callable[..., Any], graph: "Graph", start_label: str | None = None) -> None:
        self.function, self.name, self._graph = function, function.__name__, graph
        parameters = inspect.signature(function).parameters
        self.controls = {name: each.default for name, each in parameters.items() if isinstance(each.default, Control)}
        self.arguments = [
            name for name, each in parameters.items() if name in self.controls or each.default is each.empty
        ]
        wanted = [*self.arguments, *(name for control in self.controls.values() for name in control.needs)]
        self.needs = [name for name in dict.fromkeys(wanted) if name not in self.controls]
        self.start_label = start_label
        self.stale = True  # Something above it has moved, so it may have to run.
        self.forced = True  # It has to run, whatever its inputs are.
        self.inputs: list[int | None] = []  # the versions that it last ran on
        self.always_runs = False  # for a step that reads more than its arguments
        self.may_follow_drag = not start_label
        self.urgent = self.started = self.stopping = self.answered = self.has_stages = False
        self.seconds = 0.0
        self.error: Exception | None = None
        for name, control in self.controls.items():
            control.on_change = partial(graph.changed, self, name)
        buttons = []
        if start_label:
            buttons = [button(start_label, lambda: graph.start(self), "ek-start"), button("Stop", self.stop, "ek-stop")]
        self.panel = Panel(list(self.controls.values()), buttons)
        self.panel.widget.add_class(f"ek-named-{self.name}")

    @property
    def is_light(self) -> bool:
        """Whether its last run was quick enough to keep up with a hand."""
        return self.seconds < _LIGHT_S

    def leads_into(self, other: "Step") -> bool:
        """Whether this step shows nothing itself and stands above ``other`` in the same cell."""
        mine, theirs = self.function.__code__, other.function.__code__
        silent = "show" not in mine.co_names and not self.start_label
        return silent and mine.co_filename == theirs.co_filename and mine.co_firstlineno < theirs.co_firstlineno

    def stop(self) -> None:
        self.stopping = True

    def gestures(self, click: str | None, drag: Sequence[str]) -> Gestures:
        sliders = [self._control(name, Slider, "drag") for name in drag]
        if click is None:
            return Gestures(drag=sliders)
        return Gestures(self._control(click, Choice, "click"), partial(self._point, click), sliders)

    def _control(self, name: str, kind: type, gesture: str) -> Any:
        controls = self._graph.controls
        if not isinstance(controls.get(name), kind):
            fitting = listing(key for key, control in controls.items() if isinstance(control, kind)) or "none"
            raise EEGKitError(
                f"A {gesture} can only set a {kind.__name__} of this step or of one above, and {name} is none. "
                f"There are: {fitting}."
            )
        return controls[name]

    def _point(self, control_name: str, name: str) -> None:
        """Set a control to the electrode or person that was clicked; for a person, a recording of theirs will do."""
        control, cohort = self._graph.controls[control_name], self._graph.values.get("cohort")
        rows = zip(cohort.names, cohort.table["subject"], strict=True) if cohort else ()
        for text in (name, *(recording for recording, subject in rows if str(subject) == name)):
            try:
                value = control.parse(text)
            except ValueError:
                continue
            if isinstance(control, Several):
                value = (
                    [each for each in control.value if each != text] if text in control.value else control.value + value
                )
            control.set(value)
            return self._graph.announce(f"“{control.label}” is now {control.text or 'empty'}.", control_name)
        self._graph.announce(f"“{control.label}” does not offer {name}.", control_name)
