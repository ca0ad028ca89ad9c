"""Finding the kit's own files, and writing users' files safely."""

import errno
import io
import itertools
import os
import re
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import EEGKitError

if TYPE_CHECKING:  # A Jupyter server imports this module, and has no use for pandas.
    import pandas as pd

PathLike = str | os.PathLike[str]
# Without the byte-order mark, Excel on Windows misreads accents.
TABLE_ENCODING = "utf-8-sig"
_MOST_SHEET_ROWS = 2**20
_SAFE_WINDOWS_PATH = 220  # which leaves room for a scratch name
_PAUSES_S = (0.02, 0.1, 0.3, 0.6)
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def bundled(name: str) -> Path:
    """The ``notebooks`` or ``data`` folder: in a checkout beside the package, in a wheel inside it."""
    package = Path(__file__).parents[1]
    inside = package / "_bundled" / name
    return inside if inside.is_dir() else package.parent / name


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn the system's failure to write ``path`` into a refusal."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or error
        raise EEGKitError(f"Cannot write {path}: {reason}. {_remedy(error, path)}") from None


def _remedy(error: OSError, path: PathLike) -> str:
    if error.errno == errno.ENOSPC:
        return "Make room on the disk, or choose another place."
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return "Close any program that has it open, such as Excel, or choose another place."
    if sys.platform == "win32" and len(str(Path(path).absolute())) > _SAFE_WINDOWS_PATH:
        return "Windows allows about 260 letters in a path, so choose a shorter one."
    return "Choose another place."


def scratch_in(folder: Path) -> Path:
    """A new hidden name. It is short, so that it fits wherever the file that it will become does."""
    return folder / f".{uuid.uuid4().hex[:8]}.part"


def move(source: Path, target: Path) -> None:
    """Rename, over any file that is there. On Windows a virus scanner holds what was just written for a moment."""
    for pause_s in _PAUSES_S if sys.platform == "win32" else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause_s)
    source.replace(target)


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block ends well."""
    target = Path(path).absolute()
    scratch = scratch_in(target.parent)
    with writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            move(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode(encoding))


def place_to_keep(path: Path, pattern: str) -> Path:
    """Where a copy of ``path`` can go: the first numbered name beside it that is free, or holds such a copy already."""
    places = (path.with_name(pattern.format(number)) for number in itertools.count(1))
    return next(place for place in places if not os.path.lexists(place) or is_copy(path, place))


def is_copy(first: Path, second: Path) -> bool:
    return second.is_file() and not second.is_symlink() and first.read_bytes() == second.read_bytes()


def require_table_ending(path: PathLike) -> None:
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
        raise EEGKitError(f"eegkit cannot write {Path(path).suffix} files. Name the output .xlsx, .csv or .tsv.")


def write_table(path: PathLike, table: "pd.DataFrame") -> None:
    """Write a workbook for .xlsx, tab-separated text for .tsv, and otherwise CSV."""
    require_table_ending(path)
    ending = Path(path).suffix.lower()
    if ending != ".xlsx":
        return write_text(path, csv_text(table, "\t" if ending == ".tsv" else ","), TABLE_ENCODING)
    if len(table) >= _MOST_SHEET_ROWS:
        raise EEGKitError(f"{len(table):,} rows do not fit in a sheet of {path}. Name the output .csv.")
    with atomic(path) as scratch:
        scratch.write_bytes(_workbook(table))


def _workbook(table: "pd.DataFrame") -> bytes:
    import pandas as pd
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    sheet = (book := Workbook(write_only=True)).create_sheet("Table")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value  # type: ignore[call-overload]
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # openpyxl would take "=1+1" for a formula.
        return text

    try:
        # The rows go to a temporary file, so a full disk shows here already.
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append([cell(value) for value in row])
        sheet.close()
    except Exception as error:
        with suppress(Exception):
            sheet.close()  # Or it would fail once more, with a traceback, when it is collected.
        if type(error).__name__ == "SerialisationError":  # lxml's, which openpyxl uses if it is installed
            raise OSError(f"the disk is full or failing ({error})") from None
        raise
    book.save(content := io.BytesIO())
    return content.getvalue()


def csv_text(table: "pd.DataFrame", separator: str = ",") -> str:
    """A table as CSV in which no text cell is a live formula.

    >>> import pandas as pd
    >>> csv_text(pd.DataFrame({"name": ["=1+1"], "value": [-2]})).split()
    ['name,value', "'=1+1,-2"]
    """
    inert = table.astype(object).map(_inert).rename(columns=_inert)
    return inert.to_csv(index=False, sep=separator, lineterminator="\n")


def _inert(cell: object) -> object:
    if isinstance(cell, str) and FORMULA_START.match(cell) and not re.fullmatch(r"[-+]?[\d.]+", cell):
        return "'" + cell
    return cell
