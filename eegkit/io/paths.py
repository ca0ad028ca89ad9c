"""Following the file names in tables and headers without leaving their folder."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from ..errors import EEGKitError


def locate(folder: Path, name: str, named_by: str, *, allow_outside: bool = False) -> Path:
    """The path that ``name`` means, with either kind of slash and in any letter case. It may not exist."""
    written = Path(name.replace("\\", "/"))
    folder = Path(os.path.normpath(folder.absolute()))
    path = Path(os.path.normpath(folder / written))
    foreign_drive = PureWindowsPath(name).drive and not written.is_absolute()
    if foreign_drive or "\0" in name or not path.is_relative_to(folder):
        if allow_outside:
            return path
        raise EEGKitError(f"{named_by} points to {name}, outside its own folder. Move that file into the folder.")
    found = folder
    for part in path.relative_to(folder).parts:
        if not os.path.lexists(found / part) and os.path.isdir(found):  # noqa: PTH112 (Path's raises on long names)
            alike = [entry.name for entry in found.iterdir() if _folded(entry.name) == _folded(part)]
            part = alike[0] if len(alike) == 1 else part
        found /= part
    return found


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def visible_files(folder: Path) -> list[Path]:
    """Every file below the folder but hidden ones and macOS's leavings."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith((".", "__MACOSX", "~$")) for part in path.relative_to(folder).parts)
    )


@contextmanager
def parsing(path: Path) -> Iterator[None]:
    """Refuse a missing or empty file, and turn whatever a parser raises on a damaged one into a refusal."""
    try:
        if not path.is_file():
            raise EEGKitError(f"{path.name} is not a file in {path.parent}. Check its name and folder.")
        if path.stat().st_size == 0:
            raise EEGKitError(f"{path.name} is empty. Export or copy it again.")
        yield
    except EEGKitError:
        raise
    except Exception as error:
        raise EEGKitError(
            f"{path.name} cannot be read as {path.suffix.lower() or 'a table'}; it may be damaged or cut short "
            f"({type(error).__name__}: {str(error)[:200]}). Export or copy it again."
        ) from error
