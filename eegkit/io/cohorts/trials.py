"""Rows from marks and events: each marked stretch of a recording becomes a trial."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...cohort import LOCATING, Cohort, Row
from ...cohort.rows import HasMarks, is_trial
from ...core.notices import Notice, Remedy, notice_of, notices_in
from ...core.recording import sampling_rate
from ...errors import EEGKitError, listing, require_number
from ..marks import code_label, is_housekeeping

Marks = bool | str | Iterable[Any] | Mapping[Any, str] | None
_READING = ("file", "subject", "sfreq", "unit", "segment", "channel_names")


def span_of(cohort: Cohort, row: Row) -> tuple[float, float]:
    """When the row's whole recording begins and ends, in seconds."""
    x = cohort.loader.load(row, None)
    first = float(x["time"][0])
    return first, first + x.sizes["time"] / sampling_rate(x)


def marks_of(cohort: Cohort, row: Row) -> pd.DataFrame:
    """The marks in a row's recording that could be conditions."""
    if not isinstance(cohort.loader, HasMarks):
        return pd.DataFrame({"onset": [], "duration": [], "label": []})
    marks = cohort.loader.marks(row)
    return marks if marks.attrs.get("epochs") else marks[~marks["label"].map(is_housekeeping).astype(bool)]


def lasting(events: pd.DataFrame, end: float, trial_s: float | None) -> pd.DataFrame:
    """The events with a length for each point among them: ``trial_s``, or else until the next, or the ``end``."""
    onsets = events["onset"].to_numpy(float)
    later = np.append(np.unique(onsets), end)
    until_next = later[np.searchsorted(later[:-1], onsets, side="right")] - onsets
    given = events["duration"].to_numpy(float)
    return events.assign(duration=np.where(given > 0, given, until_next if trial_s is None else trial_s))


def trials_of(row: Row, events: pd.DataFrame) -> pd.DataFrame:
    """A row for each event, with the recording's own labels. An event's column never says how to read the file."""
    trials = events.rename(columns={name: f"{name}_of_event" for name in _READING}).reset_index(drop=True)
    trials.attrs = {}
    for name, value in row.items():
        if name not in trials:
            trials[name] = value
    return trials


def _renaming(marks: Marks) -> dict[str, str] | None:
    """The condition for each wanted mark; None for all marks under their own names."""
    if marks is True or marks is None or marks is False:
        return None
    if isinstance(marks, Mapping) and marks:
        return {code_label(label): str(condition) for label, condition in marks.items()}
    if isinstance(marks, Iterable) and (labels := [marks] if isinstance(marks, str) else list(marks)):
        return {code_label(label): code_label(label) for label in labels}
    raise EEGKitError(f"marks must be True, a list of marks, or a mapping from marks to conditions; got {marks!r}.")


def _loosely(label: str) -> str:
    return "".join(label.casefold().split())


def _matching(found: Iterable[str], wanted: Mapping[str, str]) -> dict[str, str]:
    """The wanted name of each found label. "S1" finds BrainVision's "Stimulus/S  1"."""
    loose = {_loosely(name): name for name in wanted if name not in found}
    matched = {}
    for label in found:
        name = label if label in wanted else loose.get(_loosely(label), loose.get(_loosely(label.rpartition("/")[2])))
        if name is not None:
            matched[label] = name
    return matched


def _stretches(
    cohort: Cohort, row: Row, marks: pd.DataFrame, chosen: np.ndarray, trial_s: float | None, notes: list[Notice]
) -> pd.DataFrame:
    """The chosen marks that lie within the row, cut off at its end."""
    if marks.attrs.get("epochs") and not is_trial(row):
        return marks[chosen]
    first, end = span_of(cohort, row)
    if is_trial(row):
        first = first if pd.isna(row.get("onset")) else row["onset"]
        end = end if pd.isna(row.get("duration")) else min(end, first + row["duration"])
    marks = lasting(marks, end, trial_s)[chosen]
    starts = marks["onset"].clip(lower=first)
    lengths = ((marks["onset"] + marks["duration"]).clip(upper=end) - starts).round(9)
    marks = marks.assign(onset=starts.round(9), duration=lengths)
    if (lengths <= 0).any() and not is_trial(row):
        outside = listing(marks["label"][lengths <= 0].unique(), 6)
        fact = f"{row['file']}: left out {(lengths <= 0).sum()} mark(s) outside the recording ({outside})."
        notes.append(Notice("marks_outside", fact, about=str(row["file"])))
    # Twice the same stretch could sit on both sides of a split.
    return marks[lengths > 0].drop_duplicates(["onset", "duration", "label"])


def _without_condition(table: pd.DataFrame) -> pd.DataFrame:
    """Make room for the marks' labels: a condition that the files have moves to another column."""
    if "condition" in table and table["condition"].isna().all():
        return table.drop(columns="condition")
    return table.rename(columns={"condition": "file_condition" if "task" in table else "task"})


def _locating_first(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*(name for name in LOCATING if name in table), *(name for name in table if name not in LOCATING)]]


def split_at_marks(cohort: Cohort, marks: Marks = True, trial_s: float | None = None) -> Cohort:
    """The cohort with a row for each marked stretch, and its label in ``condition``. Assumptions join its notes."""
    wanted = _renaming(marks)
    if trial_s is not None:
        require_number("trial_s", trial_s, 0.01)
    parts, unmarked, notes = [], [], list(map(notice_of, cohort.notes))
    refusals: list[Notice] = []
    seen: dict[str, None] = {}
    used: set[str] = set()
    for row in _without_condition(cohort.table).to_dict("records"):
        try:
            found = marks_of(cohort, row)
            labels = dict.fromkeys(found["label"])
            names = {label: label for label in labels} if wanted is None else _matching(labels, wanted)
            seen |= labels
            used.update(names.values())
            chosen = found["label"].isin(names).to_numpy()
            stretches = _stretches(cohort, row, found, chosen, trial_s, notes) if chosen.any() else found[:0]
        except EEGKitError as error:
            refusals.append(notice_of(error))
            continue
        notes += notices_in(found.attrs)
        if stretches.empty:
            unmarked.append(row["file"])
            continue
        conditions = [names[label] if wanted is None else wanted[names[label]] for label in stretches["label"]]
        stretches = stretches.rename(columns={"condition": "condition_of_event"}).drop(columns="label")
        parts.append(trials_of(row, stretches.assign(condition=conditions)))
    if not parts:
        raise EEGKitError(refusals[0] if refusals and not unmarked else _nothing_found(cohort, wanted, seen, notes))
    if unmarked:
        notes.append(Notice("unmarked", f"Left out {listing(unmarked, 8)}, without any of the marks."))
    if absent := [name for name in wanted or () if name not in used]:
        fact = f"No recording of {cohort.name} has the mark {listing(absent)}; there are {listing(seen)}."
        notes.append(Notice("absent_marks", fact))
    notes += [Notice("left_out", "Left out a recording.", reason, about=reason.about) for reason in refusals]
    trials = _locating_first(pd.concat(parts, ignore_index=True))
    return replace(cohort, table=trials, notes=tuple(dict.fromkeys(notes)))


def _nothing_found(
    cohort: Cohort, wanted: Mapping[str, str] | None, seen: Collection[str], notes: list[Notice]
) -> Notice:
    if wanted and seen and not _matching(seen, wanted):
        fact = f"{cohort.name} has none of the marks {listing(wanted)}. It has {listing(seen)}; choose among them."
        return Notice("refused", fact)
    causes = [note for note in notes if note.kind in ("two_clocks", "marks_outside")]
    return Notice(
        "refused",
        f"{cohort.name} holds no marks within its recordings.",
        *causes[:1],
        Remedy("Time the stages yourself, as in {stretches}.", stretches="0-60 open, 60-120 closed"),
    )
