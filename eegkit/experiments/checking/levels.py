"""Shuffles that keep a column of the table as closely tied to the label as it really is."""

from collections import defaultdict
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pandas as pd

from ...core.labels import MOST_CLASSES, deal
from ...validation.design import Design, numbered
from ...validation.stats import LEVEL

_UNITS_IN_A_BIN = 5


def first_of_units(design: Design) -> np.ndarray:
    return np.unique(design.units, return_index=True)[1]


def of_units(column: pd.Series, design: Design) -> pd.Series:
    """A value for each unit: the mean of its numbers, or all its names together."""
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float).replace([np.inf, -np.inf], np.nan).groupby(design.units).mean().round(9)
    distinct = pd.DataFrame({"unit": design.units, "name": column + "\n"}).drop_duplicates().sort_values("name")
    return distinct.groupby("unit")["name"].sum()


def is_graded(values: pd.Series) -> bool:
    """Whether the units' values are amounts, and not a few codes."""
    return pd.api.types.is_numeric_dtype(values) and values.nunique() > min(MOST_CLASSES, max(len(values) / 3, 2))


def levels_of(values: pd.Series, design: Design) -> np.ndarray:
    """Each unit's level. Amounts go into bins of neighbours, and empty cells form a level of their own."""
    if not is_graded(values):
        return numbered(values)
    among = values.groupby(design.strata[first_of_units(design)])
    count = among.transform("count")
    return numbered(np.floor((among.rank() - 0.5) / count * np.maximum(count // _UNITS_IN_A_BIN, 2)))


@dataclass(frozen=True, kw_only=True)
class Crossover(Design):
    """Labels move within a person's levels, and people who have the same levels also exchange all their labels.

    With one recording in each of two rooms, nothing could move otherwise.
    """

    levels: np.ndarray

    @cached_property
    def _alike(self) -> list[np.ndarray]:
        """For each set of people with the same levels and classes, their units as (person, unit), sorted by level."""
        first, sets = first_of_units(self), defaultdict(list)
        people, levels, codes = self.subjects[first], self.levels[first], self.codes[first]
        order = np.lexsort((codes, levels, people))
        for own in np.split(order, np.flatnonzero(np.diff(people[order])) + 1):
            sets[tuple(levels[own]), tuple(sorted(codes[own]))].append(own)
        return [np.array(units) for units in sets.values()]

    @cached_property
    def counts(self) -> np.ndarray:
        """Below the strata, a row for each set of people, with how many have each pattern of labels."""
        codes = self.codes[first_of_units(self)]
        patterns = [np.unique(codes[units], axis=0, return_counts=True)[1] for units in self._alike]
        rows = [*self._count_by(self.strata), *patterns]
        return np.array(list(zip_longest(*rows, fillvalue=0))).T

    def label_sets(self, permutations: int, seed: int) -> np.ndarray:
        first, rng = first_of_units(self), np.random.default_rng([seed, 1])
        codes = self.codes[first].astype(np.min_scalar_type(-len(self.classes) - 1))
        dealt = deal(codes, self.strata[first], rng, permutations)
        for units in self._alike:
            givers = rng.random((permutations, len(units), 1)).argsort(axis=1)
            dealt[:, units] = np.take_along_axis(dealt[:, units], givers, axis=1)
        return np.vstack([codes, dealt])[:, self.units]


def within_levels(design: Design, columns: list[np.ndarray]) -> Design:
    """The design whose shuffles keep all these columns, each given as its units' levels."""
    levels = numbered(*columns)[design.units]
    kept = design.within(levels)
    if design.unit != "recording":
        return kept
    crossover = Crossover(**{each.name: getattr(kept, each.name) for each in fields(kept)}, levels=levels)
    return crossover if crossover.smallest_p <= LEVEL and crossover.arrangements > kept.arrangements else kept
