"""Columns of text cells as times, and which of them could be a signal."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.channels import could_be_eeg, is_site, tidy_name, zeros_as_o
from ..units import microvolts_in
from .cells import to_numbers

_TIME_UNITS = {
    r"ms|msecs?|millis\w*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros\w*": 1e-6,
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"hrs|hours?": 3600.0,
}
_DERIVED = re.compile(r"(?<!un)filt|\brms|integr|envelope|smooth|notch(ed)?$|power|amplitude|frequency", re.I)
_ROWS_A_STEP = 256
_FASTEST_BY_SECONDS = 2100  # Hz. A clock such as 10:05 that would give more shows minutes, not seconds.


def seconds_in(unit: str) -> float | None:
    """How many seconds one ``unit`` is, or None if it is no unit of time."""
    return next((scale for pattern, scale in _TIME_UNITS.items() if re.fullmatch(pattern, unit, re.I)), None)


def is_time_label(label: str) -> bool:
    named = re.match(r"(t|ts|ms|sec|seconds|zeit|temps|tiempo)\b|.*time", label.replace("_", " "), re.I)
    return bool(named or seconds_in(label))


def to_seconds(column: pd.Series, label: str) -> np.ndarray | None:
    """A time column in seconds, or None if it is no clock or its unit cannot be told."""
    values, unreadable = to_numbers(column)
    if unreadable.mean() > 0.5:
        return _clock_seconds(column)
    present = values[np.isfinite(values)]
    if len(present) < 2:
        return None
    for word in re.findall(r"[^\W_]+", label):
        if scale := seconds_in(word):
            return values * scale
    for unix_scale in (1, 1e-3, 1e-6, 1e-9):
        if 1e9 < present[0] * unix_scale < 4e9:
            return values * unix_scale
    step = _usual_step(present)
    # Steps of 1 could be samples, seconds or milliseconds; longer ones than EEG has are milliseconds.
    return values if step < 0.2 else values * 1e-3 if 1.5 < step < 50 else None


def _usual_step(stamps: np.ndarray) -> float:
    """How far the clock moves from row to row, pauses and new starts aside."""
    elapsed = np.append(0, np.diff(stamps).clip(min=0).cumsum())
    # Coarse clocks and bursts move in leaps, so single steps do not tell.
    rows = int(np.clip(len(stamps) // 4, 1, _ROWS_A_STEP))
    advances = elapsed[rows:] - elapsed[:-rows]
    return float(np.median(advances[advances > 0])) / rows if advances.any() else 0.0


def _clock_seconds(column: pd.Series) -> np.ndarray | None:
    parts = column.astype(str).str.extract(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2}(?:[.,]\d+)?)")
    if parts[2].isna().mean() > 0.5:
        return None
    if parts[0].isna().all():
        # A spreadsheet cuts a date and time to "01/03/2024 10:05", which are hours and minutes.
        is_dated = column.astype(str).str.contains(r"\d[-/.]\d+[-/.]\d|[ap]m", case=False).any()
        if is_dated or parts[[1, 2]].value_counts().max() > _FASTEST_BY_SECONDS:
            return None
    hours, minutes, seconds = (
        pd.to_numeric(parts[i].astype(str).str.replace(",", "."), errors="coerce") for i in range(3)
    )
    values = (hours.fillna(0) * 3600 + minutes * 60 + seconds).to_numpy(float, copy=True)
    # The clock may pass midnight or noon, or the hour where a spreadsheet shows only minutes.
    present = np.isfinite(values)
    values[present] = np.unwrap(values[present], period=3600 if hours.isna().all() else 43200)
    return values


def looks_like_signal(values: np.ndarray, label: str) -> bool:
    """False for what no electrode gives: counters, clocks, and markers with a few whole values."""
    if is_site(tidy_name(label)) or re.match(r"\s*e[ex]g", label, re.I):
        return True
    sample = np.asarray(values[:20_000], dtype=float)
    sample = sample[np.isfinite(sample)]
    if len(sample) < 8:
        return len(sample) > 0
    steps = np.diff(sample)
    counts = np.mean(steps == 1) > 0.9 or ((steps >= 0).all() and steps.any())
    if len(sample) > 64 and np.median(steps) > 0 and np.isclose(steps, np.median(steps), rtol=0.05).mean() > 0.98:
        return False  # It rises evenly, but for a new start now and then.
    return not (counts or (1 < len(np.unique(sample)) <= 12 and np.mean(steps == 0) > 0.7) or (not sample.any()))


def may_be_eeg(
    titles: list[str], units: list[str | None], columns: Sequence[np.ndarray], is_numeric: list[bool]
) -> list[bool]:
    """Which columns hold a signal that is no clock, no other sensor's, and no copy derived from another."""
    finest = min(filter(None, map(microvolts_in, units)), default=None)
    # Beside channels in microvolts, one in newtons or in whole volts is some other sensor.
    is_sensor = [bool(finest and unit and (microvolts_in(unit) or np.inf) >= 1e6 * finest) for unit in units]
    eligible = [
        not is_time_label(title)
        and (is_site(tidy_name(title)) or (numeric and not sensor and looks_like_signal(values, title)))
        for title, sensor, values, numeric in zip(zeros_as_o(titles), is_sensor, columns, is_numeric, strict=True)
    ]
    raw = [fits and not _DERIVED.search(title) for title, fits in zip(titles, eligible, strict=True)]
    return raw if any(fits and could_be_eeg(title) for title, fits in zip(titles, raw, strict=True)) else eligible
