"""Making sure, before a run, that its output can be written and destroys nothing."""

import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..errors import EEGKitError
from ..io.cohorts.events import TABLE_ENDINGS
from ..io.cohorts.folders import is_text_recording, kind_of_table
from ..io.reading import HEADER_OF, format_of


def _is_same(first: Path, second: Path) -> bool:
    with suppress(OSError, ValueError):
        return first.samefile(second)
    return False


def _kind_of_data(path: Path) -> str:
    """What an existing file is, if it is a study's data and not an earlier output."""
    if path.suffix.lower() not in TABLE_ENDINGS:
        return "a recording" if format_of(path) or path.suffix.lower() in HEADER_OF else ""
    kind = kind_of_table(path)
    if kind in ("tables", "people"):
        return "a cohort table"
    return "a recording" if not kind and is_text_recording(path) else ""


def require_writable(output: Path, inputs: Iterable[Path], *, is_report: bool = False) -> None:
    """Refuse an output that is an input under any spelling, other data, a folder, or in a place that takes no file."""
    target = Path(os.path.realpath(output))
    try:
        if any(_is_same(target, path) for path in inputs):
            raise EEGKitError(f"{output} is an input of this command, and would be destroyed. Choose another output.")
        if target.is_dir():
            raise EEGKitError(f"{output} is a folder. Name a file to write.")
        if target.is_file() and not is_report and (kind := _kind_of_data(target)):
            raise EEGKitError(f"{output} looks like {kind}, and would be destroyed. Choose another output.")
        existing = next(folder for folder in target.parents if folder.exists())
        probe = existing / f".{uuid.uuid4().hex}.part"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise EEGKitError(f"Cannot write {output}: {error.strerror or error}. Choose another place.") from None
