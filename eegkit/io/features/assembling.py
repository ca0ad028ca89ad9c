"""A table of features as a check needs it, together with the reading that it rests on."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._util.files import PathLike
from ...cohort import column_key
from ...core.labels import MOST_CLASSES, ordered_classes
from ...core.notices import Notice
from ...core.roles import Assigned, Reading, Role
from ...errors import listing
from .arranging import Arranged, Wishes, arranged
from .casting import Cast, are_rows_trials, cast_of
from .origins import Rows, own_origins
from .people import People, people_of
from .table_columns import ranked
from .table_files import open_table

Titles = str | Iterable[str] | None
_GUESSED_GROUPS = {
    "rows_independent": "each row",
    "rows_ungrouped": "a person's rows of one label",
    "rows_pooled": "a person's rows of one label",
    "recordings_guessed": "consecutive rows of one label",
}


@dataclass(frozen=True)
class FeatureTable:
    """The arrays have a row for each row of ``samples``."""

    name: str
    reading: Reading
    notices: list[Notice]
    samples: pd.DataFrame  # as `design_of` takes it
    values: np.ndarray  # (sample, feature)
    titles: list[str]  # of the features
    target: str  # its title
    suspects: pd.DataFrame  # columns that are no features, but might explain a score; and the target, if it is a score
    origins: np.ndarray  # (sample, 2): numbers for its recording and its trial, as far as columns name them
    share_kept: np.ndarray  # from the kit's own table; otherwise it has no columns
    settings: dict[str, Any]  # the arguments that give the same again
    has_names: bool  # whether a column names the people


def _titles(given: Titles) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(each) for each in given]
    return [] if given is None else [str(given)]


def _samples(table: Arranged, rows: Rows, names: np.ndarray, wishes: Wishes) -> tuple[pd.DataFrame, Notice | None]:
    """What `design_of` needs, with each row's position as the index, in an order that does not depend on theirs."""
    samples = pd.DataFrame({"subject": names, "label": table.classes})
    if table.sheet.is_own and table.sheet.has("file") and not wishes.group_by:
        return samples.assign(**own_origins(table.sheet)), None
    found = rows.origins(are_independent=are_rows_trials(table, wishes))
    samples = samples.assign(file=found.files, recording=found.moments, onset=found.moments, together=found.together)
    order = np.lexsort((rows.times, found.moments, found.files, rows.people))
    return samples.assign(is_ordered=found.is_ordered and not table.is_wide).iloc[order], found.notice


def _trials(samples: pd.DataFrame, grouping: Notice | None) -> list[Assigned]:
    """What stands for a column of trials, where there is none."""
    if grouping is None:
        return []
    # If each person has one run of each label, no other grouping could be safer.
    has_runs = samples.groupby(["subject", "label"])["recording"].nunique().max() > 1
    return [Assigned(_GUESSED_GROUPS[grouping.kind], Role.TRIAL, bool(has_runs) or grouping.kind == "rows_ungrouped")]


def _reading(table: Arranged, cast: Cast, people: People, trials: list[Assigned]) -> Reading:
    classes = listing(ordered_classes(table.classes), 8)
    target = Assigned(table.target_title, Role.LABEL, table.target_title in table.guessed, classes)
    others = [part for part in cast.parts() if part.name != people.part.name or part.role is Role.FEATURE]
    count = len(set(people.names))
    size = f"{len(table.sheet)} rows of {count} {'person' if count == 1 else 'people'}."
    return Reading(size, (target, people.part, *trials, *others))


def _settings(table: Arranged, wishes: Wishes, cast: Cast, person: str | None) -> dict[str, Any]:
    can_be_named = not table.sheet.is_own and not any(column.is_derived for column in cast.places.groups)
    groups = cast.places.groups if can_be_named else []
    features = dict.fromkeys(column.key for column in cast.features)
    return {
        "target": column_key(table.target_title),
        "features": list(features if wishes.features is None else map(column_key, wishes.features)),
        "person": person,
        "group_by": list(wishes.group_by) or [column.key for column in groups] or None,
        "ignore": list(wishes.ignore) or None,
        "covariates": [column.title for column in table.sheet.named(wishes.covariates)] or None,
    }


def _suspects(table: Arranged, wishes: Wishes, cast: Cast) -> pd.DataFrame:
    columns = [*cast.suspects(table.sheet.is_own), *table.sheet.named(wishes.covariates)]
    columns += [table.target] if table.target.is_numeric and table.target.count > MOST_CLASSES else []
    return pd.DataFrame({column.title: cast.cells(column) for column in columns}, range(len(table.sheet)))


def _origins(table: Arranged, rows: Rows) -> np.ndarray:
    if table.sheet.is_own and table.sheet.has("file"):
        return np.column_stack([table.sheet["file"].codes, np.arange(len(table.sheet))])
    return np.column_stack([rows.files, ranked(rows.files, *(column.codes for column in rows.places.trial))])


def read_features(
    source: pd.DataFrame | PathLike,
    *,
    target: str | None = None,
    features: Titles = None,
    person: str | None = None,
    group_by: Titles = None,
    ignore: Titles = None,
    channels: Titles = None,
    covariates: Titles = None,
) -> FeatureTable:
    """Give each column of a table a role, and work out which rows belong together. What is not stated is guessed.

    The arguments are those of `check`. Nothing is warned of: what was assumed or left out is in the ``notices``.

    >>> table = pd.DataFrame({"Subject ID": [1, 1, 2, 2], "age": [20, 20, 31, 31], "state": ["rest", "task"] * 2})
    >>> print(read_features(table.assign(alpha=[9.1, 4.2, 7.7, 5.0])).reading)
    4 rows of 2 people. Target: state (rest, task). Person: Subject ID. Features: alpha. Other facts: age.
    """
    wishes = Wishes(
        target=None if target is None else str(target),
        person=None if person is None else str(person),
        features=None if features is None else _titles(features),
        group_by=_titles(group_by),
        ignore=_titles(ignore),
        channels=None if channels is None else _titles(channels),
        covariates=_titles(covariates),
    )
    notes: list[Notice] = []
    table = arranged(open_table(source, notes), wishes, notes)
    cast = cast_of(table, wishes, notes)
    suspects = _suspects(table, wishes, cast)
    measured = [*cast.features, *table.sheet.shares_kept]
    numbers = np.column_stack([column.numbers for column in measured])
    table = table.without_gaps(measured, np.isnan(numbers), notes)
    kept = np.flatnonzero(np.isfinite(numbers).all(axis=1))
    values, share_kept = np.hsplit(numbers[kept], [len(cast.features)])

    people = people_of(table, wishes, cast, values, notes)
    rows = Rows(table.sheet.name, people.codes, table.labels, values, cast.places.take(kept), people.are_named)
    samples, grouping = _samples(table, rows, people.names, wishes)
    order = samples.index.to_numpy()
    return FeatureTable(
        name=table.sheet.name,
        reading=_reading(table, cast, people, _trials(samples, grouping)),
        notices=[*notes, grouping] if grouping else notes,
        samples=samples.reset_index(drop=True),
        values=values[order],
        titles=[column.title for column in cast.features],
        target=table.target_title,
        suspects=suspects.iloc[kept[order]].reset_index(drop=True),
        origins=_origins(table, rows)[order],
        share_kept=share_kept[order],
        settings=_settings(table, wishes, cast, people.setting),
        has_names=people.are_named,
    )
