"""One step of a lesson: a function, its controls, and what it shows."""

import inspect
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr
from IPython.display import display

from ...errors import EEGKitError, listing, warn
from ...signal.cleaning import share_kept
from ...signal.rejection import why_rejected
from ..controls import Choice, Control, Several, Slider
from ..figures.gestures import Gestures
from ..page.panel import Panel, button

if TYPE_CHECKING:
    from .graph import Graph
    from .step_run import StepRun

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
        warn("hum_removed", f"Mains hum was removed, at {removed} Hz.")
    if (least := float(share_kept(cleaned).min())) < 2 / 3 and (why := why_rejected(cleaned)):
        warn("little_kept", f"One channel keeps only {least:.0%}.", why)


class Waiting(EEGKitError):
    """A step cannot go on until the user does something, which is no fault."""


@dataclass(frozen=True)
class Due:
    """A step or something above it has changed, so it may have to run."""

    is_forced: bool = False  # It runs even if its inputs come out as they were.
    is_urgent: bool = False  # The user has touched it, and is watching.
    is_started: bool = False  # Its button has been pressed.


class Step:
    """It is current while it has neither a ``due`` nor a ``run``. A change during a run gives it both."""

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
        self.awaited = ""  # what the steps below wait for, while this one has neither a value nor an error
        self.always_runs = False  # for a step that reads more than its arguments
        self.may_follow_drag = not start_label
        self.due: Due | None = Due(is_forced=True)
        self.run: StepRun | None = None
        # What its last run left behind.
        self.inputs: list[int | None] | None = None  # their versions
        self.seconds, self.has_stages = 0.0, False
        self.own_error: BaseException | None = None  # of its code or its plots
        self.page_error: BaseException | None = None  # of the page around it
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

    @property
    def error(self) -> BaseException | None:
        return self.own_error or self.page_error

    @property
    def is_current(self) -> bool:
        return not (self.due or self.run)

    @property
    def is_busy(self) -> bool:
        return not self.is_current or bool(self.panel.undrawn)

    @property
    def has_answered(self) -> bool:
        """Whether what it shows belongs to the present settings, if only as a first stage."""
        return not self.due and ((run := self.run) is None or run.has_stage)

    @property
    def can_be_stopped(self) -> bool:
        return bool(self.start_label and (run := self.run) and (self.due or run.due).is_started)

    def stop(self) -> None:
        if run := self.run:
            run.is_stopping = True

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
