"""One way in for every format."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd
import xarray as xr

from .._util.files import PathLike
from ..errors import EEGKitError, listing, require_number
from .formats import mne_files
from .formats.delimited import read_delimited
from .formats.edf import read_edf
from .formats.matrix import read_matrix
from .formats.sidecars import apply_sidecars, sidecars
from .formats.via_mne import read_via_mne
from .formats.wav import events_file, read_wav
from .formats.xdf import read_xdf
from .paths import ending_of, locate, parsing
from .stored import Request, Stored, assemble, assemble_marks, warn_of_notes

_NIHON_KOHDEN = ".eeg (Nihon Kohden)"  # Any other .eeg is half of a BrainVision recording.
READERS = {
    **dict.fromkeys((".edf", ".bdf"), read_edf),
    **dict.fromkeys((*mne_files.ENDINGS, _NIHON_KOHDEN), read_via_mne),
    ".xdf": read_xdf,
    ".wav": read_wav,
    **dict.fromkeys((".mat", ".npy", ".npz"), read_matrix),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".arff", ".xlsx"), read_delimited),
}
HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_HOW_TO_EXPORT = {
    ".acq": "In the BIOPAC software, save it as text (.txt) with its header.",
    ".adicht": "In LabChart, export it as MATLAB (.mat), or as LabChart text (.txt) with its block header.",
    ".byb": "It is a zip: rename it to .zip, unpack it, and read the .wav inside.",
    ".xls": "Save it as .xlsx or .csv.",
    ".ods": "Save it as .xlsx or .csv.",
    ".muse": "In Mind Monitor, set the recording format to CSV.",
}


def read(
    path: PathLike,
    sfreq: float | None = None,
    unit: str | None = None,
    channels: str | Iterable[str] | None = None,
    *,
    names: Sequence[str] | None = None,
    segment: int | None = None,
) -> xr.DataArray:
    """Read a recording as stored, in microvolts.

    Whatever had to be assumed is a warning, and stays in ``attrs["notes"]``.

    Parameters
    ----------
    path
        An EDF, BDF, BrainVision, EEGLAB, FIF, XDF, WAV, MATLAB or NumPy file, a table, or a device's export.
    sfreq
        The rate in Hz, where the file lacks it or has it wrong.
    unit
        The stored samples' unit, likewise: ``"uV"``, ``"mV"``, ``"V"`` or ``"nV"``. For counts, the size of
        one, such as ``"0.05uV"``.
    channels
        The ones to read, in any spelling. By default the EEG channels, less those that the file marks as bad.
    names
        Names for the file's channels in their order: for all of them, or for the EEG ones.
    segment
        Which of the stretches of a discontinuous EDF, an XDF's EEG streams, a workbook's sheets or LabChart's blocks,
        counted from 0.

    Returns
    -------
    xarray.DataArray
        (channel, time) in µV and seconds. Bad spans, lost packets and the last sample before a pause are NaN.
        ``attrs["other_channels"]`` names what was not read, and ``attrs["bad_channels"]`` what is marked as bad.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import eegkit as ek
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     millivolts = 0.02 * np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    ...     np.savetxt(f"{folder}/rest.csv", np.c_[millivolts, -millivolts], delimiter=",", header="O1,O2", comments="")
    ...     x = ek.read(f"{folder}/rest.csv", sfreq=200, unit="mV")
    >>> dict(x.sizes), x.channel.values.tolist(), round(x.max().item())
    ({'channel': 2, 'time': 1000}, ['O1', 'O2'], 20)
    """
    x = read_quietly(Path(path).expanduser(), Request(sfreq, unit, channels, names, segment))
    warn_of_notes(x.attrs)
    return x


def read_annotations(path: PathLike, sfreq: float | None = None, segment: int | None = None) -> pd.DataFrame:
    """The marks in a recording of any format.

    They come from annotations, trigger channels, marker streams, marker and state columns, LabChart's comments, a
    WAV's events file, or a BIDS events.tsv; an epoched file has a row an epoch.

    Parameters
    ----------
    path
        The recording.
    sfreq, segment
        As in `read`. Onsets are in the time of the recording that it gives with the same two.

    Returns
    -------
    pandas.DataFrame
        ``onset`` and ``duration`` in seconds, and ``label``. A point mark has a duration of 0.
    """
    marks = read_marks(Path(path).expanduser(), Request(sfreq, segment=segment))
    warn_of_notes(marks.attrs)
    marks.attrs["segment"] = segment
    return marks


def read_quietly(path: Path, request: Request, name: str = "") -> xr.DataArray:
    """``name`` is what messages and ``attrs["source"]`` call the file, if not by its own name."""
    path = _header_of(path, name)
    name = name or path.name
    with parsing(path, name):
        return assemble(_describe(path, name, request), name, request)


def read_marks(path: Path, request: Request, name: str = "") -> pd.DataFrame:
    path = _header_of(path, name)
    name = name or path.name
    with parsing(path, name):
        return assemble_marks(_describe(path, name, request), name, request)


def format_of(path: Path) -> str | None:
    """The key in READERS of a recording's main file, or None for any other file."""
    ending = ending_of(path)
    if ending == ".eeg" and mne_files.is_nihon_kohden(path):
        return _NIHON_KOHDEN
    return ending if ending in READERS else None


def companions(path: Path) -> list[Path]:
    """Every existing file that a recording draws on, itself included."""
    files = [path]
    with suppress(OSError, ValueError):
        files.append(header := _header_of(path))
        files += sidecars(header).values()
        files += [events_file(header)] if ending_of(header) == ".wav" else mne_files.parts_of(header)
    found = []
    for file in dict.fromkeys(files):
        with suppress(OSError, ValueError):
            found += [file] if file.is_file() else []
    return found


def _header_of(path: Path, name: str = "") -> Path:
    """The file to open, where ``path`` may be one of its companions."""
    if format_of(path) or path.suffix.lower() not in HEADER_OF:
        return path
    name = name or path.name
    header = locate(path.parent, path.stem + HEADER_OF[path.suffix.lower()], name)
    if not header.is_file():
        fact = f"{name} needs its header {header.name}, which is missing."
        raise EEGKitError(fact, "Put it in the same folder.", about=name)
    return header


def _describe(path: Path, name: str, request: Request) -> Stored:
    ending = format_of(path)
    if ending is None:
        remedy = _HOW_TO_EXPORT.get(path.suffix.lower(), f"Export it as: {listing(READERS, 40)}.")
        raise EEGKitError(f"{name} is not in a format that eegkit reads. {remedy}")
    if request.sfreq is not None:
        require_number(f"sfreq, for {name},", request.sfreq, 1e-3, 1e6)
    stored = READERS[ending](path, name, request)
    apply_sidecars(stored, path, request)
    return stored
