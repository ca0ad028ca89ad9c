"""The 1/f background of many spectra at once, found so that neither a rhythm nor a filter drags it along."""

import numpy as np

_SPAN_HZ = (2.0, 40.0)  # Clear of the usual high-pass filters, and of mains hum and its notch.
_ALPHA_HZ = (7.0, 14.0)
FEWEST_BINS = 4
# How far from the line, in log power, a frequency counts half. Above it lie peaks, and far below it a filter's slope.
_ABOVE, _BELOW = 0.3, 1.0
_NEAR_HZ, _NEAR_SHARE = 1.0, 0.15
_ROUNDS = 12


def fit_line(x: np.ndarray, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Offset and slope, each (..., 1), of the weighted least-squares lines through (..., x) values. NaN is skipped."""
    present = np.isfinite(y)
    weights, y = np.where(present, weights, 0), np.where(present, y, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = weights / weights.sum(axis=-1, keepdims=True)
        weighted, middle = weights * y, weights @ x
        level = weighted.sum(axis=-1)
        slope = (weighted @ x - level * middle) / (weights @ x**2 - middle**2)
    return (level - slope * middle)[..., None], slope[..., None]


def background_of(freq: np.ndarray, psd: np.ndarray) -> np.ndarray:
    """The background of (..., freq) spectra, in their unit: a straight line in log power against log frequency.

    Only distances from the line steer the fit, so multiplying a spectrum by a · f^b multiplies its background by just
    that. It is NaN at 0 Hz, and for a spectrum with too few frequencies to fit.
    """
    used = (freq >= _SPAN_HZ[0]) & (freq <= _SPAN_HZ[1]) & ~((freq > _ALPHA_HZ[0]) & (freq < _ALPHA_HZ[1]))
    hz, power = freq[used], psd[..., used]
    present = power > 0
    present &= present.sum(axis=-1, keepdims=True) >= FEWEST_BINS
    x, power = np.log(hz), np.where(present, power, np.nan)
    by_octave = 1 / hz  # Otherwise the many bins of the top octave would decide alone.
    near = 1.0 * (np.abs(hz[:, None] - hz) <= np.maximum(_NEAR_HZ, _NEAR_SHARE * hz))
    neighbours = np.where(present, present @ near, np.nan)
    offset, slope = fit_line(x, np.log(power), by_octave)
    for _ in range(_ROUNDS):
        # Neighbours are averaged before the logarithm, or a short recording's noise would lower its line.
        away = np.log(np.where(present, power * np.exp(-offset - slope * x), 0) @ near / neighbours)
        raised, tilted = fit_line(x, away, by_octave / (1 + (away / np.where(away > 0, _ABOVE, _BELOW)) ** 2))
        offset, slope = offset + raised, slope + tilted
    return np.exp(offset + slope * np.log(np.where(freq > 0, freq, np.nan)))
