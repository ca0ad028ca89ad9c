"""Steps that depend on each other by argument name, and the thread that keeps them up to date."""

import threading
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from ..._util.parallel import progress
from ...errors import EEGKitError, EEGKitWarning
from ..controls import Control, Slider
from ..figures.plot_widget import LivePlot
from ..page.control_wording import in_controls
from .fingerprints import Versions
from .step import Step, Waiting, running_step, show

__all__ = ["Graph", "Step", "Waiting", "show"]

# While a slider is on the move, heavy steps wait until it has been let go, or has rested this long.
_SETTLE_S = 0.3
_PROGRESS_EVERY_S = 0.2
_BETWEEN_CELLS_S = 0.2
_WAIT_FOR_BROWSER_S = 30


class _Outdated(BaseException):
    """The step's inputs changed while it ran."""


class _Stopped(BaseException):
    """The user pressed Stop."""


class Graph:
    """Runs stale steps and draws their figures, off the kernel's main thread so that the page stays alive.

    First comes the step that the user touched, then what is on screen, then ``result``, and then the rest.
    """

    def __init__(self, **constants: Any) -> None:
        self.steps: dict[str, Step] = {}
        self.values: dict[str, Any] = dict(constants)
        self.versions = Versions()
        self.listening = threading.Event()  # What is sent before the page is up may be lost.
        self.on_screen: Collection[str] = ()
        self.on_change: Callable[[], None] = lambda: None
        self.announce: Callable[[str, str], None] = lambda text, control: None
        self._running: list[Step] = []
        self._unsent: set[Step] = set()
        self._turn = threading.RLock()  # held while steps run
        self._marks = threading.RLock()  # held while they are marked
        self._worker: threading.Thread | None = None
        self._is_awaited = self._is_held = False
        self._last_added = self._last_slide = self._last_progress = self._quiet_until = 0.0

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

    def is_running(self, step: Step) -> bool:
        return step in self._running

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
        with self._marks:
            self.steps = self.steps | {step.name: step}
            self._last_added = time.monotonic()
            for name in (step.name, *step.controls):
                self.versions.advance(name)  # A cell that is run again has those below it run too.
            self._mark(step, *step.controls)

    def _mark(self, first: Step, *controls: str) -> None:
        changed = {first.name, *controls}
        first.forced = True
        for step in self.steps.values():
            if step is first or changed.intersection(step.needs):
                changed.update(
                    [step.name], (name for name, each in step.controls.items() if changed.intersection(each.needs))
                )
                step.stale, step.started, step.answered = True, False, False
                self._show_state(step)

    def changed(self, step: Step, control: str = "", *, started: bool = False) -> None:
        with self._marks:
            self._mark(step, control)
            step.started = started
            if isinstance(step.controls.get(control), Slider):
                now = time.monotonic()
                if self._is_held or now - self._last_slide < _SETTLE_S:
                    self._quiet_until = now + _SETTLE_S
                self._last_slide = now
            for each in self._under_one_bar(step):
                each.urgent |= each.stale
        self.on_change()
        self.wake()

    def _under_one_bar(self, step: Step) -> list[Step]:
        """A control's plot may belong to a later step of the same cell."""
        chain = [step]
        for each in self.steps.values():
            if chain[-1].leads_into(each):
                chain.append(each)
        return chain

    def shown_under(self, step: Step) -> Step:
        """The step whose bar has this step's controls."""
        return self._under_one_bar(step)[-1]

    def hold(self, is_held: bool) -> None:
        """The browser says whether a finger or a mouse button is down."""
        if self._is_held and not is_held:
            self._quiet_until = self._last_slide = 0.0
        self._is_held = is_held

    def start(self, step: Step) -> None:
        self.changed(step, started=True)

    def redraw(self) -> None:
        """Draw the figures that have changed outside a step's run."""
        for step in self.steps.values():
            self._show_state(step)
        self.wake()

    def wake(self) -> None:
        with self._marks:
            if self._worker is None:
                self._worker = threading.Thread(target=self._work, daemon=True)
                self._worker.start()

    def wait(self) -> None:
        """Block until every step is up to date."""
        self._is_awaited = True
        try:
            while worker := self._worker:
                worker.join()
        finally:
            self._is_awaited = False

    def run_now(self, last: Step) -> None:
        """Bring everything up to ``last`` up to date on this thread, and raise a fault in its code."""
        with self._turn:
            for step in self.steps.values():
                if step.stale:
                    self._run(step)
                self._draw_all(step)
                if step is last:
                    break
        if last.error and not isinstance(last.error, EEGKitError):
            raise last.error

    @property
    def _can_send(self) -> bool:
        # While a cell is running or waiting, the page has not been sent off yet, and will have all of it.
        return self.listening.is_set() or self._is_awaited or threading.current_thread() is not self._worker

    def _work(self) -> None:
        while not self._can_send and time.monotonic() - self._last_added < _BETWEEN_CELLS_S:
            time.sleep(0.02)  # The notebook's cells go first, since the page leaves when they are through.
        while True:
            with self._turn:
                self._send_late()
                job = self._next_job()
                if job:
                    job()
            if job:
                continue
            with self._marks:
                if not self._unsent and not any(step.stale or self._undrawn(step) for step in self.steps.values()):
                    self._worker = None
                    return
            if time.monotonic() - self._last_added > _WAIT_FOR_BROWSER_S:
                self.listening.set()
            time.sleep(0.005)

    def _ready(self) -> list[Step]:
        """The stale steps whose inputs are up to date."""
        return [
            step
            for step in self.steps.values()
            if step.stale
            and step not in self._running
            and not any(
                (source := self.provider(name)) and (source.stale or source in self._running) for name in step.needs
            )
        ]

    def _undrawn(self, step: Step) -> list[LivePlot]:
        return [figure for figure in step.panel.figures if not figure.is_drawn]

    def _next_job(self) -> Callable[[], None] | None:
        ready, in_view = self._ready(), self.needed_for(self.on_screen)
        if urgent := [step for step in ready if step.urgent]:
            return partial(self._answer, urgent[0])
        if drawing := self._next_drawing(self.on_screen):
            return drawing
        if time.monotonic() < self._quiet_until:
            order = [step for step in in_view if step.is_light]
            return next((partial(self._run, step) for step in order if step in ready), None)
        # A page that is opening fills in from the top.
        order = [*in_view, *self.needed_for(["result"] if self.listening.is_set() else []), *ready]
        step, drawing = next((step for step in order if step in ready), None), self._next_drawing(self.steps)
        # The downloads go last: they can be made while the browser paints.
        if step is None or (drawing and step.name == "take_away" and step not in in_view):
            return drawing
        return partial(self._run, step)

    def _next_drawing(self, names: Collection[str]) -> Callable[[], None] | None:
        for step in self.steps.values():
            if step.name in names and not step.stale:
                for figure in self._undrawn(step):
                    if self._can_send or not figure.is_rendered:
                        return partial(self._draw, step, figure)
        return None

    def _answer(self, step: Step) -> None:
        """Run a step that the user touched, and draw it even if the hand has moved on, or a drag would show nothing."""
        self._run(step)
        if step.name in self.on_screen:
            self._draw_all(step)

    def _draw_all(self, step: Step) -> None:
        for figure in self._undrawn(step):
            self._draw(step, figure)

    def _draw(self, step: Step, figure: LivePlot) -> None:
        try:
            figure.draw() if self._can_send else figure.render()
        except Exception as error:
            step.error = error
            step.panel.messages.append(("error", f"A plot cannot be drawn. {type(error).__name__}: {error}"))
        self._send(step)

    def _send(self, step: Step) -> None:
        if self._can_send:
            step.panel.send()
            self._show_state(step)
        else:
            self._unsent.add(step)

    def _send_late(self) -> None:
        """Send what was worked out while the page was on its way."""
        if not (self._unsent and self._can_send):
            return
        unsent, self._unsent = self._unsent, set()
        for step in unsent:
            for control in step.controls.values():
                control.widget.send_state()
            self._send(step)

    def _show_state(self, step: Step) -> None:
        with self._marks:
            is_running = step in self._running
            if self._can_send:
                step.panel.mark(
                    busy=step.stale or is_running or bool(self._undrawn(step)),
                    answered=step.answered and not step.stale,
                    running=is_running and bool(step.start_label) and step.started,
                )

    def _checkpoint(self, step: Step, began: float) -> None:
        """Let what cannot wait go ahead of a long step, and end the step if it has been overtaken."""
        self._send_late()
        while not step.stale and (urgent := [each for each in self._ready() if each.urgent]):
            self._answer(urgent[0])
        if step.stale:
            # A light step is let finish, so that there is something to see during a drag.
            if not (step.urgent and step.is_light and time.monotonic() - began < _SETTLE_S):
                raise _Outdated
        elif step.stopping:
            raise _Stopped
        while self._can_send and (drawing := self._next_drawing(self.on_screen)):
            drawing()

    def _progress(self, step: Step, began: float, task: str, done: int, total: int) -> None:
        self._checkpoint(step, began)
        if self._can_send and time.monotonic() - self._last_progress > _PROGRESS_EVERY_S:
            self._last_progress = time.monotonic()
            step.panel.progress(task, done, total)
            if not step.answered:
                step.panel.adopt()
                self._send(step)

    def _run(self, step: Step) -> None:
        with self._marks:
            started, forced = step.started, step.forced or step.always_runs
            self._running.append(step)
            step.stale = step.forced = step.urgent = step.stopping = False
        try:
            self._try(step, started, forced)
        except _Outdated:
            step.forced = True
            self.values.pop(step.name, None)
        finally:
            with self._marks:
                self._running.pop()
                step.answered = not step.stale
                step.started &= step.stale  # Start may have been pressed again.
        self._follow_drags()
        self.on_change()
        self._send(step)

    def _try(self, step: Step, started: bool, forced: bool) -> None:
        began = self._last_progress = time.monotonic()
        token = running_step.set(step)
        try:
            with warnings.catch_warnings(record=True) as caught, progress(partial(self._progress, step, began)):
                warnings.simplefilter("always", EEGKitWarning)
                if not self._take_inputs(step) and not forced:
                    return
                self.values.pop(step.name, None)
                step.error = None
                step.panel.begin()
                self._show_state(step)
                messages = self._call(step, started, began)
        except _Stopped:
            messages = [("note", "Stopped. The best so far is kept." if step.name in self.values else "Stopped.")]
        except Waiting as request:
            messages = [("text", str(request))]
            self.values.pop(step.name, None)
        except Exception as error:
            step.error = error.with_traceback(None) if isinstance(error, EEGKitError) else error
            messages = [("error", str(error) if isinstance(error, EEGKitError) else f"{type(error).__name__}: {error}")]
            self.values.pop(step.name, None)
        finally:
            running_step.reset(token)
        step.seconds = time.monotonic() - began
        if step.name not in self.values:
            step.panel.adopt(drop_rest=True)  # Nothing stale stays on show.
        elif self.values[step.name] is None:  # It works by what it does, which may differ every time.
            self.versions.advance(step.name)
        else:
            self.versions.note(step.name, self.values[step.name])
        said = dict.fromkeys(str(each.message) for each in caught if each.category is EEGKitWarning)
        labels = {name: control.label for name, control in self.controls.items()}
        messages += [("warning", text) for text in said]
        step.panel.messages = [(kind, in_controls(text, labels)) for kind, text in messages]

    def _take_inputs(self, step: Step) -> bool:
        """Fit the step's controls to the values above and read them. Returns whether any of its inputs is new."""
        before, step.inputs = step.inputs, [-1]  # If a control fails, there is nothing to go by next time.
        try:
            for name, control in step.controls.items():
                self.values.pop(name, None)
                if all(need in self.values for need in control.needs):
                    if control.needs:
                        control.refresh(self.values)
                    self.values[name] = control.value
                    self.versions.note(name, self.values[name])
        except Exception:
            step.panel.begin()
            raise
        step.inputs = [self.versions[name] if name in self.values else None for name in (*step.needs, *step.controls)]
        return step.inputs != before

    def _call(self, step: Step, started: bool, began: float) -> list[tuple[str, str]]:
        if missing := [name for name in step.needs if name not in self.values]:
            source = self.provider(missing[0])
            if source and source.start_label:
                return [("note", f"This fills in after “{source.start_label}” above.")]
            return [("note", "Waiting for a step above.")]
        if step.start_label and not started:
            return [("note", f"Press “{step.start_label}” when you are ready.")]
        outcome = step.function(**{name: self.values[name] for name in step.arguments})
        step.has_stages = isinstance(outcome, Iterator)
        if step.has_stages:
            self._follow_stages(step, outcome, began)
        else:
            self.values[step.name] = outcome
            step.panel.adopt(drop_rest=True)
        return []

    def _follow_stages(self, step: Step, stages: Iterator[Any], began: float) -> None:
        """Each value yielded is the best so far, and what is shown before it replaces what was shown last."""
        rows = 0
        while True:
            try:
                stage = next(stages)
            except StopIteration as end:
                if end.value is not None:  # What it returns is its last stage.
                    self.values[step.name] = end.value
                    rows = 0 if step.panel.adopt() else rows
                step.panel.adopt(after=rows, drop_rest=True)
                return
            self.values[step.name], step.answered = stage, True
            rows = step.panel.adopt() or rows
            step.panel.begin()
            self._send(step)
            self.on_change()
            self._checkpoint(step, began)

    def _follow_drags(self) -> None:
        """A slider reports during a drag if its plot can keep up, and otherwise when it is let go."""
        for step in self.steps.values():
            follows = all(each.may_follow_drag and each.is_light for each in self._under_one_bar(step))
            for control in step.controls.values():
                if isinstance(control, Slider) and not self._is_held:
                    control.widget.continuous_update = follows
