"""Cohort tables and events files: text stays text, and spellings of one label are merged."""

import csv
import re
import warnings
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from ...cohort import column_key
from ...errors import EEGKitError, EEGKitWarning, listing
from ...files import FORMULA_START, PathLike
from ..paths import parsing
from .columns import is_number, to_numbers
from .lines import DELIMITERS, read_lines, split_cells

_SYNONYMS = {
    "filename": "file",
    "file_name": "file",
    "participant_id": "subject",
    "participant": "subject",
    "subject_id": "subject",
}
_NUMERIC = ("onset", "duration", "offset", "sfreq", "segment")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_VERBATIM = ("file", "events", "answer")


def _key(title: str) -> str:
    return _SYNONYMS.get(column_key(title), column_key(title))


def read_table(path: Path, required: Collection[str]) -> pd.DataFrame:
    """The table under the first row that has the required titles, which come back in lower case."""
    with parsing(path):
        text = read_lines(path)
        for note in text.notes:
            warnings.warn(note, EEGKitWarning, stacklevel=3)
        headers = (
            (number, delimiter)
            for number, line in enumerate(text.lines[:50])
            for delimiter in (("\t",) if path.suffix.lower() == ".xlsx" else (",", *DELIMITERS))
            if set(required) <= {_key(cell) for cell in split_cells(line, delimiter)}
        )
        start, delimiter = next(headers, (None, ""))
        if start is None:
            raise EEGKitError(f"{path.name} has no row of column titles with {listing(required)}. Add one.")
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
    return pd.DataFrame({title: _tidy_column(table[title], path.name) for title in titles if title})


def _plain(cell: str) -> str:
    """Trim a cell, and undo the apostrophe that keeps a spreadsheet from running it."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and (FORMULA_START.match(cell[1:]) or cell[1:].isdigit()) else cell


def _tidy_column(cells: pd.Series, name: str) -> pd.Series:
    if cells.name in _NUMERIC:
        values, unreadable = to_numbers(cells)
        if unreadable.any():
            line = cells.index[unreadable.argmax()]
            raise EEGKitError(f"Line {line} of {name} has {cells[line]!r} as {cells.name}. Write a plain number.")
        return pd.Series(values, cells.index)
    cells = cells.where(~cells.str.fullmatch(r"|n/a|nan|#n/a|#[a-z/0]+[!?]", case=False))
    if cells.name in _VERBATIM or cells.isna().all():
        return cells
    cells = cells.str.replace(r"\s+", " ", regex=True).str.translate(_FULL_WIDTH)
    if all(is_number(cell) for cell in cells.dropna()):
        return cells.str.replace(re.compile(r"^([-+]?\d+),(\d+)$"), r"\1.\2", regex=True)
    # The commonest spelling stands for all; between equals, lower case.
    counts = cells.value_counts()
    spelling = {cell.casefold(): cell for cell in sorted(counts.index, key=lambda cell: (counts[cell], cell))}
    return cells.str.casefold().map(spelling)


def read_events(path: PathLike) -> pd.DataFrame:
    """A BIDS-style events file: ``onset`` and ``duration`` in seconds, and any other columns as text."""
    events = read_table(Path(path), ("onset", "duration"))
    if events["onset"].isna().any():
        raise EEGKitError(f"Line {events['onset'].isna().idxmax()} of {Path(path).name} has no onset. Fill it in.")
    return events.reset_index(drop=True)
