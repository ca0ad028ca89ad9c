"""WAV files, as Backyard Brains' Spike Recorder writes them, and the events file that it puts beside them."""

import io
import re
import struct
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.notices import Notice
from ...errors import EEGKitError
from ..limits import check_shape
from ..marks import Mark, marks_table
from ..paths import locate
from ..stored import Request, Stored
from ..text.lines import read_lines
from ..units import SHARE_OF_RANGE

_UNCOMPRESSED = (1, 3, 0xFFFE)  # whole numbers, floats, and either with a longer header
_EVENT = re.compile(r'"?(.+?)"?\s*[,;\t]\s*(-?\d+(?:[.,]\d*)?(?:e[-+]?\d\d?)?)[,;\s]*', re.I)
_SORTED_SPIKE = re.compile(r"(_ch\d+)?_neuron")  # Spike Recorder keeps these among the events.


def events_file(path: Path) -> Path:
    """Where the recording's events are, if it has any."""
    return locate(path.parent, f"{path.stem}-events.txt", path.name, allow_outside=True)


def read_wav(path: Path, name: str, request: Request) -> Stored:
    rate, rows, full_scale, is_whole = _samples(path, name)
    labels = [f"Ch{number}" for number in range(1, len(rows) + 1)]
    unit = None
    if request.unit is None:
        rows /= full_scale
        unit = SHARE_OF_RANGE
    # A sound card records two channels, even if only one is connected.
    varies = [bool((row != row[:1]).any()) for row in rows]
    stored = Stored.of(rows, labels, [fits or not any(varies) for fits in varies], [unit] * len(rows), float(rate))
    if not is_whole:
        stored.notes.append(Notice("cut_short", f"{name} is cut short: recovered its first {rows.shape[1]} samples."))
    stored.coarse = rows.dtype == np.float32
    stored.marks = lambda: _events(events_file(path))
    return stored


def _samples(path: Path, name: str) -> tuple[int, np.ndarray, float, bool]:
    """The rate, the counts with a row for each channel, the count at the range's end, and whether the file is whole."""
    from scipy.io import wavfile

    form, start, stated = _layout(path, name)
    coding, channels, _, _, frame_bytes = struct.unpack_from("<HHIIH", form)
    if coding not in _UNCOMPRESSED:
        raise EEGKitError(f"{name} is compressed, which spoils a signal. Save it as WAV with 16-bit PCM.")
    # Until a recording is stopped, its header gives a size of 0.
    present = path.stat().st_size - start
    frames = min(stated or present, present) // frame_bytes
    check_shape(name, channels, frames)
    # SciPy refuses a file that was not finished, so it gets one with the true sizes.
    size = frames * frame_bytes
    header = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"data" + struct.pack("<I", size)
    with path.open("rb") as file:
        file.seek(start)
        rate, values = wavfile.read(
            io.BytesIO(b"RIFF" + struct.pack("<I", len(header) + size) + header + file.read(size))
        )
    width = frame_bytes // channels
    rows = values.reshape(frames, channels).T.astype(np.result_type(values.dtype, np.float32))
    if values.dtype.kind == "f":
        # Floats should lie within ±1, but some programs store 16-bit counts in them.
        return rate, rows, 2.0**15 if (np.abs(rows) > 2).mean() > 0.01 else 1.0, 0 < stated <= present
    # Single bytes have no sign, and SciPy pads three bytes to four.
    rows -= 128 * (width == 1)
    rows /= 256 ** (values.itemsize - width)
    return rate, rows, 256.0**width / 2, 0 < stated <= present


def _layout(path: Path, name: str) -> tuple[bytes, int, int]:
    """The chunk that describes the samples, where they start, and how many bytes the header says they fill."""
    form = b""
    with path.open("rb") as file:
        is_wav = re.fullmatch(rb"RIFF....WAVE", file.read(12), re.S)
        while is_wav and len(tag := file.read(8)) == 8:
            (kind, size), start = struct.unpack("<4sI", tag), file.tell()
            if kind == b"data" and form:
                return form, start, size
            if kind == b"fmt ":
                form = file.read(min(size, 40))
            file.seek(start + size + size % 2)
    raise EEGKitError(f"{name} has no WAV header, or no samples after it. Export it again as WAV with 16-bit PCM.")


def _events(path: Path) -> pd.DataFrame:
    if not path.is_file():
        return marks_table()
    text, marks = read_lines(path), []
    for number, line in enumerate(map(str.strip, text.lines), start=1):
        if not line.strip(",;") or line.lstrip('"').startswith("#") or _SORTED_SPIKE.match(line):
            continue
        if not (event := _EVENT.fullmatch(line)):
            raise EEGKitError(
                f"Line {number} of {path.name} has {line[:40]!r}, where a name, a comma and a time in seconds belong. "
                "Mend that line, or put # before it.",
                about=path.name,
            )
        marks.append(Mark(float(event[2].replace(",", ".")), 0.0, event[1].rstrip(",").strip()))
    return marks_table(marks, text.notes)
