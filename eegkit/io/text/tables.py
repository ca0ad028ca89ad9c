"""Small tables with titles: cohort tables, events, sidecars and class lists. Text stays text."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..._util.files import FORMULA_START, PathLike
from ...cohort import column_key
from ...core.notices import Notice
from ...errors import EEGKitError, listing, warn
from ..limits import check_parsed_size
from ..paths import parsing
from .cells import is_number, to_numbers
from .lines import DELIMITERS, Text, read_lines, read_sheets, split_cells
from .titles import title_key

_NUMERIC = ("onset", "duration", "offset", "sfreq", "segment")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_VERBATIM = ("file", "events", "answer", "channel_names")


class NoTitlesError(EEGKitError):
    """A file is not the kind of table that was looked for."""


class Table(NamedTuple):
    titles: list[str]
    rows: dict[int, list[str]]  # by line number, a trimmed cell for each title; empty rows are left out
    notes: list[Notice]


def _sheets(path: Path) -> Iterable[Text]:
    if path.suffix.lower() == ".xlsx":
        check_parsed_size(path, path.name)
        return (Text(lines, []) for _, lines in read_sheets(path))
    return [read_lines(path)]


def _find_titles(
    path: Path, required: Collection[str], any_of: Sequence[str], key: Callable[[str], str]
) -> tuple[Text, int, str]:
    """The sheet, position and delimiter of the first line that has the titles."""
    delimiters = {".xlsx": ("\t",), ".tsv": DELIMITERS}.get(path.suffix.lower(), (",", *DELIMITERS))
    first_line = ""
    for text in _sheets(path):
        for position, line in enumerate(text.lines[:50]):
            for delimiter in sorted(delimiters, key=line.count, reverse=True):
                titles = set(map(key, split_cells(line, delimiter)))
                if titles.issuperset(required) and (titles.intersection(any_of) or not any_of):
                    return text, position, delimiter
        first_line = first_line or next((line.strip() for line in text.lines if line.strip()), "")
    raise NoTitlesError(
        f"{path.name} has no row of column titles with {listing(required or any_of[:1])}; it begins "
        f"with {first_line[:120]!r}. Add such a row, or rename the column that is meant."
    )


def _rows_over_lines(lines: list[str], start: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's last line number and its cells, where a quoted cell may hold line breaks."""
    reader = csv.reader((line + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    for cells in reader:
        if start + reader.line_num == len(lines) and cells and cells[-1].endswith("\n"):
            raise EEGKitError(f"A quote in {name} is never closed, and swallows the rows after it. Close it.")
        yield start + reader.line_num, [cell.strip() for cell in cells]


def parse_table(
    path: Path,
    required: Collection[str] = (),
    any_of: Sequence[str] = (),
    *,
    key: Callable[[str], str] = column_key,
    multiline: bool = False,
    cut_surplus: bool = False,
) -> Table:
    """The cells under the first row, on any sheet, that has the ``required`` titles and one of ``any_of``.

    ``key`` spells the titles. A row is a line, unless ``multiline``. Cells beyond the titles are refused, unless
    ``cut_surplus``.
    """
    with parsing(path):
        text, start, delimiter = _find_titles(path, required, any_of, key)
        if multiline:
            found = _rows_over_lines(text.lines, start, delimiter, path.name)
        else:
            found = enumerate((split_cells(line, delimiter) for line in text.lines[start:]), start + 1)
        titles, rows = list(map(key, next(found)[1])), {}
        for number, cells in found:
            if any(cells[len(titles) :]) and not cut_surplus:
                raise EEGKitError(
                    f"Line {number} of {path.name} has more cells than there are titles. "
                    f"Put quotes around a value that holds {delimiter!r}."
                )
            if any(cells):
                rows[number] = (cells + [""] * len(titles))[: len(titles)]
    return Table(titles, rows, text.notes)


def read_table(
    path: Path, required: Collection[str], *, any_of: Sequence[str] = (), as_text: bool = False
) -> pd.DataFrame:
    """A table as `parse_table` finds it, without comments, and with the spellings of one label merged.

    Titles come back in lower case, and the index holds the line numbers. Times and rates are numbers, unless
    ``as_text``.
    """
    titles, rows, notes = parse_table(path, required, any_of, key=title_key, multiline=True)
    for note in notes:
        warn(note.kind, note, about=note.about)
    rows = {
        number: list(map(_plain, cells))
        for number, cells in rows.items()
        if not cells[0].startswith("# ") and list(map(title_key, cells)) != titles
    }
    if repeated := {title for title in titles if title and titles.count(title) > 1}:
        raise EEGKitError(f"{path.name} has two columns named {listing(repeated)}. Rename one.")
    if not rows:
        raise EEGKitError(f"{path.name} has titles but no rows. Fill it in.")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=titles)
    return pd.DataFrame({title: _tidy_column(table[title], path.name, as_text) for title in titles if title})


def _plain(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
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
        warn("untimed_events", message, about=file.name)
    if "duration" not in events:
        events.insert(1, "duration", 0.0)
    return events[~untimed].reset_index(drop=True)
