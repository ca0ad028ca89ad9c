"""A study's design: which samples share one label by necessity, and between which of them labels may be shuffled."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import stats

from ..core.labels import deal, encode, is_constant_within
from ..core.notices import Remedy
from ..core.settings import SETTINGS
from ..errors import EEGKitError, require_count

# Labels move between this many neighbours in time, so that a slow drift is the same under every shuffle.
_NEIGHBOURS, _CLOSE_NEIGHBOURS = 10, 4
_MOST_SHUFFLED_LABELS = 200_000_000


def require_permutations(permutations: int) -> None:
    require_count("permutations", permutations, *SETTINGS["permutations"].counts)


def numbered(*columns: ArrayLike) -> np.ndarray:
    """A number from 0 for each combination of values, in order of appearance."""
    numbers = np.zeros(len(np.asarray(columns[0])), dtype=int)
    for column in columns:
        codes = pd.factorize(np.asarray(column), use_na_sentinel=False)[0]
        numbers = pd.factorize(numbers * (codes.max() + 1) + codes)[0]
    return numbers


def places(groups: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """How far through its group each moment comes, between 0 and 1."""
    pairs, which = np.unique(groups * (moments.max() + 1) + moments, return_inverse=True)
    owners = pairs // (moments.max() + 1)
    rank = np.arange(len(pairs)) - owners.searchsorted(owners)
    return ((rank + 0.5) / np.bincount(owners)[owners])[which]


def _firsts(numbers: np.ndarray) -> np.ndarray:
    return np.unique(numbers, return_index=True)[1]


@dataclass(frozen=True)
class Design:
    """Every array has an entry for each sample. Get one from `design_of`."""

    codes: np.ndarray  # positions in classes
    classes: list[str]
    units: np.ndarray  # the samples of a unit are not independent, and change label together
    strata: np.ndarray  # labels move between the units of one stratum
    unit: str
    sessions: np.ndarray  # recorded in one go
    moments: np.ndarray  # the order in time within a session
    order: str = "mixed"  # or the labels follow the table's order ("listed"), or time ("trend", or in "blocks")

    def within(self, groups: ArrayLike) -> "Design":
        """The same, with labels kept inside groups of whole units."""
        return replace(self, strata=numbered(self.strata, groups))

    @property
    def order_for_means(self) -> str:
        """``order`` for a test on each subject's means, whose shuffles cannot keep a trend in time as these do."""
        return "blocks" if self.order == "trend" else self.order

    @cached_property
    def _counts(self) -> np.ndarray:
        first = _firsts(self.units)
        counts = np.zeros((self.strata.max() + 1, len(self.classes)), dtype=int)
        np.add.at(counts, (self.strata[first], self.codes[first]), 1)
        return counts

    @cached_property
    def arrangements(self) -> int:
        """In how many ways the labels can be dealt."""
        return math.prod(
            math.factorial(sum(row)) // math.prod(map(math.factorial, row)) for row in self._counts.tolist()
        )

    @property
    def renamings(self) -> int:
        """How many arrangements only exchange the names of classes, and so score just as the true one does."""
        return math.prod(map(math.factorial, Counter(map(tuple, self._counts.T.tolist())).values()))

    @property
    def smallest_p(self) -> float:
        """The p-value of a perfect classifier."""
        return self.renamings / self.arrangements

    def label_sets(self, permutations: int, seed: int) -> np.ndarray:
        """The true class numbers, and below them a row for each shuffle."""
        require_permutations(permutations)
        if permutations * len(self.codes) > _MOST_SHUFFLED_LABELS:
            raise EEGKitError(
                f"{permutations} shuffles of {len(self.codes)} samples do not fit in memory.",
                Remedy("Lower {permutations}."),
            )
        first, rng = _firsts(self.units), np.random.default_rng([seed, 1])
        codes = self.codes[first].astype(np.min_scalar_type(-len(self.classes) - 1))
        batches = [min(100, permutations - done) for done in range(0, permutations, 100)]
        return np.vstack([codes, *(deal(codes, self.strata[first], rng, count) for count in batches)])[:, self.units]

    def every_label_set(self) -> np.ndarray:
        """Each arrangement once, the true one first."""
        first = _firsts(self.units)
        members = [np.flatnonzero(self.strata[first] == stratum) for stratum in np.unique(self.strata)]
        orders = [_distinct_orders(self.codes[first][own].tolist()) for own in members]
        dealt = np.array([np.concatenate(choice) for choice in itertools.product(*orders)])
        return dealt[:, np.concatenate(members).argsort()][:, self.units]


def _distinct_orders(codes: list[int]) -> list[list[int]]:
    """Every order of the codes, beginning with the given one."""
    orders, unplaced = [], [(list[int](), codes)]
    while unplaced:
        placed, left = unplaced.pop()
        if len(set(left)) == 1:
            orders.append(placed + left)
            continue
        for code in reversed(dict.fromkeys(left)):
            at = left.index(code)
            unplaced.append(([*placed, code], left[:at] + left[at + 1 :]))
    return orders


def samples_of(values: xr.DataArray, target: str, rows: np.ndarray | None = None) -> pd.DataFrame:
    """What `design_of` needs, from the output of `Cohort.map`; ``rows`` says which recording each sample is from."""
    known = [name for name in ("subject", "recording", "file", "onset", "test", "question") if name in values.coords]
    table = pd.DataFrame({name: values[name].values for name in known}).assign(label=values[target].values.astype(str))
    return table if rows is None else table.iloc[rows].reset_index(drop=True)


def is_ordered(samples: pd.DataFrame) -> bool:
    """Whether a person's recordings may be listed as they were made. Those of a shuffled table are not."""
    return bool(np.all(samples.get("is_ordered", True)))


def design_of(samples: pd.DataFrame) -> Design:
    """Work out the design from a table with each sample's ``label`` and ``subject``.

    Samples of one ``recording`` (a cohort's row) belong together. Rows of one ``file`` follow each other in time, by
    ``onset`` or else as listed; so do the numbered ``question`` rows of a ``test``.
    """
    codes, classes = encode(samples["label"], "After cleaning, the target")
    subjects = numbered(samples["subject"])
    rows = numbered(subjects, codes, samples.get("recording", np.arange(len(codes))))
    sessions, moments = _timeline(samples, subjects, rows)
    if is_constant_within(codes, subjects):
        return Design(codes, classes, subjects, np.zeros_like(codes), "subject", sessions, moments)
    if is_constant_within(codes, sessions):
        first = _firsts(sessions)
        is_listed = is_ordered(samples) and _follows(places(subjects, sessions)[first], codes[first])
        order = "listed" if is_listed else "mixed"
        return Design(codes, classes, sessions, subjects, "recording", sessions, moments, order)
    return _in_time(Design(codes, classes, rows, sessions, "trial", sessions, moments))


def _timeline(samples: pd.DataFrame, subjects: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's session, and the rank of its row in time."""
    files = numbered(subjects, samples.get("file", rows))
    tests = samples.get("test", subjects)
    if "question" in samples and files.max() == rows.max():
        sessions, clock = numbered(subjects, tests), samples["question"]
    else:
        sessions, clock = numbered(files, tests), samples.get("onset", rows)
    times = pd.to_numeric(pd.Series(np.asarray(clock)), errors="coerce").fillna(0).to_numpy()[_firsts(rows)]
    return sessions, np.lexsort((times, sessions[_firsts(rows)])).argsort()[rows]


def _in_time(design: Design) -> Design:
    """Settle a design whose label changes within a session."""
    trials = _firsts(design.moments)
    codes, sessions = design.codes[trials], design.sessions[trials]
    place = places(sessions, np.arange(len(trials)))
    runs = np.cumsum((np.diff(codes, prepend=-1) != 0) | (np.diff(sessions, prepend=-1) != 0)) - 1
    in_blocks = runs[-1] < 2 * len(design.classes) * (sessions.max() + 1)
    expected, pairs = _expected_changes(codes, sessions), len(codes) - sessions.max() - 1
    changes = runs[-1] - sessions.max()
    if in_blocks:
        middles = np.bincount(runs, place) / np.bincount(runs)
        follows_time = _follows(middles, codes[_firsts(runs)])
    else:
        # Trials that come in clumps count for less.
        weight = min(changes / expected, 1)
        follows_time = _follows(place, codes, weight) or _follows_in_each(place, codes, sessions, weight)

    units = design.moments
    if follows_time:
        design = replace(design, order="blocks" if in_blocks else "trend")
    elif stats.binom.cdf(changes, pairs, expected / pairs) <= 0.025:
        # Neighbours share their label far more often than by chance, so they did not get it one by one.
        units = runs[design.moments]
        design = replace(design, units=units, unit="stretch")
    sizes = np.bincount(design.sessions[_firsts(units)])
    parts = np.maximum(np.round(sizes / (_CLOSE_NEIGHBOURS if follows_time else _NEIGHBOURS)), 1)
    return design.within((places(design.sessions, units) * parts[design.sessions]).astype(int))


def _explained(values: np.ndarray, groups: np.ndarray) -> float:
    """The share of the values' variance that lies between groups."""
    centred, members = values - values.mean(), numbered(groups)
    return float(np.sum(np.bincount(members, centred) ** 2 / np.bincount(members)) / max(centred @ centred, 1e-12))


def _follows(place: np.ndarray, codes: np.ndarray, weight: float = 1.0) -> bool:
    """Whether some classes come clearly earlier than others: a correlation of 0.3 or more, and beyond chance."""
    share = _explained(place, codes)
    return share >= 0.3**2 and stats.chi2.sf(weight * share * (len(codes) - 1), codes.max()) <= 0.05


def _follows_in_each(place: np.ndarray, codes: np.ndarray, sessions: np.ndarray, weight: float) -> bool:
    """The same, when the order may differ from session to session."""
    cells, count = numbered(sessions, codes), sessions.max() + 1
    return stats.chi2.sf(weight * _explained(place, cells) * (len(codes) - count), cells.max() + 1 - count) <= 0.01


def _expected_changes(codes: np.ndarray, sessions: np.ndarray) -> float:
    """How often the label would change from one trial to the next if each session's order were random."""
    counts = np.zeros((sessions.max() + 1, codes.max() + 1))
    np.add.at(counts, (sessions, codes), 1)
    return float(np.sum(counts.sum(axis=1) - (counts**2).sum(axis=1) / counts.sum(axis=1)))
