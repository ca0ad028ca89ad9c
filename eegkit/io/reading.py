"""One way in for every format."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from ..errors import EEGKitError, EEGKitWarning, listing
from ..files import PathLike
from .formats.delimited import read_delimited
from .formats.edf import edf_annotations, read_edf
from .formats.matrix import read_matrix
from .formats.via_mne import mne_annotations, read_via_mne
from .formats.xdf import read_xdf
from .paths import locate, parsing
from .stored import Request, assemble

READERS = {
    **dict.fromkeys((".edf", ".bdf"), read_edf),
    **dict.fromkeys((".vhdr", ".set", ".fif"), read_via_mne),
    ".xdf": read_xdf,
    **dict.fromkeys((".mat", ".npy", ".npz"), read_matrix),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".arff", ".xlsx"), read_delimited),
}
HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read(
    path: PathLike,
    sfreq: float | None = None,
    unit: str | None = None,
    channels: str | Iterable[str] | None = None,
    *,
    names: Sequence[str] | None = None,
    segment: int | None = None,
) -> xr.DataArray:
    """Read a recording as stored, in microvolts, with dims (channel, time).

    ``sfreq`` (Hz), ``unit`` (uV, mV, V) and ``names`` supply what the file lacks. Without ``channels``, the EEG
    channels are read. ``segment`` chooses among the stretches of a discontinuous EDF or an XDF's EEG streams.
    Whatever had to be assumed is a warning, and stays in ``attrs["notes"]``.
    """
    x = read_quietly(Path(path).expanduser(), Request(sfreq, unit, channels, names, segment))
    if x.attrs["notes"]:
        warnings.warn(x.attrs["notes"], EEGKitWarning, stacklevel=2)
    return x


def read_quietly(path: Path, request: Request) -> xr.DataArray:
    suffix = path.suffix.lower()
    if suffix in HEADER_OF:
        header = locate(path.parent, path.stem + HEADER_OF[suffix], path.name)
        if not header.is_file():
            raise EEGKitError(
                f"{path.name} needs its header {header.name}, which is missing. Put it in the same folder."
            )
        return read_quietly(header, request)
    with parsing(path):
        if suffix not in READERS:
            raise EEGKitError(f"{path.name} is not in a format that eegkit reads. Export it as: {listing(READERS)}.")
        return assemble(READERS[suffix](path, request), path.name, request)


def read_annotations(path: PathLike) -> pd.DataFrame:
    """The marks in an EDF+, BDF+, BrainVision, EEGLAB or FIF file: ``onset``, ``duration`` and ``label``."""
    file = Path(path)
    reader = READERS.get(file.suffix.lower())
    with parsing(file):
        if reader not in (read_edf, read_via_mne):
            raise EEGKitError(f"eegkit reads no annotations from {file.name}. List them in an events file instead.")
        return edf_annotations(file) if reader is read_edf else mne_annotations(file)
