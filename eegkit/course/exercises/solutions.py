"""Worked solutions. Students see each one's source, folded under its exercise."""

import numpy as np
from numpy import ndarray


def alias_of(hz: float, sfreq: float) -> float:
    return abs(hz - sfreq * round(hz / sfreq))


def mean_power(samples: ndarray) -> float:
    return np.mean((samples - samples.mean()) ** 2)


def area_between(freq: ndarray, psd: ndarray, low: float, high: float) -> float:
    inside = (freq >= low) & (freq <= high)
    return float(np.trapezoid(psd[inside], freq[inside]))


def delay_seconds(taps: ndarray, sfreq: float) -> float:
    return (len(taps) - 1) / 2 / sfreq


def gain_db(taps: ndarray, hz: float, sfreq: float) -> float:
    turns = np.exp(-2j * np.pi * hz * np.arange(len(taps)) / sfreq)
    return 20 * np.log10(abs(np.sum(taps * turns)))


def proposed_ratios(theta: float, alpha: float, beta: float) -> tuple[float, float, float]:
    return theta / (theta + alpha), alpha / (theta + alpha + beta), beta / (alpha + beta)


def p_from_shuffles(observed: float, shuffled: ndarray) -> float:
    return (1 + np.sum(shuffled >= observed)) / (1 + len(shuffled))


def centre_of_mass(freq: ndarray, psd: ndarray) -> float:
    return np.sum(freq * psd) / np.sum(psd)


def share_leaked(train_subjects: list[str], test_subjects: list[str]) -> float:
    return float(np.isin(test_subjects, train_subjects).mean())


def asymmetry_index(left: float, right: float) -> float:
    return np.log(right) - np.log(left)


def largest_z(n: int) -> float:
    ranks = np.arange(1, n + 1)
    return ranks.sum() / np.sqrt(np.sum(ranks**2))


def count_windows(samples: int, window: int, step: int) -> int:
    return (samples - window) // step + 1


def relative_powers(psd: ndarray, first_bins: list[int]) -> ndarray:
    sums = np.add.reduceat(psd, first_bins)
    return sums / sums.sum()


def detail_band(sfreq: float, level: int) -> tuple[float, float]:
    return sfreq / 2 ** (level + 1), sfreq / 2**level


def soft_threshold(values: ndarray, amount: float) -> ndarray:
    return np.sign(values) * np.maximum(np.abs(values) - amount, 0)


def arithmetic_label(answer: str, solution: str) -> str:
    right = sum(mine == correct for mine, correct in zip(answer, solution, strict=True))
    return {4: "high", 3: "average"}.get(right, "low")


def first_sample(onset: float, mark_at: float, sfreq: float) -> int:
    return round((mark_at + onset) * sfreq)


def balanced_score(actual: ndarray, predicted: ndarray) -> float:
    return float(np.mean([np.mean(predicted[actual == name] == name) for name in np.unique(actual)]))


def any_false_alarm(tests: int, level: float) -> float:
    return 1 - (1 - level) ** tests
