"""Which columns say where a row comes from: its recording, its trial and its time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core.roles import Role
from ..text.titles import Kind
from .candidates import recordings_in
from .judging import Reason, is_named_for_it
from .resemblance import run_numbers
from .table_columns import Column, combinations, ranked

CLOCKS = ("onset", "time", "start")
_GROUPS = (Kind.FILE, Kind.SESSION, Kind.RUN, Kind.TRIAL)


@dataclass(frozen=True)
class Places:
    """Each list has the largest unit first."""

    recording: list[Column] = field(default_factory=list)
    trial: list[Column] = field(default_factory=list)
    time: list[Column] = field(default_factory=list)

    @property
    def groups(self) -> list[Column]:
        return [*self.recording, *self.trial]

    def take(self, rows: np.ndarray) -> "Places":
        return Places(*([column.take(rows) for column in each] for each in (self.recording, self.trial, self.time)))

    @property
    def roles(self) -> dict[Column, Role]:
        parts = {Role.RECORDING: self.recording, Role.TRIAL: self.trial, Role.TIME: self.time}
        return {column: role for role, columns in parts.items() for column in columns}


def places_among(groups: Sequence[Column], free: Sequence[Column]) -> Places:
    """Sort the columns that group rows into the recording's and the trial's, and find the clock among the others."""
    trial = [column for column in groups if column.kind in (Kind.TRIAL, Kind.TIME)]
    runs = [column for column in groups if column.kind in (Kind.RUN, Kind.STIMULUS)]
    recording = sorted(
        (each for each in groups if each not in (*trial, *runs)), key=lambda c: c.kind is not Kind.SESSION
    )
    clocks = [column for column in free if column.kind is Kind.TIME and column.count > 1 and column not in groups]
    clock = sorted(clocks, key=lambda column: (not column.key.startswith(CLOCKS), -column.count))[:1]
    # A session's runs follow each other, so they are its trials.
    return Places(recording, [*runs, *trial], clock) if recording else Places(runs, trial, clock)


def _holds_rows_of_one_label(column: Column, within: np.ndarray, labels: np.ndarray) -> bool:
    """Whether it cuts a label's rows into groups of several, as trials and clips do."""
    count = combinations(within, column.codes)
    return combinations(within, labels) < count == combinations(within, column.codes, labels) <= len(labels) / 2


def groups_by_title(free: Sequence[Column], people: np.ndarray, labels: np.ndarray) -> list[Column]:
    varied = [each for each in free if each.kind is not Kind.MEASURE and each.count > 1 and is_named_for_it(each)]
    groups = [column for column in varied if column.kind in _GROUPS]
    if any(column.kind is Kind.TRIAL for column in groups):
        return groups
    groups += [c for c in varied if c.kind is Kind.STIMULUS and combinations(c.codes, labels) > labels.max() + 1]
    # Of two clocks, such as epoch and time, one may count the trials and the other the time within them.
    clocks, within = [c for c in varied if c.kind is Kind.TIME], ranked(people, *(each.codes for each in groups))
    counting = [clock for clock in clocks if clock.is_whole and _holds_rows_of_one_label(clock, within, labels)]
    return groups + counting[: len(clocks) > 1]


def sources_by_values(reasons: Mapping[Column, Reason], labels: np.ndarray) -> list[Column]:
    """For a table without people, a column of names that each have several labels. They may be people."""
    names = [c for c, why in reasons.items() if c.kind is Kind.UNKNOWN and why in (Reason.NUMBERING, Reason.TEXT)]
    # Numbers that change from row to row count windows.
    names = [each for each in names if not each.is_numeric or run_numbers(each.codes)[-1] + 1 == each.count]
    return [c for c in names if 2 < c.count <= len(labels) / 2 and combinations(c.codes, labels) > c.count][:1]


def groups_by_values(reasons: Mapping[Column, Reason], people: np.ndarray, labels: np.ndarray) -> list[Column]:
    """For a table whose titles show no groups, the column whose values do, if there is one."""
    names = [column for column, reason in reasons.items() if reason in (Reason.NUMBERING, Reason.TEXT)]
    found = [column for column in names if _holds_rows_of_one_label(column, people, labels)]
    row_names = [column for column in reasons if not column.is_numeric and column.count == len(labels)]
    within_names = (recordings_in(column, labels) for column in row_names if column.kind is not Kind.TIME)
    return sorted(found, key=lambda column: column.count)[:1] or [each for each in within_names if each][:1]
