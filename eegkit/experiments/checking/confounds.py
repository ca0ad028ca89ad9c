"""Which of the table's other columns the test has to allow for.

A column can explain a score only if it goes with the label and also shows in the features where the label is the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ...core.labels import deal, is_constant_within
from ...io.text.titles import Kind, kind_of_title
from ...validation.design import Design, numbered
from ...validation.stats import LEVEL, permutation_p
from .levels import first_of_units, is_graded, levels_of, of_units, within_levels
from .samples import Samples

# Both are lenient: to allow for an idle column costs a little power, and to miss a confound gives a false finding.
_GOES_WITH_LABEL, _SHOWS_IN_FEATURES = 0.25, 0.1
_SHUFFLES, _MOST_LEVELS = 199, 50


@dataclass(frozen=True)
class Confounds:
    """``design`` allows for the columns ``allowed_for``. ``columns`` has all that could predict the label."""

    design: Design
    allowed_for: list[str] = field(default_factory=list)
    restating: list[str] = field(default_factory=list)  # the label over again, in other words
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # each (sample, feature), the likeliest cause first


def _standardised(values: np.ndarray) -> np.ndarray:
    spread = values.std(axis=0)
    return (values - values.mean(axis=0)) / np.where(spread > 1e-9 * np.abs(values).max(axis=0), spread, np.inf)


def _less_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return values - pd.DataFrame(values).groupby(groups).transform("mean").to_numpy()


def _as_features(values: pd.Series) -> np.ndarray:
    if is_graded(values):
        return values.fillna(values.mean()).to_numpy()[:, None]
    levels = numbered(values)
    return 1.0 * (levels[:, None] == np.argsort(-np.bincount(levels), kind="stable")[:_MOST_LEVELS])


def _are_ranges(classes: np.ndarray, score: pd.Series, apart: float = 0) -> bool:
    """Whether the classes' scores do not overlap, and lie ``apart`` by so many of their SDs at least."""
    spans = score.groupby(classes).agg(["min", "max"]).dropna().sort_values(["min", "max"]).to_numpy()
    gap = apart * (score - score.groupby(classes).transform("mean")).std()
    return len(spans) > 1 and bool((spans[1:, 0] >= spans[:-1, 1] + gap).all())


@dataclass(frozen=True)
class _Units:
    """The study with a row for each thing that has a label of its own."""

    samples: Samples
    design: Design
    predict: Callable[[], np.ndarray]
    seed: int

    @cached_property
    def codes(self) -> np.ndarray:
        return self.design.codes[first_of_units(self.design)]

    @cached_property
    def strata(self) -> np.ndarray:
        return self.design.strata[first_of_units(self.design)]

    def _orders(self) -> np.ndarray:
        return deal(np.arange(len(self.codes)), self.strata, np.random.default_rng([self.seed, 2]), _SHUFFLES)

    def _p_value(self, first: np.ndarray, second: np.ndarray) -> float:
        """Of the squared covariances between two (unit, feature) arrays."""
        null = [np.sum((first[order].T @ second) ** 2) for order in self._orders()]
        return permutation_p(float(np.sum((first.T @ second) ** 2)), np.array(null))

    @cached_property
    def _classes(self) -> np.ndarray:
        return _less_means(np.eye(len(self.design.classes))[self.codes], self.strata)

    def _beyond_label(self, values: np.ndarray) -> np.ndarray:
        values = _less_means(values, self.strata)
        return (values - self._classes @ np.linalg.lstsq(self._classes, values, rcond=1e-9)[0]).round(9)

    @cached_property
    def _signs(self) -> list[np.ndarray]:
        """Where a column could show: in the model's answers, and in the features as a ridge regression sees them."""
        answers, features = (
            self._beyond_label(pd.DataFrame(each).groupby(self.design.units).mean().to_numpy())
            for each in (np.eye(len(self.design.classes))[self.predict()], _standardised(self.samples.features))
        )
        directions, sizes, _ = np.linalg.svd(_standardised(features), full_matrices=False)
        return [answers, directions * sizes / np.sqrt(sizes**2 + np.mean(sizes**2) + 1e-12)]

    def goes_with_label(self, column: np.ndarray) -> float:
        return self._p_value(_standardised(self._classes), _standardised(column))

    def shows(self, column: np.ndarray) -> bool:
        rest = self._beyond_label(_standardised(column))
        return min(self._p_value(rest, each) for each in self._signs) <= _SHOWS_IN_FEATURES / len(self._signs)


def _restating(values: dict[str, pd.Series], units: _Units) -> list[str]:
    """Scores that the label was cut from, other cuts of those scores, and copies of the label."""
    labels = pd.Series(np.array(units.design.classes)[units.codes]) + "\n"
    scores = [name for name, each in values.items() if is_graded(each) and _are_ranges(units.codes, each)]

    def restates(name: str, own: pd.Series) -> bool:
        if is_graded(own) or 2 * own.nunique() > len(own):
            return name in scores
        sources = [score for score in scores if _are_ranges(numbered(own), values[score])]
        if _is_fact(name, units.samples):
            return bool((own == labels).all()) or any(kind_of_title(each) is Kind.FACT for each in sources)
        return bool(sources) or is_constant_within(numbered(own), units.codes)

    return [name for name, own in values.items() if restates(name, own)]


def _is_fact(name: str, samples: Samples) -> bool:
    """Whether its title shows that it is no other name for the label, as “site” and “sex” do."""
    return kind_of_title(name) is Kind.FACT and kind_of_title(samples.target) is not Kind.FACT


def confounds_of(
    samples: Samples, design: Design, stated: Sequence[str], predict: Callable[[], np.ndarray], seed: int
) -> Confounds:
    """Allow for the ``stated`` columns, and for others that could explain the answers that ``predict`` gives."""
    units = _Units(samples, design, predict, seed)
    values = {str(name): of_units(column, design) for name, column in samples.columns.items()}
    restating = _restating(values, units)
    # What is the same wherever labels move, as age is within a person, is allowed for by every shuffle.
    varied = [name for name, own in values.items() if not is_constant_within(numbered(own), units.strata)]
    columns = {name: _as_features(values[name]) for name in varied if name != samples.target}
    p_values = {name: units.goes_with_label(column) for name, column in columns.items()}
    likeliest = sorted(columns, key=lambda name: (name in restating, p_values[name]))
    levels = cache(lambda name: levels_of(values[name], design))

    def allowing(names: Sequence[str]) -> Design:
        return within_levels(design, [levels(name) for name in names]) if names else design

    def must_allow(name: str, already: list[str]) -> bool:
        # A rating or a test's score may well be a result of what the label stands for.
        if p_values[name] > _GOES_WITH_LABEL or name in (*already, *restating) or kind_of_title(name) is Kind.SCORE:
            return False
        if allowing([*already, name]).smallest_p <= LEVEL:
            return units.shows(columns[name])
        # The two can hardly be told apart, and only the title can say that they are different things.
        is_total = p_values[name] <= LEVEL and allowing([name]).arrangements == 1
        return not already and _is_fact(name, samples) and (is_total or units.shows(columns[name]))

    allowed = list(stated)
    for name in likeliest if design.smallest_p <= LEVEL and design.order != "blocks" else ():
        allowed += [name] if must_allow(name, allowed) else []
    shown = sorted(likeliest, key=lambda name: name not in allowed)
    # Young and old may have been chosen by age, but patients and controls may also just differ in it.
    far_apart = [
        x for x in restating if _is_fact(x, samples) and is_graded(values[x]) and _are_ranges(units.codes, values[x], 1)
    ]
    restating = [name for name in restating if name not in far_apart]
    return Confounds(allowing(allowed), allowed, restating, {name: columns[name][design.units] for name in shown})
