"""A BDF+ file that is whole after every record. Libraries write theirs at the end, or close it only then."""

import os
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from ..signal.gaps import bridge, stretches

_LOST = "BAD_lost"
_DIGITAL = 2**23 - 1
_COUNT_AT = 236  # the header's count of records
_MOST_GAPS = 16  # in a record; more are noted as one
_MARKS_BYTES = 249  # for marks in a record, of which the longest has about 190
_NOTES_BYTES = 24 + 36 * _MOST_GAPS + _MARKS_BYTES


def _padded(width: int, *values: object) -> bytes:
    return b"".join(str(value).encode("ascii", "replace")[:width].ljust(width) for value in values)


class BdfWriter:
    """Times are in samples. A lost sample is drawn straight across, and annotated as bad."""

    def __init__(
        self, path: Path, fields: tuple[str, str], start: datetime, names: list[str], rate: int, range_uv: float
    ) -> None:
        self.rate, self._range_uv = rate, round(range_uv)
        self.record_samples = rate if rate % 2 else rate // 2
        self.length = 0
        self._level = np.zeros(len(names))  # the last value that was written
        self._open_gap: tuple[int, int] | None = None  # its place in the file and its onset, if it reaches the end
        self._file = path.open("xb", buffering=0)
        try:
            self._size = self._write(0, self._header(fields, start, names))
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def _header(self, fields: tuple[str, str], start: datetime, names: list[str]) -> bytes:
        count = len(names)

        def each(width: int, of_eeg: object, of_notes: object) -> bytes:
            return _padded(width, *[of_eeg] * count, of_notes)

        return b"".join(
            [
                b"\xffBIOSEMI",
                _padded(80, *fields),
                _padded(8, f"{start:%d.%m.%y}", f"{start:%H.%M.%S}", 256 * (count + 2)),
                _padded(44, "BDF+C"),
                _padded(8, 0, f"{self.record_samples / self.rate:g}"),
                _padded(4, count + 1),
                _padded(16, *names, "BDF Annotations"),
                each(80, "", ""),
                each(8, "uV", ""),
                each(8, -self._range_uv, -1),
                each(8, self._range_uv, 1),
                each(8, -_DIGITAL, -_DIGITAL - 1),
                each(8, _DIGITAL, _DIGITAL),
                each(80, "", ""),
                each(8, self.record_samples, _NOTES_BYTES // 3),
                each(32, "", ""),
            ]
        )

    def _write(self, place: int, content: bytes) -> int:
        self._file.seek(place)
        rest = memoryview(content)
        while rest:  # A disk that is filling up takes a part first.
            rest = rest[self._file.write(rest) :]
        return len(content)

    def _times(self, onset: float, end: float) -> bytes:
        """Always as long, so that they can be corrected in place."""
        return f"+{max(onset, 0) / self.rate:011.5f}\x15{max(end - onset, 0) / self.rate:011.5f}".encode()

    def retime(self, place: int, onset: float, end: float) -> None:
        self._write(place, self._times(onset, end))

    def append(self, samples: np.ndarray, marks: list[tuple[float, float, str]]) -> list[int]:
        """Write a record, with as many of the (onset, end, label) ``marks`` as fit. Returns their places."""
        is_lost = np.isnan(samples).any(axis=0)
        filled = np.array(
            [bridge(row, np.isnan(row))[1:] for row in np.column_stack([self._level, samples])]
            if is_lost.any()
            else samples
        )
        digital = np.round(filled / self._range_uv * _DIGITAL).clip(-_DIGITAL, _DIGITAL).astype("<i4", order="C")
        record = bytearray(digital.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
        size = len(record) + _NOTES_BYTES
        record += f"+{self.length / self.rate:.1f}\x14\x14\0".encode()

        def annotate(onset: float, end: float, label: str) -> int | None:
            note = self._times(onset, end) + f"\x14{label}\x14\0".encode()
            if len(record) + len(note) > size:
                return None
            record.extend(note)
            return self._size + len(record) - len(note)

        gaps = [(self.length + gap.start, self.length + gap.stop) for gap in stretches(is_lost)]
        gaps = gaps if len(gaps) <= _MOST_GAPS else [(gaps[0][0], gaps[-1][1])]
        last_gap = self._open_gap
        if last_gap and is_lost[0]:
            self.retime(*last_gap, gaps.pop(0)[1])
        for onset, end in gaps:
            last_gap = annotate(onset, end, _LOST) or 0, onset
        places = []
        for mark in marks:
            if (place := annotate(*mark)) is None:
                break
            places.append(place)
        self._add(bytes(record.ljust(size, b"\0")))
        self._level, self._open_gap = filled[:, -1], last_gap if is_lost[-1] else None
        return places

    def _add(self, record: bytes) -> None:
        try:
            self._write(self._size, record)
            self._write(_COUNT_AT, _padded(8, self.length // self.record_samples + 1))
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(record)
        self.length += self.record_samples
        os.fsync(self._file.fileno())  # The computer's own battery may be the one that fails.

    def close(self) -> None:
        self._file.close()
