"""A recording is a DataArray with dims (channel, time), in microvolts and seconds."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .channels import find_channels, unique_names
from .errors import EEGKitError, require_number


def as_recording(
    samples: ArrayLike, sfreq: float, channels: Sequence[str] | None = None, *, source: str = "the recording"
) -> xr.DataArray:
    """Label an array of microvolts, one row a channel. ``source`` is its name in messages.

    >>> x = as_recording(np.zeros((2, 500)), 250, ["FP1", "FP2"])
    >>> x.channel.values.tolist(), sampling_rate(x)
    (['Fp1', 'Fp2'], 250.0)
    """
    require_number("sfreq", sfreq, 1e-3, 1e6)
    values = np.atleast_2d(np.asarray(samples))
    if values.dtype != np.float32:
        values = values.astype(np.float64, copy=False)
    names = unique_names([""] * len(values) if channels is None else channels)
    if values.ndim != 2 or len(names) != len(values):
        raise EEGKitError(
            f"{source} has shape {values.shape} and {len(names)} channel names; give one row and one name a channel."
        )
    coords = {"channel": names, "time": ("time", np.arange(values.shape[1]) / sfreq, {"units": "s"})}
    return xr.DataArray(values, coords, ("channel", "time"), attrs={"units": "uV", "source": source})


def source_of(x: xr.DataArray) -> str:
    return str(x.attrs.get("source", "the recording"))


def sampling_rate(x: xr.DataArray) -> float:
    """Samples per second, from the ``time`` coordinate."""
    if not isinstance(x, xr.DataArray) or "time" not in x.coords:
        raise EEGKitError("Expected a DataArray with a time coordinate; make one with ek.read or ek.as_recording.")
    time = x.coords.variables["time"].values
    if time.size < 2:
        raise EEGKitError(f"{source_of(x)} has fewer than two samples, so it has no rate; use a longer stretch.")
    step = (time[-1] - time[0]) / (time.size - 1)
    steps = np.diff(time)
    if not 0.99 * step < steps.min() <= steps.max() < 1.01 * step:
        raise EEGKitError(
            f"The samples of {source_of(x)} are not evenly spaced. Set unwanted samples to NaN instead of dropping them."
        )
    return float(f"{1 / step:.10g}")


def pick(x: xr.DataArray, channels: str | Iterable[str]) -> xr.DataArray:
    """Select channels in any spelling. A single name drops the dim, a list keeps it.

    >>> pick(as_recording(np.zeros((2, 9)), 100, ["T7", "Cz"]), "t3").channel.item()
    'T7'
    """
    positions = find_channels([str(name) for name in x["channel"].values], channels, source_of(x))
    return x.isel(channel=positions[0] if isinstance(channels, str) else positions)


def time_rows(x: xr.DataArray) -> np.ndarray:
    """The samples as floats, one row for each position along the other dims."""
    values = np.moveaxis(x.values, x.get_axis_num("time"), -1)
    return (values if values.dtype.kind == "f" else values.astype(float)).reshape(-1, x.sizes["time"])


def from_rows(x: xr.DataArray, rows: np.ndarray, dim: str = "time", coord: ArrayLike | None = None) -> xr.DataArray:
    """Undo `time_rows`, with ``dim`` last in the place of time. Other dims and their coords carry through."""
    dims = [name for name in x.dims if name != "time"]
    values = rows.reshape(*(x.sizes[name] for name in dims), rows.shape[-1])
    if coord is None:
        return x.transpose(*dims, "time").copy(deep=False, data=values)
    coords = {name: each.variable for name, each in x.coords.items() if name != dim and "time" not in each.dims}
    return xr.DataArray(values, {**coords, dim: np.asarray(coord)}, (*dims, dim), attrs=x.attrs)
