"""95 % intervals that count independent units, and allow for the model having been fitted to those same units."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .scores import balanced_accuracy, balanced_hits

# In cross-validation any two units meet twice: each is tested by a model that learnt from the other. That can
# double the score's variance, and resampling finished predictions does not show it.
_REFITTING = 2


def score_interval(labels: ArrayLike, predicted: ArrayLike, units: ArrayLike, *, seed: int = 0) -> tuple[float, float]:
    """A 95 % interval for the balanced accuracy of one fixed model that counts ``units``, however large each is.

    It is Wilson's, at the sample size that a bootstrap over the units implies. For cross-validated predictions it is
    too narrow; `checked_scores` gives the interval for those.

    Parameters
    ----------
    labels, predicted
        Each sample's true and predicted class.
    units
        Each sample's independent unit, such as its subject.
    seed
        Sets the bootstrap.

    Returns
    -------
    tuple of float
        The low and the high end, from 0 to 1.
    """
    return _wilson(balanced_accuracy(labels, predicted), _effective_size(labels, predicted, units, seed))


def cross_validated_interval(
    labels: np.ndarray, predicted: np.ndarray, units: np.ndarray, null: np.ndarray, chance: float, seed: int
) -> tuple[float, float]:
    """Wilson's interval at half the bootstrap's sample size, or at less if refitted shuffles scatter more widely."""
    shuffled_size = chance * (1 - chance) / max(float(np.mean((null - chance) ** 2)), 1e-12)
    size = min(_effective_size(labels, predicted, units, seed) / _REFITTING, shuffled_size)
    return _wilson(balanced_accuracy(labels, predicted), max(size, 1))


def gain_interval(labels: np.ndarray, first: np.ndarray, second: np.ndarray, units: np.ndarray) -> tuple[float, float]:
    """A t interval over units for how much better the cross-validated ``first`` predictions are than the ``second``."""
    members = np.unique(units, return_inverse=True)[1]
    count = members.max() + 1
    gains = np.bincount(members, balanced_hits(labels, first) - balanced_hits(labels, second)) * count / len(labels)
    half = stats.t.isf(0.025, count - 1) * np.sqrt(_REFITTING * gains.var(ddof=1) / count)
    return float(max(gains.mean() - half, -1)), float(min(gains.mean() + half, 1))


def critical_value(null: np.ndarray) -> float:
    """What a statistic has to exceed for p ≤ 0.05."""
    return float(np.sort(null)[-max((len(null) + 1) // 20, 1)]) if len(null) else np.inf


def correlation_interval(observed: np.ndarray, null: np.ndarray) -> np.ndarray:
    """Low and high ends that hold for several correlations at once, from their largest size under each shuffle."""
    # On Fisher's scale a correlation scatters about equally whatever its true value.
    centre, reach = (np.arctanh(np.clip(each, -0.999, 0.999)) for each in (observed, null))
    half = critical_value(reach)
    return np.array([np.minimum(np.tanh(centre - half), observed), np.maximum(np.tanh(centre + half), observed)])


def _effective_size(labels: ArrayLike, predicted: ArrayLike, units: ArrayLike, seed: int) -> float:
    """The number of independent samples whose score would vary as much as this one does when units are resampled."""
    codes, unit_codes = (np.unique(np.asarray(each), return_inverse=True)[1] for each in (labels, units))
    n_units = unit_codes.max() + 1
    totals, hits = np.zeros((2, n_units, codes.max() + 1))
    np.add.at(totals, (unit_codes, codes), 1)
    np.add.at(hits, (unit_codes, codes), np.asarray(labels) == np.asarray(predicted))
    rng, scores = np.random.default_rng(seed), []
    for _ in range(4):
        draws = rng.integers(n_units, size=(250, n_units)) + n_units * np.arange(250)[:, None]
        counts = np.bincount(draws.ravel(), minlength=draws.size).reshape(draws.shape).astype(float)
        drawn = counts @ totals
        scores.append(((counts @ hits) / np.maximum(drawn, 1)).sum(axis=1) / (drawn > 0).sum(axis=1))
    variance, score = float(np.var(scores)), balanced_accuracy(labels, predicted)
    return min(score * (1 - score) / variance * (n_units - 1) / n_units, len(codes)) if variance > 1e-12 else n_units


def _wilson(score: float, size: float) -> tuple[float, float]:
    z_squared = 1.96**2
    centre = (score + z_squared / (2 * size)) / (1 + z_squared / size)
    half = np.sqrt(z_squared * score * (1 - score) / size + (z_squared / (2 * size)) ** 2) / (1 + z_squared / size)
    return float(max(centre - half, 0)), float(min(centre + half, 1))
