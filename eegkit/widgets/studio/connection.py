"""Choosing and connecting a headset in a page. Its fields are no controls, so no link can set them."""

import threading
from typing import Any

import ipywidgets as ipw

from ...acquisition.connecting import connect
from ...acquisition.cueing import rest_replay
from ...acquisition.headsets import BOARDS
from ...acquisition.recorder import Recorder
from ...acquisition.replay import Replay
from ...errors import EEGKitError
from ...io.cohorts.loader import split_names
from ...render import markup
from ..controls.control import labelled
from ..data.recorded_studies import may_use_headsets
from ..page.control_wording import in_controls
from ..page.panel import button, set_class
from .live_view import LiveView

_LABELS = {"port": "Port or name", "file_names": "Sites"}
_PORT_HINTS = {"dongle": "/dev/ttyUSB0 or COM3", "bluetooth": "if several are near", "wifi": "if several are near"}
_ONLY_REPLAY = "This page runs on a server, which cannot reach your headset. For that, run the kit on your computer."


def _worded(said: object, kind: str) -> markup.Markup:
    return markup.paragraph(in_controls(said, _LABELS), kind)


class Connection:
    """``recorder`` is None while no headset is connected."""

    def __init__(self) -> None:
        self.live = LiveView()
        self.recorder: Recorder | None = None
        self._connecting = threading.Lock()
        # The browser can choose only among these.
        offered = {board.title: key for key, board in BOARDS.items() if may_use_headsets() or not board.driver}
        self._board = ipw.Dropdown(options=offered.items(), _dom_classes=["ek-roomy"])
        self._port, self._sites = ipw.Text(), ipw.Text(placeholder="the usual ones")
        self._of_device = [labelled(_LABELS["port"], self._port), labelled(_LABELS["file_names"], self._sites)]
        self._board.observe(lambda _: self._arrange(), "value")
        self.eyes = ipw.ToggleButton(description="Eyes closed", _dom_classes=["ek-button", "ek-held"])
        self.eyes.observe(self._hold_eyes, "value")
        acts = {"Blink": "blink", "Clench the jaw": "jaw", "Loosen Cz": "loose"}
        buttons = [button(label, lambda act=act: self._act(act)) for label, act in acts.items()]  # type: ignore[misc]
        self._acting = [*buttons[:2], self.eyes, buttons[2]]
        self._looking = ipw.Box(
            [*self._acting, labelled("Spectrum of", self.live.channel)], _dom_classes=["ek-controls"]
        )
        self._said = ipw.HTML("" if may_use_headsets() else markup.paragraph(_ONLY_REPLAY, "note"))
        switches = [button("Connect", self.connect, "ek-start"), button("Disconnect", self.disconnect, "ek-stop")]
        bar = ipw.Box([labelled("Headset", self._board), *self._of_device, *switches], _dom_classes=["ek-controls"])
        parts = [bar, self._said, self._looking, self.live.widget, self.live.status]
        self.widget = ipw.VBox(parts, _dom_classes=["ek-step"])
        self._arrange()

    def _arrange(self) -> None:
        link, is_connected = BOARDS[self._board.value].link, self.recorder is not None
        self._port.placeholder = _PORT_HINTS.get(link, "")
        for box in self._of_device:
            set_class(box, "ek-hidden", not link)
        for field in (self._board, self._port, self._sites):
            field.disabled = is_connected
        for each in self._acting:
            set_class(each, "ek-hidden", self._replay is None)
        set_class(self._looking, "ek-hidden", not is_connected)
        set_class(self.widget, "ek-running", is_connected)

    @property
    def _replay(self) -> Replay | None:
        device = self.recorder and self.recorder.device
        return device if isinstance(device, Replay) else None

    def _act(self, artefact: str) -> None:
        if replay := self._replay:
            replay.act(artefact)

    def _hold_eyes(self, change: Any) -> None:
        if self.recorder and not self.recorder.take:
            rest_replay(self.recorder, change["new"])

    def connect(self) -> None:
        """Begin to connect the chosen headset, which can take some seconds."""
        if self.recorder is None and self._connecting.acquire(blocking=False):
            threading.Thread(target=self._connect, daemon=True).start()

    def _connect(self) -> None:
        board = BOARDS[key := self._board.value]
        self._said.value = markup.paragraph(f"Connecting to {board.title}…")
        try:
            wiring = (self._port.value.strip(), split_names(self._sites.value)) if board.link else ("", [])
            self.recorder = recorder = connect(key, *wiring)
            self.live.follow(recorder, lambda: self._gone(recorder))
            self._said.value = _connected(recorder, are_sites_given=bool(wiring[1]))
        except EEGKitError as error:
            self._said.value = _worded(error, "error")
        finally:
            self._arrange()
            self._connecting.release()

    def disconnect(self) -> None:
        """Let go of the headset. A recording in progress ends, and is kept."""
        if recorder := self.recorder:
            recorder.close()

    def _gone(self, recorder: Recorder) -> None:
        is_meant = recorder.fault is None or recorder.fault.kind == "disconnected"
        self._said.value = _worded(recorder.fault, "note" if is_meant else "error")
        self.recorder, self.eyes.value = None, False
        self._arrange()


def _connected(recorder: Recorder, *, are_sites_given: bool) -> markup.Markup:
    board, device = recorder.board, recorder.device
    if board.imitates:
        return markup.paragraph(f"This is {board.imitates}, and no person. Its recordings say so too.", "simulated")
    said = f"{board.title} sends {len(device.names)} channels at {device.rate} Hz."
    if board.has_free_leads and not are_sites_given:
        doubt = "Their sites are assumed. If the leads go elsewhere, disconnect, and list them in “Sites”."
        return markup.paragraph(f"{said} {doubt}", "warning")
    return markup.paragraph(said)
