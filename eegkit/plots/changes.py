"""The plots of a contrast between two levels."""

from contextlib import suppress

import holoviews as hv
import numpy as np
import xarray as xr

from ..errors import EEGKitError
from ..validation.stats import LEVEL
from .charts import intervals, rule
from .scalp import scalp_map
from .signals import PSD_LABEL, decibels
from .theme import BLUE, INK, ORANGE, figure, literal

_FREQUENCIES = slice(1, 45)  # Below 1 Hz there is only the high-pass filter's slope.


def _with_interval(at: xr.Dataset, name: str, colour: str, label: str = "") -> list[hv.Element]:
    freq = at["freq"].values
    middle, low, high = (decibels(at[name + end].values) for end in ("", "_low", "_high"))
    low, high = (np.where(np.isfinite(edge), edge, middle) for edge in (low, high))
    drawn = np.isfinite(middle)
    return [
        hv.Area((freq[drawn], low[drawn], high[drawn]), vdims=["low", "high"]).opts(
            fill_color=colour, fill_alpha=0.18, line_alpha=0, show_legend=False
        ),
        hv.Curve((freq, middle), label=literal(label)).opts(color=colour, line_width=2),
    ]


def _range(values: xr.DataArray) -> tuple[float, float]:
    """Room for the curves. The interval of two or three units can be wide enough to flatten them."""
    levels = decibels(values.values)
    if not np.isfinite(levels).any():
        raise EEGKitError("Nothing of this channel is left after cleaning. Choose another.")
    return np.nanmin(levels) - 6, np.nanmax(levels) + 6


def _by_band(at: xr.Dataset, name: str, title: str, axis: str, level: tuple[str, float] | None = None) -> hv.Overlay:
    middle, low, high = (at[name].copy(data=decibels(at[name + end].values)) for end in ("", "_low", "_high"))
    return intervals(middle, low, high, title, "Band", axis, level=level, ylim=_range(at[name]))


def level_spectra(result: xr.Dataset, channel: str) -> hv.Overlay:
    """Each level's spectrum at one ``channel`` of a contrast's ``result``, with its 95 % interval over the units.

    The curves are in dB re 1 µV²/Hz, from 1 to 45 Hz. Stored band powers have no spectrum, and get a point a band.
    """
    if "freq" not in result.dims:
        title, axis = f"Band powers at {channel}", f"Power (dB re 1 {result.attrs['power_unit']})"
        return _by_band(result.sel(channel=channel), "power", title, axis)
    at = result.sel(channel=channel, freq=_FREQUENCIES)
    layers = []
    for level, colour in zip(at["level"].values, (BLUE, ORANGE), strict=True):
        layers += _with_interval(at.sel(level=level), "spectrum", colour, level)
    title = f"Spectra at {channel}" + (", with 95 % intervals" if at["spectrum_low"].notnull().any() else "")
    return figure(layers, title, "Frequency (Hz)", PSD_LABEL, ylim=_range(at["spectrum"]), legend_position="top")


def change_spectrum(result: xr.Dataset, channel: str) -> hv.Overlay:
    """The second level over the first at one ``channel`` of a contrast's ``result``: in dB, with its 95 % interval.

    Stored band powers have no spectrum, and get a point a band.
    """
    first, second = result["level"].values
    title = f"From {first} to {second}"
    if "freq" not in result.dims:
        return _by_band(result.sel(channel=channel), "ratio", title, "Change (dB)", level=("no change", 0))
    at = result.sel(channel=channel, freq=_FREQUENCIES)
    layers = [*_with_interval(at, "spectrum_ratio", INK), rule(at["freq"].values[[0, -1]], [0, 0])]
    return figure(layers, title, "Frequency (Hz)", "Change (dB)", ylim=_range(at["spectrum_ratio"]), show_legend=False)


def change_map(result: xr.Dataset, band: str) -> hv.Overlay:
    """One ``band``'s change over the head in a contrast's ``result``, in dB: red for more power, blue for less.

    Dark electrodes pass the corrected test. It takes four channels whose places are known.
    """
    at = result.sel(band=band)
    change = at["ratio"].copy(data=decibels(at["ratio"].values))
    passing = at["p_value"] <= LEVEL if "p_value" in at else None
    title = f"Change in {band}" + ("; ● passes the test" if passing is not None and passing.any() else "")
    return scalp_map(change, title, "Change (dB)", signed=True, marked=passing)


def contrast_overview(result: xr.Dataset) -> list[hv.Overlay]:
    channel = result.attrs["largest_channel"]
    shown = [level_spectra(result, channel), change_spectrum(result, channel)]
    with suppress(EEGKitError):  # Too few electrodes have known places.
        shown.append(change_map(result, result.attrs["largest_band"]))
    return shown
