"""XDF, the format of the Lab Streaming Layer."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import eeg_among, is_trigger
from ...core.notices import Notice
from ...errors import EEGKitError, listing, require_count
from ..limits import check_parsed_size, check_shape
from ..marks import Mark, code_label, labelled_by_source, marks_table, trigger_marks
from ..stored import CHOOSE_SEGMENT, Request, Stored
from ..text.timing import Clock, Timing, settle_clock
from .xdf_clock import in_recording

_SAME_SESSION_S = 300  # Marks may begin this long before the EEG does, or after it ends.


def _streams(content: bytes, *, synchronize: bool) -> list[Any]:
    import pyxdf

    def is_news(record: logging.LogRecord) -> bool:
        # When it synchronizes, load_xdf warns of every stream whose clock it was told not to smooth. Its other
        # warnings were given at the first reading, which does not synchronize.
        return not (synchronize and record.funcName == "load_xdf" and record.levelno == logging.WARNING)

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(is_news)
    try:
        return pyxdf.load_xdf(io.BytesIO(content), synchronize_clocks=synchronize, dejitter_timestamps=False)[0]
    finally:
        logger.removeFilter(is_news)


def _whole_chunks(content: bytes) -> int:
    """How many bytes hold whole chunks. pyxdf would fill a chunk that is cut short with stale samples."""
    end = 4
    while end < len(content) and (size := content[end]) in (1, 4, 8):
        following = end + 1 + size + int.from_bytes(content[end + 1 : end + 1 + size], "little")
        if following > len(content):
            break
        end = following
    return end


def _first(node: Any, *keys: str) -> Any:
    """Descend through pyxdf's dicts of lists; None where a key is missing."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node


def _eeg_stream(streams: list[Any], name: str, segment: int | None) -> Any:
    of_eeg = [
        stream
        for stream in streams
        if (_first(stream["info"], "type") or "").strip().upper() in ("EEG", "EXG")
        and isinstance(stream["time_series"], np.ndarray)
        and len(stream["time_stamps"]) > 1
    ]
    if not of_eeg:
        found = (f"{_first(each['info'], 'name')} ({_first(each['info'], 'type')})" for each in streams)
        raise EEGKitError(f"{name} has no stream of type EEG with samples, only: {listing(found)}. Record it again.")
    if len(of_eeg) > 1 and segment is None:
        found = (f"{number}: {_first(each['info'], 'name')}" for number, each in enumerate(of_eeg))
        raise EEGKitError(f"{name} has several EEG streams ({listing(found)}).", CHOOSE_SEGMENT)
    require_count(f"segment, for {name},", segment or 0, 0, len(of_eeg) - 1)
    return of_eeg[segment or 0]


def read_xdf(path: Path, name: str, request: Request) -> Stored:
    check_parsed_size(path, name)
    content = path.read_bytes()
    whole = _whole_chunks(content)
    stream = _eeg_stream(_streams(content[:whole], synchronize=False), name, request.segment)
    rows = stream["time_series"].T
    check_shape(name, *rows.shape)

    described = (_first(stream["info"], "desc", "channels") or {}).get("channel", [])
    described = described if len(described) == len(rows) else [{}] * len(rows)
    labels = [_first(each, "label") or _first(each, "name") or f"Ch{i}" for i, each in enumerate(described, 1)]
    is_eeg = eeg_among(labels, [(_first(each, "type") or "EEG").upper() in ("EEG", "EXG") for each in described])
    nominal = float(_first(stream["info"], "nominal_srate") or 0) or None
    timing = settle_clock(name, Clock(stream["time_stamps"], stated=nominal), request, len(rows))
    stored = Stored.of(
        [timing.spread(row) for row in rows], labels, is_eeg, [_first(each, "unit") for each in described], timing.rate
    )
    stored.rate_source, stored.notes = timing.source, timing.notes
    if whole < len(content) or "footer" not in stream:
        stored.notes.append(Notice("cut_short", f"{name} is cut short: recovered its first {rows.shape[1]} samples."))
    rate = timing.rate or request.nominal_rate

    def marks() -> pd.DataFrame:
        found = _stream_marks(content[:whole], stream["info"]["stream_id"], timing, rate)
        times = timing.times(rows.shape[1], rate)
        notes = _take_unrelated(found, times[-1], name)
        for label, row in zip(labels, rows, strict=True):
            if is_trigger(label):
                found[label] = [
                    mark._replace(onset=times[round(mark.onset * rate)]) for mark in trigger_marks(row, rate)
                ]
        return marks_table(labelled_by_source(found) + timing.joins(rate), notes)

    stored.marks, stored.flaws = marks, timing.joins(rate)
    return stored


def _stream_marks(content: bytes, eeg_id: int, timing: Timing, rate: float) -> dict[str, list[Mark]]:
    """The marks of each marker stream, timed by the EEG's samples. Streams may come from different computers."""
    streams = _streams(content, synchronize=True)
    stamps = next(stream["time_stamps"] for stream in streams if stream["info"]["stream_id"] == eeg_id)
    found: dict[str, list[Mark]] = {}
    for stream in streams:
        info, samples = stream["info"], stream["time_series"]
        is_irregular = not float(_first(info, "nominal_srate") or 0)
        is_typed = re.search("marker|event|trig|stim", _first(info, "type") or "", re.I)
        is_text = isinstance(samples, list)
        if info["stream_id"] == eeg_id or not len(samples) or not (is_typed or (is_text and is_irregular)):
            continue
        onsets = in_recording(stream["time_stamps"], stamps, timing, rate)
        if is_text or is_irregular or len(samples) < 2 or np.mean(samples[1:, 0] == samples[:-1, 0]) < 0.5:
            labels = ["/".join(filter(None, map(code_label, sample))).strip() for sample in samples]
            marks = [Mark(onset, 0.0, label) for onset, label in zip(onsets, labels, strict=True) if label]
        else:
            own_rate = float(_first(info, "nominal_srate"))
            marks = [
                mark._replace(onset=onsets[round(mark.onset * own_rate)])
                for mark in trigger_marks(samples[:, 0], own_rate)
            ]
        found.setdefault(_first(info, "name") or "markers", []).extend(marks)
    return found


def _take_unrelated(found: dict[str, list[Mark]], end: float, name: str) -> list[Notice]:
    """Take out the streams whose marks all lie far from the recording, and say so."""
    notes = []
    for source, marks in list(found.items()):
        if marks and min(max(-mark.onset, mark.onset - end) for mark in marks) > _SAME_SESSION_S:
            apart = f"{abs(found.pop(source)[0].onset):.3g}".replace("e+0", "e")
            fact = (
                f"{name}: the stream {source} and the EEG are about {apart} s apart, so they were stamped by different "
                f"clocks. Its {len(marks)} mark(s) cannot be placed, and are left out."
            )
            notes.append(
                Notice("two_clocks", fact, "When you record again, stamp both by LSL's own clock.", about=name)
            )
    return notes
