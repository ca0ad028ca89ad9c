"""Measuring rows, file by file, with what can be remembered taken from the cache."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import xarray as xr

from .._util.cache import FIRST_STAGES, MEASUREMENTS, call_key
from .._util.parallel import each
from ..core.notices import Notice, notice_of, notices_in
from ..core.room import NoRoomError
from ..errors import EEGKitError
from ..signal.rejection import Loss, watching_losses
from .loading import Signals
from .rows import CanNarrow, Row, SuitsThreads, row_name

_ROWS_A_TASK = 100
_OF_THE_FILE = ("file", "sfreq", "unit", "segment", "channel_names")
_LABEL_BYTES = 8000  # Small arrays are mostly labels and indexes.


class Outcome(NamedTuple):
    """A row's measurement with the notices on it, or None with the refusal; and what cleaning kept of each channel."""

    value: xr.DataArray | None
    notices: Sequence[Notice]
    losses: Mapping[str, Loss]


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


class _Job(NamedTuple):
    """What is done to every row."""

    measure: Callable[..., xr.DataArray]
    channels: list[str] | None
    parameters: Mapping[str, Any]

    @property
    def key(self) -> Hashable | None:
        if isinstance(self.measure, Stages):
            return call_key(
                self.measure.then, [self.measure.first, self.measure.settings, self.channels, self.parameters]
            )
        return call_key(self.measure, [self.channels, self.parameters])


class _Task(NamedTuple):
    """Rows of one file, which is then read and prepared once."""

    signals: Signals
    identity: Hashable
    rows: dict[int, Row]


def measure_rows(
    signals: Signals,
    rows: Sequence[Row],
    measure: Callable[..., xr.DataArray],
    channels: list[str] | None,
    parameters: Mapping[str, Any],
) -> list[Outcome]:
    job = _Job(measure, channels, parameters)
    job_key = job.key if signals.is_repeatable else None
    files = [tuple(repr(row.get(name)) for name in _OF_THE_FILE) for row in rows]
    identity_of = {file: signals.identify(row) for file, row in dict(zip(files, rows, strict=True)).items()}
    identities = [identity_of[file] for file in files]
    keys = [(job_key, *_row_key(signals, identity, row)) for identity, row in zip(identities, rows, strict=True)]
    outcomes = [MEASUREMENTS.get(key) for key in keys]
    tasks = _tasks(signals, {at: rows[at] for at, known in enumerate(outcomes) if known is None}, identities)
    # Readers, preparation and users' functions make no promise to be safe on threads.
    loader = signals.loader
    threads = bool(job_key) and not signals.steps and isinstance(loader, SuitsThreads) and loader.suits_threads
    for task, found in zip(tasks, each(partial(_run, job), tasks, "Recordings", threads=threads), strict=True):
        for position, outcome in zip(task.rows, found, strict=True):
            outcomes[position] = outcome
            if job_key and outcome.value is not None:
                size = _LABEL_BYTES + 150 * len(outcome.losses) + outcome.value.nbytes
                MEASUREMENTS.put(keys[position], outcome, size, signals.owner)
    return outcomes


def _row_key(signals: Signals, identity: Hashable, row: Row) -> tuple[Hashable, ...]:
    return identity, signals.step_keys, repr(row.get("onset")), repr(row.get("duration"))


def _tasks(signals: Signals, rows: Mapping[int, Row], identities: Sequence[Hashable]) -> list[_Task]:
    by_file: dict[Hashable, list[int]] = {}
    for position in rows:
        by_file.setdefault(identities[position], []).append(position)
    tasks, loader = [], signals.loader
    for identity, positions in by_file.items():
        # A loader that holds its recordings in memory sends a worker only the one that it needs.
        own = replace(signals, loader=loader.only(rows[positions[0]])) if isinstance(loader, CanNarrow) else signals
        for first in range(0, len(positions), _ROWS_A_TASK):
            tasks.append(_Task(own, identity, {at: rows[at] for at in positions[first : first + _ROWS_A_TASK]}))
    return tasks


def _run(job: _Job, task: _Task) -> list[Outcome]:
    signals, channels = task.signals, job.channels
    # The cache does not keep what a user's step gave, and the trials of one file should not each repeat it.
    shared = cache(lambda: signals.whole(next(iter(task.rows.values())), channels, task.identity))

    def load(row: Row) -> xr.DataArray:
        whole = signals.whole(row, channels, task.identity) if signals.is_repeatable else shared()
        x = signals.part(whole, row, channels)
        if channels is not None and x.coords.variables["channel"].values.tolist() != channels:
            # One spelling for the whole cohort, whether a file says T3 or T7.
            x = x.assign_coords(channel=channels)
        return x

    return [_outcome(job, task, row, load) for row in task.rows.values()]


def _outcome(job: _Job, task: _Task, row: Row, load: Callable[[Row], xr.DataArray]) -> Outcome:
    measure = job.measure
    with watching_losses() as losses:
        try:
            if isinstance(measure, Stages):
                x, measure = _first_stage(measure, job.channels, task, row, load, losses), measure.then
            else:
                x = load(row)
            earlier = notices_in(x.attrs)
            value = measure(x, **job.parameters)
        except NoRoomError:
            raise
        except EEGKitError as error:
            reason = notice_of(error)
            named = "" if reason.about in (row_name(row), str(row["file"])) else f"{row_name(row)}:"
            return Outcome(None, [Notice("left_out", named, reason, about=row_name(row))], losses)
    if not isinstance(value, xr.DataArray):
        raise EEGKitError(f"A measure must return a DataArray; got {type(value).__name__}.")
    return Outcome(value, list(dict.fromkeys([*earlier, *notices_in(value.attrs)])), losses)


def _first_stage(
    stages: Stages,
    channels: list[str] | None,
    task: _Task,
    row: Row,
    load: Callable[[Row], xr.DataArray],
    losses: dict[str, Loss],
) -> xr.DataArray:
    """The first stage's recording. What it rejected is added to ``losses``, also if it is remembered."""
    signals = task.signals
    call = call_key(stages.first, [stages.settings, channels]) if signals.is_repeatable else None
    key = (call, *_row_key(signals, task.identity, row))
    if known := FIRST_STAGES.get(key):
        losses.update(known[1])
        return known[0]
    x = stages.first(load(row), *stages.settings).copy()
    if call:
        FIRST_STAGES.put(key, (x, dict(losses)), _LABEL_BYTES + x.nbytes + x["time"].nbytes, signals.owner)
    return x
