"""BrainVision, EEGLAB and FIF through MNE, and conversion to and from its Raw objects."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...channels import could_be_eeg
from ...errors import EEGKitError
from ...recording import sampling_rate, time_rows
from ..limits import check_shape
from ..paths import locate
from ..stored import Request, Stored, assemble, eeg_among
from .matrix import check_mat

_CHUNK_SAMPLES = 2**22
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")


def from_mne(raw: Any, channels: list[str] | None = None) -> xr.DataArray:
    """The EEG of an MNE Raw object as a recording. Stretches annotated as bad become NaN."""
    if not hasattr(raw, "n_times"):
        raise EEGKitError(f"from_mne takes an MNE Raw object; got {type(raw).__name__}.")
    return assemble(_stored(raw, reject="NaN"), "the MNE recording", Request(channels=channels))


def to_mne(x: xr.DataArray) -> Any:
    """A recording as an MNE RawArray in volts. Rejected stretches stay NaN and are annotated as bad."""
    import mne

    sfreq = sampling_rate(x)
    names = [str(name) for name in np.atleast_1d(x["channel"].values)]
    kinds = ["eeg" if could_be_eeg(name) else "misc" for name in names]
    raw = mne.io.RawArray(time_rows(x).astype(float) * 1e-6, mne.create_info(names, sfreq, kinds), verbose="error")
    edges = np.flatnonzero(np.diff(np.isnan(time_rows(x)).any(axis=0), prepend=False, append=False)) / sfreq
    return raw.set_annotations(mne.Annotations(edges[::2], edges[1::2] - edges[::2], "BAD_rejected"), verbose="error")


def _stored(raw: Any, reject: str | None = None) -> Stored:
    kinds = raw.get_channel_types()

    def fill(positions: list[int], out: np.ndarray) -> None:
        step = max(1, _CHUNK_SAMPLES // len(kinds))
        for start in range(0, raw.n_times, step):
            stop = min(start + step, raw.n_times)
            out[:, start:stop] = raw.get_data(positions, start, stop, reject_by_annotation=reject, verbose="error")

    return Stored(
        list(raw.ch_names),
        eeg_among(raw.ch_names, [kind == "eeg" for kind in kinds]),
        units=["V" if kind in _VOLTAGES else None for kind in kinds],
        rates=[float(raw.info["sfreq"])] * len(kinds),
        lengths=[int(raw.n_times)] * len(kinds),
        fill=fill,
    )


def _companion(header: Path, name: str, suffix: str, *, needed: bool = True) -> Path:
    """A file that a header names. Renaming a set of files leaves the old names inside, so try the new one too."""
    for candidate in (name, header.stem + suffix):
        if (path := locate(header.parent, candidate, header.name)).is_file():
            return path
    if not needed:
        return path
    raise EEGKitError(f"{header.name} needs its companion file {name}, which is missing. Put it in the same folder.")


def _open_brainvision(path: Path) -> Any:
    import mne

    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    # MNE gets a copy of the header that names only files which were checked here.
    scratch = Path(tempfile.mkdtemp(prefix="eegkit-"))
    try:

        def checked(entry: re.Match[bytes]) -> bytes:
            written = entry[2].strip()
            name = written.decode("utf-8" if re.search(rb"(?i)codepage\s*=\s*utf", text) else "latin-1")
            suffix = ".vmrk" if entry[1].lower() == b"markerfile" else Path(name).suffix or ".eeg"
            source = _companion(path, name, suffix, needed=suffix != ".vmrk")
            if not source.is_file():
                return b""
            link = scratch / ("markers.vmrk" if suffix == ".vmrk" else "samples.eeg")
            if not link.exists():
                try:
                    link.symlink_to(source)
                except OSError:  # Windows lets few users make links.
                    shutil.copyfile(source, link)
            return entry[1] + b"=" + link.name.encode()

        header = re.sub(rb"(?im)^[ \t]*(DataFile|MarkerFile)[ \t]*[=:]([^\r\n]+)", checked, text)
        if len(re.findall(rb"(?i)(?:data|marker)file\s*[=:]\s*\S", header)) != len(list(scratch.iterdir())):
            raise EEGKitError(f"{path.name} names its DataFile or MarkerFile in an irregular way. Export it again.")
        if count := re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", header):
            check_shape(path.name, int(count[1]))
        (scratch / "header.vhdr").write_bytes(header)
        raw = mne.io.read_raw_brainvision(scratch / "header.vhdr", verbose="error")
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(raw, shutil.rmtree, scratch, ignore_errors=True)
    return raw


def _open_eeglab(path: Path) -> Any:
    import mne
    from pymatreader import read_mat

    check_mat(path)
    content = read_mat(path, variable_names=["EEG", "data", "trials", "nbchan", "pnts"])
    eeg = content.get("EEG", content)
    check_shape(path.name, int(eeg["nbchan"]))
    if eeg.get("trials", 1) > 1:
        raise EEGKitError(f"{path.name} holds {int(eeg['trials'])} epochs. Save the continuous recording instead.")
    if isinstance(eeg["data"], str):
        samples = _companion(path, eeg["data"], ".fdt")
        if samples.stat().st_size < 4 * int(eeg["nbchan"]) * int(eeg["pnts"]):
            raise EEGKitError(f"{samples.name} is cut short: {path.name} promises more samples. Copy it again.")
    del content, eeg
    return mne.io.read_raw_eeglab(path, verbose="error")


def _open(path: Path) -> Any:
    import mne

    if path.suffix.lower() == ".vhdr":
        return _open_brainvision(path)
    raw = _open_eeglab(path) if path.suffix.lower() == ".set" else mne.io.read_raw_fif(path, verbose="error")
    # A long FIF recording names the file that continues it.
    for part in raw.filenames:
        if Path(part).name != path.name and Path(part).parent.resolve() != path.parent.resolve():
            raise EEGKitError(f"{path.name} points to a file outside its own folder. Keep its parts together.")
    return raw


def read_via_mne(path: Path, request: Request) -> Stored:
    return _stored(_open(path))


def mne_annotations(path: Path) -> pd.DataFrame:
    raw = _open(path)
    notes = raw.annotations
    labels = [str(text) for text in notes.description]
    return pd.DataFrame({"onset": notes.onset - raw.first_time, "duration": notes.duration, "label": labels})
