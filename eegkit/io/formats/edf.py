"""EDF, EDF+ and BDF.

Samples come straight from the records: edfio cannot read BDF in parts, and shows no record onsets.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import EEGKitError, listing, require_count
from ..limits import check_shape
from ..stored import Request, Stored, eeg_among, microvolts_in

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefilter": 80,
    "samples": 8,
    "reserved": 32,
}
_RECORD_ONSET = re.compile(rb"([+-]\d+(?:\.\d*)?)[\x14\x15]")
_MAPPED_FROM_BYTES = 2**24  # Smaller files are quicker to read than to map.
_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")


@dataclass
class _Records:
    fields: dict[str, list[str]]
    duration: float
    width: int  # bytes a sample
    counts: list[int]  # samples a record, by signal
    data: np.ndarray  # (record, byte)
    notes: list[str]

    def bytes_of(self, signal: int) -> np.ndarray:
        start = sum(self.counts[:signal]) * self.width
        return self.data[:, start : start + self.counts[signal] * self.width]

    def digital(self, signal: int) -> np.ndarray:
        raw = self.bytes_of(signal)
        if self.width == 2:
            return raw.view("<i2")
        return raw[:, ::3] | raw[:, 1::3].astype(np.int32) << 8 | raw[:, 2::3].view(np.int8).astype(np.int32) << 16


def _number(text: str | bytes) -> float:
    return float((text.decode("latin-1") if isinstance(text, bytes) else text).strip(" \0").replace(",", "."))


def _open_records(path: Path) -> _Records:
    with path.open("rb") as file:
        head = file.read(256)
        if len(head) < 256 or head[:1] not in (b"0", b"\xff"):
            raise EEGKitError(f"{path.name} does not begin with an EDF or BDF header. Export or copy it again.")
        n_signals = int(_number(head[252:256]))
        check_shape(path.name, n_signals - 1)
        fields = {}
        for name, size in _SIGNAL_FIELDS.items():
            text = file.read(size * max(n_signals, 0)).decode("latin-1")
            fields[name] = [text[at : at + size].strip(" \0") for at in range(0, size * n_signals, size)]
    width = 3 if head[:1] == b"\xff" else 2
    counts = [int(_number(count)) for count in fields["samples"]]
    duration, promised = _number(head[244:252]), int(_number(head[236:244].split(b"\0")[0]))
    if not counts or min(counts) < 1 or not duration > 0:
        raise EEGKitError(f"{path.name} holds no signals (annotations only, or a damaged header). Choose another file.")
    start, record_bytes = 256 * (n_signals + 1), sum(counts) * width
    present = (path.stat().st_size - start) // record_bytes
    if present < 1:
        raise EEGKitError(f"{path.name} is cut short before its first whole record. Copy it again.")
    notes = []
    if promised > 0 and promised != present:
        fault = "is cut short" if present < promised else "is longer than its header says"
        notes.append(f"{path.name} {fault}: read the {present} records present, where it promises {promised}.")
    if present * record_bytes > _MAPPED_FROM_BYTES:
        data = np.asarray(np.memmap(path, np.uint8, "r", start, (present, record_bytes)))
    else:
        data = np.fromfile(path, np.uint8, present * record_bytes, offset=start).reshape(present, record_bytes)
    return _Records(fields, duration, width, counts, data, notes)


def _segments(records: _Records, signal: int, name: str) -> list[tuple[int, int, float]]:
    """First record, end record and onset of each unbroken stretch, from the onsets stamped in the records."""
    onsets: list[float] = []
    beginnings = np.ascontiguousarray(records.bytes_of(signal)[:, :40])
    for number, record in enumerate(beginnings.view(f"S{beginnings.shape[1]}").ravel().tolist()):
        if stamp := _RECORD_ONSET.match(record):
            onsets.append(float(stamp[1]))
        elif not record:  # Some writers leave the stamps empty.
            onsets.append(onsets[-1] + records.duration if onsets else 0.0)
        else:
            raise EEGKitError(
                f"{name} is damaged: record {number + 1} does not begin with its onset, so samples are shifted. "
                "A transfer in text mode (git, FTP) does this by changing line ends. Get a fresh binary copy."
            )
    slack = max(0.5 * records.duration / max(records.counts), 1e-3)
    starts = [0, *(np.flatnonzero(np.abs(np.diff(onsets) - records.duration) > slack) + 1)]
    return [(start, stop, onsets[start]) for start, stop in zip(starts, [*starts[1:], len(onsets)], strict=True)]


def read_edf(path: Path, request: Request) -> Stored:
    records = _open_records(path)
    fields = records.fields
    timekeeping = [i for i, label in enumerate(fields["label"]) if label.upper().endswith("DF ANNOTATIONS")]
    signals = [i for i in range(len(records.counts)) if i not in timekeeping]
    segments = _segments(records, timekeeping[0], path.name) if timekeeping else [(0, len(records.data), 0.0)]
    if len(segments) > 1 and request.segment is None:
        described = (
            f"{number}: {(stop - start) * records.duration:g} s from {onset:g} s"
            for number, (start, stop, onset) in enumerate(segments)
        )
        raise EEGKitError(
            f"{path.name} is discontinuous, with gaps between its segments ({listing(described)}). "
            "Choose one with segment=."
        )
    require_count(f"segment, for {path.name},", request.segment or 0, 0, len(segments) - 1)
    first, end, _ = segments[request.segment or 0]
    records.data = records.data[first:end]

    def fill(positions: list[int], out: np.ndarray) -> None:
        for position, row in zip(positions, out, strict=True):
            signal = signals[position]
            low, high, digital_low, digital_high = (
                _number(fields[name][signal]) for name in ("physical_min", "physical_max", "digital_min", "digital_max")
            )
            if digital_high == digital_low or high == low:
                raise EEGKitError(
                    f"{path.name} gives {fields['label'][signal]} an empty range, so its samples have no scale. "
                    "Leave it out with channels=."
                )
            gain = (high - low) / (digital_high - digital_low)
            np.multiply(records.digital(signal), gain, out=row.reshape(end - first, -1), dtype=row.dtype)
            row += low - gain * digital_low

    labels, units = ([fields[name][i] for i in signals] for name in ("label", "unit"))
    voltage = [microvolts_in(unit) is not None for unit in units]
    # A blank unit among stated ones marks a channel that is something else.
    eligible = [
        is_voltage or label.upper().startswith("EEG") or (unit.lower() in _NO_UNIT and not any(voltage))
        for label, unit, is_voltage in zip(labels, units, voltage, strict=True)
    ]
    is_eeg = eeg_among(labels, eligible)
    return Stored(
        labels,
        is_eeg if any(is_eeg) else eeg_among(labels),
        list(units),
        rates=[records.counts[i] / records.duration for i in signals],
        lengths=[records.counts[i] * (end - first) for i in signals],
        fill=fill,
        notes=records.notes,
        coarse=records.width == 2,
    )


def edf_annotations(path: Path) -> pd.DataFrame:
    import edfio

    file = (edfio.read_bdf if _open_records(path).width == 3 else edfio.read_edf)(path, header_encoding="latin-1")
    rows = [(note.onset, note.duration or 0.0, note.text) for note in file.annotations]
    return pd.DataFrame(rows, columns=["onset", "duration", "label"])
