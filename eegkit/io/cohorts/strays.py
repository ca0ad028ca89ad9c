"""Telling by their content which files of a bare folder are no recordings of its study, or the same one twice."""

import filecmp
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.notices import notices_in
from ...errors import EEGKitError
from ..band_powers import holds_band_powers
from ..formats.wav import events_file
from ..paths import ending_of
from ..reading import read_quietly
from ..stored import Request

_TEXT = (".csv", ".tsv", ".txt")
_MATRICES = (".npy", ".npz", ".mat")
_TRIED = 3  # files of one layout, since one may be damaged
_FEWEST_SAMPLES = 100
_LARGEST_COMPARED_BYTES = 2**25
_COMPARED = 2**14  # samples
_SAME_SIGNAL = 12  # standard errors of a correlation


def _samples(path: Path) -> xr.DataArray | None:
    for request in (Request(), Request(sfreq=250, unit="uV")):
        with suppress(EEGKitError):
            return read_quietly(path, request)
    return None


def _is_recording(path: Path) -> bool:
    if holds_band_powers(path):
        return True
    if (x := _samples(path)) is None or x.sizes["time"] < _FEWEST_SAMPLES:
        return False
    return all(notice.kind != "looks_like_spectra" for notice in notices_in(x.attrs))


def _layout(path: Path) -> Hashable:
    """Alike for text files from one program, without reading them whole."""
    with suppress(OSError), path.open("rb") as file:
        first = file.readline(2**12)
        return bytes(byte for byte in first[:40] if byte > ord("9")).strip(b"eE"), sum(map(first.count, b",;\t"))
    return None


def _other_texts(paths: Sequence[Path]) -> list[Path]:
    """Text files that cannot be read as recordings, where others can. Only a few of each layout are tried."""
    layouts = defaultdict(list)
    for path in paths:
        if ending_of(path) in _TEXT:
            layouts[_layout(path)].append(path)
    has_binary = sum(map(len, layouts.values())) < len(paths)
    if len(layouts) + has_binary < 2:
        return []
    failed = [own for own in layouts.values() if not any(map(_is_recording, own[:_TRIED]))]
    return [path for own in failed for path in own] if has_binary or len(failed) < len(layouts) else []


def _terseness(path: Path) -> tuple[bool, bool, bool]:
    return ending_of(path) in _MATRICES, ending_of(path) in _TEXT, ending_of(path) == ".wav"


def _other_formats(paths: Sequence[Path]) -> list[Path]:
    """Of one recording in several formats, all but the one that says most of itself."""
    stems = defaultdict(list)
    for path in paths:
        stems[path.parent, path.name[: -len(ending_of(path)) or None].casefold()].append(path)
    ranked = (sorted(own, key=_terseness) for own in stems.values())
    return [path for _, *others in ranked for path in others]


def strays_among(paths: Sequence[Path]) -> dict[Path, str]:
    """The files to leave out whatever their names, with why."""
    strays = dict.fromkeys(_other_texts(paths), "not readable as a recording")
    rest = [path for path in paths if path not in strays]
    sounds = [path for path in rest if ending_of(path) == ".wav"]
    others = [path for path in rest if ending_of(path) not in (".wav", *_MATRICES)]
    if len(others) > 1 and not any(events_file(path).is_file() for path in sounds):
        strays |= dict.fromkeys(sounds, "taken for sound")
    return strays | dict.fromkeys(_other_formats([p for p in rest if p not in strays]), "there in another format too")


def _size_and_middle(path: Path) -> Hashable:
    """A study's EDF files often have one size and one header, so by size alone every pair would be compared."""
    size = path.stat().st_size
    with path.open("rb") as file:
        file.seek(size // 2)
        return size, file.read(2**10)


def repeats_among(paths: Sequence[Path], cells: Sequence[Hashable]) -> list[Path]:
    """Files with the very bytes of another that has the same one of the ``cells``, such as person and condition."""
    alike, repeats = defaultdict[Hashable, list[tuple[Path, Hashable]]](list), []
    for path, cell in sorted(zip(paths, cells, strict=True), key=lambda pair: len(str(pair[0]))):
        with suppress(OSError):
            earlier = alike[_size_and_middle(path)]
            same = next((own for other, own in earlier if filecmp.cmp(path, other, shallow=False)), None)
            if same is None:
                earlier.append((path, cell))
            elif same != cell:
                return []  # Placeholders, which are all alike.
            else:
                repeats.append(path)
    return repeats


def is_made_from(original: Path, other: Path) -> bool:
    """Whether a file holds the signal of another, filtered or scaled; or what goes with it, as x.md.edf does."""
    if any(not path.is_file() or path.stat().st_size > _LARGEST_COMPARED_BYTES for path in (original, other)):
        return False
    if (first := _samples(original)) is None or (second := _samples(other)) is None:
        return first is not None and ending_of(other) not in _TEXT and other.name.count(".") > original.name.count(".")
    length, channels = min(first.sizes["time"], second.sizes["time"], _COMPARED), min(len(first), len(second), 5)
    if length < _FEWEST_SAMPLES:
        return False
    steps = [np.nan_to_num(np.diff(x.values[:channels, :length])) for x in (first, second)]
    one, two = (np.fft.rfft(each * np.hanning(length - 1)) for each in steps)
    # By phases alone, at any lag. Hum or alpha, which two recordings may share, then weigh no more than the rest.
    cross = one * two.conj()
    correlation = np.abs(np.fft.irfft(cross / np.maximum(np.abs(cross), 1e-300))).max(axis=1)
    return bool(np.median(correlation) > min(0.8, _SAME_SIGNAL / np.sqrt(length)))


def second_exports(paths: Sequence[Path], cells: Sequence[Hashable]) -> list[Path]:
    """Where a program saves each recording twice in a folder of its own, as OpenBCI's does, the second of each pair."""
    alone = defaultdict(list)
    for path, cell in zip(paths, cells, strict=True):
        alone[path.parent, cell].append(path)
    verdicts, seconds = dict[Hashable, bool](), []
    for pair in (own for own in alone.values() if len(own) == 2):
        # A table with a heading says more of itself than one without.
        first, second = sorted(pair, key=lambda path: (*_terseness(path), -len(str(_layout(path)))))
        kinds = tuple((ending_of(path), ending_of(path) in _TEXT and _layout(path)) for path in (first, second))
        if kinds[0] != kinds[1] and kinds not in verdicts:
            verdicts[kinds] = is_made_from(first, second)
        seconds += [second] if verdicts.get(kinds) else []
    return seconds
