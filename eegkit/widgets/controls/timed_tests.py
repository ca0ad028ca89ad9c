"""Giving the test battery on screen, with the kernel keeping time."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import ipywidgets as ipw
import pandas as pd

from ...acquisition.cueing import rest_replay
from ...acquisition.recorder import Recorder
from ...course.battery import EVENT_COLUMNS, Question, events_text, label
from ...errors import EEGKitError
from ...io.formats.take_header import trial_mark
from ...render import markup
from ..page.panel import button, set_class

if TYPE_CHECKING:
    from ..studio.headset import Headset

_MARK_S = 1
_INSTRUCTIONS = {
    "memory": "Memory: learn five numbers. After a pause, say of five more whether each was among them.",
    "arithmetic": "Arithmetic: work the sum out in your head, and type its four digits.",
    "linguistic": "Language: press the four parts in the order that completes the sentence.",
}


@dataclass(frozen=True)
class Timing:
    """Seconds for each phase. The defaults are the paper's; it leaves ``recall`` and the breaks open.

    Parameters
    ----------
    relax
        Rest before each question, in s.
    perform
        For an arithmetic or a linguistic question, in s.
    memorise, pause, recall
        The three parts of a memory question, in s.
    between_tests
        The break before each test, in s.
    countdown
        Before the mark, in whole s.
    """

    relax: float = 10.0
    perform: float = 20.0
    memorise: float = 10.0
    pause: float = 20.0
    recall: float = 10.0
    between_tests: float = 30.0
    countdown: int = 3

    def of(self, question: Question) -> float:
        """The length of a question's trial, in s."""
        return self.memorise + self.pause + self.recall if question.test == "memory" else self.perform

    def schedule(self, questions: Sequence[Question]) -> pd.DataFrame:
        """When each of the ``questions`` from `eegkit.battery.questions` will be asked.

        Returns
        -------
        pandas.DataFrame
            Each question's ``test``, and the ``start`` and ``end`` of its trial in s after the mark.
        """
        tests = pd.Series([question.test for question in questions])
        lengths = pd.Series([self.of(question) for question in questions])
        ends = _MARK_S + (self.between_tests * (tests != tests.shift()) + self.relax + lengths).cumsum()
        return pd.DataFrame({"test": tests, "start": ends - lengths, "end": ends})


class _Stop(Exception):
    pass


class Battery:
    """The test screen. ``events`` has a row for each finished question, and every run keeps its own link.

    Parameters
    ----------
    headset
        While this `Headset` is connected, a run is recorded, with each question as a mark. It needs no events file.
    """

    def __init__(self, headset: "Headset | None" = None) -> None:
        self._headset = headset
        self._recorder: Recorder | None = None
        self._said = ipw.HTML()
        self.events: list[dict[str, Any]] = []
        self._questions: Sequence[Question] = ()
        self._timing = Timing()
        self._asking: Question | None = None
        self._answer = ""
        self._runs: list[str] = []
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._prompt, self._caption, self._files = ipw.HTML(), ipw.HTML(), ipw.HTML()
        self._typed = ipw.Text(placeholder="0000")
        self._parts = [button("", lambda n=n: self._add(str(n))) for n in "1234"]  # type: ignore[misc]
        self._inputs = {
            "memory": ipw.Box([button("Yes", lambda: self._add("y")), button("No", lambda: self._add("n"))]),
            "arithmetic": ipw.Box([self._typed]),
            "linguistic": ipw.Box([*self._parts, button("Undo", self._undo)]),
        }
        self._stage = ipw.VBox([self._caption, self._prompt, *self._inputs.values()], _dom_classes=["ek-stage"])
        buttons = [button("Start the tests", self.start, "ek-start"), button("Stop", self._stopping.set, "ek-stop")]
        bar = ipw.Box([*(headset.desk.fields if headset else ()), *buttons], _dom_classes=["ek-controls"])
        of_take = [headset.desk.connection.live.status, headset.desk.receipt] if headset else []
        parts = [bar, self._said, self._stage, *of_take, self._files]
        self.widget = ipw.VBox(parts, _dom_classes=["ek-step"])
        self._display("Start the tests once the EEG is running.", "")

    def load(self, questions: Sequence[Question], timing: Timing) -> None:
        """Set what the next run will ask. A run in progress goes on as it began."""
        self._questions, self._timing = questions, timing

    def start(self) -> None:
        """Begin the tests, unless they are running."""
        if self._thread is None or not self._thread.is_alive():
            self._stopping.clear()
            self._thread = threading.Thread(target=self._run, args=(self._questions, self._timing), daemon=True)
            self._thread.start()

    def _display(self, caption: str, prompt: str, asking: Question | None = None) -> None:
        self._asking = asking
        self._prompt.value = markup.paragraph(prompt, "prompt")
        self._caption.value = markup.paragraph(caption)
        for test, box in self._inputs.items():
            set_class(box, "ek-hidden", asking is None or asking.test != test)

    def _add(self, mark: str) -> None:
        if (
            (question := self._asking)
            and len(self._answer) < len(question.solution)
            and not (mark.isdigit() and mark in self._answer)
        ):
            self._answer += mark
            self._ask(question)

    def _undo(self) -> None:
        if question := self._asking:
            self._answer = self._answer[:-1]
            self._ask(question)

    def _ask(self, question: Question) -> None:
        done = len(self._answer)
        if question.test == "memory" and done == len(question.options):
            self._display("Keep still.", "+")
        elif question.test == "memory":
            self._display(f"Was this among them? ({done + 1} of 5)", question.options[done], question)
        elif question.test == "arithmetic":
            self._display("Type the answer.", question.shown[0], question)
            self._typed.focus()
        else:
            for number, (part, text) in enumerate(zip(self._parts, question.options, strict=True), start=1):
                part.description, part.disabled = text, str(number) in self._answer
            middle = [question.options[int(mark) - 1] for mark in self._answer] + ["____"] * (4 - done)
            self._display(
                "Press the parts in order.", " ".join([question.shown[0], *middle, question.shown[1]]), question
            )

    def _wait(self, seconds: float) -> None:
        # Each phase ends by the schedule, so delays do not add up.
        self._due += seconds
        if self._stopping.wait(max(0, self._due - time.perf_counter())):
            raise _Stop

    def _run(self, questions: Sequence[Question], timing: Timing) -> None:
        set_class(self.widget, "ek-running", True)
        self.events, self._said.value = [], ""
        try:
            if self._headset and self._headset.desk.connection.recorder:
                self._record(self._headset, questions, timing)
            elif self._give(questions, timing):
                self._display("Stop the recording, and save the events file below.", "Finished")
            else:
                self._display("The events file has every question that was finished.", "Stopped")
        except EEGKitError as error:
            self._said.value = markup.paragraph(error, "error")
            self._display("", "Stopped")
        finally:
            self._recorder = None
            set_class(self._stage, "ek-mark", False)
            set_class(self.widget, "ek-running", False)

    def _record(self, headset: "Headset", questions: Sequence[Question], timing: Timing) -> None:
        with headset.desk.recording("tests", self._stopping) as (self._recorder, _):
            is_whole = self._give(questions, timing)
        if self.events:
            headset.desk.receipt.value += headset.link("07_wavelet_helm.ipynb", "Score it in lesson 7")
        self._display("The recording has every question that was finished.", "Finished" if is_whole else "Stopped")

    def _give(self, questions: Sequence[Question], timing: Timing) -> bool:
        """False if it was stopped."""
        self._due = time.perf_counter()
        try:
            for count in range(timing.countdown, 0, -1):
                self._display("Get ready." if self._recorder else "Get ready to mark the recording.", str(count))
                self._wait(1)
            if not self._recorder:
                self._runs.append("")
                set_class(self._stage, "ek-mark", True)
                self._display("This is time zero.", "MARK")
            zero = self._due = time.perf_counter()
            self._wait(_MARK_S)
            set_class(self._stage, "ek-mark", False)
            for question, before in zip(questions, [None, *questions], strict=False):
                if before is None or before.test != question.test:
                    self._display(_INSTRUCTIONS[question.test], "")
                    self._wait(timing.between_tests)
                self._trial(question, timing, zero)
        except _Stop:
            return False
        return True

    def _trial(self, question: Question, timing: Timing, zero: float) -> None:
        self._display(f"Relax. Next: {question.test}, question {question.number}.", "+")
        self._answer = self._typed.value = ""
        rest_replay(self._recorder, True)
        self._wait(timing.relax)
        rest_replay(self._recorder, False)
        onset = time.perf_counter()
        if question.test == "memory":
            self._display("Learn these.", "   ".join(question.shown))
            self._wait(timing.memorise)
            self._display("Keep them in mind.", "+")
            self._wait(timing.pause)
        self._ask(question)
        self._wait(timing.recall if question.test == "memory" else timing.perform)
        self._asking = None
        answer = "".join(filter(str.isdecimal, self._typed.value)) if question.test == "arithmetic" else self._answer
        row = (onset - zero, timing.of(question), question.test, question.number, answer, label(question, answer))
        self.events.append(dict(zip(EVENT_COLUMNS, row, strict=True)))
        if self._recorder:
            self._recorder.mark(trial_mark(self.events[-1]), onset, onset + timing.of(question))
        else:
            name = f"events.tsv (run {len(self._runs)}, {len(self.events)} questions)"
            self._runs[-1] = markup.downloads({"events.tsv": (name, events_text(self.events).encode())})
        self._files.value = "".join(reversed(self._runs)) + markup.table(pd.DataFrame(self.events[::-1]).round(2))
