"""From a table as it was saved to one with a row for each sample, a target, and perhaps a person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...cohort import column_key
from ...core.labels import MOST_CLASSES, cut_at_one_sd, encode
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing
from ..text.titles import Kind
from . import candidates, shapes
from .resemblance import run_numbers
from .table_columns import Column, Sheet


@dataclass(frozen=True)
class Wishes:
    """What the user has stated; None or empty for what is to be guessed."""

    target: str | None
    person: str | None
    features: Sequence[str] | None
    group_by: Sequence[str]
    ignore: Sequence[str]
    channels: Sequence[str] | None
    covariates: Sequence[str]


@dataclass(frozen=True)
class Arranged:
    """A sheet with the titles of its target and its person. ``guessed`` has those of the two that are in doubt."""

    sheet: Sheet
    target_title: str
    person_title: str | None
    guessed: frozenset[str]
    is_wide: bool  # whether it had a column for each condition

    @property
    def target(self) -> Column:
        return self.sheet[self.target_title]

    @property
    def person(self) -> Column | None:
        return None if self.person_title is None else self.sheet[self.person_title]

    @property
    def people(self) -> np.ndarray:
        """A number for each row's person; all the same if no column says."""
        return np.zeros(len(self.sheet), dtype=int) if self.person is None else self.person.codes

    @property
    def classes(self) -> np.ndarray:
        """Each row's label as text. A score with many values is cut at mean ± 1 SD, as a cohort's is."""
        target = self.target
        is_score = target.count > MOST_CLASSES and len(target.known) == len(self.sheet)
        return cut_at_one_sd(target.numbers) if is_score else target.texts.to_numpy(str)

    @property
    def labels(self) -> np.ndarray:
        return encode(self.classes, f"{self.target_title} in {self.sheet.name}")[0]

    def without_gaps(self, columns: Sequence[Column], gaps: np.ndarray, notes: list[Notice]) -> "Arranged":
        """Without the rows that have ``gaps``, as (row, column), in these columns."""
        lost, sheet = np.asarray(gaps.any(axis=1)), self.sheet
        if not lost.any():
            return self
        titles = listing((column.title for column, own in zip(columns, gaps.T, strict=True) if own.any()), 5)
        remedy = Remedy("Leave such columns out with {ignore}, or choose others with {features}.")
        if lost.all():
            raise EEGKitError(f"Every row of {sheet.name} has a gap, as in {titles}.", remedy, about=sheet.name)
        whose = "" if self.person is None else f", of {listing(self.person.texts[lost].dropna().unique(), 8)}"
        fact = (
            f"Left out {lost.sum()} of {len(lost)} rows of {sheet.name} that have a gap or no number in {titles}: "
            f"{sheet.where(lost)}{whose.removesuffix(', of none')}."
        )
        is_costly = lost.mean() > 0.1 and self.target not in columns
        notes.append(Notice("left_out", fact, remedy if is_costly else "", about=sheet.name))
        return replace(self, sheet=sheet.take(np.flatnonzero(~lost)))


def _present(sheet: Sheet, *titles: str | None) -> list[Column]:
    return sheet.named([title for title in titles if title is not None and sheet.has(title)])


def _with_person(sheet: Sheet, wishes: Wishes) -> tuple[Sheet, str | None, bool]:
    if candidates.person_word(sheet, wishes.person):
        return sheet, None, False
    if wishes.person is not None:
        return sheet, sheet[wishes.person].title, False
    person, is_guess = candidates.guess_person(
        sheet, _present(sheet, wishes.target, *wishes.ignore, *wishes.covariates)
    )
    if person is None:
        return sheet, None, False
    return sheet if person in sheet.columns else replace(sheet, columns=[*sheet, person]), person.title, is_guess


def _with_target(sheet: Sheet, wishes: Wishes, person: str | None, notes: list[Notice]) -> tuple[Sheet, str, bool]:
    if wishes.target is not None and (sheet.has(wishes.target) or column_key(wishes.target) != shapes.CONDITION):
        return sheet, sheet[wishes.target].title, False
    taken = _present(sheet, person, *wishes.ignore)
    spoken_for = [*taken, *_present(sheet, *wishes.group_by, *wishes.covariates, *(wishes.features or ()))]
    found = candidates.target_candidates(sheet, [*spoken_for, *shapes.axes_of(sheet, taken)])
    found = [] if wishes.target else found
    has_label = any(column.kind not in candidates.UNLIKELY_TARGETS for column in found)
    is_long = sheet.is_own or sheet.has(shapes.CONDITION) or has_label
    if not is_long and (grid := shapes.conditions_in_titles([column for column in sheet if column not in taken])):
        titles = listing((column.title for column in next(iter(grid.values())).values()), MOST_CLASSES)
        fact = f"{sheet.name}: columns such as {titles} are taken as one feature in different conditions."
        notes.append(Notice("wide_table", fact, about=sheet.name))
        return shapes.one_below_another(sheet, grid), shapes.CONDITION, wishes.target is None
    if wishes.target is not None:
        return sheet, sheet[wishes.target].title, False
    if not found:
        fact = f"{sheet.name} has no label column with 2 to {MOST_CLASSES} values."
        raise EEGKitError(fact, Remedy("Name one with {target}."), about=sheet.name)
    return sheet, found[0].title, candidates.is_target_in_doubt(found)


def _unshuffled(table: Arranged) -> Arranged:
    """The rows in the order of their numbers, if those are from before a shuffle."""
    sheet, people, labels = table.sheet, table.people, table.target.codes
    for column in sheet:
        if column.kind in (Kind.ROW, Kind.ID) and column.is_whole and column.count == len(sheet):
            order = np.argsort(column.codes)
            if run_numbers(people[order], labels[order])[-1] < 0.75 * run_numbers(people, labels)[-1]:
                return replace(table, sheet=sheet.take(order))
    return table


def arranged(sheet: Sheet, wishes: Wishes, notes: list[Notice]) -> Arranged:
    sheet, person, is_person_guessed = _with_person(sheet, wishes)
    saved = sheet
    sheet, target, is_target_guessed = _with_target(saved, wishes, person, notes)
    if person == target:
        raise EEGKitError(
            f"{target} cannot be both the person and the target.",
            Remedy("Change {target} or {person}."),
            about=sheet.name,
        )
    keys = [person, target, *wishes.group_by]
    axes = [each.title for each in shapes.axes_of(sheet, _present(sheet, *keys, *wishes.ignore))]
    if wishes.channels is not None:
        sheet = sheet.take(shapes.at_channels(sheet, sheet.named(axes), wishes.channels))
    if axes:
        sheet = shapes.side_by_side(sheet, sheet.named(axes), _present(sheet, *keys))
    guessed = [str(person)] * is_person_guessed + [target] * is_target_guessed
    table = Arranged(sheet, target, person, frozenset(guessed), is_wide=not saved.has(target))
    # In a score with many values, a word is none.
    is_score = table.target.is_numeric and table.target.count > MOST_CLASSES
    blanks = {table.target: np.isnan(table.target.numbers) if is_score else table.target.codes < 0}
    blanks |= {column: column.codes < 0 for column in _present(sheet, person)}
    table = table.without_gaps(list(blanks), np.column_stack(list(blanks.values())), notes)
    return table if sheet.is_own else _unshuffled(table)
