"""Noticing a low-pass filter from a spectrum alone."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..core.notices import Remedy
from ..core.recording import source_of
from ..errors import warn

_STEEPEST_BACKGROUND = 4  # The brain's own spectrum, also above a knee, falls no faster than 1 / f⁴.
# How much further than that a spectrum must fall: soon after the onset, and before the span ends.
_SOON_DB = 7.0
_IN_THE_SPAN_DB = 2.0
_LOWEST_HZ = 5.0  # Below this, a high-pass filter may have taken the power away.
_STEPS_AN_OCTAVE = 8
_SOON_STEPS = 5  # With more, a filter far above the span is blamed for the flank of a beta peak.
_BINS_EITHER_SIDE = 4


def warn_of_low_pass(psd: xr.DataArray, span: Sequence[float], peak: Sequence[float]) -> None:
    """Warn if a filter sets in within the ``span`` of a fit. The frequencies of the ``peak`` prove nothing."""
    # One recording's channels and windows share their filter, and together they are less noisy.
    shared = [dim for dim in psd.dims if dim in ("channel", "time", "piece")]
    decibels = psd.copy(data=10 * np.log10(psd.where(psd > 0).values)).mean(shared).transpose(..., "freq").values
    onsets = _onsets(psd["freq"].values, decibels, span, peak)
    if found := np.isfinite(onsets).sum():
        which = f"In {found} of {onsets.size} spectra, the power" if onsets.size > 1 else "The power"
        fact = (
            f"{which} of {source_of(psd)} falls from about {np.nanmin(onsets):.0f} Hz on as under a low-pass filter. "
            f"The fit reaches {span[1]:g} Hz, so its slope is probably too steep."
        )
        warn("low_pass_in_span", fact, Remedy("End {span} below the filter."), about=source_of(psd))


def _onsets(freq: np.ndarray, decibels: np.ndarray, span: Sequence[float], peak: Sequence[float]) -> np.ndarray:
    """For each spectrum (freq last), where it begins to fall as only a filter makes it; NaN if not within the span."""
    centres = span[1] * 2 ** (np.arange(-12 * _STEPS_AN_OCTAVE, _STEPS_AN_OCTAVE) / _STEPS_AN_OCTAVE)
    centres = centres[(centres >= max(min(_LOWEST_HZ, span[1]), freq[0])) & (centres <= max(freq[-1], span[1]))]
    top = np.count_nonzero(centres < span[1])
    level = np.stack([_level_near(freq, decibels, hz) for hz in centres], axis=-1)
    tilt = 10 * _STEEPEST_BACKGROUND * np.log10(centres)
    # Peaks and notches have steep flanks too. So go from the lowest level so far to the highest that is still to come.
    before = np.fmin.accumulate(level, axis=-1) + tilt
    after = np.fmax.accumulate(level[..., ::-1], axis=-1)[..., ::-1] + tilt
    onsets, furthest = np.full(level.shape[:-1], np.nan), np.full(level.shape[:-1], _IN_THE_SPAN_DB)
    for i in np.flatnonzero((centres < span[1]) & ~((centres > peak[0]) & (centres < peak[1]))):
        falls = before[..., [i]] - after[..., i : i + _SOON_STEPS + 1]
        in_span = falls[..., : top - i + 1].max(axis=-1)
        is_further = (falls.max(axis=-1) > _SOON_DB) & (in_span > furthest)
        onsets, furthest = np.where(is_further, centres[i], onsets), np.where(is_further, in_span, furthest)
    return onsets


def _level_near(freq: np.ndarray, decibels: np.ndarray, hz: float) -> np.ndarray:
    """The median of as many bins below as above: it passes over hum, and follows a steady fall without lag."""
    middle = int(np.abs(freq - hz).argmin())
    wanted = max(_BINS_EITHER_SIDE, int(np.sum(np.abs(freq - hz) < 0.1 * hz)) // 2)
    side = max(1, min(wanted, middle, len(freq) - 1 - middle))
    return np.median(decibels[..., max(0, middle - side) : middle + side + 1], axis=-1)
