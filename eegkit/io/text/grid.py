"""Finding the block of samples in a text file: its delimiter, what stands above it, and its column titles."""

import io
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.channels import is_site
from ...core.notices import Notice
from ...errors import EEGKitError
from ..limits import MAX_HEADER_LINES, check_shape
from ..units import microvolts_in
from .cells import MISSING, is_number
from .columns import seconds_in
from .header import read_header
from .lines import DELIMITERS, split_cells

_PROBE_LINES = 120
_LONGEST_FOOTER = 5
_HAS_NUMBERS = re.compile(r"\d[.,\t; ]\W{0,3}\d|^\W*\d+\W*$")
_ENTRY = re.compile(r"[^=]*=|[^:]*:(\s|$)")  # such as "Range=" or "Sample rate: 250"


@dataclass
class Grid:
    preamble: str
    titles: list[str] | None
    cells: pd.DataFrame  # indexed by line number
    notes: list[Notice]
    delimiter: str
    filled: int  # columns up to the last that most rows fill
    remarks: list[tuple[int, str]]  # text typed beside the samples, by line number


def _delimiter(lines: list[str]) -> str:
    """The delimiter that cuts the lines into the most numbers and the least else."""

    def numeric_share(delimiter: str) -> float:
        rows = [split_cells(line[:2000], delimiter) for line in lines]
        filled = [cell for row in rows for cell in row if cell]
        return (
            float(np.mean([is_number(cell) for cell in filled]))
            if filled and np.median(list(map(len, rows))) > 1
            else 0
        )

    return max((*DELIMITERS, " "), key=numeric_share)


def _is_samples(cells: list[str]) -> bool:
    """Whether a row is mostly numbers, clock times and empty cells."""
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    numbers = sum(is_number(cell) or bool(re.search(r"^[\d\s./T-]*\d:\d\d", cell)) for cell in filled)
    # Among titles, 01 and 02 are O1 and O2 mistyped.
    if 2 <= len(filled) - numbers == sum(map(is_site, filled)) and all(cell.isalnum() for cell in filled):
        return False
    return 2 * numbers >= len(filled) and (numbers > 0 or any(cell.lower() == "nan" for cell in cells))


def _is_footer(cells: list[str], first_row: list[str]) -> bool:
    """Whether a row at the end holds no samples: words, or a spreadsheet's totals."""
    is_summary = re.fullmatch(r"(grand )?totals?:?|sum|mean|average", cells[0], re.I) and not first_row[0][:1].isalpha()
    return bool(is_summary) or not _is_samples(cells)


def _is_comment(line: str) -> bool:
    """A line after % or #, unless it is a row of samples with a spoilt first cell, such as #VALUE!."""
    return line.lstrip(' "').startswith(("%", "#")) and not re.search(
        r"^#N/A|^#[A-Z/0]+[!?]|([,;\t] ?-?\d[\d.]*){2}", line
    )


def _is_one_column(probe: list[str], comments: list[str]) -> bool:
    """Whether the commas are decimal ones, since the one title has none, or the header names one channel."""
    first = next((i for i, line in enumerate(probe) if is_number(line.strip())), 0)
    if not all(is_number(line.strip()) for line in probe[first:]):
        return False
    is_titled = first > 0 and "," not in probe[first - 1] and not _ENTRY.match(probe[first - 1])
    return is_titled or len(read_header("\n".join(comments + probe[:first]), ",").names) == 1


def _probe(lines: list[str]) -> tuple[list[str], int]:
    """The first lines, and a place among them from which on they are samples, however long the header is."""
    starts = range(min(len(lines), MAX_HEADER_LINES + 1))
    first = next((i for i in starts if all(map(_HAS_NUMBERS.search, lines[i : i + 8]))), 0)
    probe = lines[: max(_PROBE_LINES, 2 * first + 20)]
    return probe, first if first > _PROBE_LINES else len(probe) // 2


def _rows_and_comments(lines: list[str]) -> tuple[list[int], list[int]]:
    """The positions of the lines that hold cells, and of those that are comments."""
    filled = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') or line == '""']
    comments = [i for i in filled if _is_comment(lines[i])]
    return sorted(set(filled) - set(comments)) if comments else filled, comments


def find_grid(lines: list[str], name: str, offset: int = 0) -> Grid:
    """``offset`` is the number of lines that stand above these in the file."""
    numbers, comments = _rows_and_comments(lines)
    probe, sure = _probe([lines[i] for i in numbers[: 2 * MAX_HEADER_LINES + 20]])
    delimiter = _delimiter(probe[sure:])
    if delimiter == "," and _is_one_column(probe, [lines[i] for i in comments[:50]]):
        delimiter = ";"
    rows = [split_cells(line, delimiter) for line in probe]
    if rows and len(rows[-1]) > max(len(numbers), 100):
        return find_grid(_transposed([split_cells(lines[i], delimiter) for i in numbers], name), name)

    first = _first_sample_row(rows, sure)
    if first is None:
        where = f" in its first {MAX_HEADER_LINES} lines" if len(numbers) > MAX_HEADER_LINES else ""
        raise EEGKitError(f"{name} has no rows of numbers{where}. Export the raw samples as CSV.")
    rows, body, notes = rows[first:], numbers[first:], list[Notice]()
    width = int(np.median(list(map(len, rows))))
    check_shape(name, width - 1)
    above, commented = _rows_above(lines, numbers[:first], comments, body[0], delimiter)
    titles = _titles_with_units(above, width) or _title_row(above, rows, width, commented=commented)
    if titles and (untitled := _late_markers([lines[i] for i in body], delimiter, titles)):
        fact = f"{name} has a last column without a title, which is taken for markers."
        notes.append(Notice("untitled_markers", fact))
        width, titles = len(titles), titles + ["Marker"] * untitled
    elif titles:
        titles = _line_up(titles, rows, width, name, notes)
    notes += _trim_end(lines, body, delimiter, width, name, offset)
    if skipped := _count_empty_rows(lines, body, comments, width):
        fact = f"{name}: skipped {skipped} empty row(s); if they stand for lost samples, write NaN in them."
        notes.append(Notice("empty_rows", fact))

    samples, line_numbers = [lines[i] for i in body], np.array(body) + 1 + offset
    columns = max(width, len(titles or ()))
    remarks = _take_remarks(samples, line_numbers, delimiter, columns)
    cells = _parse(samples, line_numbers, delimiter, columns, name)
    _check_none_short(cells.iloc[:, :width], samples, delimiter, name)
    return Grid("\n".join(lines[: body[0]]), titles, cells, notes, delimiter, _filled_width(rows), remarks)


def _filled_width(rows: list[list[str]]) -> int:
    return int(np.median([max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in rows]))


def _rows_above(
    lines: list[str], header: list[int], comments: list[int], end: int, delimiter: str
) -> tuple[list[list[str]], bool]:
    """The cells of the header's lines and of the comments before ``end``; and whether the last is a comment."""
    above = sorted(i for i in header + comments if i < end)
    return [split_cells(lines[i].lstrip("%# "), delimiter) for i in above], bool(above) and above[-1] in comments


def _trim_end(lines: list[str], body: list[int], delimiter: str, width: int, name: str, offset: int) -> list[Notice]:
    """Take a footer, and a last line that is cut short, off the ``body``."""
    first_row, notes = split_cells(lines[body[0]], delimiter), list[Notice]()
    while (
        len(body) > 1
        and len(notes) < _LONGEST_FOOTER
        and _is_footer(split_cells(lines[body[-1]], delimiter), first_row)
    ):
        notes.append(Notice("footer", f"{name}: left out line {body.pop() + 1 + offset}, which holds no samples."))
    if len(body) > 1 and body[-1] == len(lines) - 1 and len(split_cells(lines[-1], delimiter)) < width:
        notes.append(Notice("cut_short", f"{name} is cut short: left out its incomplete last line."))
        body.pop()
    return notes


def _count_empty_rows(lines: list[str], body: list[int], comments: list[int], width: int) -> int:
    """Rows of empty cells among the samples. Only in a single column is a blank line such a row."""
    if width == 1:
        return body[-1] - body[0] + 1 - len(body)
    return sum(1 for i in set(range(body[0], body[-1])) - set(body) if lines[i].strip() and i not in comments)


def _late_markers(lines: list[str], delimiter: str, titles: list[str]) -> int:
    """How many untitled marker columns there are. A recorder may add one, from the first marker to the end."""
    last = [split_cells(line, delimiter) for line in lines[-12:-1]]
    extra = min(map(len, last), default=0) - len(titles)
    if extra < 1 or not last[-1][-1] or any(re.search("marker|label|state|class", title, re.I) for title in titles):
        return 0
    rows = [split_cells(line, delimiter) for line in lines[:-1]]
    first = next(i for i, row in enumerate(rows) if len(row) > len(titles))
    tails = [row[len(titles) :] for row in rows[first:]]
    changes = sum(tail != before for before, tail in pairwise(tails))
    is_idle = 2 * sum(tail[:1] in (["0"], ["0.0"], ["0,0"]) for tail in tails) > len(tails)
    # From the first row on, only a column of zeros is surely no channel whose title has gone.
    is_marker = changes < 0.2 * len(tails) and (first > 0 or is_idle) and all(len(tail) == extra for tail in tails)
    return extra if is_marker else 0


def _take_remarks(lines: list[str], numbers: np.ndarray, delimiter: str, width: int) -> list[tuple[int, str]]:
    """Cut off the words that someone typed to the right of a table of numbers."""
    remarks = []
    if delimiter != " " and is_number((split_cells(lines[0], delimiter) + [""] * width)[width - 1]):
        for position, line in enumerate(lines):
            if line.count(delimiter) >= width and not line.count('"') % 2:
                cells = split_cells(line, delimiter)
                if len(cells) > width and cells[width][:1].isalpha() and cells[width].lower() not in MISSING:
                    remarks.append((int(numbers[position]), " ".join(filter(None, cells[width:]))))
                    lines[position] = delimiter.join(f'"{cell}"' for cell in cells[:width])
    return remarks


def _has_decimals(row: list[str]) -> bool:
    return any(re.fullmatch(r"\(?-?\d+[.,]\d+[-)]?", cell) for cell in row) and not _ENTRY.match(row[0])


def _are_numbered_titles(rows: list[list[str]]) -> bool:
    """Whether the first row titles the columns 0, 1, 2, as pandas does."""
    cells = [cell for cell in rows[0] if cell]
    counts = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    return counts and len(cells) > 1 and any("." in cell for cell in rows[min(1, len(rows) - 1)])


def _with_spoilt_rows_above(rows: list[list[str]], first: int) -> int:
    """Between the titles and the first sound row may be samples with spoilt cells, which must not pass for titles."""
    top = first
    while top > 1 and len(rows[top - 2]) == len(rows[first]) and _has_decimals(rows[top - 1]):
        top -= 1
    return top if all(rows[top - 1]) and not _ENTRY.match(rows[top - 1][0]) else first


def _first_sample_row(rows: list[list[str]], sure: int) -> int | None:
    is_samples = [_is_samples(row) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    usual = np.median(filled[sure:]) if rows else 0
    for first, row in enumerate(rows):
        if not is_samples[first] or _ENTRY.match(row[0]) or (first == 0 and _are_numbered_titles(rows)):
            continue
        is_titled = first > 0 and not is_samples[first - 1] and filled[first - 1] >= usual
        # A line such as "Sample rate,250" above the titles is numeric too, but narrower or followed by words.
        is_key = row[0][:1].isalpha() and row[0].lower() not in MISSING and not all(is_samples[first : first + 4])
        if is_titled or (filled[first] >= usual / 2 and not is_key):
            return _with_spoilt_rows_above(rows, first)
    return None


def _is_entry(cells: list[str]) -> bool:
    """Whether a row is a header's key and values, and not titles such as "Ch1: Fp1"."""
    is_keyed = cells[0].endswith(("=", ":")) or re.match(
        r"(labels|channels|columns|sampl|rate|fs|unit)", cells[0], re.I
    )
    return bool(_ENTRY.match(cells[0]) and (is_keyed or not any(cells[1:])))


def _is_unit(cell: str) -> bool:
    return cell in ("-", "%", "g") or bool(microvolts_in(cell) or seconds_in(cell))


def _titles_with_units(above: list[list[str]], width: int) -> list[str] | None:
    """The two rows above the samples as one, if they are titles and units."""
    units = [cell.strip("()[]") for cell in above[-1]] if len(above) > 1 else []
    are_units = any(units) and 2 * sum(map(_is_unit, units)) >= sum(map(bool, units))
    if not (are_units and all(len(row) >= width - 1 and not _ENTRY.match(row[0]) for row in above[-2:])):
        return None
    pairs = zip(above[-2], units + [""] * width, strict=False)
    return [f"{title} ({unit})" if unit.strip("-") else title for title, unit in pairs]


def _title_row(above: list[list[str]], rows: list[list[str]], width: int, *, commented: bool) -> list[str] | None:
    """The row above the samples, if it has a title for each column."""
    filled = np.median([sum(map(bool, row)) for row in rows])
    if not above or sum(map(bool, above[-1])) < filled - 1 or (commented and (len(above[-1]) != width or width == 1)):
        return None
    if _is_entry(above[-1]) or above[-1][0].lower() == "endofheader":
        return None
    if len(above[-1]) < width - 1 or (sum(map(bool, above[-1])) == 1 < filled and above[-1][0]):
        return None
    return above[-1]


def _line_up(titles: list[str], rows: list[list[str]], width: int, name: str, notes: list[Notice]) -> list[str]:
    """Titles that do not match the columns in number may have shifted, and would then misname channels."""
    if len(titles) < width and rows[0][-1]:
        if all(row[0] == str(number) for number, row in enumerate(rows[:10], start=1)):
            return ["", *titles]  # R numbers its rows without a title above them.
        raise EEGKitError(f"{name} has {len(titles)} titles for {width} columns. Give every column a title.")
    # Mind Monitor fills its last column on event rows only.
    if spare := [title for title in titles[width:] if title and title.casefold() != "elements"]:
        fact = f"{name} has more titles than columns, so {spare[0]} is empty; check that none has shifted."
        notes.append(Notice("spare_titles", fact))
    return titles


def _transposed(rows: list[list[str]], name: str) -> list[str]:
    """Lines for a file that has a row per channel."""
    rows = [row for row in rows if len(row) > 100]
    check_shape(name, len(rows))
    if len({len(row) for row in rows}) > 1:
        raise EEGKitError(f"{name} has a row per channel, but they differ in length. Export it again.")
    return ["\t".join(column) for column in zip(*rows, strict=True)]


def _parse(lines: list[str], numbers: np.ndarray, delimiter: str, width: int, name: str) -> pd.DataFrame:
    if delimiter == " ":
        lines, delimiter = ["\t".join(split_cells(line, " ")) for line in lines], "\t"
    counts = np.array(
        [len(split_cells(line, delimiter)) if '"' in line else line.count(delimiter) + 1 for line in lines]
    )
    for position, line in enumerate(lines):
        if line.count('"') % 2 or (counts[position] > width and any(split_cells(line, delimiter)[width:])):
            raise EEGKitError(
                f"Line {numbers[position]} of {name} has more cells than the {width} columns, or an open quote. "
                "Mend or remove that line."
            )
        if counts[position] > width:
            lines[position] = delimiter.join(line.split(delimiter)[: width - counts[position]])
    decimal_comma = (
        delimiter != "," and any("," in line for line in lines[:50]) and not any("." in line for line in lines[:50])
    )
    return pd.read_csv(
        io.BytesIO("\n".join([delimiter * (width - 1) or '""', *lines]).encode()),
        sep=delimiter,
        header=0,
        names=range(width),
        index_col=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
        decimal="," if decimal_comma else ".",
    ).set_axis(numbers)


def _check_none_short(cells: pd.DataFrame, lines: list[str], delimiter: str, name: str) -> None:
    """A row may leave off columns that are mostly empty. If it lacks others, its cells may have shifted."""
    needed = 1 + max(np.flatnonzero(cells.notna().mean() > 0.5), default=0)
    for position in np.flatnonzero(cells[needed - 1].isna()):
        if (count := len(split_cells(lines[position], delimiter))) < needed:
            raise EEGKitError(
                f"Line {cells.index[position]} of {name} has {count} cells where the others have {needed}. "
                "Mend that line, leaving a cell empty for a lost sample."
            )
