"""EDF, EDF+ and BDF.

Samples come straight from the records: edfio cannot read BDF in parts, and shows no record onsets.
"""

import re
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.channels import eeg_among, is_trigger
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing, require_count
from ..limits import check_shape
from ..marks import Mark, labelled_by_source, marks_table, trigger_marks
from ..stored import CHOOSE_SEGMENT, Request, Stored
from ..units import LEAST_PLAUSIBLE, microvolts_in, spread_of

_VERSIONS = {b"0": "EDF", b"\xff": "BDF"}  # by the first byte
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
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
_FLAW = re.compile(rb"\x14 *(?:bad|edge|boundary|new segment)", re.I)
_NEW_EPOCH_BIT = 1 << 16  # of BioSemi's Status channel, set when recording goes on after a pause
_OPENBCI_GAIN = 187_500 / 2**23  # microvolts a count
_MAPPED_FROM_BYTES = 2**24  # Smaller files are quicker to read than to map.
_NO_UNIT = ("", "n/a", "na", "none", "unknown", "?", "-")


@dataclass
class _Records:
    fields: dict[str, list[str]]
    duration: float
    width: int  # bytes a sample
    counts: list[int]  # samples a record, by signal
    data: np.ndarray  # (record, byte)
    claims_continuity: bool
    notes: list[Notice]

    def bytes_of(self, signal: int) -> np.ndarray:
        start = sum(self.counts[:signal]) * self.width
        return self.data[:, start : start + self.counts[signal] * self.width]

    def digital(self, signal: int) -> np.ndarray:
        raw = self.bytes_of(signal)
        if self.width == 2:
            return raw.view("<i2")
        return raw[:, ::3] | raw[:, 1::3].astype(np.int32) << 8 | raw[:, 2::3].view(np.int8).astype(np.int32) << 16

    def scale(self, signal: int) -> tuple[float, float]:
        """The gain and offset from digital to physical values. An empty range has a gain of 0."""
        low, high, digital_low, digital_high = (
            _number(self.fields[name][signal])
            for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        return gain, low - gain * digital_low


def _number(text: str | bytes) -> float:
    return float((text.decode("latin-1") if isinstance(text, bytes) else text).strip(" \0").replace(",", "."))


def _is_annotations(label: str) -> bool:
    return label.upper().endswith("DF ANNOTATIONS")


def _read_header(path: Path, name: str) -> tuple[bytes, dict[str, list[str]]]:
    """The file's own 256 bytes, and each field of its signals."""
    with path.open("rb") as file:
        head = file.read(256)
        # Some writers put a date or their own name where the version belongs, so go by the sizes.
        sizes = [field.strip(b" \0") for field in (head[184:192], head[252:256])]
        if len(head) < 256 or not (head[:1] in _VERSIONS or all(size.isdigit() for size in sizes)):
            raise EEGKitError(f"{name} does not begin with an EDF or BDF header. Export or copy it again.")
        n_signals = int(_number(head[252:256]))
        check_shape(name, n_signals - 1)
        fields = {}
        for field, size in _SIGNAL_FIELDS.items():
            text = file.read(size * max(n_signals, 0)).decode("latin-1")
            fields[field] = [text[at : at + size].strip(" \0") for at in range(0, size * n_signals, size)]
    return head, fields


def _open_records(path: Path, name: str) -> _Records:
    head, fields = _read_header(path, name)
    version, notes = _VERSIONS.get(head[:1]), []
    if version is None:
        version = "BDF" if b"BIOSEMI" in head[:8] or path.suffix.lower() == ".bdf" else "EDF"
        notes.append(Notice("irregular_version", f"{name} has an irregular version field; read as {version}."))
    width = 3 if version == "BDF" else 2
    counts = [int(_number(count)) for count in fields["samples"]]
    duration, promised = _number(head[244:252]), int(_number(head[236:244].split(b"\0")[0]))
    if not counts or min(counts) < 1 or not (duration > 0 or all(map(_is_annotations, fields["label"]))):
        raise EEGKitError(f"{name} has a damaged header: its records have no length. Export or copy it again.")
    start, record_bytes = 256 * (len(counts) + 1), sum(counts) * width
    present = (path.stat().st_size - start) // record_bytes
    if present < 1:
        raise EEGKitError(f"{name} is cut short before its first whole record. Copy it again.")
    if promised > 0 and promised != present:
        kind, fault = (
            ("cut_short", "is cut short") if present < promised else ("overlong", "is longer than its header says")
        )
        notes.append(Notice(kind, f"{name} {fault}: read the {present} records present, where it promises {promised}."))
    if present * record_bytes > _MAPPED_FROM_BYTES:
        data = np.asarray(np.memmap(path, np.uint8, "r", start, (present, record_bytes)))
    else:
        data = np.fromfile(path, np.uint8, present * record_bytes, offset=start).reshape(present, record_bytes)
    return _Records(fields, duration, width, counts, data, head[195:197] == b"+C", notes)


def seconds_in(path: Path) -> float:
    records = _open_records(path, path.name)
    return len(records.data) * records.duration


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
    jumps = np.abs(np.diff(onsets) - records.duration)
    if records.claims_continuity and ((jumps > slack) & (jumps < 1.001)).any():
        # The OpenBCI GUI stamps records with the wall clock, in whole seconds.
        slack = 1.001
        fact = f"{name}: its records' onsets are up to 1 s off; read as continuous, as its header says."
        records.notes.append(Notice("uneven_onsets", fact))
    starts = [0, *(np.flatnonzero(jumps > slack) + 1)]
    return [(start, stop, onsets[start]) for start, stop in zip(starts, [*starts[1:], len(onsets)], strict=True)]


def _annotations(content: bytes, zero: float, name: str) -> tuple[list[Mark], list[Notice]]:
    """The marks in the bytes of the annotation signals, timed from ``zero``; and a note if they are not UTF-8."""
    marks, notes = [], []
    for onset, duration, texts in _ANNOTATION.findall(content):
        try:
            labels = texts.decode()
        except UnicodeDecodeError:
            labels = texts.decode("cp1252", errors="replace")
            fact = f"{name}: its annotations are not in the UTF-8 encoding, and were read as Windows-1252."
            notes = [Notice("legacy_encoding", fact, about=name)]
        length = float(duration.rstrip(b".") or 0)
        marks += [Mark(float(onset) - zero, length, label) for label in labels.split("\x14") if label]
    return marks, notes


def _triggers(records: _Records, signals: list[int]) -> list[Mark]:
    found = {}
    for signal in signals:
        if is_trigger(label := records.fields["label"][signal]):
            codes = records.digital(signal).ravel()
            gain, offset = records.scale(signal)
            if records.width == 3 and label.lower() == "status":
                codes = codes & 0xFFFF  # The high bits are the amplifier's own state.
            elif gain:
                codes = np.round(codes * gain + offset)
            if marks := trigger_marks(codes, records.counts[signal] / records.duration):
                found[label] = marks
    return labelled_by_source(found)


def _biosemi_pauses(records: _Records) -> list[Mark]:
    if records.width != 3 or "Status" not in records.fields["label"]:
        return []
    status = records.fields["label"].index("Status")
    is_new = records.digital(status).ravel() & _NEW_EPOCH_BIT > 0
    starts = np.flatnonzero(is_new[1:] & ~is_new[:-1]) + 1
    # The recorder pauses only between records.
    return [
        Mark(at // records.counts[status] * records.duration, 0.0, "boundary")
        for at in starts
        if at % records.counts[status] == 0
    ]


def _holds_whole_microvolts(records: _Records, eeg: list[int]) -> bool:
    """Some versions of the OpenBCI GUI store microvolts under a header that declares the converter's counts."""
    if records.width != 3 or not eeg or not np.isclose(records.scale(eeg[0])[0], _OPENBCI_GAIN, rtol=1e-3):
        return False
    spreads = [spread_of(records.digital(signal).reshape(1, -1)) or 0 for signal in eeg]
    return bool(0 < np.median(spreads) * _OPENBCI_GAIN < LEAST_PLAUSIBLE)


def _eeg_signals(labels: list[str], units: list[str]) -> list[bool]:
    voltage = [microvolts_in(unit) is not None for unit in units]
    # A blank unit among stated ones marks a channel that is something else.
    eligible = [
        is_voltage or label.upper().startswith("EEG") or (unit.lower() in _NO_UNIT and not any(voltage))
        for label, unit, is_voltage in zip(labels, units, voltage, strict=True)
    ]
    is_eeg = eeg_among(labels, eligible)
    return is_eeg if any(is_eeg) else eeg_among(labels)


def _marks_only(content: bytes, zero: float, name: str, refusal: Notice) -> Stored:
    stored = Stored.of([], [], [], [], None)
    stored.marks, stored.refusal = lambda: marks_table(*_annotations(content, zero, name)), refusal
    return stored


def _discontinuous(name: str, segments: list[tuple[int, int, float]], record_s: float) -> Notice:
    described = (
        f"{number}: {(stop - start) * record_s:g} s from {onset:g} s"
        for number, (start, stop, onset) in enumerate(segments)
    )
    fact = f"{name} is discontinuous, with gaps between its segments ({listing(described)})."
    return Notice("discontinuous", fact, CHOOSE_SEGMENT)


def read_edf(path: Path, name: str, request: Request) -> Stored:
    records = _open_records(path, name)
    fields = records.fields
    timekeeping = [i for i, label in enumerate(fields["label"]) if _is_annotations(label)]
    signals = [i for i in range(len(records.counts)) if i not in timekeeping]
    annotated = b"\0".join(records.bytes_of(signal).tobytes() for signal in timekeeping)
    if not signals:
        fact = f"{name} holds no signals, only annotations. Read them with read_annotations, or choose another file."
        return _marks_only(annotated, 0.0, name, Notice("only_annotations", fact))
    segments = _segments(records, timekeeping[0], name) if timekeeping else [(0, len(records.data), 0.0)]
    if len(segments) > 1 and request.segment is None:
        return _marks_only(annotated, segments[0][2], name, _discontinuous(name, segments, records.duration))
    require_count(f"segment, for {name},", request.segment or 0, 0, len(segments) - 1)
    first, end, zero = segments[request.segment or 0]
    records.data = records.data[first:end]

    labels, units = ([fields[field][i] for i in signals] for field in ("label", "unit"))
    is_eeg = _eeg_signals(labels, units)
    eeg = list(compress(signals, is_eeg))
    unscaled = eeg if request.unit is None and _holds_whole_microvolts(records, eeg) else []
    if unscaled:
        fact = (
            f"{name}: by its header the amplitude is implausibly small. The OpenBCI GUI stores whole microvolts under "
            "such a header, so they are read as that."
        )
        records.notes.append(Notice("whole_microvolts", fact, Remedy("{unit} keeps the header's scale.", unit="uV")))

    def fill(positions: list[int], out: np.ndarray) -> None:
        for position, row in zip(positions, out, strict=True):
            signal = signals[position]
            gain, offset = (1.0, 0.0) if signal in unscaled else records.scale(signal)
            if not gain:
                raise EEGKitError(
                    f"{name} gives {fields['label'][signal]} an empty range, so its samples have no scale.",
                    Remedy("Leave it out with {channels}."),
                )
            np.multiply(records.digital(signal), gain, out=row.reshape(end - first, -1), dtype=row.dtype)
            row += offset

    def marks() -> pd.DataFrame:
        found, notes = _annotations(annotated, zero, name)
        if len(segments) > 1:
            found = _within(found, (end - first) * records.duration)
        return marks_table(found + _triggers(records, signals), notes)

    flaws = _annotations(annotated, zero, name)[0] if _FLAW.search(annotated) else []
    return Stored(
        labels,
        is_eeg,
        list(units),
        rates=[records.counts[i] / records.duration for i in signals],
        lengths=[records.counts[i] * (end - first) for i in signals],
        fill=fill,
        notes=records.notes,
        coarse=records.width == 2,
        marks=marks,
        flaws=flaws + _biosemi_pauses(records),
        start_s=zero - segments[0][2],
    )


def _within(marks: list[Mark], seconds: float) -> list[Mark]:
    """The marks of a segment, cut to its ends."""
    kept = []
    for onset, duration, label in marks:
        if onset < seconds and (onset >= 0 or onset + duration > 0):
            start = max(onset, 0.0)
            kept.append(Mark(start, min(onset + duration, seconds) - start, label))
    return kept
