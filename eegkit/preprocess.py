"""Cleaning, resampling and cutting. A rejected sample is NaN, in place."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from .errors import EEGKitError, require_count, require_number
from .recording import from_rows, replace_dim, sampling_rate, source_of, time_rows

_FLAT_S = 0.1
_RAILED_S = 0.02
_LEAST_SHARE_KEPT = 0.25


def clean(
    x: xr.DataArray,
    highpass: float | None = 0.5,
    threshold: float | None = 100.0,
    *,
    lowpass: float | None = None,
    epoch_s: float = 1.0,
) -> xr.DataArray:
    """Remove offset and drift, then reject each channel's epochs that exceed ``threshold`` µV.

    Epochs with a flat or railed stretch go too. None switches a filter or the threshold off. The share of
    samples left is in ``attrs["share_kept"]``.
    """
    sfreq = sampling_rate(x)
    require_number("epoch_s", epoch_s, 1 / sfreq)
    limit = np.inf if threshold is None or threshold == np.inf else threshold
    if limit != np.inf:
        require_number("threshold", threshold, 0)
    cutoffs = {kind: hz for kind, hz in (("highpass", highpass), ("lowpass", lowpass)) if hz}
    for kind, hz in cutoffs.items():
        require_number(kind, hz, 0.01, 0.49 * sfreq)
    sections = [_butterworth(kind, hz, sfreq) for kind, hz in cutoffs.items()]
    rows = time_rows(x)
    starts = np.arange(0, rows.shape[1], round(epoch_s * sfreq))
    lengths = np.diff(starts, append=rows.shape[1])
    cleaned = np.full_like(rows, np.nan)
    for raw, out in zip(rows, cleaned, strict=True):
        flat, railed = stuck_samples(raw, sfreq)
        # A huge spike is taken out first, or the filter would ring through the seconds around it.
        swing = np.fmax.reduceat(raw, starts) - np.fmin.reduceat(raw, starts)
        spoilt = np.logical_or.reduceat(flat | railed, starts) | (swing > 20 * limit)
        missing = np.repeat(spoilt, lengths) | ~np.isfinite(raw)
        if missing.all():
            continue
        level = bridge(raw.astype(float) - raw[~missing].mean(), missing)
        if cutoffs:
            padding = min(len(level) - 1, round(3 * sfreq / min(cutoffs.values())))
            level = signal.sosfiltfilt(np.vstack(sections), level, padtype="even", padlen=padding)
        too_large = np.maximum.reduceat(np.abs(level), starts) > limit
        out[:] = np.where(missing | np.repeat(too_large, lengths), np.nan, level)
    return from_rows(x, cleaned).assign_attrs(share_kept=float(np.isfinite(cleaned).mean()))


@lru_cache(maxsize=32)
def _butterworth(kind: str, hz: float, sfreq: float) -> np.ndarray:
    return signal.butter(4, hz, kind, fs=sfreq, output="sos")


def stuck_samples(row: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the samples that are flat, and of those held at the channel's highest or lowest value."""
    flat, railed = np.zeros((2, len(row)), dtype=bool)
    edges = np.flatnonzero(np.diff(row[1:] == row[:-1], prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2] + 1
    long_enough = stops - starts >= max(4, _RAILED_S * sfreq)
    if long_enough.any():
        low, high = np.nanmin(row), np.nanmax(row)
        for start, stop in zip(starts[long_enough], stops[long_enough], strict=True):
            if low < high and row[start] in (low, high):
                railed[start:stop] = True
            elif stop - start >= _FLAT_S * sfreq:
                flat[start:stop] = True
    return flat, railed


def bridge(row: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A copy with straight lines across the missing samples, so that a filter can pass over them."""
    if missing.all():
        return np.zeros_like(row)
    bridged = row.copy()
    if missing.any():
        bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), row[~missing])
    return bridged


def share_kept(x: xr.DataArray) -> xr.DataArray:
    """The share of samples that are not rejected, from 0 to 1."""
    return x.notnull().mean("time")


def keep_clean(x: xr.DataArray, seconds: float) -> xr.DataArray:
    """Cut a cleaned recording off once every channel has ``seconds`` of signal; a shorter one stays whole.

    A channel that lost over three quarters of its samples is refused.
    """
    require_number("seconds", seconds, 0)
    present = np.isfinite(time_rows(x))
    if (share := present.mean(axis=1).min()) < _LEAST_SHARE_KEPT:
        raise EEGKitError(
            f"{source_of(x)} has only {share:.0%} of a channel left after cleaning. "
            "Raise threshold=, check its unit, or choose other channels."
        )
    needed = np.searchsorted(present.cumsum(axis=1).min(axis=0), round(seconds * sampling_rate(x))) + 1
    return x.isel(time=slice(int(needed)))


def resample(x: xr.DataArray, sfreq: float) -> xr.DataArray:
    """Change the rate with an anti-aliasing polyphase filter. Gaps stay where they were."""
    require_number("sfreq", sfreq, 1, 1e5)
    old_rate = sampling_rate(x)
    ratio = Fraction(sfreq / old_rate).limit_denominator(4000)
    if ratio == 1:
        return x
    rows = time_rows(x)
    count = -(-rows.shape[1] * ratio.numerator // ratio.denominator)
    position = np.arange(count) / float(ratio)
    before, after = (np.minimum(edge(position).astype(int), rows.shape[1] - 1) for edge in (np.floor, np.ceil))
    resampled = np.empty((len(rows), count), dtype=rows.dtype)
    for row, out in zip(rows, resampled, strict=True):
        missing = ~np.isfinite(row)
        out[:] = signal.resample_poly(bridge(row, missing), ratio.numerator, ratio.denominator, padtype="mean")
        out[missing[before] | missing[after]] = np.nan
    return replace_dim(x, "time", resampled, "time", float(x["time"][0]) + np.arange(count) / sfreq)


def segment(x: xr.DataArray, length_s: float, *, step_s: float | None = None) -> xr.DataArray:
    """Cut into pieces along a new first dim ``piece``, whose coordinate is each piece's start in seconds.

    >>> from eegkit import as_recording
    >>> dict(segment(as_recording(np.zeros(1000), 100), 4, step_s=2).sizes)
    {'piece': 4, 'channel': 1, 'time': 400}
    """
    sfreq = sampling_rate(x)
    require_number("length_s", length_s, 2 / sfreq)
    step_s = length_s if step_s is None else step_s
    require_number("step_s", step_s, 0.5 / sfreq)
    length, step = round(length_s * sfreq), max(1, round(step_s * sfreq))
    if length > x.sizes["time"]:
        raise EEGKitError(
            f"{source_of(x)} lasts {x.sizes['time'] / sfreq:g} s, less than one piece of {length_s:g} s. "
            "Use shorter pieces or a longer recording."
        )
    x = x.transpose(..., "time")
    pieces = np.moveaxis(sliding_window_view(x.values, length, axis=-1)[..., ::step, :], -2, 0)
    coords = {name: coord for name, coord in x.coords.items() if "time" not in coord.dims}
    coords |= {"piece": x["time"].values[::step][: len(pieces)], "time": np.arange(length) / sfreq}
    return xr.DataArray(pieces, coords, ("piece", *x.dims), attrs=x.attrs)


def add_noise(x: xr.DataArray, snr_db: float, *, seed: int = 0) -> xr.DataArray:
    """Add white noise whose power lies ``snr_db`` below each channel's own."""
    require_number("snr_db", snr_db, -60, 200)
    require_count("seed", seed, 0)
    rows = time_rows(x)
    power = np.nansum(rows**2, axis=1) / np.maximum(np.isfinite(rows).sum(axis=1), 1)
    noise = np.random.default_rng(seed).standard_normal(rows.shape)
    return from_rows(x, rows + noise * np.sqrt(power / 10 ** (snr_db / 10))[:, None])
