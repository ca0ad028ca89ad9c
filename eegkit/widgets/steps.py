"""Steps that depend on each other by argument name, and the thread that keeps them up to date."""

import inspect
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any

import xarray as xr
from IPython.display import display

from ..errors import EEGKitError, EEGKitWarning, listing
from ..parallel import progress
from ..preprocess import share_kept
from .controls import Control
from .panel import Panel, button, set_class
from .wording import in_controls

# After a control's own step, the steps below wait this long, so that the next nudge is answered first.
_SETTLE_S = 0.8
_PROGRESS_EVERY_S = 0.2

_panel: ContextVar[Panel | None] = ContextVar("panel", default=None)


def show(*items: Any) -> None:
    """Put plots, tables and sentences side by side, as the next row under the running step."""
    if panel := _panel.get():
        panel.show(items)
    else:
        panel = Panel([])
        panel.show(items)
        display(panel.widget)


def warn_of_cleaning(cleaned: xr.DataArray) -> None:
    """Say under the running step if cleaning removed hum, and why, if it rejected over a third of a channel."""
    if "removed_hz" in cleaned.attrs:
        removed = listing(f"{hz:.0f}" for hz in cleaned.attrs["removed_hz"])
        warnings.warn(f"Mains hum was removed, at {removed} Hz.", EEGKitWarning, stacklevel=2)
    if (least := float(share_kept(cleaned).min())) < 2 / 3 and "why_rejected" in cleaned.attrs:
        warnings.warn(f"One channel keeps only {least:.0%}. {cleaned.attrs['why_rejected']}", EEGKitWarning, 2)


class Waiting(EEGKitError):
    """A step cannot go on until the user does something, which is no fault."""


class _Outdated(BaseException):
    """The step's inputs changed while it ran."""


class _Stopped(BaseException):
    """The user pressed Stop."""


class Step:
    def __init__(self, function: Callable[..., Any], graph: "Graph", start_label: str | None = None) -> None:
        self.function, self.name = function, function.__name__
        parameters = inspect.signature(function).parameters
        self.controls = {name: each.default for name, each in parameters.items() if isinstance(each.default, Control)}
        self.arguments = [
            name for name, each in parameters.items() if name in self.controls or each.default is each.empty
        ]
        wanted = [*self.arguments, *(name for control in self.controls.values() for name in control.needs)]
        self.needs = [name for name in dict.fromkeys(wanted) if name not in self.controls]
        self.start_label = start_label
        self.stale = True
        self.urgent = self.started = self.stopping = False
        self.error: Exception | None = None
        for name, control in self.controls.items():
            control.on_change = lambda name=name: graph.changed(self, name)  # type: ignore[misc]
        buttons = []
        if start_label:
            buttons = [button(start_label, lambda: graph.start(self), "ek-start"), button("Stop", self.stop, "ek-stop")]
        self.panel = Panel(list(self.controls.values()), buttons)

    def leads_into(self, other: "Step") -> bool:
        """Whether this step shows nothing itself and stands above ``other`` in the same cell."""
        mine, theirs = self.function.__code__, other.function.__code__
        silent = "show" not in mine.co_names and not self.start_label
        return silent and mine.co_filename == theirs.co_filename and mine.co_firstlineno < theirs.co_firstlineno

    def stop(self) -> None:
        self.stopping = True


class Graph:
    """Runs stale steps in order, off the kernel's main thread so that the page stays alive."""

    def __init__(self, **constants: Any) -> None:
        self.steps: dict[str, Step] = {}
        self.values: dict[str, Any] = dict(constants)
        self.listening = threading.Event()
        self._running: list[Step] = []
        self._turn = threading.RLock()  # held while steps run
        self._marks = threading.Lock()  # held while they are marked
        self._worker: threading.Thread | None = None
        self._last_change = self._last_progress = 0.0

    def provider(self, name: str) -> Step | None:
        """The step with this name, or with a control of this name."""
        return self.steps.get(name) or next((step for step in self.steps.values() if name in step.controls), None)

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
            self._mark(step, *step.controls)

    def _mark(self, first: Step, *controls: str) -> None:
        changed = {first.name, *controls}
        for step in self.steps.values():
            if step is first or changed.intersection(step.needs):
                changed.update(
                    [step.name], (name for name, each in step.controls.items() if changed.intersection(each.needs))
                )
                step.stale, step.started = True, False
                step.panel.set_busy(True)

    def changed(self, step: Step, control: str = "", *, started: bool = False) -> None:
        with self._marks:
            self._mark(step, control)
            step.started, self._last_change = started, time.monotonic()
            # A control's plot may belong to a later step under the same bar.
            for each in self.steps.values():
                if each is step or (each.stale and step.leads_into(each)):
                    each.urgent, step = True, each
        self.listening.set()
        self.wake()

    def start(self, step: Step) -> None:
        self.changed(step, started=True)

    def wake(self) -> None:
        with self._marks:
            if self._worker is None:
                self._worker = threading.Thread(target=self._work, daemon=True)
                self._worker.start()

    def wait(self) -> None:
        """Block until every step is up to date."""
        while worker := self._worker:
            worker.join()

    def _work(self) -> None:
        if not self.listening.is_set():
            self.listening.wait(timeout=30)
            self._last_change = time.monotonic()  # The browser draws its first plot undisturbed.
        while True:
            with self._marks:
                if not any(step.stale for step in self.steps.values()):
                    self._worker = None
                    return
            with self._turn:
                step = self._next(urgent_only=time.monotonic() - self._last_change < _SETTLE_S)
                if step:
                    self._run(step)
            if not step:
                time.sleep(0.005)

    def _next(self, *, urgent_only: bool) -> Step | None:
        """The first stale step whose inputs are ready; one that the user touched goes first."""
        ready = [
            step
            for step in self.steps.values()
            if step.stale
            and step not in self._running
            and not any(
                (source := self.provider(name)) and (source.stale or source in self._running) for name in step.needs
            )
        ]
        return next((step for step in ready if step.urgent), None if urgent_only or not ready else ready[0])

    def run_now(self, last: Step) -> None:
        """Bring everything up to ``last`` up to date on this thread, and raise a fault in its code."""
        with self._turn:
            for step in self.steps.values():
                if step.stale:
                    self._run(step)
                if step is last:
                    break
        if last.error and not isinstance(last.error, EEGKitError):
            raise last.error

    def _checkpoint(self, step: Step) -> None:
        while not step.stale and (urgent := self._next(urgent_only=True)):
            self._run(urgent)
        if step.stale:
            raise _Outdated
        if step.stopping:
            raise _Stopped

    def _progress(self, step: Step, task: str, done: int, total: int) -> None:
        self._checkpoint(step)
        if time.monotonic() - self._last_progress > _PROGRESS_EVERY_S:
            self._last_progress = time.monotonic()
            step.panel.progress(task, done, total)

    def _run(self, step: Step) -> None:
        with self._marks:
            started, urgent = step.started, step.urgent
            step.stale = step.urgent = step.started = step.stopping = False
        self._running.append(step)
        self.values.pop(step.name, None)
        step.error, self._last_progress = None, time.monotonic()
        step.panel.begin()
        set_class(step.panel.widget, "ek-running", started)
        token, messages = _panel.set(step.panel), []
        try:
            with warnings.catch_warnings(record=True) as caught, progress(lambda *at: self._progress(step, *at)):
                warnings.simplefilter("always", EEGKitWarning)
                messages = self._call(step, started)
        except _Outdated:
            return
        except _Stopped:
            messages = [("note", "Stopped. The best so far is kept." if step.name in self.values else "Stopped.")]
            if step.name in self.values:
                step.panel.keep_all()
        except Waiting as request:
            messages = [("text", str(request))]
        except Exception as error:
            step.error = error.with_traceback(None) if isinstance(error, EEGKitError) else error
            messages = [("error", str(error) if isinstance(error, EEGKitError) else f"{type(error).__name__}: {error}")]
        finally:
            _panel.reset(token)
            self._running.pop()
            set_class(step.panel.widget, "ek-running", False)
        said = dict.fromkeys(str(each.message) for each in caught if each.category is EEGKitWarning)
        labels = {name: control.label for each in self.steps.values() for name, control in each.controls.items()}
        messages += [("warning", text) for text in said]
        step.panel.finish([(kind, in_controls(text, labels)) for kind, text in messages])
        with self._marks:
            step.panel.set_busy(step.stale)
            if urgent:
                self._last_change = time.monotonic()

    def _call(self, step: Step, started: bool) -> list[tuple[str, str]]:
        for name, control in step.controls.items():
            self.values.pop(name, None)
            if all(need in self.values for need in control.needs):
                if control.needs:
                    control.refresh(self.values)
                self.values[name] = control.value
        if missing := [name for name in step.needs if name not in self.values]:
            source = self.provider(missing[0])
            if source and source.start_label:
                return [("note", f"This fills in after “{source.start_label}” above.")]
            return [("note", "Waiting for a step above.")]
        if step.start_label and not started:
            return [("note", f"Press “{step.start_label}” when you are ready.")]
        outcome = step.function(**{name: self.values[name] for name in step.arguments})
        if not isinstance(outcome, Iterator):
            self.values[step.name] = outcome
            return []
        # Each value yielded is the best so far, and what is shown before it replaces what was shown last.
        for self.values[step.name] in outcome:
            self._checkpoint(step)
            step.panel.begin()
        step.panel.keep_all()
        return []
