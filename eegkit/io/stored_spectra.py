"""Telling spectra that were saved as a table from samples, by their values alone."""

import numpy as np

from ..core.notices import Notice

_FEWEST_VALUES = 24
_MOST_VALUES = 4097  # of a row: no more are judged, and a spectrum of EEG has no more
_FURTHEST_DB = 200


def doubt_about_spectra(rows: np.ndarray, is_eeg: list[bool], name: str) -> Notice | None:
    """A notice if the rows look like spectra, or like one frequency's power after another."""
    if not any(is_eeg) or rows.shape[1] < _FEWEST_VALUES:
        return None
    first = rows[is_eeg, :_MOST_VALUES]
    if _are_powers(first):
        fact = f"{name}: all values are positive and look like spectra or powers, not like samples of a signal."
    elif rows.shape[1] <= _MOST_VALUES and _are_decibels(first):
        fact = f"{name}: the values fall from first to last and look like spectra in dB, not like samples of a signal."
    else:
        return None
    advice = "If so, no spectrum or band power worked out from them means anything. Export the raw samples instead."
    return Notice("looks_like_spectra", fact, advice)


def _are_powers(rows: np.ndarray) -> bool:
    """Whether the values are positive, span a wide range, and scatter in proportion to their size.

    A signal on an offset is positive too, and may drift far. But it is as rough where it is low as where it is high.
    """
    if (rows < 0).any():
        return False
    # Zeros are powers that were rounded away, or samples that were lost or clipped.
    rows = np.where((rows > 0) & np.isfinite(rows), rows, np.nan)
    level = (rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 3
    roughness = np.abs(rows[:, 1:-1] - level)
    judged = np.flatnonzero(np.isfinite(level).sum(axis=1) >= _FEWEST_VALUES / 2)
    if not judged.size:
        return False
    low, smooth, high, rough = _low_and_high(level, roughness)
    if not (high > 2.5 * low and rough > 0.01 * high and rough > smooth * max(2, (high / low) ** 0.6) > 0):
        return False
    # Channels that differ in offset and in noise get this far, so it must hold within a row too.
    low, smooth, high, rough = np.transpose([_low_and_high(level[row], roughness[row]) for row in judged])
    return bool(np.mean((high > 1.3 * low) & (rough > 1.3 * smooth)) > 0.5)


def _low_and_high(level: np.ndarray, roughness: np.ndarray) -> list[np.ndarray]:
    """The median level and roughness where the level is in its lowest quarter, and then in its highest."""
    low, high = np.nanquantile(level, [0.25, 0.75])
    return [np.median(values[quarter]) for quarter in (level <= low, level >= high) for values in (level, roughness)]


def _are_decibels(rows: np.ndarray) -> bool:
    """Whether every row falls with the logarithm of its position, as a 1/f spectrum does."""
    if len(rows) < 2 or not (np.abs(rows) < _FURTHEST_DB).all() or not np.ptp(rows, axis=1).all():
        return False
    position = np.log(np.arange(1, rows.shape[1] + 1))
    fits = np.corrcoef(position, rows)[0, 1:]
    # Neighbouring samples move together. Neighbouring frequencies scatter, so a step up is followed by one down.
    steps = np.diff(rows)
    zigzag = np.mean(steps[:, 1:] * steps[:, :-1] < 0)
    return bool(fits.max() < -0.6 and np.median(fits) < -0.8 and zigzag > 0.4)
