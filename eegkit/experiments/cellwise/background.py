"""Telling a change in a rhythm from a change in the 1/f background that all frequencies share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...core.bands import BANDS, Band
from ...core.notices import Remedy
from ...errors import EEGKitError
from ...signal.aperiodic import FEWEST_BINS, background_of, fit_line
from ...signal.spectra import band_power

_LOWEST_HZ = 1.0  # Below this lies the high-pass filter, and what leaks in from slower waves.
_TOP_HZ = 45.0
_COARSEST_HZ = 5.0  # between two frequencies
_SHARE_EXPLAINED = 0.5
# In standard errors of one frequency, which a mean over many frequencies seldom strays by.
_CLEAR, _MISFIT, _TILTED = 0.8, 1.5, 2.0
_NEGLIGIBLE = 0.1  # A misfit in log power that is no rhythm, however well it is measured.


def peaks_of(spectrum: xr.DataArray, bands: Mapping[str, Band]) -> xr.DataArray:
    """How many times stronger than the 1/f background each band of (case, channel, freq) spectra is.

    Each frequency is divided by its own background before the band's mean is taken. A quotient of two areas would
    move with the slope, which shifts the weight between a band's ends.
    """
    spectrum = spectrum.transpose(..., "freq")
    freq = spectrum["freq"].values
    flat = spectrum.copy(data=spectrum.values / background_of(freq, spectrum.values)).isel(freq=freq > 0)
    lowest, top = flat["freq"].values[[0, -1]]
    held = {name: (max(low, lowest), min(high, top)) for name, (low, high) in bands.items()}
    held = {name: (low, high) for name, (low, high) in held.items() if low < high}
    if not held or lowest > _COARSEST_HZ:
        raise EEGKitError(
            f"Frequencies {lowest:g} Hz apart are too coarse to tell these bands from the 1/f background.",
            Remedy("Lengthen {window_s}."),
        )
    widths = np.array([high - low for low, high in held.values()])
    return (band_power(flat, held) / widths).reindex(band=list(bands)).drop_attrs(deep=False)


@dataclass(frozen=True)
class BackgroundChange:
    """A change that all frequencies share."""

    is_slope: bool  # Otherwise every frequency changed by the same factor.
    gain: float  # The ratio of power, averaged over the octaves.
    slope: float  # The change of b in power = a · f^b. Below 0, the spectrum falls more steeply than it did.


def _typical(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def background_change(
    log_ratio: xr.DataArray, error: xr.DataArray, bands: Mapping[str, Band], band: str
) -> BackgroundChange | None:
    """The change of gain or slope that accounts for a change in ``band`` and elsewhere, if there is one.

    ``log_ratio`` is the change in natural-log power along ``freq``, and ``error`` its standard error.
    """
    freq, change, noise = log_ratio["freq"].values, log_ratio.values, error.values
    usable = (freq >= _LOWEST_HZ) & (freq <= max(_TOP_HZ, bands[band][1])) & np.isfinite(change + noise)
    freq, change, noise = freq[usable], change[usable], noise[usable]
    own, *parts = ((freq >= low) & (freq <= high) for low, high in (bands[band], *bands.values(), *BANDS.values()))
    if not own.any() or np.sum(~own) < FEWEST_BINS or np.diff(freq).min() > _COARSEST_HZ:
        return None
    x, by_octave = np.log(freq), 1 / freq

    # The other frequencies must have changed too, and must foretell this band without having seen it.
    offset, slope = fit_line(x, change, by_octave * ~own)
    foretold, seen = offset + slope * x, change[own].mean()
    if _typical(foretold[~own]) <= _CLEAR * _typical(noise[~own]):
        return None
    if foretold[own].mean() * np.sign(seen) <= _SHARE_EXPLAINED * abs(seen):
        return None

    offset, slope = fit_line(x, change, by_octave)
    misfit = change - offset - slope * x
    if any(abs(misfit[at].mean()) > max(_NEGLIGIBLE, _MISFIT * _typical(noise[at])) for at in parts if at.any()):
        return None
    level, tilt = np.average(change, weights=by_octave), abs(slope.item()) * np.ptp(x)
    is_slope = tilt > max(_TILTED * _typical(noise), 0.75 * abs(level))
    return BackgroundChange(bool(is_slope), float(np.exp(level)), slope.item())
