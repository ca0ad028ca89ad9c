"""Cleaning, resampling and cutting. A rejected sample is NaN, in place."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ..core.notices import to_json
from ..core.recording import from_rows, joins_of, replace_dim, sampling_rate, source_of, time_rows
from ..errors import EEGKitError, require_count, require_number
from .rejection import WORTH_EXPLAINING, Loss, cause_of_loss, explain, record_losses

Threshold = float | str | None

_ALPHA_HZ = (7.0, 14.0)
_AUTO_LEAST_UV = 100.0
_AUTO_MOST_UV = 300.0
_AUTO_MOST_ALPHA_UV = 500.0
_RESAMPLING_REACH = 10  # of scipy.signal.resample_poly's filter, in samples at the lower rate
_FLAT_S = 0.1
_RAILED_S = 0.02
_LEAST_SHARE_KEPT = 0.25


def clean(
    x: xr.DataArray,
    highpass: float | None = 0.5,
    threshold: Threshold = 100.0,
    *,
    lowpass: float | None = None,
    epoch_s: float = 1.0,
) -> xr.DataArray:
    """Remove offset and drift, then reject each channel's epochs that exceed ``threshold`` µV.

    Epochs with a flat or railed stretch go too. The filters are zero-phase Butterworth, and none runs across a gap.

    Parameters
    ----------
    x
        A recording in µV, or any array with ``time``.
    highpass
        The cut-off in Hz below which drift is removed; None switches it off.
    threshold
        The limit in µV on either side of zero, after filtering; None switches it off. ``"auto"`` fits the limit to
        each channel and leaves room for a strong rhythm.
    lowpass
        The cut-off in Hz above which the signal is removed, at most 0.49 of the rate; None switches it off.
    epoch_s
        The length in seconds of the epochs, which are kept or rejected whole.

    Returns
    -------
    xarray.DataArray
        The recording in µV, as long as before, with NaN for what was rejected. The share of samples left is in
        ``attrs["share_kept"]``, and where much is lost, the cause is in ``attrs["why_rejected"]``.

    Examples
    --------
    A spike costs its own second, of ten:

    >>> import numpy as np
    >>> import eegkit as ek
    >>> samples = 20 * np.sin(2 * np.pi * 10 * np.arange(2500) / 250)
    >>> samples[1100] = 300
    >>> x = ek.clean(ek.as_recording(samples, 250))
    >>> x.attrs["share_kept"], bool(x.sel(time=slice(4, 4.999)).isnull().all())
    (0.9, True)
    """
    sfreq = sampling_rate(x)
    require_number("epoch_s", epoch_s, 1 / sfreq)
    limit = _limit(threshold)
    cutoffs = {kind: hz for kind, hz in (("highpass", highpass), ("lowpass", lowpass)) if hz}
    for kind, hz in cutoffs.items():
        require_number(kind, hz, 0.01, 0.49 * sfreq)
    rows = time_rows(x)
    starts = np.arange(0, rows.shape[1], round(epoch_s * sfreq))
    lengths = np.diff(starts, append=rows.shape[1])
    cleaned = np.full_like(rows, np.nan)
    losses = {}
    for name, raw, out in zip(_row_channels(x), rows, cleaned, strict=True):
        flat, railed = stuck_samples(raw, sfreq)
        # A huge spike is taken out first, or the filter would ring through the seconds around it.
        swing = np.fmax.reduceat(raw, starts) - np.fmin.reduceat(raw, starts)
        spoilt = np.repeat(np.logical_or.reduceat(flat | railed, starts) | (swing > 20 * limit), lengths)
        level = _levelled(raw, spoilt, cutoffs, sfreq)
        too_large = _peaks(level, starts) > limit
        if threshold == "auto" and too_large.any():
            too_large &= _stands_out(level, spoilt, starts, sfreq)
        out[:] = np.where(spoilt | np.repeat(too_large, lengths), np.nan, level)
        lost = np.isnan(out)
        kept = 1 - np.count_nonzero(lost) / len(lost)
        losses[name] = Loss(kept, cause_of_loss(raw, lost, flat, railed, sfreq) if kept < WORTH_EXPLAINING else "")
    record_losses(losses)
    result = from_rows(x, cleaned)
    result.attrs["share_kept"] = float(np.count_nonzero(np.isfinite(cleaned)) / cleaned.size)
    for stale in ("why_rejected", "rejection_notice"):
        result.attrs.pop(stale, None)
    # Channels that are nearly gone are what a later step will stumble on.
    worst = min(loss.kept for loss in losses.values())
    if causes := {name: loss.cause for name, loss in losses.items() if loss.cause and loss.kept < worst + 0.3}:
        why = explain(causes)
        result.attrs.update(why_rejected=str(why), rejection_notice=to_json([why]))
    return result


def _limit(threshold: Threshold) -> float:
    if threshold is None or threshold == np.inf:
        return np.inf
    if threshold == "auto":
        return _AUTO_LEAST_UV
    if isinstance(threshold, str):
        raise EEGKitError(f'threshold must be a number of µV, "auto" or None; got {threshold!r}.')
    require_number("threshold", threshold, 0)
    return threshold


def _row_channels(x: xr.DataArray) -> list[str]:
    """The channel of each of the `time_rows`."""
    if x.dims == ("channel", "time") and "channel" in x.coords:
        return [str(name) for name in x.coords.variables["channel"].values]
    shape = {dim: size for dim, size in x.sizes.items() if dim != "time"}
    names = x["channel"].variable if "channel" in x.coords else xr.Variable((), "the channel")
    return [str(name) for name in names.set_dims(shape).values.ravel()]


def stretches(present: np.ndarray) -> list[slice]:
    """The unbroken runs of a mask.

    >>> stretches(np.array([True, True, False, True]))
    [slice(0, 2, None), slice(3, 4, None)]
    """
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def _levelled(raw: np.ndarray, spoilt: np.ndarray, cutoffs: Mapping[str, float], sfreq: float) -> np.ndarray:
    """The row without offset and drift. The level may jump across a gap, so each stretch is filtered by itself."""
    level = np.full(len(raw), np.nan)
    for part in stretches(np.isfinite(raw)):
        if not spoilt[part].all():
            centred = bridge(raw[part].astype(float) - raw[part][~spoilt[part]].mean(), spoilt[part])
            level[part] = butterworth(centred, cutoffs, sfreq)
    return level


def butterworth(samples: np.ndarray, cutoffs: Mapping[str, float], sfreq: float) -> np.ndarray:
    """Zero-phase filtering along the last axis, at the ``highpass`` and ``lowpass`` cut-offs in Hz that are given."""
    if not cutoffs:
        return samples
    padding = min(samples.shape[-1] - 1, round(3 * sfreq / min(cutoffs.values())))
    sections, at_rest = _cascade(tuple(cutoffs.items()), sfreq)
    at_rest = at_rest.reshape(len(sections), *[1] * (samples.ndim - 1), 2)
    # This is scipy.signal.sosfiltfilt with even padding, less the state at rest, which it works out on every call.
    mirrored = np.concatenate([samples[..., padding:0:-1], samples, samples[..., -2 : -padding - 2 : -1]], axis=-1)
    for _ in ("forwards", "backwards"):
        mirrored = signal.sosfilt(sections, mirrored, zi=at_rest * mirrored[..., :1])[0][..., ::-1]
    return mirrored[..., padding : padding + samples.shape[-1]]


@lru_cache(maxsize=32)
def _cascade(cutoffs: tuple[tuple[str, float], ...], sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    sections = np.vstack([_butterworth(kind, hz, sfreq) for kind, hz in cutoffs])
    return sections, signal.sosfilt_zi(sections)


def _peaks(row: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.fmax.reduceat(np.abs(row), starts)


def robust_sd(values: np.ndarray) -> float:
    """The SD that the median deviation from zero implies, which blinks hardly move. NaN for no values."""
    present = values[np.isfinite(values)]
    return 1.4826 * float(np.median(np.abs(present))) if present.size else np.nan


def alpha_wave(level: np.ndarray, sfreq: float) -> np.ndarray:
    """The part of a high-passed row that lies between 7 and 14 Hz, with the same gaps."""
    if sfreq <= 40:
        return level * 0
    missing = np.isnan(level)
    sections, padding = _butterworth("bandpass", _ALPHA_HZ, sfreq), min(len(level) - 1, round(sfreq))
    alpha = signal.sosfiltfilt(sections, bridge(level, missing), padlen=padding)
    return np.where(missing, np.nan, alpha)


def _stands_out(level: np.ndarray, spoilt: np.ndarray, starts: np.ndarray, sfreq: float) -> np.ndarray:
    """Which epochs are large for this channel, judging alpha and everything else apart.

    Alpha can grow tenfold when the eyes close. One limit wide enough for that would let blinks pass.
    """
    alpha = alpha_wave(np.where(spoilt, np.nan, level), sfreq)
    rest = level - alpha
    alpha_peaks, rest_peaks = _peaks(alpha, starts), _peaks(rest, starts)
    if np.isnan(rest_peaks).all():
        return np.ones(len(starts), dtype=bool)
    alpha_limit = np.clip(2.5 * np.nanquantile(alpha_peaks, 0.9), _AUTO_LEAST_UV, _AUTO_MOST_ALPHA_UV)
    # The second term is the lower for a steady rhythm outside the alpha band.
    rest_limit = np.clip(min(5 * robust_sd(rest), 2.5 * np.nanmedian(rest_peaks)), _AUTO_LEAST_UV, _AUTO_MOST_UV)
    return (alpha_peaks > alpha_limit) | (rest_peaks > rest_limit)


@lru_cache(maxsize=32)
def _butterworth(kind: str, hz: float | tuple[float, float], sfreq: float) -> np.ndarray:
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
    """The share of samples that are not rejected.

    Parameters
    ----------
    x
        A recording, or any array with ``time``, whose rejected samples are NaN.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, with the dims of ``x`` less ``time``.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> kept = ek.share_kept(ek.as_recording([1, np.nan, 3, 4], 100))
    >>> kept.item(), kept.attrs["units"]
    (0.75, '1')
    """
    return x.notnull().mean("time").assign_attrs(units="1")


def keep_clean(x: xr.DataArray, seconds: float) -> xr.DataArray:
    """Cut a cleaned recording off once every channel has ``seconds`` of signal; a shorter one stays whole.

    A channel that lost over three quarters of its samples is refused.

    Parameters
    ----------
    x
        A recording from `clean`.
    seconds
        How much signal each channel should have, not counting what was rejected.

    Returns
    -------
    xarray.DataArray
        The start of ``x``, with its gaps still in place.
    """
    require_number("seconds", seconds, 0)
    present = np.isfinite(time_rows(x))
    if (share := min(map(np.count_nonzero, present)) / present.shape[1]) < _LEAST_SHARE_KEPT:
        raise EEGKitError(
            f"{source_of(x)} has only {share:.0%} of a channel left after cleaning. "
            + x.attrs.get("why_rejected", "Raise threshold=, check its unit, or choose other channels.")
        )
    wanted = round(seconds * sampling_rate(x))
    places = [np.flatnonzero(row) for row in present]
    if any(len(own) < wanted for own in places):
        return x.copy(deep=False)
    return x.isel(time=slice(max(int(own[wanted - 1]) for own in places) + 1 if wanted else 1))


def resample(x: xr.DataArray, sfreq: float) -> xr.DataArray:
    """Change the rate with an anti-aliasing polyphase filter. Gaps stay where they were, and joins widen.

    Parameters
    ----------
    x
        A recording, or any array with ``time``.
    sfreq
        The new rate, from 1 to 100,000 Hz.

    Returns
    -------
    xarray.DataArray
        The same stretch at the new rate, in the unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> x = ek.resample(ek.as_recording(np.zeros(1000), 500), 128)
    >>> ek.sampling_rate(x), x.sizes["time"]
    (128.0, 256)
    """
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
    for join in joins_of(x):
        resampled[:, np.abs(position - join) < _RESAMPLING_REACH * max(1.0, old_rate / sfreq)] = np.nan
    return replace_dim(x, "time", resampled, "time", float(x["time"][0]) + np.arange(count) / sfreq)


def segment(x: xr.DataArray, length_s: float, *, step_s: float | None = None) -> xr.DataArray:
    """Cut into pieces of equal length. What is left over at the end is dropped.

    Parameters
    ----------
    x
        A recording, or any array with ``time``.
    length_s
        The length of a piece in seconds.
    step_s
        Seconds from one piece's start to the next; by default ``length_s``, so that none overlap.

    Returns
    -------
    xarray.DataArray
        A read-only view of the samples, with a new first dim: (piece, channel, time) for a recording. The coordinate
        ``piece`` is each one's start in seconds, and ``time`` counts from that start.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> dict(ek.segment(ek.as_recording(np.zeros(1000), 100), 4, step_s=2).sizes)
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
    """Add white noise whose power lies ``snr_db`` below each channel's own.

    Parameters
    ----------
    x
        A recording, or any array with ``time``. An offset counts as power, so clean it first.
    snr_db
        The signal-to-noise ratio, from -60 to 200 dB. At 0 the noise is as strong as the signal.
    seed
        The same seed gives the same noise.

    Returns
    -------
    xarray.DataArray
        A noisy copy of ``x``, in its unit and with its gaps.
    """
    require_number("snr_db", snr_db, -60, 200)
    require_count("seed", seed, 0)
    rows = time_rows(x)
    power = np.nansum(rows**2, axis=1) / np.maximum(np.isfinite(rows).sum(axis=1), 1)
    noise = np.random.default_rng(seed).standard_normal(rows.shape)
    return from_rows(x, rows + noise * np.sqrt(power / 10 ** (snr_db / 10))[:, None])
