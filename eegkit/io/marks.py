"""Marks: what happened when in a recording, and which of them say that samples are bad or do not follow on."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.notices import Notice, as_attrs

_JOIN = re.compile(r"\s*((bad|edge)[ _])?boundary\b|\s*edge(_|\s*$)|\s*new segment\b", re.I)
_BOOKKEEPING = re.compile(
    r"\s*(time 0|syncstatus|sync on|dc correction|recording (start|end)s?|impedance|/muse/)\b", re.I
)
_LONGEST_PULSE_S = 0.5


class Mark(NamedTuple):
    onset: float
    duration: float
    label: str


def is_join(label: str) -> bool:
    """Whether a mark says that the samples before and after it do not follow each other."""
    return bool(_JOIN.match(label))


def is_bad_span(label: str) -> bool:
    """MNE's convention, which other programs follow: the label begins with BAD."""
    return label.lstrip().upper().startswith("BAD") and not is_join(label)


def is_housekeeping(label: str) -> bool:
    """Whether a mark is about the recording itself, and so is no condition.

    >>> [is_housekeeping(label) for label in ("BAD_muscle", "New Segment/", "boundary", "eyes closed")]
    [True, True, True, False]
    """
    return is_join(label) or is_bad_span(label) or bool(_BOOKKEEPING.match(label))


def marks_table(marks: Iterable[Mark] = (), notes: Iterable[Notice] = ()) -> pd.DataFrame:
    """The marks in order of onset, with what had to be assumed in ``attrs["notes"]``."""
    rows = sorted(marks, key=lambda mark: mark.onset)
    table = pd.DataFrame(rows, columns=list(Mark._fields)).astype({"onset": float, "duration": float, "label": str})
    table.attrs.update(as_attrs(notes))
    return table


def code_label(code: object) -> str:
    """A code as its user wrote it: 1.0 is "1"."""
    return f"{code:.12g}" if isinstance(code, float | np.floating) else str(code)


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal values starts and stops."""
    starts = np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)
    return starts, np.append(starts[1:], len(values))


def resting_code(codes: np.ndarray, rate: float) -> object | None:
    """The code between brief pulses, or None if codes are held. It need not be 0: unplugged lines rest high."""
    starts, stops = runs(codes)
    commonest = pd.Series(stops - starts).groupby(codes[starts]).sum().idxmax()
    others = (stops - starts)[codes[starts] != commonest]
    if not others.size:
        return commonest
    return commonest if np.median(others) <= _LONGEST_PULSE_S * rate and 2 * others.sum() <= len(codes) else None


def trigger_marks(codes: np.ndarray, rate: float) -> list[Mark]:
    """A point mark wherever a trigger channel takes on a code. A channel that never holds still has none."""
    codes = np.nan_to_num(codes)
    starts, _ = runs(codes)
    if 2 * len(starts) > len(codes):
        return []
    silent = (0, resting_code(codes, rate))
    return [Mark(start / rate, 0.0, code_label(codes[start])) for start in starts if codes[start] not in silent]


def labelled_by_source(found: dict[str, list[Mark]]) -> list[Mark]:
    """The marks of several channels or columns. If more than one has any, labels say which: ``state/1``."""
    sources = {source: marks for source, marks in found.items() if marks}
    return [
        mark._replace(label=f"{source}/{mark.label}") if len(sources) > 1 else mark
        for source, marks in sources.items()
        for mark in marks
    ]
