"""Which column is the person, and which the target."""

import re
from collections.abc import Collection

import numpy as np

from ...cohort import column_key
from ...core.labels import MOST_CLASSES
from ..cohorts.names.vocabulary import folded, is_given_name
from ..text.titles import USUAL_SUBJECT_TITLES, Kind, title_words
from .table_columns import Column, Sheet, combinations, is_own_measure

EACH_ROW, ONE_PERSON, NO_COLUMN = "row", "one", "none"
LABEL_TITLES = ("label", "class", "target", "group", "condition", "y")
_PERSON_WORDS = {"row": EACH_ROW, "each_row": EACH_ROW, "one": ONE_PERSON, "none": NO_COLUMN}
_PERSON_IN_NAME = re.compile(r"(?<![^\W\d_])((?:s|p|pp|vp|sub|subj|subject|participant|patient)[-_ ]?\d+)", re.I)
_YES_OR_NO = {"yes", "no", "y", "n", "true", "false", "0", "1", "patient", "control", "healthy"}
UNLIKELY_TARGETS = (Kind.FACT, Kind.SESSION, Kind.RUN, Kind.TIME, Kind.NUMBERING, Kind.MEASURE, Kind.ID)
_NEVER_TARGET = (Kind.FILE, Kind.TRIAL, Kind.ROW, Kind.AXIS, Kind.SETTING)


def person_word(sheet: Sheet, person: str | None) -> str | None:
    """What ``person`` says, if it is one of the words that name no column."""
    return None if person is None or sheet.has(person) else _PERSON_WORDS.get(column_key(person))


def _answers_a_question(column: Column) -> bool:
    """Whether a column such as “patient” says yes or no, and not who."""
    is_bare = column.key != "subject" and len(title_words(column.title)) == 1 and not column.key.endswith("id")
    return is_bare and set(column.texts.dropna().str.casefold()) <= _YES_OR_NO and column.key != "participant"


def _people_in(column: Column) -> Column | None:
    """The people in cells such as P07 or S01_rest.edf, if every cell names one."""
    if column.is_numeric or not column.count:
        return None
    found = column.texts.str.extract(_PERSON_IN_NAME)[0]
    if found[column.codes >= 0].isna().any() or found.nunique() < 2:
        return None
    return (
        column
        if found.equals(column.texts)
        else Column(f"the names in {column.title}", found.str.casefold(), is_derived=True)
    )


def guess_person(sheet: Sheet, taken: Collection[Column]) -> tuple[Column | None, bool]:
    """The column of people if there is one, and whether that is in doubt."""
    free = [column for column in sheet if column not in taken and column.kind is not Kind.MEASURE and column.count]
    titled = [column for column in free if column.kind is Kind.PERSON and not _answers_a_question(column)]
    if titled:
        best = min(titled, key=lambda column: (column.key != "subject", column.key not in USUAL_SUBJECT_TITLES))
        rivals = [other for other in titled if combinations(best.codes, other.codes) > min(best.count, other.count)]
        return best, bool(rivals) and best.key != "subject"
    # Of a row's id and a person's, the person's is the one that recurs.
    ids = [column for column in free if column.kind is Kind.ID and (column.is_whole or not column.is_numeric)]
    if recurring := [column for column in ids if column.count < np.sum(column.codes >= 0)]:
        return min(recurring, key=lambda column: column.key != "id"), True
    if first_names := [column for column in free if column.kind is Kind.UNKNOWN and _holds_first_names(column)]:
        return first_names[0], True
    named = (_people_in(each) for each in free if each.kind in (Kind.UNKNOWN, Kind.FILE, Kind.ROW, Kind.ID))
    return next((column for column in named if column and not _names_sites(column)), None), True


def _holds_first_names(column: Column) -> bool:
    """Two names could be the classes of a label, and one a row could be anything."""
    if column.is_numeric or not 2 < column.count <= len(column.codes) / 2:
        return False
    return 2 * sum(is_given_name(folded(text)) for text in column.texts.dropna().unique()) > column.count


def _names_sites(column: Column) -> bool:
    return set(column.texts.dropna().str.upper()) <= {"P3", "P4", "P7", "P8"}


def _could_be_target(column: Column) -> bool:
    if column.kind in _NEVER_TARGET or not 2 <= column.count <= min(MOST_CLASSES, len(column.codes) - 1):
        return False
    if column.kind in (Kind.SESSION, Kind.TIME):
        return not column.texts.str.contains(r"\d").any()  # such as pre and post
    if column.kind is Kind.PERSON:
        return _answers_a_question(column)
    return column.kind is Kind.LABEL or column.is_whole or not column.is_numeric


def target_candidates(sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """The columns with two to eight values that could be the label, the likeliest first."""
    usable = [column for column in sheet if column not in taken and _could_be_target(column)]
    if sheet.is_own:
        usable = [column for column in usable if not is_own_measure(column) and column.kind is not Kind.SESSION]
        return sorted(usable, key=lambda column: (column.key not in LABEL_TITLES, column.is_numeric))
    if any(column.key in LABEL_TITLES and column.count > MOST_CLASSES for column in sheet if column not in taken):
        # That one is meant, and the user has to say so.
        usable = [column for column in usable if column.kind not in UNLIKELY_TARGETS]
    return sorted(
        usable,
        key=lambda column: (
            column.key not in LABEL_TITLES,
            column.kind is not Kind.LABEL,
            column.kind in UNLIKELY_TARGETS,
            column.is_numeric,
            column.is_numeric and column.key not in LABEL_TITLES and column is not sheet.columns[-1],
        ),
    )


def is_target_in_doubt(candidates: list[Column]) -> bool:
    """Whether the first was chosen among equals, or its title does not say that it is a label."""
    best, *others = candidates
    rivals = [other for other in others if other.kind is Kind.LABEL or best.kind is not Kind.LABEL]
    return bool(rivals) or (best.kind is not Kind.LABEL and (best.is_numeric or best.kind is not Kind.UNKNOWN))


def recordings_in(names: Column, labels: np.ndarray) -> Column | None:
    """The recordings in row names such as ann_rest_07 or X21.V1.791, which count the windows at one end."""
    for counter in (r"[\W_]+[^\W\d_]*\d+$", r"^[^\W\d_]*\d+[\W_]+"):
        found = Column(f"the names in {names.title}", names.texts.str.replace(counter, "", regex=True), is_derived=True)
        has_many = 2 * (labels.max() + 1) <= found.count <= len(labels) / 2
        if has_many and combinations(found.codes, labels) == combinations(found.codes):
            return found
    return None
