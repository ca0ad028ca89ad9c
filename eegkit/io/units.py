"""Bringing samples to microvolts, and saying when the result cannot be EEG."""

import re
import statistics
from functools import lru_cache

import numpy as np

from ..core.notices import Notice, Remedy
from ..errors import EEGKitError, listing

COUNTS = "converter counts"  # the unit of samples that a device's software has not scaled
SHARE_OF_RANGE = "share of the range"  # the unit of a sound file's samples, from -1 to 1
# One scale for all such files keeps them comparable. With this one, cleaning's usual limit rejects nothing in them.
_RANGE_UV = 100.0
_MICROVOLTS = {"uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}
# These limits are for the median channel's interquartile range, in microvolts.
LEAST_PLAUSIBLE = 0.8
_NOT_MICROVOLTS = 0.05
_MOST_PLAUSIBLE = 3000
_MOST_WITH_DRIFT = 20_000
_GIVE_SCALE = Remedy("If you know the size of one count, such as 0.05uV, give it with {unit}.")


@lru_cache(maxsize=256)
def microvolts_in(unit: str | None) -> float | None:
    """How many microvolts one ``unit`` is, or None if it is no voltage."""
    word = re.sub(r"[µμ\ufffd]|micro", "u", (unit or "").strip().lower().replace("â", "").replace("î¼", "u"))
    word = re.sub(r"volts?", "v", word.replace("milli", "m").replace("nano", "n").replace(" ", ""))
    return _MICROVOLTS.get(word)


def microvolts_given(unit: str) -> float | None:
    """As `microvolts_in`, for a unit that the user gives. That may be the size of one count.

    >>> microvolts_given("mV"), microvolts_given("0.05 µV"), microvolts_given("0 V")
    (1000.0, 0.05, None)
    """
    sized = re.fullmatch(r"\s*(\d*[.,]?\d+(?:e[-+]?\d\d?)?)(.*)", unit, re.I)
    size, word = (float(sized[1].replace(",", ".")), sized[2]) if sized else (1.0, unit)
    return size * (microvolts_in(word) or 0) or None


def _stride(values: np.ndarray) -> int:
    # An odd stride keeps the checks quick without locking on to a test signal's period.
    return max(1, values.shape[1] // 251) | 1


def spread_of(sample: np.ndarray) -> float | None:
    """The median over the rows that vary of their interquartile range."""
    ordered = np.sort(sample, axis=1)
    present = np.isfinite(sample).sum(axis=1)
    rows = np.flatnonzero(present)
    spreads = ordered[rows, 3 * present[rows] // 4] - ordered[rows, present[rows] // 4]
    return statistics.median(spreads[spreads > 0].tolist()) if (spreads > 0).any() else None


def _is_plausible(spread: float, values: np.ndarray, is_eeg: list[bool], sfreq: float) -> bool:
    if not _MOST_PLAUSIBLE < spread <= _MOST_WITH_DRIFT:
        return LEAST_PLAUSIBLE <= spread <= _MOST_PLAUSIBLE
    # Unfiltered electrodes drift by millivolts, but not within a few hundredths of a second.
    lag, stride = max(1, round(0.037 * sfreq)), _stride(values)
    changes = values[:, lag::stride][is_eeg] - values[:, :-lag:stride][is_eeg]
    return (spread_of(changes) or 0) <= _MOST_PLAUSIBLE


def to_microvolts(
    values: np.ndarray, units: list[str | None], is_eeg: list[bool], sfreq: float, name: str, given: str | None
) -> list[Notice]:
    """Scale the rows in place, by their own units or the ``given`` one. Returns what there is to say about it."""
    notes = []
    factors = [_RANGE_UV if unit == SHARE_OF_RANGE else microvolts_in(unit) for unit in units]
    if given is not None:
        wanted = microvolts_given(str(given))
        if wanted is None:
            raise EEGKitError(
                f"unit must be one of uV, mV, V, nV, or the size of a count, such as 0.05uV; got {given!r} for {name}."
            )
        if stated := {unit for unit, factor in zip(units, factors, strict=True) if factor not in (None, wanted)}:
            notes.append(Notice("unit_overruled", f"{name}: using {given}, although the file says {listing(stated)}."))
        factors = [wanted] * len(factors)
    for row, factor in zip(values, factors, strict=True):
        if factor not in (None, 1):
            row *= factor
    if SHARE_OF_RANGE in units:
        fact = (
            f"{name} states no voltage, so the ends of its range are taken as ±{_RANGE_UV:g} µV. Shares of power are "
            "right, and so are ratios between recordings at the same gain; amplitudes are not, and cleaning rejects "
            "only flat and clipped stretches."
        )
        return [Notice("range_assumed", fact, _GIVE_SCALE)]
    if not any(is_eeg):
        return notes
    if given is None and COUNTS in units:
        fact = (
            f"{name} holds {COUNTS}, not microvolts, and does not say their size. Shares of power and ratios are "
            "right; amplitudes and limits in µV are not."
        )
        return [Notice("unscaled_counts", fact, _GIVE_SCALE)]
    spread = spread_of(values[:, :: _stride(values)][is_eeg])
    if spread is not None and None in factors and spread < _NOT_MICROVOLTS:
        raise EEGKitError(
            f"{name} states no unit, and its samples vary by only {spread:.2g}, too little for microvolts.",
            Remedy("Choose V or mV with {unit}."),
        )
    if spread is not None and not _is_plausible(spread, values, is_eeg, sfreq):
        fact = f"{name}: an amplitude of {spread:.3g} µV is implausible for EEG."
        notes.append(Notice("implausible_amplitude", fact, Remedy("If the unit is wrong, correct it with {unit}.")))
    elif None in factors:
        fact = f"{name} states no known unit, so microvolts are assumed."
        notes.append(Notice("unit_assumed", fact, Remedy("Confirm or change that with {unit}.")))
    return notes
