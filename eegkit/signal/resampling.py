"""Samples on another grid in time: at a new rate, or cut into pieces."""

from fractions import Fraction

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from .._util.cache import repeatable
from ..core.recording import joins_of, replace_dim, sampling_rate, source_of, time_rows
from ..errors import EEGKitError, require_number
from .gaps import bridge

_RESAMPLING_REACH = 10  # of scipy.signal.resample_poly's filter, in samples at the lower rate


@repeatable
def resample(x: xr.DataArray, sfreq: float) -> xr.DataArray:
    """Change the rate with an anti-aliasing polyphase filter. Gaps stay where they were, and joins widen.

    Parameters
    ----------
    x
        A recording, or any array with ``time``.
    sfreq
        The new rate, from 1 to 100,000 Hz.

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


@repeatable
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
            "Use shorter pieces or a longer recording.",
            about=source_of(x),
        )
    x = x.transpose(..., "time")
    pieces = np.moveaxis(sliding_window_view(x.values, length, axis=-1)[..., ::step, :], -2, 0)
    coords = {name: coord for name, coord in x.coords.items() if "time" not in coord.dims}
    coords |= {"piece": x["time"].values[::step][: len(pieces)], "time": np.arange(length) / sfreq}
    return xr.DataArray(pieces, coords, ("piece", *x.dims), attrs=x.attrs)
