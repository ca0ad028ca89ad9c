"""Running a protocol in a page: the cue in large letters, and a sound for closed eyes."""

import threading
import time

import ipywidgets as ipw

from ...acquisition.cueing import Cue, cues_for, follow
from ...acquisition.protocols import Protocol
from ...errors import EEGKitError
from ...render import markup
from ..page.panel import button, set_class
from .headset import Headset

_BETWEEN_SOUNDS_S = 2


class Blocks:
    """The screen that cues a `Protocol` and records it, in ``widget``.

    Parameters
    ----------
    headset
        The page's `Headset`.
    """

    def __init__(self, headset: Headset) -> None:
        self._desk, self._live = headset.desk, headset.desk.connection.live
        self._protocol: Protocol | None = None
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._caption, self._prompt, self._said = ipw.HTML(), ipw.HTML(), ipw.HTML()
        buttons = [
            button("Try the sounds", self._try_sounds),
            button("Start recording", self.start, "ek-start"),
            button("Stop", self._stopping.set, "ek-stop"),
        ]
        bar = ipw.Box([*self._desk.fields, *buttons], _dom_classes=["ek-controls"])
        stage = ipw.VBox([self._caption, self._prompt], _dom_classes=["ek-stage", "ek-low"])
        parts = [bar, self._said, stage, self._live.status, self._desk.receipt]
        self.widget = ipw.VBox(parts, _dom_classes=["ek-step"])

    @property
    def _is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def load(self, protocol: Protocol | None) -> None:
        """Set the ``protocol`` of the next run, or None while there is none. A run in progress goes on as it began."""
        self._protocol = protocol
        if not self._is_running:
            self._display(f"{protocol.sounds} A long tone: the end." if protocol else "", "Ready" if protocol else "")

    def start(self) -> None:
        """Begin to record, unless that is going on."""
        if not self._is_running:
            self._stopping.clear()
            self._thread = threading.Thread(target=self._run, args=[self._protocol], daemon=True)
            self._thread.start()

    def _display(self, caption: str, prompt: str) -> None:
        self._caption.value, self._prompt.value = markup.paragraph(caption), markup.paragraph(prompt, "prompt")

    def _try_sounds(self) -> None:
        if self._desk.connection.recorder is None:
            self._said.value = markup.paragraph("Connect a headset first; the replay will do.", "note")
        elif self._protocol and not self._is_running:
            self._said.value, soon = "", time.perf_counter() + 0.3
            beeps = [*range(1, len(self._protocol.conditions) + 1), 0]
            self._live.cues = [Cue(soon + _BETWEEN_SOUNDS_S * at, "", each) for at, each in enumerate(beeps)]

    def _run(self, protocol: Protocol | None) -> None:
        set_class(self.widget, "ek-running", True)
        self._said.value = ""
        try:
            if protocol is None:
                raise EEGKitError("There is no protocol to record. Correct it in the step above.")
            self._record(protocol)
        except EEGKitError as error:
            self._said.value = markup.paragraph(error, "error")
            self._display("", "Stopped")
        finally:
            set_class(self.widget, "ek-running", False)

    def _record(self, protocol: Protocol) -> None:
        def give(number: int, cue: Cue) -> float:
            if cue.condition:
                self._display(f"Block {number + 1} of {len(cues) - 1}", f"{cue.condition}\n+")
            return cue.at  # The browser has been told beforehand, and sounds it on time.

        with self._desk.recording("blocks", self._stopping) as (recorder, take):
            self._display(f"Sit still. {protocol.sounds}", "Get ready")
            self._live.cues = cues = cues_for(protocol, recorder, take)
            is_whole = follow(cues, recorder, self._stopping, give)
            if not is_whole:  # Closed eyes do not see that it is over.
                self._live.cues = [Cue(time.perf_counter(), "", 0)]
        self._display("", "Finished" if is_whole else "Stopped")
