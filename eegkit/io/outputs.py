"""The one rule on what an output may replace, which commands apply before their work begins.

A file that the user did not name is replaced only if the kit wrote it. A recording, a cohort table or an input of the
command never is.
"""

import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from .._util.files import PathLike, scratch_in, writing
from ..errors import EEGKitError
from .cohorts.events import TABLE_ENDINGS
from .cohorts.folders import kind_of_table
from .limits import check_parsed_size
from .paths import parsing
from .reading import HEADER_OF, format_of
from .text.cells import is_number
from .text.lines import read_lines, read_sheets

_MOST_NUMBERS = 20  # in a note, as against a table of measurements
_SMALLEST_RECORDING_BYTES = 2**12
_SWEEP_TITLE = re.compile(r"\bpublished_\w|\bchecked_p_value\b")


def require_writable(
    output: PathLike, inputs: Iterable[Path] = (), *, is_own: Callable[[Path], bool] | None = None
) -> None:
    """Refuse an output that the rule protects, under any spelling, or that is in a place that takes no file.

    Give ``is_own`` if the kit chose the name. It says whether the file there is an earlier output, as it was written.
    """
    output = Path(output)
    with writing(output):
        target = Path(os.path.realpath(output))
        if any(_is_same(target, path) for path in inputs):
            raise _refusal(output, "is an input of this command", "Choose another output.")
        if is_own is None:
            _spare_data(output, target)
        elif os.path.lexists(output) and (output.is_symlink() or not output.is_file() or not is_own(output)):
            fact = "was not written by eegkit, or has been changed since"
            raise _refusal(output, fact, "Move or rename it, or choose another folder.")
        if sys.platform == "win32" and target.is_file():
            target.open("r+b").close()  # Windows will not replace a table that is open in Excel.
        # With no folder at all, as on a drive that is not there, the probe says what is wrong.
        probe = scratch_in(next((folder for folder in target.parents if folder.exists()), target.parent))
        probe.touch()
        probe.unlink()


def _refusal(output: Path, fact: str, remedy: str) -> EEGKitError:
    return EEGKitError(f"{output} {fact}, and would be destroyed.", remedy, kind="output_in_the_way", about=str(output))


def _is_same(first: Path, second: Path) -> bool:
    with suppress(OSError, ValueError):
        return first.samefile(second)
    return False


def _spare_data(output: Path, target: Path) -> None:
    if target.is_dir():
        raise EEGKitError(f"{output} is a folder. Name a file to write.")
    if target.is_file() and (kind := _kind_of_data(target)):
        raise _refusal(output, f"looks like {kind}", "Choose another output.")


def _kind_of_data(path: Path) -> str:
    """What an existing file is, if it is a study's data and not an earlier output."""
    if path.suffix.lower() not in TABLE_ENDINGS:
        return "a recording" if format_of(path) or path.suffix.lower() in HEADER_OF else ""
    kind = kind_of_table(path)
    if kind in ("tables", "output"):
        return "a cohort table" if kind == "tables" else ""
    try:
        lines = _all_lines(path)
    except EEGKitError:  # It is too long to read, or was damaged while it was recorded.
        return "a recording" if path.stat().st_size > _SMALLEST_RECORDING_BYTES else ""
    if lines and _SWEEP_TITLE.search(lines[0]):
        return ""
    if kind:
        return "a cohort table"
    # What the kit cannot read as EEG, such as a headset's band powers, may still be all that there is of a session.
    numbers = (cell for line in lines for cell in re.split(r'[\s,;|"]+', line) if is_number(cell))
    return "a recording or other measurements" if any(islice(numbers, _MOST_NUMBERS, None)) else ""


def _all_lines(path: Path) -> list[str]:
    with parsing(path):
        if path.suffix.lower() != ".xlsx":
            return read_lines(path).lines
        check_parsed_size(path, path.name)
        return [line for _, sheet in read_sheets(path) for line in sheet]
