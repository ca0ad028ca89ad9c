"""Putting a step's output, its busy mark and any fault of the page itself in front of the user."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..figures.plot_widget import LivePlot
from . import messages
from .step import Step

if TYPE_CHECKING:
    from .graph import Graph


class Sender:
    def __init__(self, graph: "Graph") -> None:
        self._graph = graph
        self.unsent: set[Step] = set()

    @property
    def can_send(self) -> bool:
        # While a cell is running or waiting, the page has not been sent off yet, and will have all of it.
        return self._graph.listening.is_set() or not self._graph.worker.is_in_background

    def send(self, step: Step) -> None:
        if self.can_send:
            step.panel.send()
            self.show_state(step)
        else:
            self.unsent.add(step)

    def send_late(self) -> None:
        """Send what was worked out while the page was on its way."""
        while self.unsent and self.can_send:
            step = self.unsent.pop()
            with self.guard(step):
                for control in step.controls.values():
                    control.widget.send_state()
                self.send(step)

    def draw(self, step: Step, figure: LivePlot) -> None:
        try:
            figure.draw() if self.can_send else figure.render()
        except Exception as error:
            figure.is_drawn, step.own_error = True, error  # It is not tried again.
            step.panel.said += messages.worded([messages.of_error(error, "A plot cannot be drawn.")], self._graph)
        self.send(step)

    def show_state(self, step: Step) -> None:
        with self._graph.marking:
            if self.can_send:
                step.panel.mark(busy=step.is_busy, answered=step.has_answered, running=step.can_be_stopped)

    def tell_page(self, step: Step) -> None:
        """Let the bar follow what has happened to this step."""
        with self.guard(step):
            self._graph.on_change()

    @contextmanager
    def guard(self, step: Step | None = None) -> Iterator[None]:
        """Show a fault of the block on the page, and go on."""
        try:
            yield
        except Exception as error:
            self.show_fault(error, step)

    def show_fault(self, error: BaseException, step: Step | None = None) -> None:
        """It goes under ``step``, or else under one on screen, since the bar may be what has failed."""
        graph = self._graph
        steps = list(graph.steps.values())
        if not steps:
            raise error
        step = step or next((each for each in steps if each.name in graph.on_screen), steps[0])
        if not any(each.page_error for each in steps):  # A bar that fails does so after every step.
            step.page_error = error
            message = messages.of_error(error, "The page could not be brought up to date.")
            step.panel.faults = messages.worded([message], graph)
        if self.can_send:
            step.panel.send_messages()
            self.show_state(step)
        else:
            self.unsent.add(step)

    def clear_fault(self) -> None:
        for step in self._graph.steps.values():
            if step.page_error:
                step.page_error, step.panel.faults = None, []
                step.panel.send_messages()
