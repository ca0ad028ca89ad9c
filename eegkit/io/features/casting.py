"""A role for every column of a table that has a row for each sample."""

from dataclasses import dataclass

import numpy as np

from ...cohort.rows import LOCATING
from ...core.notices import Notice, Remedy
from ...core.roles import Assigned, Role
from ...errors import EEGKitError, listing
from ..text.titles import Kind
from .arranging import Arranged, Wishes
from .candidates import EACH_ROW, person_word
from .judging import Reason, is_cut_into, of_a_family, reasons_against
from .places import Places, groups_by_title, groups_by_values, places_among, sources_by_values
from .table_columns import Column, is_own_measure, ranked

_SUSPECTED = set(Reason) - {Reason.EMPTY, Reason.GAPS, Reason.CONSTANT, Reason.UNCHOSEN, Reason.IGNORED}
_SUSPECTED_GROUPS = (Kind.SESSION, Kind.RUN, Kind.STIMULUS, Kind.NUMBERING)
_MOST_NAMES = 50


@dataclass(frozen=True)
class Cast:
    """The columns besides the person and the target. ``reasons`` has all that are no features."""

    features: list[Column]
    places: Places
    reasons: dict[Column, Reason]
    guessed: list[Column]

    def parts(self) -> list[Assigned]:
        roles, family = self.places.roles, of_a_family(self.features)
        # A reading names only the first few, so those that may be no measurements come first.
        features = sorted(self.features, key=family.__contains__)
        parts = [Assigned(column.title, Role.FEATURE) for column in features]
        parts += [Assigned(column.title, role, column in self.guessed) for column, role in roles.items()]
        for column, reason in self.reasons.items():
            if column not in roles:
                role, detail = (Role.COVARIATE, "") if reason is Reason.FACT else (Role.IGNORED, str(reason))
                parts.append(Assigned(column.title, role, column in self.guessed, detail))
        return parts

    def suspects(self, is_own: bool) -> list[Column]:
        """The columns that are no features, and might explain a score."""
        groups = [column for column in self.places.groups if column.kind in _SUSPECTED_GROUPS]
        placed = self.places.roles
        others = [c for c, reason in self.reasons.items() if reason in _SUSPECTED and c not in placed]
        if is_own:
            others = [c for c, why in self.reasons.items() if why is Reason.UNCHOSEN and not is_own_measure(c)]
        # The order in time stands for the row numbers that a program has added.
        return [each for each in (*groups, *others) if each.kind is not Kind.ROW and each.key not in LOCATING]

    def cells(self, column: Column) -> np.ndarray:
        """Its numbers, or its text if they only name things."""
        are_names = self.reasons.get(column) is Reason.NUMBERING and column.count <= _MOST_NAMES
        return column.numbers if column.is_numeric and not are_names else column.texts.fillna("").to_numpy(str)


def are_rows_trials(table: Arranged, wishes: Wishes) -> bool:
    return [name.casefold() for name in wishes.group_by] == [EACH_ROW] and not table.sheet.has(EACH_ROW)


def _chosen(table: Arranged, wishes: Wishes, free: list[Column], reasons: dict[Column, Reason]) -> list[Column]:
    sheet = table.sheet
    if wishes.features is not None:
        named = sheet.named(wishes.features)
        if table.target in named:
            fact = f"{sheet.name} needs columns of numbers besides {table.target_title}."
            raise EEGKitError(fact, Remedy("Name them with {features}."), about=sheet.name)
    elif sheet.is_own:
        named = [column for column in free if is_own_measure(column)]
    else:
        # The columns that were cut from one of a long table stand or fall together.
        keys = {column.key for column in free if column not in reasons}
        named = [column for column in free if column.key in keys]
    unusable = {c for c in named if c.parent and reasons.get(c) in (Reason.EMPTY, Reason.GAPS, Reason.FACT)}
    unusable |= set(sheet.named([*wishes.ignore, *wishes.covariates]))
    return [column for column in named if column not in unusable]


def _doubts(table: Arranged, cast: Cast) -> list[Notice]:
    name, labels, notices = table.sheet.name, table.labels, []
    has_words = [c for c, why in cast.reasons.items() if why is Reason.TEXT and len(c.known) > 0.1 * len(labels)]
    if gappy := [column for column, reason in cast.reasons.items() if reason is Reason.GAPS] + has_words:
        fact = f"Left out the column(s) {listing((c.title for c in gappy), 8)} of {name}: most cells hold no number."
        notices.append(Notice("left_out", fact, Remedy("To use one, name it in {features}."), about=name))
    if cut := [column.title for column in cast.features if len(labels) >= 100 and is_cut_into(column, labels)]:
        fact = f"The classes of {table.target_title} are ranges of {listing(cut, 3)}."
        advice = "If they were cut from it, the score means nothing, so leave it out."
        notices.append(Notice("target_from_feature", fact, advice, about=name))
    for column in cast.places.groups:
        if column.count < table.people.max() + 1 and column.is_constant_within(table.people):
            fact = f"{column.title} joins several people, but rows are grouped only within a person."
            remedy = Remedy("To hold such groups out whole, give it as {person}.")
            notices.append(Notice("groups_of_people", fact, remedy, about=name))
    return notices


def _guessed_groups(table: Arranged, titled: list[Column], reasons: dict[Column, Reason]) -> list[Column]:
    """The columns that group rows by their values, besides the ``titled`` ones."""
    sources = [] if table.person else sources_by_values(reasons, table.labels)
    if titled or table.sheet.is_own:
        return sources
    return sources + groups_by_values(reasons, ranked(table.people, *(c.codes for c in sources)), table.labels)


def _titled_groups(table: Arranged, free: list[Column]) -> list[Column]:
    tests = [column for column in free if table.sheet.is_own and column.key == "test"]
    groups = [*tests, *groups_by_title(free, table.people, table.labels)]
    # Without people, a file for each row says nothing about which rows belong together.
    return [each for each in groups if table.person or each.kind is not Kind.FILE or each.count < len(table.sheet)]


def _reasons(table: Arranged, free: list[Column], groups: list[Column]) -> dict[Column, Reason]:
    trials = ranked(table.people, *(column.codes for column in groups))
    return {} if table.sheet.is_own else reasons_against(free, table.people, table.labels, trials)


def cast_of(table: Arranged, wishes: Wishes, notes: list[Notice]) -> Cast:
    sheet = table.sheet
    ignored, named = sheet.named(wishes.ignore), set(sheet.named(wishes.features or ()))
    taken = {table.target, table.person, *ignored, *(set(sheet.shares_kept) - named)}
    free = [column for column in sheet if column not in taken]
    are_single = are_rows_trials(table, wishes) or person_word(sheet, wishes.person) == EACH_ROW
    stated = [] if are_single else [each for each in sheet.named(wishes.group_by) if each is not table.person]
    groups = stated if stated or are_single else _titled_groups(table, free)
    reasons = _reasons(table, free, groups)
    unnamed = {column: reason for column, reason in reasons.items() if column not in named}
    if guessed := [] if stated or are_single or table.is_wide else _guessed_groups(table, groups, unnamed):
        groups = [*guessed, *groups]
        reasons = _reasons(table, free, groups)
    features = [column for column in _chosen(table, wishes, free, reasons) if column not in stated]
    if not features:
        rejected = listing((f"{column.title} ({reason})" for column, reason in reasons.items()), 8)
        fact = f"{sheet.name} needs columns of numbers besides {table.target_title}; left out: {rejected}."
        raise EEGKitError(fact, Remedy("Name them with {features}."), about=sheet.name)
    used = set(features)
    against = {column: reasons.get(column, Reason.UNCHOSEN) for column in free if column not in used}
    against |= {
        each: Reason.FACT for each in sheet.named(wishes.covariates) if against.get(each) is not Reason.NUMBERING
    }
    against |= {column: Reason.IGNORED for column in ignored if column not in (table.target, table.person)}
    guessed = [*guessed, *(column for column, reason in against.items() if reason is Reason.CUT)]
    cast = Cast(features, places_among(groups, [column for column in free if column not in used]), against, guessed)
    notes += [] if sheet.is_own else _doubts(table, cast)
    return cast
