"""XDF, the format of the Lab Streaming Layer."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ...channels import eeg_among
from ...errors import EEGKitError, listing, require_count
from ..limits import check_parsed_size, check_shape
from ..stored import Request, Stored
from ..text.timing import Clock, settle_clock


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


def read_xdf(path: Path, request: Request) -> Stored:
    import pyxdf

    check_parsed_size(path)
    content = path.read_bytes()
    whole = _whole_chunks(content)
    streams, _ = pyxdf.load_xdf(io.BytesIO(content[:whole]), synchronize_clocks=False, dejitter_timestamps=False)
    of_eeg = [
        stream
        for stream in streams
        if (_first(stream["info"], "type") or "").strip().upper() in ("EEG", "EXG")
        and isinstance(stream["time_series"], np.ndarray)
        and len(stream["time_stamps"]) > 1
    ]
    if not of_eeg:
        found = (f"{_first(each['info'], 'name')} ({_first(each['info'], 'type')})" for each in streams)
        raise EEGKitError(
            f"{path.name} has no stream of type EEG with samples, only: {listing(found)}. Record it again."
        )
    if len(of_eeg) > 1 and request.segment is None:
        found = (f"{number}: {_first(each['info'], 'name')}" for number, each in enumerate(of_eeg))
        raise EEGKitError(f"{path.name} has several EEG streams ({listing(found)}). Choose one with segment=.")
    require_count(f"segment, for {path.name},", request.segment or 0, 0, len(of_eeg) - 1)
    stream = of_eeg[request.segment or 0]
    rows = stream["time_series"].T
    check_shape(path.name, *rows.shape)

    described = (_first(stream["info"], "desc", "channels") or {}).get("channel", [])
    described = described if len(described) == len(rows) else [{}] * len(rows)
    labels = [_first(each, "label") or _first(each, "name") or f"Ch{i}" for i, each in enumerate(described, 1)]
    is_eeg = eeg_among(labels, [(_first(each, "type") or "EEG").upper() in ("EEG", "EXG") for each in described])
    nominal = float(_first(stream["info"], "nominal_srate") or 0) or None
    timing = settle_clock(path.name, Clock(stream["time_stamps"], stated=nominal), request, len(rows))
    stored = Stored.of(
        [timing.spread(row) for row in rows], labels, is_eeg, [_first(each, "unit") for each in described], timing.rate
    )
    stored.rate_source, stored.notes = timing.source, timing.notes
    if whole < len(content) or "footer" not in stream:
        stored.notes.append(f"{path.name} is cut short: recovered its first {rows.shape[1]} samples.")
    return stored
