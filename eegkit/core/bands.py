"""Frequency bands: a mapping from name to (low, high) in Hz, or a file that holds one."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from .._util.files import PathLike, write_text
from ..errors import EEGKitError, listing, require_number

Band = tuple[float, float]
Bands = Mapping[str, Sequence[float]] | PathLike

BANDS: dict[str, Band] = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


def as_band(band: Sequence[float], name: str = "band") -> Band:
    try:
        low, high = (float(edge) for edge in band)
    except (TypeError, ValueError):
        raise EEGKitError(f"{name} must be (low, high) in Hz; got {band!r}.") from None
    if not 0 <= low < high < float("inf"):
        raise EEGKitError(f"{name} must run upwards from 0 Hz or more; got {low:g} to {high:g} Hz.")
    return low, high


def as_bands(bands: Bands | None) -> dict[str, Band]:
    """Check a ``bands=`` argument: a mapping, a file from `save_bands`, or None for the standard five."""
    if isinstance(bands, str | os.PathLike):
        return read_bands(bands)
    if bands is not None and not (isinstance(bands, Mapping) and bands):
        raise EEGKitError(f"bands must map names to limits, like {{'alpha': (8, 13)}}; got {bands!r}.")
    return {str(name): as_band(band, f"The {name} band") for name, band in (bands or BANDS).items()}


def select_bands(bands: Bands | None, names: Sequence[str]) -> dict[str, Band]:
    """The named bands. Numbered parts are joined, so that searched limits fit any method.

    >>> select_bands({"alpha1": (7, 10), "alpha2": (10, 13)}, ["alpha"])
    {'alpha': (7.0, 13.0)}
    """
    given = as_bands(bands)
    selected = {}
    for name in names:
        parts = [given[name]] if name in given else [given[key] for key in given if re.fullmatch(rf"{name}\d", key)]
        if not parts:
            raise EEGKitError(f"bands has no {name} band, only {listing(given)}. Add one.")
        selected[name] = (min(low for low, _ in parts), max(high for _, high in parts))
    return selected


def anchored_bands(alpha_hz: float) -> dict[str, Band]:
    """The standard bands, moved so that their inner limits follow a person's alpha peak from 10 Hz.

    Parameters
    ----------
    alpha_hz
        The peak, from 7 to 14 Hz, as `alpha_frequency` finds it. The limits at 4, 8 and 13 Hz move with it.

    Returns
    -------
    dict
        The five bands' (low, high) in Hz by name, for ``bands=``.

    Examples
    --------
    >>> import eegkit as ek
    >>> ek.anchored_bands(9.0)["alpha"]
    (7.0, 12.0)
    """
    require_number("alpha_hz", alpha_hz, 7, 14)
    shift = float(alpha_hz) - 10
    edges = [0.5, 4 + shift, 8 + shift, 13 + shift, 30.0, 45.0]
    return {name: (edges[i], edges[i + 1]) for i, name in enumerate(BANDS)}


def bands_text(bands: Bands) -> str:
    return json.dumps({"eegkit_format": 1, "bands": as_bands(bands)}) + "\n"


def save_bands(bands: Bands, path: PathLike) -> None:
    """Write bands as JSON. The path then works wherever ``bands=`` is taken.

    Parameters
    ----------
    bands
        Each band's (low, high) in Hz by name, or a file of them.
    path
        The file to write or replace.

    Examples
    --------
    >>> import tempfile
    >>> import eegkit as ek
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ek.save_bands({"mu": (8, 12)}, f"{folder}/bands.json")
    ...     ek.read_bands(f"{folder}/bands.json")
    {'mu': (8.0, 12.0)}
    """
    write_text(path, bands_text(bands))


def read_bands(path: PathLike) -> dict[str, Band]:
    """Each band's (low, high) in Hz by name, from the file that `save_bands` wrote to ``path``."""
    try:
        stored = dict(json.loads(Path(path).read_bytes())["bands"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise EEGKitError(
            f"Cannot read bands from {path} ({error}). Write the file with ek.save_bands.", about=str(path)
        ) from None
    return as_bands(stored)
