"""A permutation test of many differences at once, corrected by the largest |t| of each shuffle."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._util.parallel import report
from ..validation.design import Design

_FEWEST_PRESENT = 0.75  # A t from a few units that happen to agree would set the bar for every other cell.
_SHUFFLES_AT_ONCE = 200


@dataclass(frozen=True)
class Difference:
    """Second minus first, for each cell. NaN where too few units are left to say."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    effect_size: np.ndarray


def moments(values: np.ndarray, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count, mean and variance along the first axis, without NaN. Rows of ``weights`` (0, 1 or -1) each give a set."""
    present, filled = np.isfinite(values), np.nan_to_num(values)
    weights = np.ones(len(values)) if weights is None else weights
    count, squares = np.tensordot(weights**2, present, 1), np.tensordot(weights**2, filled**2, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.tensordot(weights, filled, 1) / count
        return count, mean, np.where(count > 1, np.maximum(squares - count * mean**2, 0) / (count - 1), np.nan)


def half_width(variance_of_mean: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """Half of a 95 % t interval."""
    return stats.t.isf(0.025, freedom) * np.sqrt(variance_of_mean)


def paired_difference(differences: np.ndarray) -> Difference:
    """With Cohen's d_z: the mean difference in SDs of the differences."""
    count, mean, variance = moments(differences)
    with np.errstate(divide="ignore", invalid="ignore"):
        half = half_width(variance / count, count - 1)
        return Difference(mean, mean - half, mean + half, np.where(variance > 0, mean / np.sqrt(variance), np.nan))


def group_difference(values: np.ndarray, is_second: np.ndarray) -> Difference:
    """With Welch's interval, and Cohen's d: the difference in pooled SDs."""
    (n1, mean1, var1), (n2, mean2, var2) = moments(values[~is_second]), moments(values[is_second])
    with np.errstate(divide="ignore", invalid="ignore"):
        error1, error2, mean = var1 / n1, var2 / n2, mean2 - mean1
        half = half_width(error1 + error2, (error1 + error2) ** 2 / (error1**2 / (n1 - 1) + error2**2 / (n2 - 1)))
        pooled = ((n1 - 1) * var1 + (n2 - 1) * var2) / (n1 + n2 - 2)
        return Difference(mean, mean - half, mean + half, np.where(pooled > 0, mean / np.sqrt(pooled), np.nan))


@dataclass(frozen=True)
class MaxT:
    """``p_values`` are corrected over all cells, and NaN for a cell that too many units lack."""

    t: np.ndarray
    p_values: np.ndarray
    null: np.ndarray


def _paired_t(differences: np.ndarray, signs: np.ndarray) -> np.ndarray:
    count, mean, variance = moments(differences, signs)
    return mean / np.sqrt(np.maximum(variance / count, 1e-24))


def _welch_t(values: np.ndarray, is_second: np.ndarray) -> np.ndarray:
    (n1, mean1, var1), (n2, mean2, var2) = moments(values, 1.0 - is_second), moments(values, 1.0 * is_second)
    # A class of one has no spread of its own, and borrows the other's.
    var1, var2 = np.where(n1 > 1, var1, var2), np.where(n2 > 1, var2, var1)
    return (mean2 - mean1) / np.sqrt(np.maximum(var1 / n1 + var2 / n2, 1e-24))


def max_t(values: np.ndarray, design: Design, permutations: int, seed: int, *, paired: bool) -> MaxT:
    """Test (case, cell) values against the design's shuffles. If ``paired``, each subject has both classes, in order.

    Where there are no more arrangements than ``permutations``, each is taken once, and the test is exact.
    """
    exact = design.arrangements <= permutations + 1
    label_sets = design.every_label_set() if exact else design.label_sets(permutations, seed)
    if paired:
        shuffles, values = 2.0 * label_sets[:, 1::2] - 1, values[1::2] - values[::2]
    else:
        shuffles, values = label_sets == 1, values - np.nan_to_num(moments(values)[1])
    values = np.where(np.isfinite(values).mean(axis=0) >= _FEWEST_PRESENT, values, np.nan)
    statistic, largest = _paired_t if paired else _welch_t, []
    with np.errstate(divide="ignore", invalid="ignore"):
        t = statistic(values, shuffles[0])
        for first in range(0, len(shuffles), _SHUFFLES_AT_ONCE):
            report("Shuffling labels", first, len(shuffles))
            shuffled = statistic(values, shuffles[first : first + _SHUFFLES_AT_ONCE])
            largest.append(np.nan_to_num(np.abs(shuffled)).max(axis=1))
    report("Shuffling labels", len(shuffles), len(shuffles))
    null = np.concatenate(largest)[1:]
    reached = len(null) - np.searchsorted(np.sort(null), np.abs(t) * (1 - 1e-9))
    return MaxT(t, np.where(np.isfinite(t), (1 + reached) / (1 + len(null)), np.nan), null)
