"""Trials from a table of events that is kept beside a recording."""

import os
from pathlib import Path

import pandas as pd

from ..._util.files import PathLike
from ...cohort import Row, column_key
from ...core.notices import Notice, Remedy
from ...core.recording import sampling_rate
from ...errors import EEGKitError, listing, require_number
from ..marks import is_housekeeping
from ..reading import format_of, read_marks
from ..stored import Request
from ..text.cells import to_numbers
from ..text.tables import NoTitlesError, read_events
from .loader import FileLoader
from .trials import lasting, trials_of

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")


def _given_table(events: pd.DataFrame) -> pd.DataFrame:
    table = events.rename(columns=column_key).reset_index(drop=True)
    if "onset" not in table or table.empty:
        raise EEGKitError(
            f"The events need a row or more and a column onset, in seconds; there are {len(table)} rows with the "
            f"columns {listing(table.columns)}."
        )
    for name in ("onset", "duration"):
        given = table[name] if name in table else pd.Series(0.0, table.index)
        table[name], unreadable = to_numbers(given)
        if (wrong := table[name].isna() & (unreadable | (name == "onset"))).any():
            raise EEGKitError(f"Event {wrong.idxmax()} has {given[wrong.idxmax()]!r} as {name}. Give seconds.")
    return table


def _events(events: PathLike | pd.DataFrame, row: Row, loader: FileLoader) -> tuple[pd.DataFrame, str, bool]:
    """The events, their name in messages, and whether their onsets are in the loaded segment's own time."""
    if isinstance(events, pd.DataFrame):
        return _given_table(events), "The table of events", events.attrs.get("segment") is not None
    if not isinstance(events, str | os.PathLike):
        raise EEGKitError(f"events must be a file or a DataFrame; got {type(events).__name__}.")
    path = Path(events).expanduser()
    is_own = path.resolve() in [file.resolve() for file in loader.files(row)]
    try:
        if path.suffix.lower() in TABLE_ENDINGS or not format_of(path):
            return read_events(path), path.name, False
    except NoTitlesError:
        if not is_own:
            raise
    marks = loader.marks(row) if is_own else read_marks(path, Request())
    if marks.empty:
        raise EEGKitError(f"{path.name} holds no marks. List the trials in a file with onset and duration.")
    return marks, path.name, is_own


def _without_housekeeping(table: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """The events but for marks of bad spans and pauses, unless there are no others."""
    if "label" not in table:
        return table
    labels = table["label"].astype(str)
    # "bad" is also a fair name for a class.
    housekeeping = labels.map(is_housekeeping).astype(bool) & (labels.str.casefold() != "bad")
    if housekeeping.all() or not housekeeping.any():
        return table
    fact = f"{name}: {housekeeping.sum()} mark(s) of bad spans or pauses are no trials."
    notes.append(Notice("housekeeping_marks", fact, about=name))
    return table[~housekeeping]


def event_trials(
    row: Row,
    events: PathLike | pd.DataFrame,
    loader: FileLoader,
    offset: float,
    trial_s: float | None,
    notes: list[Notice],
) -> pd.DataFrame:
    """A row for each event. ``offset`` is the time in the recording, in seconds, of the events' zero."""
    require_number("offset", offset)
    table, name, in_own_time = _events(events, row, loader)
    table = _without_housekeeping(table, name, notes)
    is_point = ~(table["duration"] > 0)
    has_segment = loader.request.segment is not None or pd.notna(row.get("segment"))
    needs_end = is_point.all() and trial_s is None
    x = loader.load(row, None) if needs_end or (has_segment and not offset and not in_own_time) else None
    end = 0.0 if x is None else x.sizes["time"] / sampling_rate(x)

    start_s = 0.0 if x is None or offset or in_own_time else x.attrs.get("start_s", 0.0)
    inside = table["onset"].between(start_s, start_s + end, inclusive="left")
    if start_s and inside.any():
        offset, table, is_point = -start_s, table[inside], is_point[inside]
        others = f", and {(~inside).sum()} outside it are left out" if not inside.all() else ""
        fact = f"{name}: onsets count from the start of the file, {start_s:g} s before this segment{others}."
        notes.append(Notice("onsets_from_file", fact, about=name))
    elif start_s:
        fact = f"{name}: onsets count from the start of the segment, which is {start_s:g} s into the file."
        notes.append(Notice("onsets_from_segment", fact, about=name))
    table = table.assign(onset=table["onset"] + offset)

    if trial_s is not None:
        require_number("trial_s", trial_s, 0.01)
    elif is_point.any() and not is_point.all():
        fact = f"{name}: {is_point.sum()} of {len(table)} events have no duration and were left out."
        notes.append(Notice("point_events", fact, Remedy("Fill it in, or give them one with {trial_s}."), about=name))
        table = table[~is_point]
    return trials_of(row, lasting(table, end, trial_s))
