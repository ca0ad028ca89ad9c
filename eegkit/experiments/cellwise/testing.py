"""The test of a model: a search of all cells, corrected by each shuffle's largest |t|, or one planned t test."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from ..._util.parallel import report
from ...validation.intervals import critical_value
from ...validation.stats import LEVEL
from ...validation.verdicts import Judgement, judge
from .comparing import Model
from .questions import Planned, Question
from .regression import Fit, equivalent_t, regress

_FEWEST_PRESENT = 0.75  # A t from a few units that happen to agree would set the bar for every other cell.
_SHUFFLES_AT_ONCE = 250
FEWEST_FOR_T = {"subject": 3, "stretch": 2}


@dataclass(frozen=True)
class Test:
    """Arrays are (pair, cell): each pair of levels, and each channel's bands. A planned test is one more cell."""

    model: Model
    question: Question

    @cached_property
    def logs(self) -> np.ndarray:
        """(case, cell)"""
        power, planned = self.model.cases.steady.power, self.question.planned
        logs = np.log(power.values)
        if planned is None:
            return logs.reshape(len(logs), -1)
        own = planned.mean(logs, power["channel"].values)[:, power["band"].values.tolist().index(planned.band)]
        return np.column_stack([logs.reshape(len(logs), -1), own])

    @cached_property
    def fit(self) -> Fit:
        return self.model.fit(self.logs)

    @property
    def is_t_test(self) -> bool:
        return self.question.planned is not None and not self.question.planned.after_looking

    @cached_property
    def _rows(self) -> np.ndarray:
        """What is searched, which is NaN for the cells that are not."""
        rows = self.model.rows(self.logs)
        is_searched = np.isfinite(rows).mean(axis=0) >= _FEWEST_PRESENT
        is_searched[-1] &= not self.is_t_test
        return np.where(is_searched, rows, np.nan)

    @cached_property
    def _label_sets(self) -> np.ndarray:
        return self.model.design.label_sets(self.question.permutations, self.question.seed)

    def _sizes(self, rows: np.ndarray, label_sets: np.ndarray) -> np.ndarray:
        """|t| as (pair, set, cell)."""
        fits = [regress(rows, self.model.terms(pair, label_sets)) for pair in self.model.pairs]
        if self.model.is_balanced:
            return np.abs([fit.t for fit in fits])
        # A small group with a large spread gives large t by luck, which its shuffles, being mixed, do not.
        return np.array([equivalent_t(fit.t, _cautious(fit.freedom), len(rows)) for fit in fits])

    def _largest(self, rows: np.ndarray) -> np.ndarray:
        """The largest |t| under each shuffle."""
        shuffles, largest = self._label_sets[1:], [np.empty(0)]
        for first in range(0, len(shuffles), _SHUFFLES_AT_ONCE):
            report("Shuffling labels", first, len(shuffles))
            sizes = self._sizes(rows, shuffles[first : first + _SHUFFLES_AT_ONCE])
            largest.append(np.nan_to_num(sizes).max(axis=(0, 2)))
        report("Shuffling labels", len(shuffles), len(shuffles))
        return np.concatenate(largest)

    @cached_property
    def sizes(self) -> np.ndarray:
        return self._sizes(self._rows, self._label_sets[:1])[:, 0]

    @cached_property
    def null(self) -> np.ndarray:
        return self._largest(self._rows)

    @cached_property
    def p_values(self) -> np.ndarray:
        """Corrected over all pairs and cells; NaN for a cell that too many units lack."""
        reached = len(self.null) - np.searchsorted(np.sort(self.null), self.sizes * (1 - 1e-7))
        p_values = np.maximum((1 + reached) / (1 + len(self.null)), self.smallest_p)
        return np.where(np.isfinite(self.sizes), p_values, np.nan)

    @cached_property
    def limits(self) -> Judgement:
        """What the number of units allows a search, whatever the data and their order."""
        design = replace(self.model.design, order="mixed")
        return judge(design, np.inf, np.empty(0), two_sided=self.model.score is not None)

    @property
    def smallest_p(self) -> float:
        return self.limits.smallest_p

    @cached_property
    def planned_p_values(self) -> np.ndarray:
        """For each pair, by the t distribution and with Bonferroni's correction for the pairs."""
        p_values = 2 * stats.t.sf(np.abs(self.fit.t[:, -1]), self.fit.freedom[:, -1]) * len(self.model.pairs)
        return np.where(self.lacking == 0, np.minimum(p_values, 1), np.nan)

    @cached_property
    def lacking(self) -> np.ndarray:
        """For each pair, how many more units the planned t test needs."""
        cases, present = self.model.cases, np.isfinite(self.model.rows(self.logs[:, -1:]))[:, 0]
        lacking = []
        for terms in map(self.model.terms, self.model.pairs):
            counts = np.array([np.sum(side[0] & present) for side in terms.sides])
            fitted = 1 + np.linalg.matrix_rank(terms.others) if terms.others.size else 1
            lacking.append(max(np.maximum(FEWEST_FOR_T[cases.unit] - counts, 0).sum(), fitted + 1 - counts.sum()))
        return np.array(lacking)

    @cached_property
    def at(self) -> tuple[int, int]:
        """The pair and cell that the verdict is about: of those with the least p, the one that changes most."""
        p_values = self.p_values if self.question.planned is None else self.p_values[:, -1:]
        p_values = np.nan_to_num(self.planned_p_values[:, None] if self.is_t_test else p_values, nan=2)
        # Where one cell was named, any pair that passes will do, so that both cards are about the largest.
        p_values = np.maximum(p_values, LEVEL) if self.question.planned else p_values
        change = self.fit.slope if self.model.score is None else self.fit.t
        change = np.nan_to_num(np.abs(change[:, -p_values.shape[1] :]))
        pair, cell = np.unravel_index(np.where(p_values == p_values.min(), change, -1).argmax(), p_values.shape)
        return int(pair), int(cell) + self.logs.shape[1] - p_values.shape[1]

    @property
    def p_value(self) -> float:
        return float(self.planned_p_values[self.at[0]] if self.is_t_test else self.p_values[self.at])

    @property
    def can_tell(self) -> bool:
        has_room = self.is_t_test or self.smallest_p <= LEVEL
        return has_room and np.isfinite(self.p_value) and self.model.design.order != "blocks"

    @property
    def is_found(self) -> bool:
        return self.can_tell and self.p_value <= LEVEL

    @cached_property
    def critical(self) -> np.ndarray:
        """The |t| that sets a 95 % interval. In a search, the intervals of all cells hold together."""
        alone = stats.t.isf(LEVEL / 2 / len(self.model.pairs), self.fit.freedom)
        if self.is_t_test:
            return np.asarray(alone)
        # A real effect, once shuffled, passes for noise and shrinks every t. So the residuals are shuffled too.
        nulls = [self.null, self._largest(self._residuals)] if self.is_found else [self.null]
        together: np.ndarray | float = max(map(critical_value, nulls))
        if not self.model.is_balanced:
            together = equivalent_t(np.asarray(together), len(self._rows), _cautious(self.fit.freedom))
        return np.maximum(alone, together)

    @property
    def _residuals(self) -> np.ndarray:
        terms = [self.model.terms(pair) for pair in self.model.pairs if pair[0] == 0]
        if self.model.score is not None:
            effects = terms[0].tested.T * self.fit.slope
            return self._rows - np.nan_to_num(effects)
        levels = np.vstack([np.zeros(self.logs.shape[1]), np.nan_to_num(self.fit.slope[: len(terms)])])
        return self._rows - self.model.rows(levels[self.model.cases.codes])

    def interval(self, at: tuple[int, int] | None = None) -> np.ndarray:
        """A cell's size with its 95 % interval, by default the verdict's: a ratio, or r. It agrees with the test."""
        at = at or self.at
        size, low, high = sized(Fit(*(each[at] for each in self.fit)), self.critical[at], self.model.score is not None)
        if at == self.at and self.can_tell:
            nothing = float(self.model.score is None)
            if not self.is_found:
                low, high = min(low, nothing), max(high, nothing)
            elif low < nothing < high:
                low, high = (nothing, high) if size > nothing else (low, nothing)
        return np.array([size, low, high])

    def place(self, cell: int) -> Planned:
        power = self.model.cases.plain.power
        if self.question.planned and cell == self.logs.shape[1] - 1:
            return self.question.planned
        channel, band = divmod(cell, power.sizes["band"])
        return Planned((str(power["channel"].values[channel]),), str(power["band"].values[band]))


def _cautious(freedom: np.ndarray) -> np.ndarray:
    """No cell gets more freedom than is typical: the luck that inflates a cell's t also inflates its own estimate."""
    known = np.isfinite(freedom)
    typical = known.sum(axis=1) / np.maximum(np.sum(1 / np.where(known, freedom, np.inf), axis=1), 1e-12)
    return np.minimum(freedom, typical[:, None])


def sized(fit: Fit, critical: np.ndarray | None = None, of_score: bool = False) -> np.ndarray:
    """The ratio of power, or for a score r, and below it the ends of its interval; by default the plain 95 % one."""
    critical = stats.t.isf(LEVEL / 2, fit.freedom) if critical is None else critical
    if of_score:
        # This is Fisher's scale, on which r scatters about equally whatever its true value.
        middle, half = (np.arcsinh(t / np.sqrt(fit.freedom)) for t in (fit.t, critical))
        return np.tanh([middle, middle - half, middle + half])
    half = critical * fit.error
    return np.exp(np.clip([fit.slope, fit.slope - half, fit.slope + half], -700, 700))
