"""Steps that depend on each other by argument name, their values, and which of them a change makes stale."""

import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from ...errors import EEGKitError
from ..controls import Control, Slider
from .fingerprints import Versions
from .ordering import Order
from .sending import Sender
from .step import Due, Step
from .worker import Worker


class Graph:
    """Marks what has to run. Its ``order`` picks the next job, its ``worker`` does it, and its ``sender`` shows it.

    Steps can ask for ``constants`` by name. The step named ``goal`` goes before others that are off screen, and the
    one named ``last`` waits until the figures are drawn.
    """

    def __init__(self, constants: Mapping[str, Any], *, goal: str, last: str) -> None:
        self.steps: dict[str, Step] = {}
        self.values: dict[str, Any] = dict(constants)
        self.versions = Versions()
        self.goal, self.last = goal, last
        self.on_screen: Collection[str] = ()
        self.listening = threading.Event()  # What is sent before the page is up may be lost.
        self.on_change: Callable[[], None] = lambda: None
        self.announce: Callable[[str, str], None] = lambda text, control: None
        self.marking = threading.RLock()  # held while a step's `due` or `run` changes
        self.order, self.worker, self.sender = Order(self), Worker(self), Sender(self)

    def provider(self, name: str) -> Step | None:
        """The step with this name, or with a control of this name."""
        return self.steps.get(name) or next((step for step in self.steps.values() if name in step.controls), None)

    @property
    def controls(self) -> dict[str, Control]:
        return {name: control for step in self.steps.values() for name, control in step.controls.items()}

    def needed_for(self, names: Collection[str]) -> list[Step]:
        """The named steps and all that they depend on, in the page's order."""
        wanted, needed = set(names), []
        for step in reversed(self.steps.values()):
            if step.name in wanted or wanted.intersection(step.controls):
                wanted.update(step.needs)
                needed.append(step)
        return needed[::-1]

    def awaited_by(self, step: Step) -> str:
        """What the user has yet to give before this step can run, if that is all that holds it up."""
        for each in self.needed_for([step.name]):
            if each.name not in self.values:
                return each.awaited if each is not step and each.is_current and not each.error else ""
        return ""

    def under_one_bar(self, step: Step) -> list[Step]:
        """The step, and those after it down to the one whose bar has its controls."""
        panels = step.panel.down_to_its_bar()
        return [step, *(each for each in self.steps.values() if each.panel in panels[1:])]

    def add(self, step: Step) -> None:
        earlier = list(self.steps)[: list(self.steps).index(step.name)] if step.name in self.steps else self.steps
        known = {*self.values, *earlier, *(name for key in earlier for name in self.steps[key].controls)}
        if unknown := [name for name in step.needs if name not in known]:
            raise EEGKitError(
                f"Step {step.name} needs {unknown[0]}, which is no earlier step or control. Run the cells above."
            )
        for name in (step.name, *step.controls):
            if (other := self.provider(name)) and other.name != step.name:
                raise EEGKitError(f"Steps {other.name} and {step.name} both define {name}. Rename one.")
        with self.marking:
            self.steps = self.steps | {step.name: step}
            self.worker.note_new_step()
            for name in (step.name, *step.controls):
                self.versions.advance(name)  # A cell that is run again has those below it run too.
            self._mark(step, step.controls)

    def changed(self, step: Step, control: str = "", *, started: bool = False) -> None:
        """The user has moved one of the step's controls, or pressed a button of it."""
        self.sender.clear_fault()
        with self.marking:
            self._mark(step, [control], started=started)
            if isinstance(step.controls.get(control), Slider):
                self.order.note_slide()
            for each in self.under_one_bar(step):  # A control's plot may belong to a later step of the same cell.
                if each.due:
                    each.due = replace(each.due, is_urgent=True)
        self.sender.tell_page(step)
        self.worker.wake()

    def _mark(self, first: Step, controls: Collection[str], *, started: bool = False) -> None:
        changed = {first.name, *controls}
        for step in self.steps.values():
            if step is first or changed.intersection(step.needs):
                changed.update(
                    [step.name], (name for name, each in step.controls.items() if changed.intersection(each.needs))
                )
                due = replace(step.due or Due(), is_started=False)
                step.due = replace(due, is_forced=True, is_started=started) if step is first else due
                self.sender.show_state(step)

    def start(self, step: Step) -> None:
        self.changed(step, started=True)

    def redraw(self) -> None:
        """Draw the figures that have changed outside a step's run."""
        for step in self.steps.values():
            self.sender.show_state(step)
        self.worker.wake()

    def wait(self) -> None:
        """Block until every step is up to date."""
        self.worker.wait()
