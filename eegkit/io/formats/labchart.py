"""LabChart's two exports for MATLAB.

The standard one has one long vector, and tables with a row for each channel and a column for each block. The simple
one has a matrix for each block.
"""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import eeg_among
from ...core.notices import Notice
from ...errors import EEGKitError, listing
from ..limits import check_shape
from ..marks import Mark, marks_table
from ..stored import Request, Stored
from ..text.columns import may_be_eeg
from .runs import one_of_runs


def is_labchart(variables: Mapping[str, Any]) -> bool:
    return {"data", "datastart", "dataend", "samplerate", "titles"} <= set(variables) or bool(_simple_blocks(variables))


def describe_labchart(variables: Mapping[str, Any], name: str, request: Request) -> Stored:
    if numbers := _simple_blocks(variables):
        return one_of_runs([_simple_block(variables, n, name) for n in numbers], request.segment, name, request)
    filled = _table(variables, "datastart") > 0  # An empty channel starts at -1.
    if not filled.any():
        raise EEGKitError(f"{name} holds only empty channels. Select the recording in LabChart, and export it again.")
    channels, blocks = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    check_shape(name, len(channels))
    runs = [_block(variables, channels, block, name) for block in blocks.tolist()]
    stored = one_of_runs(runs, request.segment, name, request)
    is_partial = ~filled[np.ix_(channels, blocks)].all(axis=1) & np.array(stored.is_eeg)
    if request.segment is None and is_partial.any():
        fact = f"{name}: some blocks have no samples of {listing(np.array(stored.labels)[is_partial])}."
        stored.notes.append(Notice("empty_blocks", fact, "They are marked as missing."))
    return stored


def _texts(variables: Mapping[str, Any], key: str) -> list[str]:
    return [str(text).strip(" \0") for text in np.ravel(variables.get(key, []))]


def _simple_blocks(variables: Mapping[str, Any]) -> list[int]:
    numbers = sorted(int(match[1]) for key in variables if (match := re.fullmatch(r"data_block(\d+)", key)))
    timed = [n for n in numbers if np.size(variables.get(f"ticktimes_block{n}", [])) > 1]
    return [n for n in timed if f"titles_block{n}" in variables]


def _simple_block(variables: Mapping[str, Any], number: int, name: str) -> Stored:
    labels, comments = (_texts(variables, f"{key}_block{number}") for key in ("titles", "comtext"))
    check_shape(name, len(labels))
    rows = np.reshape(variables[f"data_block{number}"], (len(labels), -1))
    times = np.atleast_2d(variables[f"ticktimes_block{number}"])[0]
    rate = float(f"{(len(times) - 1) / (times[-1] - times[0]):.6g}")
    units: list[str | None] = [*_texts(variables, f"units_block{number}"), *[None] * len(labels)][: len(labels)]
    stored = Stored.of(rows, labels, _which_are_eeg(labels, units, list(rows)), units, rate)
    ticks = np.ravel(variables.get(f"comtick_block{number}", [])).astype(float)  # counted from 1
    stored.marks = lambda: marks_table(
        Mark((tick - 1) / rate, 0.0, text or "comment") for tick, text in zip(ticks, comments, strict=False)
    )
    return stored


def _table(variables: Mapping[str, Any], key: str, default: float = np.nan) -> np.ndarray:
    """A value for each channel and block. Loading has dropped the dimensions of length 1."""
    values = variables.get(key, np.full(np.shape(variables["datastart"]), default))
    return np.asarray(values, dtype=float).reshape(len(_texts(variables, "titles")), -1)


def _block(variables: Mapping[str, Any], channels: np.ndarray, block: int, name: str) -> Stored:
    data, titles, unit_names = np.ravel(variables["data"]), _texts(variables, "titles"), _texts(variables, "unittext")
    starts, ends = (_table(variables, key)[channels] for key in ("datastart", "dataend"))
    if (ends[:, block] > len(data)).any():
        raise EEGKitError(f"{name} has fewer samples than its blocks need. Export it again.")
    is_filled = starts[:, block] > 0
    # A channel that is empty here takes its rate and unit from a block that has it.
    like = channels, np.where(is_filled, block, (starts > 0).argmax(axis=1))
    rates = _table(variables, "samplerate")[like]
    units = [unit_names[int(n) - 1] if n > 0 else None for n in _table(variables, "unittextmap", -1)[like]]
    offsets, scales = _table(variables, "scaleoffset", 0)[like], _table(variables, "scaleunits", 1)[like]
    rows = [
        data[int(start) - 1 : int(end)] if start > 0 else data[:0]
        for start, end in zip(starts[:, block], ends[:, block], strict=True)
    ]
    counts = np.array([len(row) for row in rows])
    seconds = np.max(counts / rates)
    lengths = [int(counts[rates == rate].max()) or round(seconds * rate) for rate in rates]

    def fill(positions: list[int], out: np.ndarray) -> None:
        out[:] = np.nan
        for i, row in zip(positions, out, strict=True):
            row[: counts[i]] = (rows[i].astype(float) + offsets[i]) * scales[i]

    labels = [titles[channel] or f"Ch{channel + 1}" for channel in channels]
    is_eeg = _which_are_eeg(labels, units, rows)
    return Stored(labels, is_eeg, units, rates.tolist(), lengths, fill, marks=partial(_comments, variables, block))


def _which_are_eeg(labels: list[str], units: list[str | None], rows: list[np.ndarray]) -> list[bool]:
    is_filled = [bool(np.isfinite(row).any()) for row in rows]
    fits = may_be_eeg(labels, units, rows, is_filled)
    return eeg_among(labels, [all(both) for both in zip(is_filled, fits, strict=True)])


def _comments(variables: Mapping[str, Any], block: int) -> pd.DataFrame:
    """Each row of ``com`` has a comment's channel, block, tick, kind, and the number of its text."""
    comments = np.asarray(variables.get("com", []), dtype=float).reshape(-1, 5)
    texts = _texts(variables, "comtext")
    # Ticks are samples of the block's fastest channel, which may not have been exported.
    tick_rates = np.ravel(variables.get("tickrate", _table(variables, "samplerate").max(axis=0)))
    return marks_table(
        Mark(tick / tick_rates[block], 0.0, texts[int(text) - 1] or "comment")
        for _, number, tick, _, text in comments
        if number == block + 1
    )
