"""Whose each row is, also where no column says so."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.notices import Notice, Remedy
from ...core.roles import Assigned, Role
from ..text.titles import Kind
from .arranging import Arranged, Wishes
from .candidates import EACH_ROW, ONE_PERSON, person_word
from .casting import Cast
from .judging import Reason
from .resemblance import has_twins, is_series
from .table_columns import Column, ranked

_MOST_PEOPLE = 1000


@dataclass(frozen=True)
class People:
    codes: np.ndarray
    names: np.ndarray
    part: Assigned  # in the reading
    setting: str | None  # the value of ``person`` that gives the same again
    are_named: bool = False  # by a column


def _in_column(column: Column, *, is_guess: bool) -> People:
    part, setting = Assigned(column.title, Role.PERSON, is_guess), None if column.is_derived else column.key
    return People(column.codes, column.texts.to_numpy(str), part, setting, are_named=True)


def _ids(table: Arranged, cast: Cast) -> Column | None:
    """A column such as “id” that differs in every row: of a table before it was made long, if it was wide."""
    ids = (
        table.sheet[each.title]
        for each, why in cast.reasons.items()
        if each.kind is Kind.ID and why is Reason.NUMBERING
    )
    return next((column for column in ids if column.count == len(set(table.sheet.lines))), None)


def _why_one_person(table: Arranged, wishes: Wishes, cast: Cast, values: np.ndarray) -> str | None:
    """The evidence that the rows are no different people, as the rest of a sentence; or None."""
    ids = _ids(table, cast)
    has_facts = Reason.FACT in cast.reasons.values()
    if cast.places.groups or wishes.group_by or (cast.places.time and not ids and not has_facts):
        return ""
    if is_series(values, table.labels):
        return ", and each row is like the next, as in a time series"
    if (not ids or ids.is_numeric) and has_twins(values, table.labels, table.people):
        return ", and some rows are as alike as windows of one recording"
    if not ids and not has_facts and len(values) > _MOST_PEOPLE:
        return ", and more rows than most studies have people"
    return None


def _guess(table: Arranged, wishes: Wishes, cast: Cast, values: np.ndarray, notes: list[Notice]) -> str:
    name, why = table.sheet.name, _why_one_person(table, wishes, cast, values)
    if why is None and _ids(table, cast):
        return EACH_ROW
    if why is None:
        fact = f"No column of {name} shows rows of the same person, so each row is taken as one person."
        remedy = Remedy("If some are of the same person, the score is too good; name their column with {person}.")
    else:
        fact = f"{name} has no column of people{why}, so all rows are taken as one person's."
        remedy = Remedy("Name their column with {person}, or choose “row” there if each row is a person.")
    notes.append(Notice("person_assumed", fact, remedy, about=name))
    return EACH_ROW if why is None else ONE_PERSON


def people_of(table: Arranged, wishes: Wishes, cast: Cast, values: np.ndarray, notes: list[Notice]) -> People:
    if table.person is not None:
        return _in_column(table.person, is_guess=table.person.title in table.guessed)
    word, lines = person_word(table.sheet, wishes.person), table.sheet.lines
    if is_guess := word not in (EACH_ROW, ONE_PERSON):
        word = _guess(table, wishes, cast, values, notes)
    if word == ONE_PERSON:
        part = Assigned("one for all rows", Role.PERSON, is_guess)
        return People(table.people, np.full(len(lines), "all"), part, ONE_PERSON)
    if ids := _ids(table, cast):
        return replace(_in_column(ids, is_guess=is_guess), setting=EACH_ROW)
    names = np.char.add("row ", lines.astype(str))
    return People(ranked(lines), names, Assigned("each row", Role.PERSON, is_guess), EACH_ROW)
