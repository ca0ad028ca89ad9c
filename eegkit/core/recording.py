"""A recording is a DataArray with dims (channel, time), in microvolts and seconds."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ..errors import EEGKitError, listing, require_number, warn
from .channels import as_names, find_channels, unique_names
from .notices import Notice, Part, as_attrs, notices_in

_SHARED_INDEX_SIZE = 2049


def as_recording(
    samples: ArrayLike, sfreq: float, channels: Sequence[str] | None = None, *, source: str = "the recording"
) -> xr.DataArray:
    """Label an array of microvolts as a recording.

    Parameters
    ----------
    samples
        The values in µV, one row a channel. A flat list is one channel.
    sfreq
        The sampling rate in Hz.
    channels
        A name for each row, whose spelling is tidied; by default Ch1, Ch2 and so on.
    source
        The recording's name in messages.

    Returns
    -------
    xarray.DataArray
        (channel, time) in µV, with ``time`` in seconds from 0.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> x = ek.as_recording(np.zeros((2, 500)), 250, ["FP1", "FP2"])
    >>> x.channel.values.tolist(), ek.sampling_rate(x)
    (['Fp1', 'Fp2'], 250.0)
    """
    require_number("sfreq", sfreq, 1e-3, 1e6)
    values = np.atleast_2d(np.asarray(samples))
    if values.dtype != np.float32:
        values = values.astype(np.float64, copy=False)
    names = unique_names([""] * len(values) if channels is None else channels)
    if values.ndim != 2 or len(names) != len(values):
        raise EEGKitError(
            f"{source} has shape {values.shape} and {len(names)} channel names; give one row and one name a channel.",
            about=source,
        )
    coords = {"channel": np.array(names), "time": np.arange(values.shape[1], dtype=float) / sfreq}
    return _labelled(xr.Variable(("channel", "time"), values, {"units": "uV", "source": source}), coords, {}, {})


def source_of(x: xr.DataArray) -> str:
    return str(x.attrs.get("source", "the recording"))


def sampling_rate(x: xr.DataArray) -> float:
    """The rate in Hz of a recording ``x``, or of any array whose ``time`` is evenly spaced and in seconds."""
    if not isinstance(x, xr.DataArray) or "time" not in x.coords:
        raise EEGKitError("Expected a DataArray with a time coordinate; make one with ek.read or ek.as_recording.")
    time = x.coords.variables["time"].values
    if time.size < 2:
        raise EEGKitError(
            f"{source_of(x)} has fewer than two samples, so it has no rate; use a longer stretch.", about=source_of(x)
        )
    step = (time[-1] - time[0]) / (time.size - 1)
    steps = np.diff(time)
    if not 0.99 * step < steps.min() <= steps.max() < 1.01 * step:
        raise EEGKitError(
            f"The samples of {source_of(x)} are not evenly spaced. Set unwanted samples to NaN instead of "
            "dropping them.",
            about=source_of(x),
        )
    return float(f"{1 / step:.10g}")


def pick(x: xr.DataArray, channels: str | Iterable[str]) -> xr.DataArray:
    """Select channels in any spelling.

    Parameters
    ----------
    x
        A recording, a spectrum, or any array with ``channel``.
    channels
        A name or a list of names. Case does not matter, and T3 finds T7.

    Returns
    -------
    xarray.DataArray
        Those channels, in the order asked for. A single name drops the dim, a list keeps it.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> ek.pick(ek.as_recording(np.zeros((2, 9)), 100, ["T7", "Cz"]), "t3").channel.item()
    'T7'
    """
    positions = find_channels([str(name) for name in x["channel"].values], channels, source_of(x))
    if "cap" in x.attrs and (numbers := [name for name in as_names(channels) if re.fullmatch(r"C[1-6]|F\d|F10", name)]):
        message = f"In {source_of(x)}, {listing(numbers)} is an electrode's number on the cap, not the 10-20 site."
        warn("number_on_cap", message, about=source_of(x))
    return x.isel(channel=positions[0] if isinstance(channels, str) else positions)


def add_note(x: xr.DataArray, kind: str, fact: str, *remedies: Part) -> xr.DataArray:
    """Add a notice that begins with the file's name. A cohort passes it on as a warning, once for all its trials."""
    file = str(x.attrs.get("file", source_of(x)))
    notice = Notice(kind, f"{file}: {fact}", *remedies, about=file)
    return x.assign_attrs(as_attrs([*notices_in(x.attrs), notice]))


def joins_of(x: xr.DataArray) -> list[int]:
    """The samples at which separately recorded stretches meet. Each is NaN, and its time is in ``attrs["joins"]``."""
    if "joins" not in x.attrs:
        return []
    at = np.round((np.atleast_1d(x.attrs["joins"]) - x["time"].values[0]) * sampling_rate(x)).astype(int)
    at = np.unique(at[(at >= 0) & (at < x.sizes["time"])])
    return at[np.isnan(time_rows(x)[:, at]).all(axis=0)].tolist()


def time_rows(x: xr.DataArray) -> np.ndarray:
    """The samples as floats, one row for each position along the other dims."""
    values = np.moveaxis(x.values, x.get_axis_num("time"), -1)
    return (values if values.dtype.kind == "f" else values.astype(float)).reshape(-1, x.sizes["time"])


def from_rows(x: xr.DataArray, rows: np.ndarray) -> xr.DataArray:
    """Undo `time_rows`: the same recording with new samples, and time last."""
    ordered = x if x.dims[-1] == "time" else x.transpose(..., "time")
    return ordered.copy(deep=False, data=rows.reshape(ordered.shape))


def replace_dim(
    x: xr.DataArray, old: str, values: np.ndarray, new: str, coord: np.ndarray, **attrs: object
) -> xr.DataArray:
    """Label ``values`` like ``x``, but with a last dim ``new`` for ``old``. All else carries through."""
    dims = [name for name in x.dims if name != old]
    kept = {name: each for name, each in x.coords.variables.items() if name != new and old not in each.dims}
    indexes = {name: each for name, each in x.xindexes.items() if name in kept}
    shaped = values.reshape(*(x.sizes[name] for name in dims), -1)
    return _labelled(xr.Variable((*dims, new), shaped, x.attrs | attrs), {new: coord}, kept, indexes)


def with_first_dim(x: xr.DataArray, values: np.ndarray, new: str, coord: ArrayLike) -> xr.DataArray:
    """Label ``values`` as a stack of recordings like ``x``, with time last."""
    if new in x.coords or new in x.dims:
        raise EEGKitError(
            f"{source_of(x)} has a {new} already. Select one, and drop that coordinate.", about=source_of(x)
        )
    dims = [*(name for name in x.dims if name != "time"), "time"]
    variable = xr.Variable((new, *dims), values.reshape(len(values), *(x.sizes[name] for name in dims)), x.attrs)
    stacked = _labelled(variable, {new: np.asarray(coord)}, dict(x.coords.variables), dict(x.xindexes))
    stacked.name = x.name
    return stacked


def _labelled(
    variable: xr.Variable, new: dict[str, np.ndarray], kept: dict[Any, Any], indexes: dict[Any, Any]
) -> xr.DataArray:
    # The ordinary constructor copies and rebuilds every index, which costs as much as a short spectrum.
    # fastpath and indexes are internal to xarray, hence its upper bound in pyproject.toml.
    for name, coord in new.items():
        small = coord.size <= _SHARED_INDEX_SIZE
        indexes[name] = (
            _shared_index(name, coord.dtype, coord.tobytes())
            if small
            else xr.indexes.PandasIndex(pd.Index(coord, copy=False), name)
        )
        kept |= indexes[name].create_variables()
    return xr.DataArray(variable, kept, indexes=indexes, fastpath=True)


@lru_cache(maxsize=32)
def _shared_index(name: str, dtype: np.dtype, content: bytes) -> xr.indexes.PandasIndex:
    """Indexes are immutable, and a cohort has the same channels, frequencies and bands over and over."""
    return xr.indexes.PandasIndex(np.frombuffer(content, dtype), name, coord_dtype=dtype)
