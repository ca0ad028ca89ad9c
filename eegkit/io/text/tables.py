"""Cohort tables and events files: text stays text, and spellings of one label are merged."""

import csv
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import pandas as pd

from ..._util.files import FORMULA_START, PathLike
from ...cohort import column_key
from ...errors import EEGKitError, listing, warn
from ..limits import check_parsed_size
from ..paths import parsing
from .columns import is_number, to_numbers
from .lines import DELIMITERS, Text, read_lines, read_sheets, split_cells

_SYNONYMS = {
    "filename": "file",
    "file_name": "file",
    "participant_id": "subject",
    "participant": "subject",
    "subject_id": "subject",
}
_NUMERIC = ("onset", "duration", "offset", "sfreq", "segment")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_VERBATIM = ("file", "events", "answer", "channel_names")


class NoTitlesError(EEGKitError):
    """A file is not the kind of table that was looked for."""


def _sheets(path: Path) -> Iterable[Text]:
    if path.suffix.lower() == ".xlsx":
        check_parsed_size(path, path.name)
        return (Text(lines, []) for _, lines in read_sheets(path))
    return [read_lines(path)]


def _key(title: str) -> str:
    return _SYNONYMS.get(column_key(title), column_key(title))


def _title_row(lines: list[str], delimiters: Sequence[str], required: set[str], any_of: set[str]) -> tuple[int, str]:
    """The number and the delimiter of the first line that has the titles; -1 if none has."""
    for number, line in enumerate(lines[:50]):
        for delimiter in sorted(delimiters, key=lambda delimiter: delimiter not in line):
            titles = {_key(cell) for cell in split_cells(line, delimiter)}
            if required <= titles and (titles & any_of or not any_of):
                return number, delimiter
    return -1, ""


def read_table(
    path: Path, required: Collection[str], *, any_of: Collection[str] = (), as_text: bool = False
) -> pd.DataFrame:
    """The table under the first row, on any sheet, that has the ``required`` titles and one of ``any_of``.

    Titles come back in lower case, and the index holds the line numbers. Times and rates are numbers, unless
    ``as_text``.
    """
    with parsing(path):
        delimiters = ("\t",) if path.suffix.lower() == ".xlsx" else (",", *DELIMITERS)
        first_line = ""
        for text in _sheets(path):
            start, delimiter = _title_row(text.lines, delimiters, set(required), set(any_of))
            first_line = first_line or next((line.strip() for line in text.lines if line.strip()), "")
            if start >= 0:
                break
        else:
            raise NoTitlesError(
                f"{path.name} has no row of column titles with {listing(required or list(any_of)[:1])}; it begins "
                f"with {first_line[:120]!r}. Add such a row, or rename the column that is meant."
            )
        for note in text.notes:
            warn(note.kind, note, about=note.about, stacklevel=3)
        reader = csv.reader((line + "\n" for line in text.lines[start:]), delimiter=delimiter, skipinitialspace=True)
        titles = [_key(title) for title in next(reader)]
        rows = {}
        for cells in reader:
            if reader.line_num == len(text.lines) - start and cells and cells[-1].endswith("\n"):
                raise EEGKitError(f"A quote in {path.name} is never closed, and swallows the rows after it. Close it.")
            cells = [_plain(cell) for cell in cells]
            if any(cells[len(titles) :]):
                raise EEGKitError(
                    f"Line {start + reader.line_num} of {path.name} has more cells than there are titles. "
                    f"Put quotes around a value that holds {delimiter!r}."
                )
            if any(cells) and [_key(cell) for cell in cells] != titles and not cells[0].startswith("# "):
                rows[start + reader.line_num] = (cells + [""] * len(titles))[: len(titles)]
    if repeated := {title for title in titles if title and titles.count(title) > 1}:
        raise EEGKitError(f"{path.name} has two columns named {listing(repeated)}. Rename one.")
    if not rows:
        raise EEGKitError(f"{path.name} has titles but no rows. Fill it in.")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=titles)
    return pd.DataFrame({title: _tidy_column(table[title], path.name, as_text) for title in titles if title})


def _plain(cell: str) -> str:
    """Trim a cell, and undo the apostrophe that keeps a spreadsheet from running it."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and (FORMULA_START.match(cell[1:]) or cell[1:].isdigit()) else cell


def _tidy_column(cells: pd.Series, name: str, as_text: bool) -> pd.Series:
    if cells.name in _NUMERIC and not as_text:
        values, unreadable = to_numbers(cells)
        if unreadable.any():
            line = cells.index[unreadable.argmax()]
            remedy = "Write a plain number, or rename the column if it is a label."
            raise EEGKitError(f"Line {line} of {name} has {cells[line]!r} as {cells.name}. {remedy}")
        return pd.Series(values, cells.index)
    cells = cells.where(~cells.str.fullmatch(r"|n/a|nan|#n/a|#[a-z/0]+[!?]", case=False))
    if cells.name in _VERBATIM or str(cells.name).endswith("file") or cells.isna().all():
        return cells
    cells = cells.str.replace(r"\s+", " ", regex=True).str.translate(_FULL_WIDTH)
    if all(is_number(cell) for cell in cells.dropna()):
        return cells.str.replace(re.compile(r"^([-+]?\d+),(\d+)$"), r"\1.\2", regex=True)
    # The commonest spelling stands for all; between equals, lower case.
    counts = cells.value_counts()
    spelling = {cell.casefold(): cell for cell in sorted(counts.index, key=lambda cell: (counts[cell], cell))}
    return cells.str.casefold().map(spelling)


def read_events(path: PathLike) -> pd.DataFrame:
    """Read a BIDS-style events file. An event whose onset is n/a is left out, with a warning.

    Parameters
    ----------
    path
        A text table or workbook with a column ``onset``.

    Returns
    -------
    pandas.DataFrame
        ``onset`` and ``duration`` in seconds, and the other columns as text, with titles in lower case. Without a
        column of durations, they are 0.
    """
    file = Path(path).expanduser()
    events = read_table(file, ("onset",))
    untimed = events["onset"].isna()
    if untimed.all():
        raise EEGKitError(f"No event of {file.name} has an onset. Fill them in, in seconds.")
    if untimed.any():
        message = f"{file.name}: left out line(s) {listing(events.index[untimed], 8)}, which have no onset."
        warn("untimed_events", message, about=file.name, stacklevel=2)
    if "duration" not in events:
        events.insert(1, "duration", 0.0)
    return events[~untimed].reset_index(drop=True)
