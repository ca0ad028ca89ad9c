"""Replacing several files of a folder that belong together."""

import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from .files import is_copy, move, writing

_UNFINISHED = "eegkit-unfinished-"


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Replace the files in this order, all or none. Others in the folder are left alone.

    No system renames several files at once. So a process that is killed leaves each file whole and in its place, but
    perhaps from either run; and beside them a visible folder with both sets, which the next call clears away.
    """
    with writing(folder):
        left_behind = _unfinished(folder)
        staging = folder / f"{_UNFINISHED}{uuid.uuid4().hex[:8]}"
        try:
            _stage(folder, staging, contents)
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
        try:
            for name in contents:
                _put(staging / "new" / name, folder)
        except BaseException:
            _undo(folder, staging)  # If this fails as well, the old files stay in the staging folder.
            shutil.rmtree(staging, ignore_errors=True)
            raise
        for each in (staging, *left_behind):
            shutil.rmtree(each, ignore_errors=True)


def is_from_unfinished_write(path: Path) -> bool:
    """Whether a killed `write_together` had put this very file in place."""
    return any(is_copy(path, each / "new" / path.name) for each in _unfinished(path.parent))


def _unfinished(folder: Path) -> list[Path]:
    return list(folder.glob(_UNFINISHED + "[0-9a-f]" * 8))


def _stage(folder: Path, staging: Path, contents: Mapping[str, bytes]) -> None:
    for age in ("old", "new"):
        (staging / age).mkdir(parents=True)
    for name, content in contents.items():
        (staging / "new" / name).write_bytes(content)
        with suppress(FileNotFoundError):
            shutil.copy2(folder / name, staging / "old" / name)


def _put(new: Path, folder: Path) -> None:
    """A copy goes, so that the staging folder keeps the whole new set."""
    moving = new.parents[1] / new.name
    shutil.copyfile(new, moving)
    move(moving, folder / new.name)


def _undo(folder: Path, staging: Path) -> None:
    for new in (staging / "new").iterdir():
        old, placed = staging / "old" / new.name, folder / new.name
        if not is_copy(new, placed) or is_copy(new, old):
            continue
        if old.exists():
            move(old, placed)
        else:
            placed.unlink()
