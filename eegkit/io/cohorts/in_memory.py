"""Cohorts of recordings that are in memory already: DataArrays, and MNE's Raw and Epochs."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...cohort import Cohort, Row, column_key
from ...cohort.loading import among
from ...core.channels import unique_names
from ...core.notices import Notice, as_attrs, notices_in
from ...core.recording import sampling_rate, source_of
from ...errors import EEGKitError, listing
from ..formats.via_mne import MNE_NAME, mne_marks, mne_recording
from ..marks import marks_table
from ..stored import Request
from .opening import announced, split_epochs
from .trials import Marks, split_at_marks

_NAMELESS = (source_of(xr.DataArray()), MNE_NAME)  # the sources of recordings that no one has named


@dataclass(frozen=True)
class _Held:
    recording: xr.DataArray
    marks: pd.DataFrame
    others: xr.DataArray | None = None  # ear and mastoid leads, which can become the reference


@dataclass(frozen=True)
class MemoryLoader:
    held: Mapping[str, _Held]

    def only(self, row: Row) -> "MemoryLoader":
        return MemoryLoader({row["file"]: self.held[row["file"]]} if row["file"] in self.held else {})

    def identify(self, row: Row) -> Hashable:
        return row["file"]

    def _of(self, row: Row) -> _Held:
        if row["file"] not in self.held:
            raise EEGKitError(f"The cohort was given no recording named {row['file']}. Keep its file column as it is.")
        return self.held[row["file"]]

    def marks(self, row: Row) -> pd.DataFrame:
        return self._of(row).marks

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        held = self._of(row)
        x = held.recording
        if channels is None:
            return x.copy()
        if held.others is not None and {name.casefold() for name in channels} <= {
            name.casefold() for name in held.others["channel"].values
        }:
            x = held.others
        return among(x, channels).copy()


def _hold(given: Any, name: str, unit: str | None) -> _Held:
    """A copy, so that the cohort does not change when the object does."""
    if isinstance(given, xr.DataArray):
        x = given.expand_dims("channel") if given.dims == ("time",) and "channel" in given.coords else given
        if set(x.dims) != {"channel", "time"} or "channel" not in x.coords:
            raise EEGKitError(f"{name} has the dims {listing(x.dims)}; it needs channel and time. See ek.as_recording.")
        sampling_rate(x)
        return _Held(_renamed(x.transpose("channel", "time").copy(), name), marks_table())
    if not _is_mne(given):
        raise EEGKitError(
            f"as_cohort takes recordings or MNE Raw or Epochs objects; {name} is a {type(given).__name__}. "
            "Label an array with ek.as_recording, and read files with ek.read_cohort."
        )
    x = mne_recording(given, name, Request(unit=unit, keep_bad=True, whole_epochs=True))
    left_out = x.attrs.get("other_channels", "").split(", ")
    kinds = dict(zip(unique_names(given.ch_names), given.get_channel_types(), strict=True))
    leads = [lead for lead in left_out if kinds.get(lead) == "eeg"]
    others = mne_recording(given, name, Request(unit=unit, channels=leads, whole_epochs=True)) if leads else None
    return _Held(x, mne_marks(given), others)


def _renamed(x: xr.DataArray, name: str) -> xr.DataArray:
    """The recording under its name in the cohort, which its notes then have too."""
    notes = [
        note if note.about == name else Notice(note.kind, f"{name}:", note, about=name) for note in notices_in(x.attrs)
    ]
    x.attrs.pop("file", None)
    return x.assign_attrs(as_attrs(notes) if notes else {}, source=name)


def _is_mne(given: Any) -> bool:
    return hasattr(given, "info") and (hasattr(given, "n_times") or hasattr(given, "event_id"))


def _label_table(labels: Any, rows: int, what: str) -> pd.DataFrame:
    """The labels as a table of ``rows`` rows; a single value stands for all."""
    if labels is not None and not isinstance(labels, Mapping | pd.DataFrame):
        raise EEGKitError(f"The labels must map titles to lists, like {{'subject': [1, 2]}}; got {labels!r}.")
    table = pd.DataFrame(index=range(rows))
    for title, values in ({} if labels is None else labels).items():
        column = list(values) if pd.api.types.is_list_like(values) else [values] * rows
        if len(column) != rows:
            raise EEGKitError(f"{title} has {len(column)} values for {rows} {what}. Give one for each.")
        table[column_key(title)] = column
    if "subject" in table and table["subject"].isna().any():
        raise EEGKitError(f"Row {table['subject'].isna().idxmax()} has no subject. Say whose each recording is.")
    return table.astype({"subject": str}) if "subject" in table else table


def _name_of(given: Any, position: int) -> str:
    if isinstance(given, xr.DataArray):
        return f"recording {position + 1}" if source_of(given) in _NAMELESS else source_of(given)
    file = next(iter(getattr(given, "filenames", None) or [getattr(given, "filename", None)]))
    return Path(file).name if file else f"recording {position + 1}"


def _named(recordings: Any) -> tuple[list[Any], list[str]]:
    """The given objects as a list, and a name for each."""
    if isinstance(recordings, Mapping):
        return list(recordings.values()), list(map(str, recordings))
    is_single = isinstance(recordings, xr.DataArray | str) or _is_mne(recordings) or not hasattr(recordings, "__iter__")
    items = [recordings] if is_single else list(recordings)
    return items, [_name_of(item, position) for position, item in enumerate(items)]


def as_cohort(
    recordings: Any,
    labels: Mapping[str, Any] | pd.DataFrame | None = None,
    *,
    marks: Marks = None,
    trial_s: float | None = None,
    unit: str | None = None,
    name: str = "the given recordings",
) -> Cohort:
    """A cohort of copies of objects in memory. MNE's bad spans, bad channels and projections are honoured.

    Parameters
    ----------
    recordings
        A list of recordings, MNE Raw objects or Epochs, a mapping from names to them, or one of them. Epochs give a
        row an epoch, with its event in ``condition``.
    labels
        Columns with a value for each recording: ``subject``, and any such as ``condition``. For a single Epochs
        object, a value for each epoch. One value stands for all rows.
    marks, trial_s
        Make rows of a Raw object's annotations, as in `read_cohort`.
    unit
        The true unit of MNE objects whose samples are not in volts: ``"uV"``, ``"mV"`` or ``"nV"``.
    name
        What messages and results call the cohort.

    Returns
    -------
    Cohort
        A row for each recording, epoch or marked stretch. Without ``subject``, each recording counts as one.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> x = ek.as_recording(np.zeros((1, 500)), 100, ["Cz"])
    >>> ek.as_cohort([x, x + 1], {"subject": "ann", "condition": ["rest", "task"]})
    <Cohort the given recordings: 2 rows, 1 subject; labels: condition>
    """
    items, names = _named(recordings)
    if not items:
        raise EEGKitError("as_cohort got no recordings. Give a list of one or more.")
    by_epoch = _is_mne(recordings) and hasattr(recordings, "event_id")
    table = _label_table(None if by_epoch else labels, len(items), "recordings")
    names = table.pop("file").astype(str).tolist() if "file" in table else names
    if len(set(names)) < len(names):
        names = [f"{each} ({position + 1})" for position, each in enumerate(names)]
    held = {each: _hold(item, each, unit) for each, item in zip(names, items, strict=True)}

    notes = []
    if "subject" not in table and len(items) > 1:
        fact = "No subject was given, so each recording counts as one. If that is wrong, the checks leak."
        notes.append(Notice("no_subjects", fact))
    subjects = table.pop("subject") if "subject" in table else names
    table = pd.concat([pd.DataFrame({"file": names, "subject": subjects}), table], axis=1)
    cohort = Cohort(table, MemoryLoader(held), name, notes=tuple(notes))
    epoched = pd.Series(["epoch_samples" in each.recording.attrs for each in held.values()])
    if marks not in (None, False) or trial_s is not None:
        cohort = split_at_marks(cohort, marks, trial_s)
    elif epoched.any():
        cohort = split_epochs(cohort, epoched)
    if by_epoch:
        given = _label_table(labels, len(cohort), "epochs").drop(columns="file", errors="ignore")
        cohort = cohort.with_table(given.combine_first(cohort.table)[list(dict.fromkeys([*cohort.table, *given]))])
    return announced(cohort)
