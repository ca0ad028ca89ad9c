"""The reading of a cohort: what its table says of who and what, and how much of that was guessed."""

import pandas as pd

from ..cohort import Cohort, coordinate_name
from ..cohort.rows import is_trial
from ..core.labels import MOST_CLASSES, is_constant_within, ordered_classes
from ..core.notices import notice_of
from ..core.roles import GUESSES, Assigned, Reading, Role
from ..errors import EEGKitError, listing


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _title(column: str) -> str:
    """As the user has it, since an analysis renames a column that is titled like a dim."""
    title = column.removesuffix("_label")
    return title if coordinate_name(title) == column else column


def _values(column: pd.Series) -> str:
    counts = column.dropna().astype(str).value_counts()
    if len(counts) > MOST_CLASSES:
        return f"{len(counts)} values"
    return listing(f"{name} × {counts[name]}" for name in ordered_classes(counts.index))


def _is_group(labels: pd.Series, subjects: pd.Series) -> bool:
    known = labels.notna()
    is_few = labels.nunique() <= min(MOST_CLASSES, max(2, subjects.nunique() / 2))
    return is_few and is_constant_within(labels[known], subjects[known])


def reading_of(cohort: Cohort, target: object = None, features: str = "") -> Reading:
    """``target`` names the label that was analysed, if one was."""
    table, notices = cohort.table, list(map(notice_of, cohort.notes))
    guessed = {role for notice in notices for role in GUESSES.get(notice.kind, ())}
    people = ordered_classes(table["subject"].astype(str))
    size = (
        f"{_counted(table['file'].nunique(), 'recording', 'recordings')} of {_counted(len(people), 'person', 'people')}"
    )
    if any(map(is_trial, table.head(1).to_dict("records"))) or len(table) > table["file"].nunique():
        size = f"{_counted(len(table), 'stretch', 'stretches')} in {size}"
    is_nameless = list(people) == [cohort.name]
    parts = [Assigned("the same in all" if is_nameless else listing(people, 3), Role.PERSON, Role.PERSON in guessed)]
    try:
        chosen = None if target is None else cohort.column(str(target))
    except EEGKitError:
        chosen = None  # An analysis from elsewhere may mean something else by its target.
    for label in cohort.labels:
        # A condition from marks or stated times owes nothing to the names.
        is_guess = Role.LABEL in guessed and label in ("condition", "group") and "onset" not in table
        if label == chosen or (chosen is None and label == "condition"):
            parts.append(Assigned(_title(label), Role.LABEL, is_guess, _values(table[label])))
        elif chosen is None:
            role = Role.GROUP if _is_group(table[label], table["subject"]) else Role.COVARIATE
            parts.append(Assigned(label, role, is_guess, _values(table[label])))
    parts += [Assigned(features, Role.FEATURE)] if features else []
    parts += [Assigned(notice.about, Role.IGNORED) for notice in notices if notice.kind == "unfit_files"]
    return Reading(f"{size}.", tuple(parts))
