"""Each row's band powers and spectrum, with how much of it was clean."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from ..._util.cache import repeatable
from ...cohort import Cohort
from ...cohort.cohort import measured
from ...cohort.stored_powers import in_bands, share_present, stored_bands, typical_power
from ...core.bands import Band, Bands, as_bands
from ...core.notices import Notice, as_attrs, notice_of, notices_in
from ...core.recording import add_note, sampling_rate
from ...errors import EEGKitError, listing
from ...signal.cleaning import Threshold, adaptive_clean, share_kept
from ...signal.spectra import band_power, welch


@repeatable
def _measure(
    x: xr.DataArray, bands: Mapping[str, Band], freq: np.ndarray, threshold: Threshold, window_s: float
) -> xr.DataArray:
    """For each channel: seconds recorded, share kept, each band's power, and the spectrum at ``freq``."""
    sfreq = sampling_rate(x)
    cleaned = adaptive_clean(x, threshold)
    values = np.full((len(x), 2 + len(bands) + len(freq)), np.nan, dtype=np.float32)
    values[:, 0], values[:, 1] = x.sizes["time"] / sfreq, share_kept(cleaned).values
    try:
        psd = welch(cleaned, window_s)
    except EEGKitError as error:
        if x.sizes["time"] < window_s * sfreq:
            raise
        # The row stays, so that the share kept counts it.
        reason = notice_of(error)
        unmeasured = Notice("unmeasured", reason, about=reason.about)
        cleaned = cleaned.assign_attrs(as_attrs([*notices_in(cleaned.attrs), unmeasured]))
    else:
        held = {name: band for name, band in bands.items() if band[1] <= sfreq / 2}
        values[:, [2 + list(bands).index(name) for name in held]] = band_power(psd, held or bands).values
        values[:, 2 + len(bands) :] = [np.interp(freq, psd["freq"].values, row, right=np.nan) for row in psd.values]
        if beyond := [name for name in bands if name not in held]:
            cleaned = add_note(cleaned, "band_beyond_rate", f"at {sfreq:g} Hz it cannot hold {listing(beyond)}.")
    return xr.DataArray(values, x["channel"].coords, ("channel", "value"), attrs=cleaned.attrs)


@repeatable
def _measure_stored(powers: xr.DataArray, bands: Sequence[str]) -> xr.DataArray:
    """What `_measure` gives, less the spectrum, from a device's band powers."""
    seconds = np.full(len(powers), powers.sizes["time"] / sampling_rate(powers))
    values = [seconds, share_present(powers.values), typical_power(in_bands(powers, bands))]
    return xr.DataArray(np.column_stack(values), powers["channel"].coords, ("channel", "value"))


def measure(
    cohort: Cohort, channels: Iterable[str] | None, bands: Bands | None, threshold: Threshold, window_s: float
) -> xr.DataArray:
    """(recording, channel, value): seconds, share kept, each band's power, then the spectrum.

    The coordinates along ``value`` tell them apart: ``of_band`` with ``low_hz`` and ``high_hz``, and ``at_hz``.
    """
    if cohort.holds_band_powers:
        names = stored_bands(cohort.first_band_powers, bands)
        values = measured(cohort, _measure_stored, channels, {"bands": names})
        limits, freq = dict.fromkeys(names, (np.nan, np.nan)), np.empty(0)
    else:
        limits = dict(as_bands(bands))
        freq = np.arange(int(max(45.0, *(high for _, high in limits.values())) * window_s) + 1) / window_s
        values = cohort.map(_measure, channels, bands=limits, freq=freq, threshold=threshold, window_s=window_s)
    ends = np.full((2, values.sizes["value"]), np.nan)
    ends[:, 2 : 2 + len(limits)] = np.transpose(list(limits.values()))
    kinds = {
        "of_band": ["", "", *limits, *[""] * len(freq)],
        "low_hz": ends[0],
        "high_hz": ends[1],
        "at_hz": np.append(np.full(2 + len(limits), np.nan), freq),
    }
    return values.assign_coords({name: ("value", each) for name, each in kinds.items()})
