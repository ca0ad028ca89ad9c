"""Marks from the columns of a table: markers that are set for a moment, and states that are held."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.channels import is_trigger
from ..marks import Mark, code_label, labelled_by_source, resting_code, runs
from .cells import MISSING, to_numbers

_MARKS = re.compile(
    r"marker|event|trig|stim|label|class|target|state|condition|annot|comment|eye|elements|activity"
    r"|\b(notes?|tags?|task|phase|stage|status|cue|mrk|trg|sti|y)\b",
    re.I,
)
_ABOUT_MARKS = re.compile(r"time|date|duration|onset|latency|index|battery|headband|contact|quality|\b[vh]?eog", re.I)
_STATE = re.compile(r"label|class|state|condition|task|activity", re.I)
_FALLBACK = re.compile(r"(column|ch) ?\d+|digital.*|di", re.I)
_MOST_STATES = 12


def column_marks(titles: Sequence[str], columns: Sequence[pd.Series], times: np.ndarray, rate: float) -> list[Mark]:
    """The marks in the columns that are no EEG; ``times`` has each row's, in seconds.

    Columns count whose title says so. Failing those: digital inputs, untitled columns of a few codes, and text.
    """
    words = [title.replace("_", " ") for title in titles]
    titled = [i for i, word in enumerate(words) if _MARKS.search(word) and not _ABOUT_MARKS.search(word)]
    if any("value" in words[i].lower() for i in titled):
        titled = [i for i in titled if "type" not in words[i].lower()]
    found = {titles[i]: _marks_of(titles[i], columns[i], times, rate) for i in titled}
    if not any(found.values()):
        for title, column in zip(titles, columns, strict=True):
            if 0 < column.nunique() <= _MOST_STATES and not _ABOUT_MARKS.search(title):
                values, is_text = to_numbers(column)
                if 2 * is_text.sum() > column.count() or (
                    _FALLBACK.fullmatch(title) and not (np.nan_to_num(values) % 1).any()
                ):
                    found[title] = _marks_of(title, column, times, rate)
    return labelled_by_source(found)


def _label(cell: object) -> str:
    text = code_label(cell).strip()
    # muse-lsl writes a marker as the list that it arrived in.
    text = re.sub(r"^\['?(.*?)'?\]$", r"\1", text)
    text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
    return "" if text.lower() in MISSING and text.lower() != "none" else text


def _labels_and_codes(cells: np.ndarray, spellings: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """A factorised column's labels, and each cell's position among them."""
    # An empty cell has the number -1, which is the "" put last here.
    written = [*map(_label, spellings), ""]
    # Of "Rest" and "rest", the commoner stands for both.
    by_use = np.argsort(np.bincount(cells % len(written), minlength=len(written)), kind="stable")
    usual = {written[n].casefold(): written[n] for n in by_use}
    labels, codes = np.unique([usual[label.casefold()] for label in written], return_inverse=True)
    return labels, codes[cells]


def _marks_of(title: str, column: pd.Series, times: np.ndarray, rate: float) -> list[Mark]:
    cells, spellings = pd.factorize(column)
    if 2 * len(spellings) > len(cells):
        return []
    labels, codes = _labels_and_codes(cells, spellings)
    starts, stops = runs(codes)
    held = [str(labels[code]) for code in codes[starts]]
    ends = np.append(times, times[-1] + 1 / rate)[stops]
    if len(starts) == 1:
        is_state = _STATE.search(title) and held[0][:1].isalpha()
        return [Mark(0.0, float(ends[0]), held[0])] if is_state else []
    if 2 * len(starts) > len(codes):
        return []
    is_blank = np.isin(labels, ["", "0"])
    # A marker column that starts late is empty at first and 0 later, and rests at both.
    resting = resting_code(np.where(is_blank[codes], -1, codes), rate)
    if resting == -1:
        return [Mark(times[at], 0.0, label) for at, label in zip(starts, held, strict=True) if label not in ("", "0")]
    if resting is not None and not _STATE.search(title):
        return [
            Mark(times[at], 0.0, label)
            for at, label in zip(starts, held, strict=True)
            if label and codes[at] != resting
        ]
    # Among several trigger codes, 0 is none. Beside a single one, it is the other state.
    silent = ("", "0") if is_trigger(title) and len(set(held) - {"", "0"}) > 1 else ("",)
    stretches = zip(times[starts], ends, held, strict=True)
    return [Mark(start, end - start, label) for start, end, label in stretches if label not in silent]
