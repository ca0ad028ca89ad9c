"""Whether a column is a measurement, by its title and by its values."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from ..text.titles import Kind
from .resemblance import run_numbers
from .table_columns import Column, combinations, ranked

_FEWEST_STEPS = 9


class Reason(StrEnum):
    """Why a column is no feature, as the reading says it."""

    EMPTY = "empty"
    GAPS = "mostly empty"
    CONSTANT = "constant"
    TEXT = "text"
    COUNTER = "a counter or clock"
    NUMBERING = "a numbering"
    LABEL = "another label"
    YES_OR_NO = "a yes or no"
    CUT = "the target seems cut from it"
    FACT = "a fact about the person"
    SETTING = "no measurement"
    UNCHOSEN = "not chosen"
    IGNORED = "as asked"


_BY_TITLE = {
    **dict.fromkeys((Kind.PERSON, Kind.ID, Kind.NUMBERING, Kind.FILE, Kind.SESSION, Kind.RUN), Reason.NUMBERING),
    **dict.fromkeys((Kind.STIMULUS, Kind.TRIAL), Reason.NUMBERING),
    **dict.fromkeys((Kind.TIME, Kind.ROW), Reason.COUNTER),
    **dict.fromkeys((Kind.LABEL, Kind.SCORE), Reason.LABEL),
    Kind.FACT: Reason.FACT,
    Kind.SETTING: Reason.SETTING,
}


def is_named_for_it(column: Column) -> bool:
    """Whether the values bear out a title that says who, where or which: “index” and “ID” can be measurements too."""
    has_fractions = column.is_numeric and not column.is_whole and column.count > 0.5 * len(column.known)
    return not has_fractions or column.kind in (Kind.TIME, Kind.SCORE, Kind.FACT, Kind.SETTING)


def of_a_family(columns: Sequence[Column]) -> set[Column]:
    """The columns that are titled as measurements, or are one of many such as X1, X2 and X3."""
    stems = [re.sub(r"\d+", "", column.title) for column in columns]
    sizes = Counter(stems)
    return {c for c, stem in zip(columns, stems, strict=True) if sizes[stem] > 2 or c.kind is Kind.MEASURE or c.parent}


def _steps_evenly(column: Column, groups: np.ndarray) -> bool:
    """Whether each group's values, once sorted, rise by one step, as row numbers and clocks do in any order."""
    order = np.lexsort((column.numbers, groups))
    steps = np.diff(column.numbers[order])[np.diff(groups[order]) == 0]
    steps = steps[np.isfinite(steps)]
    if len(steps) < _FEWEST_STEPS or np.mean(steps == 0) > 0.02:
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.1) >= 0.8)


def _is_clock(column: Column, groups: Sequence[np.ndarray]) -> bool:
    low, high = column.known.min(), column.known.max()
    is_since_1970 = any(1e9 * unit < low and high < 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))
    return is_since_1970 or any(_steps_evenly(column, each) for each in groups)


def _is_numbering(column: Column, people: np.ndarray, labels: np.ndarray) -> bool:
    """Whether whole numbers count something off, as those of clips do, and are not measured."""
    if not column.is_whole or column.count > len(people) / 2:
        return False
    sizes = np.bincount(column.codes[column.codes >= 0])
    is_dense = column.count >= 0.8 * (np.ptp(column.known) + 1)
    is_even = sizes.var() < 0.1 * sizes.mean() and column.count > 3
    own = combinations(people, column.codes)
    has_one_label = combinations(people, column.codes, labels) == own and 3 * own <= len(people)
    stays = run_numbers(people, column.codes)[-1] + 1 == own and 3 * own <= len(people)
    counts_from_the_start = is_dense and column.known.min() in (0, 1)
    return (is_dense and is_even) or sum([counts_from_the_start, has_one_label, stays]) >= 2


def is_cut_into(column: Column, labels: np.ndarray) -> bool:
    """Whether the classes are ranges of its values that touch, which even a strong effect seldom gives."""
    order = np.argsort(column.numbers)[: len(column.known)]
    values, classes = column.numbers[order], labels[order]
    borders = np.flatnonzero(np.diff(classes))
    if len(values) < 20 or len(borders) != labels.max():
        return False
    gaps, widest = np.diff(values)[borders], max(15 * values.std() / len(values), column.is_whole)
    if gaps.min() == 0 or gaps.max() > widest:
        return False
    means = np.bincount(classes, values) / np.maximum(np.bincount(classes), 1)
    return bool(np.diff(np.sort(means)).max() < 4 * np.std(values - means[classes]))


def _by_cells(column: Column) -> Reason | None:
    if not column.count:
        return Reason.EMPTY
    if column.count == 1:
        return Reason.CONSTANT
    if column.kind in _BY_TITLE and not column.parent and is_named_for_it(column):
        return _BY_TITLE[column.kind]
    if not column.is_numeric:
        return Reason.TEXT
    return Reason.GAPS if len(column.known) <= len(column.numbers) / 2 else None


def _constant_within(columns: Sequence[Column], groups: np.ndarray) -> set[Column]:
    """The columns that stay the same where others change. With a row or so in each group, that says nothing."""
    if 1.5 * (groups.max() + 1) > len(groups):
        return set()
    constant = {column for column in columns if column.is_constant_within(groups)}
    return constant if len(constant) < len(columns) else set()


def reasons_against(
    columns: Sequence[Column], people: np.ndarray, labels: np.ndarray, trials: np.ndarray
) -> dict[Column, Reason]:
    """The columns that are no measurements, and why. ``trials`` numbers the smallest groups that the titles show."""
    found = {column: reason for column in columns if (reason := _by_cells(column))}
    left = [column for column in columns if column not in found]
    family, groups = of_a_family(left), [np.zeros_like(people), people, ranked(trials, labels)]
    of_people, of_trials = (_constant_within(left, each) for each in (people, trials))

    def by_values(column: Column) -> Reason | None:
        if _is_clock(column, groups[: 1 if column in family else 3]):
            return Reason.COUNTER
        if column in of_people:
            return Reason.FACT
        if column in family:
            return None
        if column.count == 2 and column.is_whole:
            return Reason.YES_OR_NO
        if _is_numbering(column, people, labels):
            return Reason.NUMBERING
        if len(left) > 1 and is_cut_into(column, labels):
            return Reason.CUT
        return Reason.LABEL if column in of_trials else None

    return found | {column: reason for column in left if (reason := by_values(column))}
