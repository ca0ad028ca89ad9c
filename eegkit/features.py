"""Tables about recordings: their quality, and their spectral features."""

import numpy as np
import pandas as pd
import xarray as xr

from .bands import BANDS, Bands, as_bands, select_bands
from .cohort import Cohort
from .errors import EEGKitError
from .preprocess import clean, share_kept, stuck_samples
from .recording import sampling_rate
from .spectra import band_power, band_ratios, spectral_centroid, welch


def quality(x: xr.DataArray, *, threshold: float | None = 100.0) -> pd.DataFrame:
    """For each channel of a raw recording: the shares ``kept``, ``flat`` and ``railed``, the ``spread_uv`` of the
    high-passed signal, how far the mains line stands above its surroundings (``line_db``), and a ``verdict``.
    """
    sfreq = sampling_rate(x)
    rows = []
    for position in range(x.sizes["channel"]):
        channel = x.isel(channel=position)
        flat, railed = stuck_samples(channel.values, sfreq)
        level = clean(channel, threshold=None)
        present = level.values[np.isfinite(level.values)]
        rows.append(
            {
                "channel": channel["channel"].item(),
                "kept": clean(channel, threshold=threshold).attrs["share_kept"],
                "flat": flat.mean(),
                "railed": railed.mean(),
                # The SD that the median deviation implies, which blinks hardly move.
                "spread_uv": 1.4826 * float(np.median(np.abs(present))) if present.size else np.nan,
                "line_db": _line_db(level),
            }
        )
    table = pd.DataFrame(rows)
    usual = table["spread_uv"].median() if table["spread_uv"].notna().any() else np.nan
    faults = {
        "flat": (table["flat"] > 0.2) | (table["spread_uv"] < 0.1),
        "railed": table["railed"] > 0.05,
        "noisy": (table["spread_uv"] > 3 * usual) | (table["spread_uv"] > 50),
        "line noise": table["line_db"] > 20,
        "little kept": table["kept"] < 0.5,
    }
    verdicts = [", ".join(name for name, has in faults.items() if has[row]) or "good" for row in table.index]
    return table.assign(verdict=verdicts)


def _line_db(x: xr.DataArray) -> float:
    try:
        psd = welch(x, 1.0, window="hann")
    except EEGKitError:
        return np.nan
    freq, power = psd["freq"].values, psd.values
    heights = [
        power[abs(freq - mains) <= 1].max() / np.median(power[(abs(freq - mains) > 2) & (abs(freq - mains) < 7)])
        for mains in (50, 60)
        if mains + 1 < freq[-1]
    ]
    return float(10 * np.log10(max(heights))) if heights else np.nan


def _features(x: xr.DataArray, bands: Bands, equations: str, cleaned: bool) -> xr.DataArray:
    x = clean(x) if cleaned else x
    psd = welch(x)
    # Bands that a low rate cannot hold stay empty, rather than costing the recording its other features.
    held = {name: band for name, band in as_bands(bands).items() if band[1] <= sampling_rate(x) / 2}
    parts = {"power": band_power(psd, held or bands), "centroid": spectral_centroid(psd, held or bands)}
    try:
        parts["ratio"] = band_ratios(band_power(psd, select_bands(held, ("theta", "alpha", "beta"))), equations)
    except EEGKitError:
        if set(held) >= {"theta", "alpha", "beta"}:
            raise
    names = ["share_kept", *(f"{band}_{kind}" for kind, part in parts.items() for band in part["band"].values)]
    values = np.column_stack([share_kept(x).values, *(part.values for part in parts.values())])
    return xr.DataArray(values, {"channel": x["channel"].values, "feature": names})


def feature_table(
    cohort: Cohort,
    *,
    channels: list[str] | None = None,
    bands: Bands | None = None,
    equations: str = "proposed",
    cleaned: bool = True,
) -> pd.DataFrame:
    """A row per recording and channel: its labels, the share kept, band powers (µV²), centroids (Hz) and ratios."""
    limits = as_bands(BANDS if bands is None else bands)
    values = cohort.map(_features, channels, bands=limits, equations=equations, cleaned=cleaned)
    order = ["share_kept", *(f"{band}_{kind}" for kind in ("power", "centroid") for band in limits)]
    order += [f"{band}_ratio" for band in ("theta", "alpha", "beta")]
    features = values.sel(feature=[name for name in order if name in values["feature"].values]).to_dataset("feature")
    table = features.to_dataframe(["recording", "channel"]).reset_index().dropna(subset="share_kept")
    return table[[*cohort.table.columns.intersection(table.columns), "channel", *features.data_vars]].reset_index(
        drop=True
    )
