"""Which rows share signal, and in what order they were recorded: the same answer for any order of the table."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.notices import Notice, Remedy
from .candidates import EACH_ROW
from .places import CLOCKS, Places
from .resemblance import comes_in_clumps, has_twins, run_numbers
from .table_columns import Column, Sheet, combinations, ranked

_NAME_THE_TRIALS = Remedy("Add a column that says which rows are of one trial or recording, and name it in {group_by}.")
# With so many sessions, the labels can be swapped within them in enough ways for a test.
_ENOUGH_SESSIONS = 6
# Windows that overlap little cannot be told from trials by their values, but there are more of them.
_MOST_TRIALS = 100


def _times(clock: Column) -> np.ndarray:
    if not clock.is_numeric:
        dates = pd.to_datetime(clock.texts, format="mixed", errors="coerce", utc=True)
        if dates.notna().all():
            return pd.factorize(dates, sort=True)[0]
    return clock.codes


def _least(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(groups).transform("min").to_numpy()


def _are_unbroken(groups: np.ndarray) -> bool:
    return bool(run_numbers(groups)[-1] + 1 == combinations(groups))


@dataclass(frozen=True)
class Origins:
    """For each row, numbers that rise with time."""

    files: np.ndarray
    moments: np.ndarray  # its rows share their label by necessity
    together: np.ndarray  # its rows share a fold
    is_ordered: bool = True  # or nothing shows which recording came first
    notice: Notice | None = None


@dataclass(frozen=True)
class Rows:
    """What is known of each row, in the order of the table."""

    name: str
    people: np.ndarray
    labels: np.ndarray
    values: np.ndarray
    places: Places
    has_people: bool

    @cached_property
    def files(self) -> np.ndarray:
        return ranked(self.people, *(column.codes for column in self.places.recording))

    @cached_property
    def times(self) -> np.ndarray:
        return _times(self.places.time[0]) if self.places.time else np.zeros_like(self.people)

    @cached_property
    def _listed(self) -> np.ndarray:
        return np.arange(len(self.people))

    @cached_property
    def _has_twins(self) -> bool:
        return has_twins(self.values, self.labels, self.files)

    def _has_one_label(self, groups: np.ndarray, share: float = 1.0) -> bool:
        return share * combinations(groups, self.labels) <= combinations(groups)

    def _clock_runs_through(self, groups: np.ndarray, owners: np.ndarray) -> bool:
        """Whether the clock runs on from one of an owner's groups to the next, and does not begin anew in each."""
        rows = pd.DataFrame({"owner": owners, "first": self.times, "last": self.times})
        spans = (
            rows.groupby(groups).agg({"owner": "min", "first": "min", "last": "max"}).sort_values(["owner", "first"])
        )
        overlaps = (spans["first"] <= spans["last"].shift())[spans["owner"].duplicated()]
        return len(overlaps) > 0 and overlaps.mean() < 0.25

    def origins(self, *, are_independent: bool = False) -> Origins:
        """By the best evidence that there is: the columns, then the order of the rows, then their values."""
        if are_independent:
            return self._of(self.files, ranked(self.files, self.times, self._listed))
        if self.places.trial:
            return self._by_trial()
        if self._has_one_label(self.files):
            return self._of(self.files, ranked(self.files, self.times))
        return self._by_clock() or self._by_row_order()

    def _of(
        self, files: np.ndarray, moments: np.ndarray, together: np.ndarray | None = None, notice: Notice | None = None
    ) -> Origins:
        """Origins whose recordings are numbered in the order in which they were made, if anything shows that."""
        found = Origins(files, moments, moments if together is None else together, notice=notice)
        if self._clock_runs_through(files, self.people):
            return replace(found, files=ranked(self.people, _least(self.times, files), files))
        are_counted = all(
            each.texts.str.replace(r"\d+", "", regex=True).nunique() == 1 for each in self.places.recording
        )
        if combinations(files) == combinations(self.people) or (are_counted and files is self.files):
            return found
        by_person = np.argsort(self.people, kind="stable")
        if _are_unbroken(files[by_person]) and (combinations(files) < len(files) or _are_unbroken(self.people)):
            return replace(found, files=ranked(self.people, _least(self._listed, files)))
        return replace(found, is_ordered=False)

    def _by_trial(self) -> Origins:
        trials = ranked(self.files, *(column.codes for column in self.places.trial))
        if self._clock_runs_through(trials, self.files):
            trials = ranked(self.files, _least(self.times, trials), trials)
        elif not self._has_one_label(trials, 0.75) and not _are_unbroken(trials):
            fact = f"{self.name} counts its trials anew for each label, so a label's rows count as one recording."
            remedy = Remedy("If the labels took turns, number the trials in the order in which they were recorded.")
            notice = Notice("rows_ungrouped", fact, remedy, about=self.name)
            return self._of(ranked(self.files, self.labels), trials, notice=notice)
        # A trial may have parts with different labels, such as a baseline and a task.
        parts = ranked(trials, self.labels)
        return self._of(self.files, ranked(trials, _least(self.times, parts), _least(self._listed, parts)), trials)

    def _runs(self, order: np.ndarray) -> np.ndarray:
        runs = np.empty_like(order)
        runs[order] = run_numbers(self.files[order], self.labels[order])
        return runs

    def _by_clock(self) -> Origins | None:
        moments = ranked(self.files, self.times)
        if not self.places.time or not self._has_one_label(moments, 0.9):
            return None
        order = np.argsort(moments, kind="stable")
        if comes_in_clumps(self.labels[order], self.files[order]):
            return self._of(self.files, moments, self._runs(order))
        # Windows whose labels are in no order have been numbered after they were shuffled.
        return None if combinations(moments) == len(moments) and self._has_twins else self._of(self.files, moments)

    def _by_row_order(self) -> Origins:
        cells = ranked(self.files, self.labels)
        if combinations(cells) == len(cells):
            return self._of(cells, cells)
        if comes_in_clumps(self.labels, self.files):
            return self._by_runs()
        lack, sizes = f"Nothing in {self.name} says which rows are of one trial", np.bincount(self.files)
        if len(sizes) < _ENOUGH_SESSIONS and sizes.max() <= _MOST_TRIALS and not self._has_twins:
            notice = Notice(
                "rows_independent", f"{lack}, so each row counts as one.", _NAME_THE_TRIALS, about=self.name
            )
            return self._of(self.files, ranked(self.files, self._listed), notice=notice)
        fact = f"{lack}, so a person's rows with one label count as one recording."
        remedy = Remedy("If each row is a trial of its own, use {group_by}.", group_by=EACH_ROW)
        kind = "rows_ungrouped" if len(sizes) < _ENOUGH_SESSIONS else "rows_pooled"
        return self._of(cells, cells, notice=Notice(kind, fact, _NAME_THE_TRIALS, remedy, about=self.name))

    def _by_runs(self) -> Origins:
        runs = self._runs(np.argsort(self.files, kind="stable"))
        if self.places.recording or not self.has_people:
            fact = "The rows are taken to be in order of time, and consecutive ones with one label count as one trial."
            return self._of(self.files, runs, notice=Notice("recordings_guessed", fact, about=self.name))
        fact = "With no recording column, a subject's consecutive rows with one label count as one recording."
        return Origins(runs, runs, runs, notice=Notice("recordings_guessed", fact, about=self.name))


def own_origins(sheet: Sheet) -> dict[str, np.ndarray]:
    """The columns of a table that `feature_table` made, which are a cohort's."""
    files = sheet["file"].texts.to_numpy(str)
    clock = next((sheet[title] for title in (*CLOCKS, "question", "trial", "epoch") if sheet.has(title)), None)
    found = {"file": files, "recording": files} | ({"test": sheet["test"].codes} if sheet.has("test") else {})
    if clock is None:
        return found
    return found | {"onset": clock.numbers, "recording": ranked(files, clock.codes)}
