"""The chance that a t test finds an effect of a given size, for each design and number of people or blocks."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...validation.stats import LEVEL

MOST = 10_000
# Neighbouring channels and bands vary together. In eegmat, 20 comparisons act as 14 independent ones, and 95 as 50.
_INDEPENDENT_EXPONENT = 0.87
_QUANTILES = (np.arange(40) + 0.5) / 40
SURE_T = 1e3  # SciPy's noncentral t does not converge far beyond this, where the chance is 1 anyway.


@dataclass(frozen=True)
class Layout:
    """How a design turns a count of people or blocks, all told, into a t test."""

    name: str
    fewest: int
    step: int  # 2 where the count is split in halves
    fitted: int  # the degrees of freedom that the test uses up

    def weight(self, count: int) -> np.ndarray:
        """The expected t for an effect size of 1. For a score it depends on who is drawn, so there are several."""
        if self.name == "score":
            return np.sqrt(stats.chi2.ppf(_QUANTILES, count - 1))
        return np.sqrt([count]) / self.step

    def arrangements(self, count: int) -> int:
        """How many shuffles differ in more than their sign. Beyond 20 people or blocks, there are plenty."""
        count = min(count, 20)
        ways = {"score": math.factorial(count), "paired": 2**count}
        return ways.get(self.name, math.comb(count, count // 2)) // 2

    def chance(self, effect_size: float, count: int, comparisons: int | None) -> float:
        """For one planned test, or for that same cell in a search over ``comparisons``, corrected by shuffles."""
        level, freedom = LEVEL, count - self.fitted
        if comparisons is not None:
            arrangements = self.arrangements(count)
            level = math.floor(LEVEL * arrangements) / arrangements / comparisons**_INDEPENDENT_EXPONENT
        if level == 0:
            return 0.0
        bar, expected = stats.t.isf(level / 2, freedom), np.minimum(effect_size * self.weight(count), SURE_T)
        return float(np.mean(stats.nct.sf(bar, freedom, expected) + stats.nct.sf(bar, freedom, -expected)))

    def needed(self, effect_size: float, power: float, comparisons: int | None) -> int | None:
        """The least count that reaches ``power``, or None if it is over `MOST`."""
        counts = range(self.fewest, MOST + 1, self.step)
        at = bisect_left(counts, True, key=lambda count: self.chance(effect_size, count, comparisons) >= power)
        return counts[at] if at < len(counts) else None


LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout("paired", fewest=3, step=1, fitted=1),
        Layout("groups", fewest=6, step=2, fitted=2),
        Layout("blocks", fewest=4, step=2, fitted=2),
        Layout("score", fewest=4, step=1, fitted=2),
    )
}
