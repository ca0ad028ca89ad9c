"""Which job comes next: the step that the user touched, what is on screen, the graph's goal, and then the rest."""

import time
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from ..controls import Slider
from ..figures.plot_widget import LivePlot
from .step import Step

if TYPE_CHECKING:
    from .graph import Graph

# While a slider is on the move, heavy steps wait until it has been let go, or has rested this long.
SETTLE_S = 0.3


class Job(NamedTuple):
    """To run a step, or to draw one of its figures."""

    step: Step
    figure: LivePlot | None = None


class Order:
    def __init__(self, graph: "Graph") -> None:
        self._graph = graph
        self._is_held = False
        self._last_slide = self._quiet_until = 0.0

    def next_job(self) -> Job | None:
        graph = self._graph
        if job := self.next_urgent() or self.next_drawing(graph.on_screen):
            return job
        ready, in_view = self._ready(), graph.needed_for(graph.on_screen)
        if time.monotonic() < self._quiet_until:
            return next((Job(step) for step in in_view if step.is_light and step in ready), None)
        # A page that is opening fills in from the top.
        for_goal = graph.needed_for([graph.goal]) if graph.listening.is_set() else []
        step = next((step for step in (*in_view, *for_goal, *ready) if step in ready), None)
        drawing = self.next_drawing(graph.steps)
        if step is None or (drawing and step.name == graph.last and step not in in_view):
            return drawing
        return Job(step)

    def next_urgent(self) -> Job | None:
        return next((Job(step) for step in self._ready() if step.due and step.due.is_urgent), None)

    def next_drawing(self, names: Collection[str]) -> Job | None:
        for step in self._graph.steps.values():
            if step.name in names and not step.due:
                for figure in step.panel.undrawn:
                    if self._graph.sender.can_send or not figure.is_rendered:
                        return Job(step, figure)
        return None

    def _ready(self) -> list[Step]:
        """The stale steps whose inputs are up to date."""
        return [
            step
            for step in self._graph.steps.values()
            if step.due
            and not step.run
            and all(source.is_current for name in step.needs if (source := self._graph.provider(name)))
        ]

    def note_slide(self) -> None:
        now = time.monotonic()
        if self._is_held or now - self._last_slide < SETTLE_S:
            self._quiet_until = now + SETTLE_S
        self._last_slide = now

    def hold(self, is_held: bool) -> None:
        """The browser says whether a finger or a mouse button is down."""
        if self._is_held and not is_held:
            self._quiet_until = self._last_slide = 0.0
        self._is_held = is_held

    def follow_drags(self) -> None:
        """A slider reports during a drag if its plot can keep up, and otherwise when it is let go."""
        for step in self._graph.steps.values():
            follows = all(each.may_follow_drag and each.is_light for each in self._graph.under_one_bar(step))
            for control in step.controls.values():
                if isinstance(control, Slider) and not self._is_held:
                    control.widget.continuous_update = follows
