"""The one rule on what an output may replace, which commands apply before their work begins.

A file that the user did not name is replaced only if the kit wrote it. A recording, a cohort table or an input of the
command never is.
"""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from .._util.files import PathLike, scratch_in, writing
from ..errors import EEGKitError
from .cohorts.events import TABLE_ENDINGS
from .cohorts.folders import is_text_recording, kind_of_table
from .reading import HEADER_OF, format_of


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
    if kind in ("tables", "people"):
        return "a cohort table"
    return "a recording" if not kind and is_text_recording(path) else ""
