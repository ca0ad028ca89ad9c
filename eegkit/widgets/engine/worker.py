"""The thread that runs stale steps and draws their figures, so that the kernel's own stays free for the page."""

import os
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from ..._util import warning_routes
from ...errors import EEGKitError
from .ordering import Job
from .step import Step
from .step_run import StepRun

if TYPE_CHECKING:
    from .graph import Graph

_BETWEEN_CELLS_S = 0.2
_WAIT_FOR_BROWSER_S = 30
_BUTTON_NICENESS = 15


class Worker:
    """Its thread ends when all is done, and `wake` starts another."""

    def __init__(self, graph: "Graph") -> None:
        self._graph = graph
        self._turn = threading.RLock()  # held while steps run
        self._thread: threading.Thread | None = None
        self._is_awaited = False
        self._last_added = 0.0
        warning_routes.install()

    @property
    def is_in_background(self) -> bool:
        """Whether the caller is the worker's thread, and no cell is waiting for it."""
        return threading.current_thread() is self._thread and not self._is_awaited

    def note_new_step(self) -> None:
        self._last_added = time.monotonic()

    def wake(self) -> None:
        with self._graph.marking:
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, daemon=True)
                self._thread.start()

    def wait(self) -> None:
        self._is_awaited = True
        try:
            while thread := self._current_thread():
                thread.join()
        finally:
            self._is_awaited = False

    def _current_thread(self) -> threading.Thread | None:
        with self._graph.marking:  # One that `wake` has yet to start cannot be joined.
            return self._thread

    def run_now(self, last: Step) -> None:
        """Bring everything up to ``last`` up to date on this thread, and raise a fault in its code."""
        with self._turn:
            for step in self._graph.steps.values():
                if step.due:
                    self._do(Job(step))
                self._draw_all(step)
                if step is last:
                    break
        if last.error and not isinstance(last.error, EEGKitError):
            raise last.error

    def give_way(self) -> None:
        """Let other readers' pages go first. On Linux this holds for the one thread, so the next starts as usual."""
        if sys.platform == "linux" and threading.current_thread() is self._thread:
            thread = threading.get_native_id()
            with suppress(OSError):  # A sandbox may forbid it.
                os.setpriority(os.PRIO_PROCESS, thread, max(_BUTTON_NICENESS, os.getpriority(os.PRIO_PROCESS, thread)))

    def answer_urgent(self, paused: Step) -> None:
        """In the middle of a long step, run those that the user has touched since."""
        self._graph.sender.send_late()
        while not paused.due and (job := self._graph.order.next_urgent()):
            self._do(job)

    def draw_on_screen(self) -> None:
        graph = self._graph
        while graph.sender.can_send and (job := graph.order.next_drawing(graph.on_screen)):
            self._do(job)

    def _work(self) -> None:
        try:
            self._work_until_done()
        except BaseException as error:  # Going on might meet it again without end. The next move starts anew.
            self._graph.sender.show_fault(error)
        finally:
            with self._graph.marking:
                if self._thread is threading.current_thread():
                    self._thread = None

    def _work_until_done(self) -> None:
        graph = self._graph
        while not graph.sender.can_send and time.monotonic() - self._last_added < _BETWEEN_CELLS_S:
            time.sleep(0.02)  # The notebook's cells go first, since the page leaves when they are through.
        while True:
            with self._turn:
                graph.sender.send_late()
                if job := graph.order.next_job():
                    self._do(job)
                    continue
            with graph.marking:
                if not graph.sender.unsent and not any(step.is_busy for step in graph.steps.values()):
                    self._thread = None
                    return
            if time.monotonic() - self._last_added > _WAIT_FOR_BROWSER_S:
                graph.listening.set()
            time.sleep(0.005)

    def _do(self, job: Job) -> None:
        graph, (step, figure) = self._graph, job
        with graph.sender.guard(step):
            if figure:
                return graph.sender.draw(step, figure)
            run = StepRun(graph, step)
            run.finish()
            graph.order.follow_drags()
            graph.sender.tell_page(step)
            graph.sender.send(step)
            # What the user touched is drawn even if the hand has moved on, or a drag would show nothing.
            if run.due.is_urgent and step.name in graph.on_screen:
                self._draw_all(step)

    def _draw_all(self, step: Step) -> None:
        for figure in step.panel.undrawn:
            self._do(Job(step, figure))
