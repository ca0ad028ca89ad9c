"""Listening to a headset on a thread of its own, for the live view and for a take."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..core.notices import Notice, notice_of
from ..errors import EEGKitError
from .headsets import BOARDS, Device
from .takes import Take
from .timeline import Timeline

_LOOK_EVERY_S = 0.02
_REMEMBERED_S = 10
SILENT_S = 10.0  # after which a headset counts as gone
_LAST_SAMPLES_S = 2.5  # that the end of a take waits for what is still in the air


class Recorder:
    """Once it has a ``fault``, it has let go of the headset. A fault of the disk ends only the take."""

    def __init__(self, device: Device) -> None:
        self.device, self.board = device, BOARDS[device.key]
        self.fault: Notice | None = None
        self.take: Take | None = None
        self._timeline = Timeline(device.rate, self.board.counter)
        self._recent = np.empty((len(device.names), 0))
        self._heard = time.perf_counter()
        self._changed = threading.Condition()
        self._closing, self._take_stop = threading.Event(), threading.Event()
        self._take_fault: Notice | None = None
        self._take_end: float | None = None
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def wait_for(self, seconds: float) -> None:
        """Until that much signal has come, or it is clear that it will not."""
        with self._changed:
            self._changed.wait_for(lambda: self.fault or self._timeline.length > seconds * self.device.rate)
        if self.fault:
            raise EEGKitError(self.fault)

    @property
    def was_cut_off(self) -> bool:
        """Whether the headset went in the middle of a take."""
        return self.fault is not None and self.fault is self._take_fault

    @property
    def silent_s(self) -> float:
        return time.perf_counter() - self._heard

    @property
    def lost(self) -> tuple[int, int]:
        """The samples that were lost since connecting, and all that were due."""
        return self._timeline.lost, self._timeline.length

    @property
    def measured_rate(self) -> float:
        with self._changed:
            return self._timeline.clock.measured_rate

    def recent(self, now: float) -> tuple[np.ndarray, int, float]:
        """The last seconds as (channel, time), the number of the sample after them, and the one that is due ``now``."""
        with self._changed:
            return self._recent, self._timeline.length, self._timeline.clock.sample_at(now)

    def _listen(self) -> None:
        try:
            while not self._closing.wait(_LOOK_EVERY_S):
                self._look()
            fault = Notice("disconnected", f"{self.board.title} was disconnected.")
        except EEGKitError as error:
            fault = notice_of(error)
        except Exception as error:  # Whoever waits for samples must hear of it.
            fault = Notice("driver_failed", f"Reading {self.board.title} failed ({error}). Connect it again.")
        with self._changed:
            self.fault = fault
            self._interrupt(fault)
        self.device.close()

    def _look(self) -> None:
        chunk = self.device.read()
        if len(chunk.counts):
            self._heard = time.perf_counter()
        elif self.silent_s > SILENT_S:
            raise EEGKitError(
                f"{self.board.title} has sent nothing for {SILENT_S:g} s. Charge it, switch it on, bring it closer, "
                "and connect again.",
                kind="headset_silent",
            )
        with self._changed:
            samples = self._timeline.add(chunk)
            self._recent = np.hstack([self._recent, samples])[:, -_REMEMBERED_S * self.device.rate :]
            if self.take and not self._take_fault:
                try:
                    self.take.add(samples)
                except EEGKitError as error:
                    self._interrupt(notice_of(error))
            self._changed.notify_all()

    def _interrupt(self, fault: Notice) -> None:
        if self.take:
            self._take_fault = self._take_fault or fault
            self._take_stop.set()
        self._changed.notify_all()

    def abandon(self, fault: Notice, since: float) -> None:
        """End the take, if there is one, because its cues have not reached the person ``since`` then."""
        with self._changed:
            if self.take and not self._take_fault:
                self._take_end = since
                self._interrupt(fault)

    def mark(self, label: str, start: float, end: float) -> None:
        with self._changed:
            if self.take:
                self.take.mark(label, start, end)

    @contextmanager
    def recording(self, folder: Path, code: str, kind: str, stop: threading.Event) -> Iterator[Take]:
        """A take for as long as the block lasts. A fault sets ``stop``, and is raised once the file is closed."""
        self.wait_for(0)
        with self._changed:
            if self.take or self.fault:
                raise EEGKitError(self.fault or f"{self.board.title} is recording already. Stop that first.")
            self._take_stop, self._take_fault, self._take_end = stop, None, None
            self.take = take = Take(folder, code, kind, self.device, self._timeline, time.perf_counter())
        try:
            yield take
        finally:
            with self._changed:
                end = self._take_end or time.perf_counter()
                try:
                    self._changed.wait_for(lambda: self._take_fault or take.reaches(end), _LAST_SAMPLES_S)
                finally:
                    self.take = None
                    take.close(end)
        if self._take_fault:
            kept = f"The first {take.seconds:.0f} s are safe in {take.path.name}." if take.seconds else ""
            raise EEGKitError(self._take_fault, kept, kind=self._take_fault.kind)
