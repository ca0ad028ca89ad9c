"""One recording on its way to disk: samples as they come, and marks that are given as moments."""

import secrets
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._util.files import writing
from ..errors import EEGKitError
from ..io.formats.take_header import TakeHeader
from .bdf_writer import BdfWriter
from .headsets import BOARDS, Board, Device
from .timeline import Timeline

_LEAST_RANGE_UV = 187_500  # A narrow range is no finer than this, and some drivers add an offset to it.


class _Mark(NamedTuple):
    start: float
    end: float
    label: str


class Take:
    """It begins with the timeline's next sample, and never in a file that exists."""

    def __init__(self, folder: Path, code: str, kind: str, device: Device, timeline: Timeline, now: float) -> None:
        board = BOARDS[device.key]
        self.code, self.lost = code, 0
        self._clock, self._first = timeline.clock, timeline.length
        self._unwritten = np.empty((len(device.names), 0))
        # Other readers take a mark that begins so for no condition.
        self._waiting = [_Mark(now, now, f"Recording starts: {board.imitates}, no person")] if board.imitates else []
        self._placed: dict[int, _Mark] = {}
        header = TakeHeader(code, device.key, kind, bool(board.imitates), secrets.token_hex(4))
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            self.path, self._file = _new_file(folder, header, device, board)

    @property
    def seconds(self) -> float:
        """That are on disk."""
        return self._file.length / self._file.rate

    def mark(self, label: str, start: float, end: float) -> None:
        self._waiting.append(_Mark(start, end, label))

    def _sample(self, moment: float) -> float:
        return self._clock.sample_at(moment) - self._first

    def _due(self, by: float) -> list[tuple[float, float, str]]:
        """The waiting marks that begin before a sample, in samples."""
        timed = [(self._sample(start), self._sample(end), label) for start, end, label in self._waiting]
        return [mark for mark in timed if mark[0] < by]

    def add(self, samples: np.ndarray) -> None:
        self._unwritten = np.hstack([self._unwritten, samples])
        size = self._file.record_samples
        while self._unwritten.shape[1] >= size:
            record = self._unwritten[:, :size]
            self._append(record, self._file.length + size)
            self.lost += int(np.isnan(record[0]).sum())

    def _append(self, record: np.ndarray, marks_before: float) -> None:
        with writing(self.path):
            places = self._file.append(record, self._due(marks_before))
        self._placed |= dict(zip(places, self._waiting, strict=False))
        self._waiting, self._unwritten = self._waiting[len(places) :], self._unwritten[:, record.shape[1] :]

    def reaches(self, moment: float) -> bool:
        """Whether everything up to then is on disk."""
        return self._file.length >= self._sample(moment) and not self._due(self._file.length)

    def close(self, until: float) -> None:
        """No mark lasts beyond ``until``. Each is timed again, now that the samples after it are known too."""
        end: float = self._file.length + self._unwritten.shape[1]
        try:
            with suppress(EEGKitError):  # A full disk has been told of already.
                if not self.reaches(until) and (self._unwritten.size or self._due(end)):
                    padding = (0, max(0, self._file.record_samples - self._unwritten.shape[1]))
                    record = np.pad(self._unwritten, ((0, 0), padding), constant_values=np.nan)
                    self._append(record[:, : self._file.record_samples], end)
            end = min(end, self._file.length, self._sample(until))
            with suppress(OSError):  # The first times stand.
                for place, mark in self._placed.items():
                    self._file.retime(place, self._sample(mark.start), min(self._sample(mark.end), end))
        finally:
            self._file.close()
        if not self._file.length:
            self.path.unlink()


def _new_file(folder: Path, header: TakeHeader, device: Device, board: Board) -> tuple[Path, BdfWriter]:
    start, range_uv = datetime.now(), max(board.range_uv, _LEAST_RANGE_UV)
    stem = f"{'replay_' * header.is_replay}{header.code}_{start:%Y-%m-%d_%H%M%S}"
    for number in count(1):
        path = folder / f"{stem}{f'_{number}' * (number > 1)}.bdf"
        with suppress(FileExistsError):
            return path, BdfWriter(path, header.fields(start), start, device.names, device.rate, range_uv)
    raise AssertionError
