"""Measuring rows, file by file, and stacking what comes back."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.positions import AXES
from ..errors import EEGKitError
from ..signal.rejection import Loss, record_losses, watching_losses
from .loading import Signals
from .rows import Row, coordinate_name, row_name

_ROWS_A_TASK = 100


@dataclass(frozen=True)
class Outcome:
    """A row's measurement with the notes on it, or None with the reason; and what cleaning kept of each channel."""

    value: xr.DataArray | None
    said: str
    losses: Mapping[str, Loss]

    @property
    def nbytes(self) -> int:
        # Small arrays are mostly labels and indexes, which the constant stands for.
        return 8000 + 150 * len(self.losses) + getattr(self.value, "nbytes", 0)


@dataclass(frozen=True)
class Stages:
    """A measure that is ``then(first(recording, *settings), **parameters)``.

    `Cohort.map` remembers what ``first`` gave, so new parameters need no new reading and cleaning.
    """

    first: Callable[..., xr.DataArray]
    settings: tuple[Hashable, ...]
    then: Callable[..., xr.DataArray]

    def __call__(self, x: xr.DataArray, **parameters: Any) -> xr.DataArray:
        return self.then(self.first(x, *self.settings), **parameters)


@dataclass(frozen=True)
class Task:
    """Rows of one file, which is then read and prepared once."""

    signals: Signals
    identity: Hashable
    rows: dict[int, Row]


def tasks_for(signals: Signals, rows: Mapping[int, Row], identities: Sequence[Hashable]) -> list[Task]:
    by_file: dict[Hashable, list[int]] = {}
    for position in rows:
        by_file.setdefault(identities[position], []).append(position)
    tasks = []
    for identity, positions in by_file.items():
        # A loader that holds its recordings in memory sends a worker only the one that it needs.
        narrow = getattr(signals.loader, "only", None)
        own = replace(signals, loader=narrow(rows[positions[0]])) if narrow else signals
        for first in range(0, len(positions), _ROWS_A_TASK):
            tasks.append(Task(own, identity, {at: rows[at] for at in positions[first : first + _ROWS_A_TASK]}))
    return tasks


def _with_folder(message: str, row: Row) -> str:
    """Readers know a file by its name alone, which rest/s1.csv shares with task/s1.csv."""
    file = str(row["file"])
    name = file.replace("\\", "/").rsplit("/", 1)[-1]
    return re.sub(rf"(?<![\w/\\]){re.escape(name)}", lambda _: file, message)


def _loaded(task: Task, row: Row, channels: list[str] | None) -> tuple[xr.DataArray, str]:
    """A row's signal, and the notes on it."""
    x = task.signals.load(row, channels, task.identity)
    if channels is not None and x.coords.variables["channel"].values.tolist() != channels:
        # One spelling for the whole cohort, whether a file says T3 or T7.
        x = x.assign_coords(channel=channels)
    return x, x.attrs.get("notes", "")


def _first_stage(task: Task, row: Row, channels: list[str] | None, stages: Stages) -> tuple[xr.DataArray, str]:
    key = (task.identity, repr((row.get("onset"), row.get("duration"), channels, stages.settings)), stages.first)
    if (known := task.signals.first_stages.get(key)) is None:
        with watching_losses() as losses:
            try:
                x, notes = _loaded(task, row, channels)
                known = stages.first(x, *stages.settings).copy(), notes, losses
            except EEGKitError as error:
                known = str(error), "", losses
        size = 0 if isinstance(known[0], str) else known[0].nbytes + known[0]["time"].nbytes
        task.signals.first_stages.put(key, known, size + 8000)
    x, notes, losses = known
    record_losses(losses)
    if isinstance(x, str):
        raise EEGKitError(x)
    return x, notes


def run_task(
    channels: list[str] | None, measure: Callable[..., xr.DataArray], parameters: Mapping[str, Any], task: Task
) -> list[Outcome]:
    outcomes = []
    for row in task.rows.values():
        with watching_losses() as losses:
            try:
                if isinstance(measure, Stages):
                    x, notes = _first_stage(task, row, channels, measure)
                    value = measure.then(x, **parameters)
                else:
                    x, notes = _loaded(task, row, channels)
                    value = measure(x, **parameters)
            except EEGKitError as error:
                reason = _with_folder(str(error), row)
                outcomes.append(
                    Outcome(None, reason if row["file"] in reason else f"{row_name(row)}: {reason}", losses)
                )
                continue
        if not isinstance(value, xr.DataArray):
            raise EEGKitError(f"A measure must return a DataArray; got {type(value).__name__}.")
        later = value.attrs.get("notes", "")
        # What is said of a trial is said of its file, and so only once.
        added = later.removeprefix(notes).replace(row_name(row), str(row["file"]))
        outcomes.append(Outcome(value, _with_folder(f"{notes} {added.strip()}".strip(), row), losses))
    return outcomes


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
