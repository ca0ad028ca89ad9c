"""Finding the kit's own files, and writing users' files safely."""

import os
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ..errors import EEGKitError

PathLike = str | os.PathLike[str]
_MOST_SHEET_ROWS = 2**20
FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def bundled(name: str) -> Path:
    """The ``notebooks`` or ``data`` folder: in a checkout beside the package, in a wheel inside it."""
    package = Path(__file__).parents[1]
    inside = package / "_bundled" / name
    return inside if inside.is_dir() else package.parent / name


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block ends well."""
    target = Path(path).absolute()
    scratch = target.parent / f".{target.name}.{uuid.uuid4().hex[:8]}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise EEGKitError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(text.encode())


def write_together(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Replace several files of a folder, all or none. Others there are left alone."""
    staging = folder / f".{uuid.uuid4().hex[:8]}.part"
    moves = [(folder / name, staging / f"old-{name}") for name in contents if os.path.lexists(folder / name)]
    # The old ones go first, so that even a power cut cannot leave files of two runs side by side.
    moves += [(staging / name, folder / name) for name in contents]
    try:
        staging.mkdir(parents=True)
        try:
            for name, content in contents.items():
                (staging / name).write_bytes(content)
            _move_all(moves)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise EEGKitError(f"Cannot write in {folder}: {error.strerror or error}. Choose another place.") from None


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    try:
        for source, target in moves:
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)
        raise


def require_table_ending(path: PathLike) -> None:
    if Path(path).suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
        raise EEGKitError(f"eegkit cannot write {Path(path).suffix} files. Name the output .xlsx, .csv or .tsv.")


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    """Write a workbook for .xlsx, tab-separated text for .tsv, and otherwise CSV."""
    require_table_ending(path)
    ending = Path(path).suffix.lower()
    if ending != ".xlsx":
        return write_text(path, csv_text(table, "\t" if ending == ".tsv" else ","))
    if len(table) >= _MOST_SHEET_ROWS:
        raise EEGKitError(f"{len(table):,} rows do not fit in a sheet of {path}. Name the output .csv.")
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    sheet = (book := Workbook(write_only=True)).create_sheet("Table")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value  # type: ignore[call-overload]
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # openpyxl would take "=1+1" for a formula.
        return text

    for row in (table.columns, *table.itertuples(index=False)):
        sheet.append([cell(value) for value in row])
    with atomic(path) as scratch:
        book.save(scratch)


def csv_text(table: pd.DataFrame, separator: str = ",") -> str:
    """A table as CSV in which no text cell is a live formula.

    >>> csv_text(pd.DataFrame({"name": ["=1+1"], "value": [-2]})).split()
    ['name,value', "'=1+1,-2"]
    """
    inert = table.astype(object).map(_inert).rename(columns=_inert)
    return inert.to_csv(index=False, sep=separator, lineterminator="\n")


def _inert(cell: object) -> object:
    if isinstance(cell, str) and FORMULA_START.match(cell) and not re.fullmatch(r"[-+]?[\d.]+", cell):
        return "'" + cell
    return cell
