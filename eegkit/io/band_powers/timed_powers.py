"""An export's powers on an even grid of times, without those that the device could not measure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...core.notices import Notice, Remedy, as_attrs
from ...errors import EEGKitError, listing
from ..limits import check_shape
from ..marks import Mark, marks_table
from ..text.cells import to_numbers
from ..text.mark_columns import column_marks
from .makers import MUSE, bad_contact, possible_scales, wrapped_around
from .sheet import Sheet

_FINEST_STEP_S = 0.125  # Faster rows only repeat their powers.
_FROZEN_S = 2.5
_PULSE_RATE = 2.0  # At this rate a marker that fills one row counts as a pulse.


@dataclass(frozen=True)
class Export:
    """``powers`` is (channel, band, time) as stored. Without a clock, ``time`` counts the rows."""

    powers: xr.DataArray
    marks: list[Mark]
    scales: tuple[str, ...]  # those that it could be on, the likeliest first
    maker: str
    has_clock: bool
    labels: list[str]  # the columns that vary as a person or a label does
    notes: list[Notice]

    def timed(self, name: str, rate: float | None) -> tuple[xr.DataArray, pd.DataFrame]:
        """The powers and the marks in seconds. The rows of a file without a clock come at ``rate``."""
        notes, step_s = list(self.notes), 1 / rate if rate and not self.has_clock else 1.0
        if not (self.has_clock or rate):
            fact = f"{name} has no column of times, so its rows are taken to be in order, one a second."
            notes.append(Notice("rows_a_second", fact, Remedy("Otherwise give their rate with {sfreq}."), about=name))
        powers = self.powers.assign_coords(time=self.powers["time"] * step_s)
        marks = marks_table(Mark(onset * step_s, length * step_s, label) for onset, length, label in self.marks)
        return powers.assign_attrs(as_attrs(notes), source=name), marks


def export_of(sheet: Sheet, name: str) -> Export:
    notes = list(sheet.notes)
    times = _times(sheet, name, notes)
    channels = list(dict.fromkeys(column.channel for column in sorted(sheet.powers)))
    bands = list(dict.fromkeys(column.band for column in sheet.powers))
    values = np.full((len(channels), len(bands), len(times)), np.nan)
    for column, stored in zip(sheet.powers, sheet.values, strict=True):
        values[channels.index(column.channel), bands.index(column.band)] = stored
    numbers = {title: to_numbers(cells)[0][sheet.is_filled] for title, cells in sheet.others()}
    values, filled_times = values[..., sheet.is_filled], times[sheet.is_filled]
    names = [channel or ("Average" if sheet.maker == MUSE else "EEG") for channel in channels]

    lost = bad_contact(numbers, channels, len(filled_times), sheet.maker) | _without_value(values, filled_times)
    if lost.any():
        shares = listing((f"{own.mean():.0%} of {at}" for at, own in zip(names, lost, strict=True) if own.any()), 8)
        fact = f"{name}: left out the rows with a bad contact or no new value: {shares}."
        notes.append(Notice("bad_contact", fact, about=name))
    if (wrapped := wrapped_around(values, sheet.maker)).any():
        fact = f"{name}: left out {wrapped.sum()} powers near 16.77 million, which are a fault of the logger."
        notes.append(Notice("powers_wrapped", fact, about=name))
    if unreadable := sum(to_numbers(sheet.cells[column.position])[1].sum() for column in sheet.powers):
        notes.append(
            Notice("powers_unreadable", f"{name}: left out {unreadable} powers that are no numbers.", about=name)
        )
    values[lost[:, None] | wrapped] = np.nan

    stated = tuple({column.scale for column in sheet.powers})
    scales = stated if len(stated) == 1 and all(stated) else possible_scales(values, sheet.maker)
    grid, rows = _even_grid(filled_times, name, len(sheet.powers))
    on_grid = np.where(rows >= 0, values[..., rows], np.nan)
    powers = xr.DataArray(on_grid, {"channel": names, "band": bands, "time": grid})
    marks = _marks(sheet, times, 1 / (grid[1] - grid[0]))
    return Export(powers, marks, scales, sheet.maker, sheet.clock is not None, sheet.labels, notes)


def _times(sheet: Sheet, name: str, notes: list[Notice]) -> np.ndarray:
    """Each row's time from the first, never running backwards."""
    if sheet.clock is None:
        return np.maximum(np.cumsum(sheet.is_filled) - 1.0, 0)
    seconds, assumed = sheet.clock
    if assumed:
        notes.append(Notice("clock_unit", f"{name}: its times state no unit, and are taken as {assumed}.", about=name))
    known = np.flatnonzero(np.isfinite(seconds))
    seconds = np.interp(np.arange(len(seconds)), known, seconds[known] - seconds[known[0]])
    # An event's row may come a little late. After a longer step back, the clock has started again.
    steps = np.diff(seconds, prepend=0)
    if (restarts := steps < -_FROZEN_S).any():
        fact = f"{name}: its clock starts again, and the rows are taken as they follow."
        notes.append(Notice("clock_restarts", fact, about=name))
    return np.maximum.accumulate(np.where(restarts, np.median(steps), steps).cumsum().clip(0))


def _without_value(values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Where a channel has only zeros, or has stood still for long, as (channel, row). Devices do both when lost."""
    known = np.nan_to_num(values)
    is_new = np.diff(known, prepend=np.nan).any(axis=1)
    since = times - np.maximum.accumulate(np.where(is_new, times, times[0]), axis=1)
    renewals = np.diff(times[is_new.any(axis=0)])
    longest = max(_FROZEN_S, 1.5 * np.median(renewals)) if renewals.size else np.inf
    return (np.isfinite(values).any(axis=1) & ~known.any(axis=1)) | (since > longest)


def _even_grid(times: np.ndarray, name: str, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced times from 0, and the nearest row to each; -1 in a gap."""
    steps = np.diff(times)
    if not (ticks := steps[steps > 0]).size:
        raise EEGKitError(f"The band powers of {name} all have the same time. Export them again, with their times.")
    step = max(ticks[ticks < 1.5 * np.median(ticks)].mean(), _FINEST_STEP_S)
    count = max(round(times[-1] / step) + 1, 2)
    check_shape(f"{name}, with the gaps in its times,", 1, count * columns)
    grid = np.arange(count) * step
    nearest = np.searchsorted((times[:-1] + times[1:]) / 2, grid)
    return grid, np.where(np.abs(times[nearest] - grid) <= 0.75 * step, nearest, -1)


def _marks(sheet: Sheet, times: np.ndarray, rate: float) -> list[Mark]:
    """Mind Monitor's events, which have rows of their own, and the marks of any other column."""
    columns, events = dict(sheet.others()), list[Mark]()
    for title in [title for title in columns if title.casefold() == "elements"]:
        cells = columns.pop(title)
        events += [Mark(at, 0.0, str(text).strip()) for at, text in zip(times, cells, strict=True) if pd.notna(text)]
    table = pd.DataFrame(columns, sheet.cells.index)
    rows = table.notna().any(axis=1).to_numpy()
    if not rows.any():
        return events
    # A marker column may be the only one, and empty between its marks.
    rows = rows | sheet.is_filled
    cells = [column[rows] for column in columns.values()]
    return events + column_marks(list(columns), cells, times[rows], max(rate, _PULSE_RATE))
