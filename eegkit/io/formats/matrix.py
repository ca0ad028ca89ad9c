"""Plain matrices from MATLAB and NumPy, with whatever rate, names and unit were saved beside them."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.channels import eeg_among
from ...core.room import require_room_for_samples, require_room_to_parse
from ...errors import EEGKitError, listing
from ..limits import MAX_SAMPLES, MAX_UNPACKED_BYTES, check_shape
from ..marks import marks_table
from ..stored import Request, Stored
from ..text.columns import looks_like_signal
from ..text.mark_columns import column_marks
from .labchart import describe_labchart, is_labchart

_DATA_NAMES = ("data", "eeg", "signal", "signals", "x")
_RATE_NAMES = ("sfreq", "fs", "srate", "fsample", "samplingrate", "samplerate", "samplingfrequency", "rate")
_LABEL_NAMES = ("channels", "chnames", "channelnames", "labels", "label", "clab", "chanlabels")


def _check_total(name: str, size: int, samples: int = 0) -> None:
    if samples > MAX_SAMPLES:
        raise EEGKitError(f"{name} unpacks to {samples:,} samples, over the limit of {MAX_SAMPLES:,}. Split it.")
    if size > MAX_UNPACKED_BYTES:
        megabytes, limit = math.ceil(size / 2**20), MAX_UNPACKED_BYTES >> 20
        raise EEGKitError(f"{name} unpacks to {megabytes} MB, over the limit of {limit} MB. Split it.")
    require_room_to_parse(name, 3 * size + 8 * samples)  # MNE turns EEGLAB's samples into doubles.


def check_mat(path: Path, name: str) -> None:
    """Refuse a MATLAB file that is too large once unpacked, or that draws on other files."""
    import h5py
    from scipy.io import whosmat

    if not h5py.is_hdf5(path):
        _check_total(name, _unpacked_bytes(path), sum(math.prod(shape) for _, shape, _ in whosmat(path)))
        return
    with h5py.File(path) as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        sets = [file[key] for key, link in links.items() if isinstance(link, h5py.HardLink)]
        sets = [each for each in sets if isinstance(each, h5py.Dataset)]
        if any(isinstance(link, h5py.ExternalLink) for link in links.values()) or any(
            each.external or each.is_virtual for each in sets
        ):
            raise EEGKitError(f"{name} points to other files. Save its data in one file.")
        _check_total(name, sum(each.nbytes for each in sets), sum(each.size or 0 for each in sets))


def _unpacked_bytes(path: Path) -> int:
    """The sizes that a version 5 file's variables declare. whosmat cannot see inside a struct."""
    import zlib

    total = 0
    with path.open("rb") as file:
        mark = file.read(128)[-2:]
        order: Any = {b"IM": "little", b"MI": "big"}.get(mark)
        while order and len(tag := file.read(8)) == 8:
            size, start = int.from_bytes(tag[4:], order), file.tell()
            if int.from_bytes(tag[:4], order) == 15:  # miCOMPRESSED
                tag = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8)
            total += int.from_bytes(tag[4:], order)
            file.seek(start + size)
    return total


def _variables(path: Path, name: str) -> Mapping[str, Any]:
    if path.suffix.lower() == ".npy":
        return {"data": np.load(path, mmap_mode="r", allow_pickle=False)}
    if path.suffix.lower() == ".npz":
        with zipfile.ZipFile(path) as archive:
            _check_total(name, sum(entry.file_size for entry in archive.infolist()))
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    from pymatreader import read_mat

    check_mat(path, name)
    return read_mat(path)


def _flatten(variables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flatten(value)
        elif not name.startswith("__"):
            yield name.lower().replace("_", ""), value


def _samples(arrays: list[tuple[str, np.ndarray]], name: str) -> np.ndarray:
    """The one array that holds the samples, with a row for each channel."""
    titled = [value for key, value in arrays if key in _DATA_NAMES]
    candidates = titled or [value for _, value in arrays if value.ndim > 1] or [value for _, value in arrays]
    if len(candidates) != 1 or candidates[0].ndim > 2:
        found = listing(f"{key} {value.shape}" for key, value in arrays)
        raise EEGKitError(f"{name} must hold one matrix of channels by samples; it has: {found}. Save it as 'data'.")
    rows = np.atleast_2d(candidates[0])
    return rows.T if rows.shape[0] > rows.shape[1] else rows


def _labels(entries: list[tuple[str, Any]], count: int) -> list[str]:
    for key, value in reversed(entries):
        texts = np.ravel(value).tolist() if key in _LABEL_NAMES else []
        if len(texts) == count and all(isinstance(text, str) for text in texts):
            return [text.strip() for text in texts]
    return [f"Ch{number}" for number in range(1, count + 1)]


def read_matrix(path: Path, name: str, request: Request) -> Stored:
    variables = _variables(path, name)
    if is_labchart(variables):
        return describe_labchart(variables, name, request)
    entries = list(_flatten(variables))
    arrays = [
        (key, value.squeeze())
        for key, value in entries
        if isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and max(value.shape, default=0) > 16
    ]
    rows = _samples(arrays, name)
    check_shape(name, len(rows))
    require_room_for_samples(name, 0, rows.shape[1])  # Each row is looked at, to tell what it holds.
    rates = [float(np.ravel(value)[0]) for key, value in entries if key in _RATE_NAMES and np.size(value) == 1]
    units = [str(np.ravel(value)[0]) for key, value in entries if key in ("unit", "units") and np.size(value)]
    labels = _labels(entries, len(rows))
    is_eeg = eeg_among(labels, [looks_like_signal(row, label) for row, label in zip(rows, labels, strict=True)])
    stored = Stored.of(rows, labels, is_eeg, [units[0] if units else None] * len(rows), rates[0] if rates else None)

    # Were `marks` to refer to `stored`, that cycle would keep the file mapped, and Windows could not delete it.
    rate = stored.rates[0] or request.nominal_rate

    def marks() -> pd.DataFrame:
        others = {label: row for label, row, fits in zip(labels, rows, is_eeg, strict=True) if not fits}
        others |= {key: value for key, value in arrays if value.shape == rows.shape[1:] and len(arrays) > 1}
        columns = [pd.Series(np.asarray(row, dtype=float)) for row in others.values()]
        return marks_table(column_marks(list(others), columns, np.arange(rows.shape[1]) / rate, rate))

    stored.marks = marks
    return stored
