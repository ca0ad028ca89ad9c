"""Traces, a spectrum and each channel's contact while they happen. `live.js` draws them, and sounds the cues."""

import json
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from html import escape
from typing import Any

import ipywidgets as ipw
import numpy as np
from scipy import signal

from ...acquisition.contact import GOOD, bridged, contact, in_words, losses_in_words, spectra
from ...acquisition.cueing import Cue
from ...acquisition.recorder import Recorder
from ...core.bands import BANDS
from ...core.channels import stand_ins
from ...core.notices import Notice
from ...render import markup

_FRAME_S = 1 / 25
_JUDGE_EVERY_S = 0.4
_SHOWN_S = 5
_TOP_HZ = 70
_MOST_UNANSWERED = 8  # frames. A slow browser gets fewer, and never a queue of old ones.
_ASK_AGAIN_S = 1
_QUIET_S = 1.5
PAGE_GONE_S = 15  # without an answer, after which a take ends: nobody hears its cues
_LET_GO_S = 30  # and after which the headset is free for other programs


def _for_the_eye(rate: int) -> np.ndarray:
    """Sections that take out drift and hum. They look only backwards, as a live trace must."""
    notches = [signal.tf2sos(*signal.iirnotch(hz, hz / 4, fs=rate)) for hz in (50, 60, 100, 120) if hz < rate / 2]
    return np.vstack([signal.butter(2, 0.5, "highpass", fs=rate, output="sos"), *notches])


def _whole(values: np.ndarray) -> list[Any]:
    """Rounded for JSON, which has null and no NaN."""
    return np.ma.masked_invalid(values).round(1).tolist()


class LiveView:
    """Frames go out through a hidden widget, each with only the samples that are new."""

    def __init__(self) -> None:
        self.cues: Sequence[Cue] = ()
        self.channel = ipw.Dropdown()
        self.status = ipw.HTML(_dom_classes=["ek-live-status"])
        self._outbox = ipw.HTML(_dom_classes=["ek-frames"])
        self.inbox = ipw.Text(continuous_update=False, _dom_classes=["ek-seen"])
        self.inbox.observe(lambda change: self._seen(change["new"]), "value")
        self._number = self._answered = 0
        self._heard = 0.0
        wire = ipw.Box([self._outbox, self.inbox], _dom_classes=["ek-hidden"])
        self.widget = ipw.VBox([wire], _dom_classes=["ek-live"])

    def _seen(self, text: str) -> None:
        with suppress(ValueError):
            self._answered, self._heard = int(text), time.perf_counter()

    def follow(self, recorder: Recorder, when_gone: Callable[[], None]) -> None:
        names = recorder.device.names
        self.channel.options, self.channel.value = names, stand_ins(["O1"], names)[0]
        self._answered, self._heard = self._number, time.perf_counter()

        def run() -> None:
            try:
                self._stream(recorder)
            finally:
                recorder.close()
                ending = [[time.perf_counter(), 0]] if recorder.was_cut_off else []
                self._send({"ended": True, "cues": ending})
                self.status.value = ""
                when_gone()

        threading.Thread(target=run, daemon=True).start()

    def _send(self, frame: dict[str, Any]) -> None:
        self._number += 1
        text = json.dumps({"number": self._number, **frame}, separators=(",", ":"))
        self._outbox.value = f'<i data-json="{escape(text)}"></i>'

    def _stream(self, recorder: Recorder) -> None:
        rate, sections = recorder.device.rate, _for_the_eye(recorder.device.rate)
        sent, sent_at, judged_at = 0, 0.0, 0.0
        while not recorder.fault:
            time.sleep(_FRAME_S)
            now = time.perf_counter()
            if now - self._heard > _LET_GO_S:
                return
            if now - self._heard > PAGE_GONE_S:
                fact = "The page stopped answering, so the recording was ended. Keep its tab open and in front."
                recorder.abandon(Notice("page_gone", fact), self._heard)
            if self._number - self._answered >= _MOST_UNANSWERED and now - sent_at < _ASK_AGAIN_S:
                continue
            samples, end, due = recorder.recent(now)
            frame: dict[str, Any] = {"rate": rate, "names": recorder.device.names, "shownS": _SHOWN_S, "due": due}
            if new := min(end - sent, _SHOWN_S * rate):
                level = bridged(samples)
                level = signal.sosfilt(sections, level - level[:, :1])
                frame |= {"first": end - new, "samples": _whole((level + 0 * samples)[:, -new:])}
            if now - judged_at > _JUDGE_EVERY_S and end >= rate:
                frame, judged_at = frame | self._judged(recorder, samples), now
            # So far ahead that they sound on time through any silence that the take survives.
            cues = [[cue.at, cue.beeps] for cue in self.cues if -_ASK_AGAIN_S < cue.at - now < PAGE_GONE_S]
            self._send(frame | {"now": now, "cues": cues})
            sent, sent_at = end, now

    def _judged(self, recorder: Recorder, samples: np.ndarray) -> dict[str, Any]:
        names, rate = recorder.device.names, recorder.device.rate
        states = contact(samples, rate, recorder.board.range_uv)
        said, is_well = in_words(names, states), set(states) == {GOOD}
        if recorder.silent_s > _QUIET_S:
            said, is_well = ["The headset is silent. Is it charged, and close by?"], False
        text = " ".join([*said, losses_in_words(*recorder.lost)])
        self.status.value = markup.paragraph(text, "success" if is_well else "warning")
        channel = self.channel.value
        _, (power,) = spectra(samples[[names.index(channel)]], rate)
        decibels = _whole(10 * np.log10(np.maximum(power[: _TOP_HZ + 1], 1e-6)))
        return {"contact": states, "spectrum": {"channel": channel, "decibels": decibels, "alpha": BANDS["alpha"]}}
