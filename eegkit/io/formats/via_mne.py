"""MNE's Raw and Epochs objects as recordings and marks, whether from a file or from the user; and the way back."""

from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...core.channels import could_be_eeg, eeg_among, is_trigger
from ...core.notices import Notice
from ...core.positions import positions_of
from ...core.recording import sampling_rate, time_rows
from ...errors import EEGKitError, listing
from ...signal.gaps import stretches
from ..marks import Mark, code_label, is_bad_span, is_join, labelled_by_source, marks_table, trigger_marks
from ..stored import Request, Stored, assemble, assemble_marks, warn_of_notes
from .mne_files import open_with_mne

_CHUNK_SAMPLES = 2**22
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
MNE_NAME = "the MNE recording"


def from_mne(raw: Any, channels: list[str] | None = None, *, unit: str | None = None) -> xr.DataArray:
    """The EEG of an MNE Raw or Epochs object as a recording, just as `read` gives it from a file.

    Stretches annotated as bad become NaN, bad channels are left out, projections are applied, and epochs lie end to
    end.

    Parameters
    ----------
    raw
        The Raw or Epochs object.
    channels
        The ones to take, in any spelling; by default the good EEG channels.
    unit
        ``"uV"``, ``"mV"`` or ``"nV"``, if the object does not hold volts, as MNE expects it to.

    Returns
    -------
    xarray.DataArray
        (channel, time) in µV and seconds.
    """
    x = mne_recording(raw, MNE_NAME, Request(unit=unit, channels=channels))
    warn_of_notes(x.attrs)
    return x


def to_mne(x: xr.DataArray) -> Any:
    """A recording as an MNE object, with its positions.

    Parameters
    ----------
    x
        A recording in µV, or one channel of it.

    Returns
    -------
    mne.io.RawArray
        In volts. Rejected samples stay NaN, and where any channel has them the stretch is annotated ``BAD_rejected``.
    """
    import mne

    sfreq = sampling_rate(x)
    x = x if "channel" in x.dims else x.expand_dims("channel")
    names = [str(name) for name in x["channel"].values]
    kinds = ["eeg" if could_be_eeg(name) else "misc" for name in names]
    raw = mne.io.RawArray(time_rows(x).astype(float) * 1e-6, mne.create_info(names, sfreq, kinds), verbose="error")
    places = {
        name: place
        for name, kind, place in zip(names, kinds, np.asarray(positions_of(x)), strict=True)
        if kind == "eeg" and np.isfinite(place).all()
    }
    if places:
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), on_missing="ignore", verbose="error")
    gaps = stretches(np.isnan(time_rows(x)).any(axis=0))
    starts, stops = np.array([gap.start for gap in gaps]) / sfreq, np.array([gap.stop for gap in gaps]) / sfreq
    return raw.set_annotations(mne.Annotations(starts, stops - starts, "BAD_rejected"), verbose="error")


def mne_recording(raw_or_epochs: Any, name: str, request: Request) -> xr.DataArray:
    return assemble(_stored(raw_or_epochs, name), name, request)


def mne_marks(raw_or_epochs: Any) -> pd.DataFrame:
    return assemble_marks(_stored(raw_or_epochs, MNE_NAME), MNE_NAME, Request())


def read_via_mne(path: Path, name: str, request: Request) -> Stored:
    return _stored(open_with_mne(path, name), name)


def _stored(source: Any, name: str) -> Stored:
    is_raw = hasattr(source, "n_times")
    if not is_raw and not hasattr(source, "drop_bad"):
        raise EEGKitError(f"from_mne takes an MNE Raw or Epochs object; got {type(source).__name__}.")
    if not is_raw and not source.preload:
        # Until then it is not known how many epochs their rejection limits leave.
        source = source.copy()
        source.drop_bad(verbose="error")
    labels, kinds = list(source.ch_names), source.get_channel_types()
    is_eeg = eeg_among(labels, [kind == "eeg" for kind in kinds])
    pending = _pending_projections(source, set(compress(labels, is_eeg)))
    applied = Notice("projection_applied", f"{name}: applied its stored projection ({listing(pending, 6)}).")

    def fill(positions: list[int], out: np.ndarray) -> None:
        projected = source.copy().apply_proj(verbose="error") if pending else source
        (_fill_from_raw if is_raw else _fill_from_epochs)(projected, positions, out)

    length = int(source.n_times) if is_raw else len(source.events) * len(source.times)
    places = [channel["loc"][:3] for channel in source.info["chs"]]
    return Stored(
        labels,
        is_eeg,
        units=["V" if kind in _VOLTAGES else None for kind in kinds],
        rates=[float(source.info["sfreq"])] * len(kinds),
        lengths=[length] * len(kinds),
        fill=fill,
        notes=[applied] if pending else [],
        marks=lambda: _raw_marks(source) if is_raw else _epoch_marks(source),
        flaws=_annotations(source) if is_raw else [],
        bad={labels.index(label) for label in source.info["bads"]},
        places={i: tuple(place.tolist()) for i, place in enumerate(places) if is_eeg[i] and np.linalg.norm(place) > 0},
        epoch_samples=None if is_raw else len(source.times),
    )


def _pending_projections(source: Any, eeg: set[str]) -> list[str]:
    """The names of the projections of the EEG that are stored but not yet applied."""
    return [
        each["desc"] for each in source.info["projs"] if not each["active"] and eeg & set(each["data"]["col_names"])
    ]


def _fill_from_raw(raw: Any, positions: list[int], out: np.ndarray) -> None:
    step = max(1, _CHUNK_SAMPLES // len(raw.ch_names))
    for start in range(0, raw.n_times, step):
        stop = min(start + step, raw.n_times)
        out[:, start:stop] = raw.get_data(positions, start, stop, verbose="error")


def _fill_from_epochs(epochs: Any, positions: list[int], out: np.ndarray) -> None:
    size = len(epochs.times)
    step = max(1, _CHUNK_SAMPLES // (size * len(epochs.ch_names)))
    for first in range(0, len(epochs.events), step):
        chunk = epochs.get_data(positions, item=slice(first, first + step), verbose="error")
        out[:, first * size : (first + step) * size] = np.hstack(chunk)


def _annotations(raw: Any) -> list[Mark]:
    annotations, marks = raw.annotations, []
    for onset, duration, label in zip(annotations.onset, annotations.duration, annotations.description, strict=True):
        # BrainVision gives a point one sample, and EEGLAB gives a boundary the length of what was cut out.
        is_point = is_join(label) or (duration * raw.info["sfreq"] < 1.01 and not is_bad_span(label))
        marks.append(
            Mark(float(onset - raw.first_time), 0.0 if is_point else float(np.nan_to_num(duration)), str(label))
        )
    return marks


def _raw_marks(raw: Any) -> pd.DataFrame:
    marks, rate = _annotations(raw), raw.info["sfreq"]
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    triggers = [label for label, kind in kinds.items() if kind == "stim" or is_trigger(label)]
    # Where a channel sums up the single trigger lines, they add nothing.
    triggers = [label for label in ("STI101", "STI 014") if label in triggers][:1] or triggers
    annotated = {round(mark.onset * rate) for mark in marks if not (is_join(mark.label) or is_bad_span(mark.label))}
    found = {}
    for label in triggers:
        codes = raw.get_data([raw.ch_names.index(label)], verbose="error")[0]
        codes = np.round(codes * 1e6, 3) if kinds[label] in _VOLTAGES and np.abs(codes).max() < 0.1 else codes
        codes = np.nan_to_num(codes).astype(np.int64) & 0xFFFF if label.lower() == "status" else codes
        found[label] = [mark for mark in trigger_marks(codes, rate) if round(mark.onset * rate) not in annotated]
    return marks_table(marks + labelled_by_source(found))


def _epoch_marks(epochs: Any) -> pd.DataFrame:
    seconds = len(epochs.times) / epochs.info["sfreq"]
    labels = {code: label for label, code in epochs.event_id.items()}
    table = marks_table(
        Mark(n * seconds, seconds, labels.get(code, str(code))) for n, code in enumerate(epochs.events[:, 2])
    )
    if epochs.metadata is not None:
        for column, values in epochs.metadata.items():
            title = f"{column}_of_epoch" if column in Mark._fields else str(column)
            table[title] = [code_label(value) if np.all(pd.notna(value)) else None for value in values]
    return table
