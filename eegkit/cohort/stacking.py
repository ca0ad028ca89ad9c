"""Measurements side by side, along a ``recording`` dim that carries the cohort's table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.positions import AXES
from .rows import coordinate_name, row_name


def _are_alike(first: xr.DataArray, other: xr.DataArray) -> bool:
    mine, theirs = first.coords.variables, other.coords.variables
    if first.dims != other.dims or first.shape != other.shape or mine.keys() != theirs.keys():
        return False
    return all(name in AXES or np.array_equal(mine[name].values, theirs[name].values) for name in mine)


def _concatenate(values: list[xr.DataArray]) -> xr.DataArray:
    first = values[0].drop_vars(AXES, errors="ignore")
    if all(_are_alike(values[0], value) for value in values[1:]):
        # Aligning thousands of trials one by one would take longer than measuring them.
        stacked = np.stack([value.values for value in values])
        return xr.DataArray(stacked, first.coords, ("recording", *first.dims), first.name, first.attrs)
    bare = [value.drop_vars(AXES, errors="ignore") for value in values]
    joined = xr.concat(bare, "recording", join="outer", coords="different", compat="equals")
    if "channel" in joined.dims:
        joined = joined.sel(channel=list(dict.fromkeys(name for value in bare for name in value["channel"].values)))
    return joined


def _positions(values: list[xr.DataArray], channels: np.ndarray) -> dict[str, Any]:
    """Each channel's position in the first recording that knows it."""
    known: dict[str, np.ndarray] = {}
    for value in values:
        if AXES[0] in value.coords and len(known) < len(channels):
            places = np.column_stack([value[axis].values for axis in AXES])
            known = dict(zip(value["channel"].values, places, strict=True)) | known
    if not known:
        return {}
    places = np.array([known.get(name, [np.nan] * 3) for name in channels])
    return {axis: ("channel", places[:, i]) for i, axis in enumerate(AXES)}


def stack(values: list[xr.DataArray], table: pd.DataFrame) -> xr.DataArray:
    """The measurements along a ``recording`` dim that carries their rows of the table."""
    stacked = _concatenate(values)
    coords: dict[str, Any] = {"recording": [row_name(row) for row in table.to_dict("records")]}
    if "channel" in stacked.dims:
        coords |= _positions(values, stacked["channel"].values)
    taken = {*stacked.coords, *stacked.dims, *coords}
    for title, column in table.items():
        labels = column.to_numpy() if pd.api.types.is_numeric_dtype(column) else _as_text(column)
        safe = f"{title}_label" if title in taken else coordinate_name(str(title))
        coords.setdefault(safe, ("recording", labels))
        if title not in taken:
            coords[str(title)] = ("recording", labels)
    return stacked.assign_coords(coords)


def _as_text(column: pd.Series) -> np.ndarray:
    return column.astype(object).fillna("").to_numpy(str)
