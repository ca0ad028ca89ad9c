"""Measuring every channel against another reference."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ..._util.cache import repeatable
from ...core.channels import as_names, find_channels
from ...core.recording import source_of
from ...errors import EEGKitError, listing


def is_average(reference: str | Iterable[str]) -> bool:
    return [name.casefold() for name in as_names(reference)] == ["average"]


@repeatable
def rereference(x: xr.DataArray, reference: str | Iterable[str] = "average") -> xr.DataArray:
    """Subtract the mean of all channels, or of the named ones, from every channel.

    Where one of those is rejected, the reference is unknown and every channel is NaN, so do this before cleaning. A
    channel that is missing altogether takes no part in the average.

    Parameters
    ----------
    x
        A recording with its dim ``channel``.
    reference
        ``"average"``, or one or more of its channels, in any spelling.

    Returns
    -------
    xarray.DataArray
        The same channels in µV against the new reference, which ``attrs["reference"]`` names.

    Examples
    --------
    >>> import eegkit as ek
    >>> ek.rereference(ek.as_recording([[1, 2], [3, 6]], 100, ["Cz", "Pz"]), "Cz").values.tolist()
    [[0.0, 0.0], [2.0, 4.0]]
    """
    if "channel" not in x.dims:
        raise EEGKitError(
            f"{source_of(x)} is a single channel, so it has no other reference. Pass all its channels.",
            about=source_of(x),
        )
    against, label = reference_signal(x, reference)
    return x.copy(deep=False, data=x.values - against).assign_attrs(reference=label)


def reference_signal(x: xr.DataArray, reference: str | Iterable[str]) -> tuple[np.ndarray, str]:
    """What `rereference` subtracts, and its name."""
    names = [str(name) for name in x["channel"].values]
    has_signal = x.notnull().any([dim for dim in x.dims if dim != "channel"]).values
    if is_average(reference):
        chosen = np.flatnonzero(has_signal).tolist()
        if len(chosen) < 2:
            raise EEGKitError(
                f"{source_of(x)} has one channel with a signal, and its average reference would be zero. "
                "Keep the recorded reference.",
                about=source_of(x),
            )
    else:
        chosen = find_channels(names, reference, source_of(x))
        if empty := [names[position] for position in chosen if not has_signal[position]]:
            raise EEGKitError(
                f"{listing(empty)} in {source_of(x)} is bad or empty. Choose another reference.", about=source_of(x)
            )
    axis = x.get_axis_num("channel")
    against = x.values.take(chosen, axis=axis).mean(axis=axis, keepdims=True)
    label = "average" if is_average(reference) else ", ".join(names[position] for position in chosen)
    return against, label
