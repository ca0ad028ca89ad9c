"""Opening files with MNE, once it is certain that they stay within the limits and within their folder."""

import gzip
import re
import shutil
import struct
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...errors import EEGKitError
from ..limits import MAX_UNPACKED_BYTES, check_shape
from ..paths import ending_of, locate
from ..units import spread_of
from .matrix import check_mat

# These need nothing but the call of MNE's reader.
_PLAIN_READERS = {
    ".gdf": "read_raw_gdf",
    ".mff": "read_raw_egi",
    ".raw": "read_raw_egi",
    ".eeg": "read_raw_nihon",
    ".cdt": "read_raw_curry",
    ".nedf": "read_raw_nedf",
    ".nxe": "read_raw_eximia",
}
ENDINGS = (
    ".vhdr",
    ".set",
    ".fif",
    ".fif.gz",
    ".cnt",
    ".lay",
    *(ending for ending in _PLAIN_READERS if ending != ".eeg"),
)
_SAME_STEM = {
    ".vhdr": (".eeg", ".dat", ".vmrk"),
    ".set": (".fdt",),
    ".lay": (".dat",),
    ".eeg": (".21e", ".pnt", ".log"),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.ceo", ".cdt.cef"),
    ".cnt": (".evt",),
}
_PACKAGES = {".mff": ("mffpy", "defusedxml"), ".nedf": ("defusedxml",), ".cdt": ("curryreader",)}
_FIF_BEGIN, _FIF_END = 104, 105  # kinds of tag
_FIF_MEASUREMENT, _FIF_CONTINUOUS, _FIF_EPOCHS = 100, {102, 112, 119}, {373, 122}  # kinds of block
_NAMED_FILE = re.compile(rb"(?im)^[ \t]*(DataFile|MarkerFile|File)[ \t]*[=:]([^\r\n]+)")
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n\n[Marker Infos]\n"


def open_with_mne(path: Path, name: str) -> Any:
    """The file as a Raw or an Epochs object."""
    import mne

    ending = ending_of(path)
    if ending in _PLAIN_READERS:
        options = {"events_as_annotations": True} if ending in (".mff", ".raw") else {}
        with _needing(name, *_PACKAGES.get(ending, ())):
            return getattr(mne.io, _PLAIN_READERS[ending])(path, verbose="error", **options)
    openers = {".vhdr": _open_brainvision, ".set": _open_eeglab, ".cnt": _open_cnt, ".lay": _open_persyst}
    return openers.get(ending, _open_fif)(path, name)


@contextmanager
def _needing(name: str, *packages: str) -> Iterator[None]:
    """MNE raises a plain RuntimeError for a package that it lacks. Not all its versions need these."""
    try:
        yield
    except RuntimeError as error:
        if missing := " ".join(package for package in packages if not find_spec(package)):
            raise EEGKitError(
                f"Reading {name} needs a package that is not installed. Run: pip install {missing}"
            ) from error
        raise


def is_nihon_kohden(path: Path) -> bool:
    """Nihon Kohden's recordings end in .eeg, as BrainVision's samples do."""
    try:
        with path.open("rb") as file:
            return file.read(16).startswith((b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2"))
    except (OSError, ValueError):
        return False


def parts_of(path: Path) -> list[Path]:
    """The files that may hold the rest of a recording, found without parsing it."""
    ending = ending_of(path)
    if ending == ".mff":
        return sorted(path.rglob("*"))
    stem = path.name[: -len(ending)]
    if ending in (".fif", ".fif.gz"):
        part = (
            re.escape(stem) + r"-\d+"
            if "_split-" not in stem
            else re.sub(r"split\\-\d+", r"split-\\d+", re.escape(stem))
        )
        return sorted(file for file in path.parent.iterdir() if re.fullmatch(part + re.escape(ending), file.name, re.I))
    names = [stem + other for other in _SAME_STEM.get(ending, ())]
    if ending in (".vhdr", ".lay"):
        with path.open("rb") as file:
            header = file.read(2**16)
        names += [_decoded(entry[2], header) for entry in _NAMED_FILE.finditer(header)]
    parts = [locate(path.parent, name, path.name, allow_outside=True) for name in names]
    if ending == ".set" and not parts[0].is_file():
        # A renamed .set still names its old .fdt, deep inside; so it may be any that has no .set of its own.
        parts = [file for file in path.parent.glob("*.[fF][dD][tT]") if not file.with_suffix(".set").exists()]
    return parts


def _decoded(name: bytes, header: bytes) -> str:
    return name.strip().decode("utf-8" if re.search(rb"(?i)codepage\s*=\s*utf", header) else "latin-1", "replace")


def _companion(header: Path, name: str, written: str, suffix: str, *, needed: bool = True) -> Path:
    """A file that a header names. Renaming a set of files leaves the old names inside, so try the new one too."""
    for candidate in (written, header.stem + suffix):
        if (path := locate(header.parent, candidate, name)).is_file():
            return path
    if not needed:
        return path
    raise EEGKitError(f"{name} needs its companion file {written}, which is missing. Put it in the same folder.")


def _open_brainvision(path: Path, name: str) -> Any:
    import mne

    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    # MNE gets a copy of the header that names only files which were checked here.
    scratch = Path(tempfile.mkdtemp(prefix="eegkit-"))
    try:

        def checked(entry: re.Match[bytes]) -> bytes:
            written = _decoded(entry[2], text)
            suffix = ".vmrk" if entry[1].lower() == b"markerfile" else Path(written).suffix or ".eeg"
            source = _companion(path, name, written, suffix, needed=suffix != ".vmrk")
            link = scratch / ("markers.vmrk" if suffix == ".vmrk" else "samples.eeg")
            if not source.is_file():
                link.write_text(_NO_MARKERS)  # Older versions of MNE insist on the file.
            elif not link.exists():
                try:
                    link.symlink_to(source)
                except OSError:  # Windows lets few users make links.
                    shutil.copyfile(source, link)
            return entry[1] + b"=" + link.name.encode()

        header = re.sub(rb"(?im)^[ \t]*(DataFile|MarkerFile)[ \t]*[=:]([^\r\n]+)", checked, text)
        if len(re.findall(rb"(?i)(?:data|marker)file\s*[=:]\s*\S", header)) != len(list(scratch.iterdir())):
            raise EEGKitError(f"{name} names its DataFile or MarkerFile in an irregular way. Export it again.")
        if count := re.search(rb"(?i)NumberOfChannels\s*=\s*(\d+)", header):
            check_shape(name, int(count[1]))
        (scratch / "header.vhdr").write_bytes(header)
        raw = mne.io.read_raw_brainvision(scratch / "header.vhdr", verbose="error")
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(raw, shutil.rmtree, scratch, ignore_errors=True)
    return raw


def _open_eeglab(path: Path, name: str) -> Any:
    import mne
    from pymatreader import read_mat

    check_mat(path, name)
    content = read_mat(path, variable_names=["EEG", "data", "trials", "nbchan", "pnts"])
    eeg = content.get("EEG", content)
    channels, epochs = int(eeg["nbchan"]), int(eeg.get("trials", 1))
    samples = int(eeg["pnts"]) * epochs
    # MNE loads epochs whole, whichever channels are wanted.
    check_shape(name, channels, samples if epochs > 1 else 0, 8)
    if isinstance(eeg["data"], str):
        file = _companion(path, name, eeg["data"], ".fdt")
        if file.stat().st_size < 4 * channels * samples:
            raise EEGKitError(f"{file.name} is cut short: {name} promises more samples. Copy it again.")
    del content, eeg
    if epochs > 1:
        return mne.read_epochs_eeglab(path, verbose="error")
    return _within_folder(mne.io.read_raw_eeglab(path, verbose="error"), path, name)


def _open_fif(path: Path, name: str) -> Any:
    import mne

    if ending_of(path) == ".fif.gz":
        _check_unpacked(path, name)
    try:
        return _within_folder(mne.io.read_raw_fif(path, verbose="error"), path, name)
    except ValueError:
        begun, ended = _fif_blocks(path)
        if begun & _FIF_CONTINUOUS or not (begun & _FIF_EPOCHS or _FIF_MEASUREMENT in ended):
            raise
    if not begun & _FIF_EPOCHS:
        raise EEGKitError(
            f"{name} holds neither a continuous recording nor epochs; it may be an average or an ICA. "
            "Choose the file that it was made from."
        )
    return mne.read_epochs(path, proj=False, preload=False, verbose="error")


def _fif_blocks(path: Path) -> tuple[set[int], set[int]]:
    """The kinds of block that begin, and those that end. Each tag gives its kind, type, size and the next's place."""
    blocks: dict[int, set[int]] = {_FIF_BEGIN: set(), _FIF_END: set()}
    seen, place = set(), 0
    with gzip.open(path) if ending_of(path) == ".fif.gz" else path.open("rb") as file:
        while place >= 0 and place not in seen and file.seek(place) == place and len(tag := file.read(20)) == 20:
            seen.add(place)
            kind, _, size, following, value = struct.unpack(">5i", tag)
            if kind in blocks:
                blocks[kind].add(value)
            place = following or place + 16 + size
    return blocks[_FIF_BEGIN], blocks[_FIF_END]


def _check_unpacked(path: Path, name: str) -> None:
    with gzip.open(path) as file:
        if file.seek(MAX_UNPACKED_BYTES + 1) > MAX_UNPACKED_BYTES:
            raise EEGKitError(f"{name} unpacks to over {MAX_UNPACKED_BYTES >> 20} MB. Unpack it to a .fif first.")


def _open_cnt(path: Path, name: str) -> Any:
    """Two makers use this ending."""
    import mne

    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    if is_ant:
        with _needing(name, "antio"):
            return mne.io.read_raw_ant(path, verbose="error")
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path, verbose="error")
    # Neuroscan's header often miscounts the samples, and then does not tell their width. Read as 32 bits,
    # 16-bit samples come out 65,536 times too large.
    wide = mne.io.read_raw_cnt(path, data_format="int32", recompute_n_samples=True, verbose="error")
    volts = spread_of(wide.get_data(stop=min(wide.n_times, 1000))) or 0
    if volts < 0.01:
        return wide
    return mne.io.read_raw_cnt(path, data_format="int16", recompute_n_samples=True, verbose="error")


def _open_persyst(path: Path, name: str) -> Any:
    import mne

    return _within_folder(mne.io.read_raw_persyst(path, verbose="error"), path, name)


def _within_folder(raw: Any, path: Path, name: str) -> Any:
    """A long FIF recording names the file that continues it, and a header names its samples."""
    for part in raw.filenames:
        if Path(part).name != path.name and Path(part).parent.resolve() != path.parent.resolve():
            raise EEGKitError(f"{name} points to a file outside its own folder. Keep its parts together.")
    return raw
