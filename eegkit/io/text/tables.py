"""Tables with titles: cohort tables, features, events, sidecars and class lists. Text stays text."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.files import FORMULA_START, PathLike
from ...cohort import column_key
from ...core.notices import Notice
from ...errors import EEGKitError, listing, warn
from ..limits import check_parsed_size
from ..paths import parsing
from .cells import Style, is_error, is_missing, is_number, to_numbers
from .lines import DELIMITERS, Text, read_lines, read_sheets, split_cells
from .tidying import Tidier
from .title_row import SEARCHED_LINES, row_above_numbers, row_with
from .titles import Kind, kind_of_title, title_key

UNTITLED = "unnamed:_"  # and the column's position, as in the tables that pandas reads
_NUMERIC = ("onset", "duration", "offset", "sfreq", "segment")
_VERBATIM = ("file", "events", "answer", "channel_names")
_COMMENT = re.compile(r"# +(?!\d+$)|```")
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average):?", re.I)


class NoTitlesError(EEGKitError):
    """A file is not the kind of table that was looked for."""


class OpenQuoteError(EEGKitError):
    """A quote runs on over the rows below it."""


class Table(NamedTuple):
    titles: list[str]
    rows: dict[int, list[str]]  # by line number, a trimmed cell for each title; empty rows are left out
    notes: list[Notice]


class _Found(NamedTuple):
    text: Text
    start: int  # the position of the line with the titles
    delimiter: str


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _sheets(path: Path) -> Iterable[Text]:
    if _is_workbook(path):
        check_parsed_size(path, path.name)
        return (Text(lines, []) for _, lines in read_sheets(path))
    return [read_lines(path)]


def _find_titles(path: Path, required: Collection[str], any_of: Sequence[str], key: Callable[[str], str]) -> _Found:
    def has_titles(cells: list[str]) -> bool:
        titles = set(map(key, cells))
        return titles.issuperset(required) and (not any_of or not titles.isdisjoint(any_of))

    delimiters = {".xlsx": ("\t",), ".tsv": DELIMITERS}.get(path.suffix.lower(), (",", *DELIMITERS))
    first_line, candidates = "", []
    for text in _sheets(path):
        first_line = first_line or next((line.strip() for line in text.lines if line.strip()), "")
        if required or any_of:
            if place := row_with(text.lines, delimiters, has_titles):
                return _Found(text, *place)
        elif place := row_above_numbers(text.lines, ("\t",) if _is_workbook(path) else (*DELIMITERS, " ")):
            candidates.append(_Found(text, *place))
    if candidates:
        return max(candidates, key=lambda found: len(found.text.lines))
    wanted = f" with {listing(required or any_of[:1])}" if required or any_of else " above rows of values"
    raise NoTitlesError(
        f"{path.name} has no row of column titles{wanted}; it begins with {first_line[:120]!r}. Add such a row within "
        f"the first {SEARCHED_LINES} lines, or rename the column that is meant."
    )


def _rows_over_lines(lines: list[str], start: int, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's last line number and its cells, where a quoted cell may hold line breaks."""
    trim = str.strip if delimiter == " " else str
    reader = csv.reader((trim(line) + "\n" for line in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    first = start
    for cells in reader:
        end = start + reader.line_num
        is_open = end == len(lines) and cells and cells[-1].endswith("\n")
        if is_open or (end > first + 1 and not _is_well_quoted("\n".join(lines[first:end]), delimiter)):
            raise OpenQuoteError(
                f"A quote in line {first + 1} of {name} is never closed, and swallows the rows after it. Close it."
            )
        first = end
        yield end, list(map(str.strip, cells))


def _is_well_quoted(row: str, delimiter: str) -> bool:
    """False if a quote that was left open ends only where a later row opens its own."""
    cell = rf' *"([^"]|"")*" *|[^"{delimiter}\n][^{delimiter}\n]*|'
    return bool(re.fullmatch(rf"(?>{cell})([{delimiter}](?>{cell}))*", row))


def _has_row_names(found: _Found, titles: list[str], rows: dict[int, list[str]]) -> bool:
    """Whether each row begins with a name that has no title above it, as R's write.table leaves it."""
    if any(len(cells) != len(titles) + 1 for cells in rows.values()) or not any(row[-1] for row in rows.values()):
        return False
    names = [cells[0] for cells in rows.values()]
    are_quoted = all(found.text.lines[number - 1].startswith('"') for number in (found.start + 1, *rows))
    # With commas, the cell too many may be the rest of an unquoted 1,5.
    are_counted = found.delimiter != "," and names == [str(n + 1) for n in range(len(names))]
    return len(set(names)) == len(names) and (are_quoted or are_counted)


def _cells(found: _Found, name: str, key: Callable[[str], str], *, multiline: bool, cut_surplus: bool) -> Table:
    text, start, delimiter = found
    if multiline:
        lines = _rows_over_lines(text.lines, start, delimiter, name)
    else:
        lines = enumerate((split_cells(line, delimiter) for line in text.lines[start:]), start + 1)
    titles, notes = list(map(key, next(lines)[1])), list(text.notes)
    rows = {number: cells for number, cells in lines if any(cells)}
    if not cut_surplus and _has_row_names(found, titles, rows):
        titles.insert(0, "")
        if not (text.lines[start].startswith('"') and all(cells[0].isdigit() for cells in rows.values())):
            fact = f"{name} has one title too few, so its first column is taken for the names of its rows."
            notes.append(Notice("row_names", fact, "If another column lacks its title, add that.", about=name))
    for number, cells in rows.items():
        if any(cells[len(titles) :]) and not cut_surplus:
            raise EEGKitError(
                f"Line {number} of {name} has more cells than there are titles. "
                f"Put quotes around a value that holds {delimiter!r}."
            )
        cells[len(titles) :] = []
        cells += [""] * (len(titles) - len(cells))
    return Table(titles, rows, notes)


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

    If neither is given, the titles are those above the rows of numbers, on the longest sheet. ``key`` spells the
    titles. A row is a line, unless ``multiline``. Cells beyond the titles are refused, unless ``cut_surplus``.
    """
    with parsing(path):
        found = _find_titles(path, required, any_of, key)
        return _cells(found, path.name, key, multiline=multiline, cut_surplus=cut_surplus)


def entries_of(table: Table, name: str, key: Callable[[str], str]) -> Table:
    """The table without comments, code fences, repeated titles, a first row of units and a last row of totals."""
    titles, rows, notes = table.titles, {}, list(table.notes)
    for number, cells in table.rows.items():
        is_titles = key(cells[0]) == titles[0] and list(map(key, cells)) == titles
        if not is_titles and not _COMMENT.match(cells[0]):
            rows[number] = cells
    if len(rows) > 2 and _is_summary(list(rows.values())):
        fact = f"{name}: left out line {rows.popitem()[0]}, which sums up the others."
        notes.append(Notice("footer", fact, about=name))
    if len(rows) > 2 and _are_units(*list(rows.values())[:3]):
        del rows[first := min(rows)]
        fact = f"{name}: left out line {first}, which holds units or a second row of titles. No value is converted."
        notes.append(Notice("units_row", fact, about=name))
    return Table(titles, rows, notes)


def _unmarked(cell: str) -> str:
    """Undo the apostrophe, or the ="007", that keeps a spreadsheet from running or converting a cell."""
    if cell.startswith("'") and (FORMULA_START.match(cell[1:]) or cell[1:].isdigit()):
        return cell[1:]
    return cell[2:-1] if re.fullmatch(r'="[^"]*"', cell) else cell


def _are_units(first: list[str], *later: list[str]) -> bool:
    """Whether a row has words above numbers, and nothing above words, where a real row would have its names."""
    is_numeric = [all(map(is_number, cells)) for cells in zip(*later, strict=True)]
    above = [cell for cell, numeric in zip(first, is_numeric, strict=True) if numeric]
    beside = [cell for cell, numeric in zip(first, is_numeric, strict=True) if not numeric]
    signs = [bool(re.fullmatch(r"-|[(\[].*[)\]]", cell)) for cell in above]
    words = [cell for cell in above if not is_missing(cell) and not is_error(cell)]
    is_bare = all(re.fullmatch(r"-?|[(\[].*[)\]]", cell) for cell in beside)
    return is_bare and (any(signs) or len(words) > 1) and not any(map(is_number, above))


def _is_summary(rows: list[list[str]]) -> bool:
    first, *others = rows[-1]
    is_alone = sum(bool(_SUMMARY.fullmatch(cells[0])) for cells in rows) == 1
    are_figures = any(others) and all(is_number(cell) or is_error(cell) for cell in others if cell)
    return bool(_SUMMARY.fullmatch(first)) and is_alone and are_figures


def _bare_words(found: _Found) -> list[str]:
    """NA, if the file quotes its titles and never that: so R tells a missing value from the text "NA"."""
    lines = found.text.lines[found.start :]
    return ["NA"] if lines[0][:1] == lines[0][-1:] == '"' and not any('"NA"' in line for line in lines) else []


def read_table(
    path: Path,
    required: Collection[str] = (),
    *,
    any_of: Sequence[str] = (),
    as_text: bool = False,
    notes: list[Notice] | None = None,
) -> pd.DataFrame:
    """A table as `parse_table` finds it, with NaN for missing cells, plain numbers, and one spelling of each label.

    Titles come back in lower case, and the index holds the line numbers. A filled column without a title is called
    `UNTITLED` and its position. Cells are text, but times and rates are numbers, unless ``as_text``. What was assumed
    joins the ``notes``, or without them is a warning.
    """
    name = path.name
    with parsing(path):
        found = _find_titles(path, required, any_of, title_key)
        table = _cells(found, name, title_key, multiline=True, cut_surplus=False)
    titles, rows, said = entries_of(table, name, title_key)
    if repeated := [title for title, count in Counter(titles).items() if title and count > 1]:
        raise EEGKitError(f"{name} has two columns named {listing(repeated)}. Rename one.")
    if not rows:
        raise EEGKitError(f"{name} has titles but no rows. Fill it in.")
    if any("'" in line or "=" in line for line in found.text.lines):
        rows = {number: list(map(_unmarked, row)) for number, row in rows.items()}
    columns = enumerate(zip(titles, zip(*rows.values(), strict=True), strict=True))
    cells = {title or f"{UNTITLED}{n}": column for n, (title, column) in columns if title or any(column)}
    style = Style(delimiter=found.delimiter, is_workbook=_is_workbook(path))
    tidier = Tidier(name, list(rows), style, _bare_words(found), said)
    verbatim = {title for title in cells if title in _VERBATIM or title.endswith("file")}
    people = {title for title in cells if kind_of_title(title) in (Kind.PERSON, Kind.ID)}
    tidy = tidier.columns(cells, people=people, verbatim=verbatim, quantities=() if as_text else _NUMERIC)
    frame = pd.DataFrame(np.array(list(tidy.values()), dtype=object).T, list(rows), list(tidy)).infer_objects()
    for title in () if as_text else frame.columns.intersection(_NUMERIC):
        _require_numbers(pd.Series(cells[title], frame.index, name=title), name)
        frame[title] = to_numbers(frame[title])[0]
    if notes is None:
        warn_of(said)
    else:
        notes += said
    return frame


def warn_of(notes: Iterable[Notice]) -> None:
    for note in notes:
        warn(note.kind, note, about=note.about)


def _require_numbers(cells: pd.Series, name: str) -> None:
    if (unreadable := to_numbers(cells)[1]).any():
        line = cells.index[unreadable.argmax()]
        remedy = "Write a plain number, or rename the column if it is a label."
        raise EEGKitError(f"Line {line} of {name} has {cells[line]!r} as {cells.name}. {remedy}")


def titled_columns(table: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """The table without its untitled columns. Row numbers, as R and pandas write them, go without a word."""
    untitled = [title for title in table if title.startswith(UNTITLED)]
    is_counter = {title: table[title].is_unique and table[title].astype(str).str.isdigit().all() for title in untitled}
    if lost := [int(title.removeprefix(UNTITLED)) + 1 for title in untitled if not is_counter[title]]:
        fact = f"{name}: left out column {listing(lost, 6)}, for want of a title."
        notes.append(Notice("untitled_columns", fact, about=name))
    return table.drop(columns=untitled)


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
    notes: list[Notice] = []
    events = titled_columns(read_table(file, ("onset",), notes=notes), file.name, notes)
    warn_of(notes)
    untimed = events["onset"].isna()
    if untimed.all():
        raise EEGKitError(f"No event of {file.name} has an onset. Fill them in, in seconds.")
    if untimed.any():
        message = f"{file.name}: left out line(s) {listing(events.index[untimed], 8)}, which have no onset."
        warn("untimed_events", message, about=file.name)
    if "duration" not in events:
        events.insert(1, "duration", 0.0)
    return events[~untimed].reset_index(drop=True)
