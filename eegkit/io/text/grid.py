"""Finding the block of samples in a text file: its delimiter, what stands above it, and its column titles."""

import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import EEGKitError
from ..limits import check_shape
from ..units import microvolts_in
from .columns import MISSING, is_number
from .lines import DELIMITERS, split_cells

_PROBE_LINES = 120


@dataclass
class Grid:
    preamble: str
    titles: list[str] | None
    cells: pd.DataFrame  # indexed by line number
    notes: list[str]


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
    return 2 * numbers >= len(filled) and (numbers > 0 or any(cell.lower() == "nan" for cell in cells))


def _is_comment(line: str) -> bool:
    """A line after % or #, unless it is a row of samples with a spoilt first cell, such as #VALUE!."""
    return line.lstrip(' "').startswith(("%", "#")) and not re.search(r"^#N/A|([,;\t] ?-?\d[\d.]*){2}", line)


def find_grid(lines: list[str], name: str) -> Grid:
    numbers = [i for i, line in enumerate(lines) if line.strip(' \t,;|"') or line == '""']
    comments = [i for i in numbers if _is_comment(lines[i])]
    numbers = sorted(set(numbers) - set(comments)) if comments else numbers
    probe = [lines[i] for i in numbers[:_PROBE_LINES]]
    delimiter = _delimiter(probe[len(probe) // 2 :])
    if delimiter == "," and probe and "," not in probe[0] and all(is_number(line.strip()) for line in probe[1:]):
        delimiter = ";"  # One titled column with decimal commas.
    rows = [split_cells(line, delimiter) for line in probe]
    if rows and len(rows[-1]) > max(len(numbers), 100):
        return find_grid(_transposed([split_cells(lines[i], delimiter) for i in numbers], name), name)

    first = _first_sample_row(rows, name)
    width = int(np.median([len(row) for row in rows[first:]]))
    check_shape(name, width - 1)
    above = [
        (i, split_cells(lines[i].lstrip("%# "), delimiter))
        for i in sorted(numbers[:first] + comments)
        if i < numbers[first]
    ]
    titles = _titles(
        [cells for _, cells in above], rows[first:], width, commented=bool(above) and above[-1][0] in comments
    )
    body, notes = numbers[first:], list[str]()
    titles = titles and _line_up(titles, rows[first:], width, name, notes)
    while (
        len(body) > 1
        and not _is_samples(split_cells(lines[body[-1]], delimiter))
        and len(numbers) - first - len(body) < 5
    ):
        notes.append(f"{name}: left out line {body.pop() + 1}, which holds no samples.")
    cut_short = body[-1] == len(lines) - 1 and len(split_cells(lines[-1], delimiter)) < width
    if cut_short and len(body) > 1:
        notes.append(f"{name} is cut short: left out its incomplete last line.")
        body.pop()
    if width > 1:
        skipped = sum(1 for i in set(range(body[0], body[-1])) - set(body) if lines[i].strip() and i not in comments)
    else:
        skipped = body[-1] - body[0] + 1 - len(body)
    if skipped:
        notes.append(f"{name}: skipped {skipped} empty row(s); if they stand for lost samples, write NaN in them.")
    cells = _parse([lines[i] for i in body], np.array(body) + 1, delimiter, max(width, len(titles or ())), name)
    return Grid("\n".join(lines[: numbers[first]]), titles, cells, notes)


def _first_sample_row(rows: list[list[str]], name: str) -> int:
    is_samples = [_is_samples(row) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    usual = np.median(filled[len(rows) // 2 :]) if rows else 0
    # A line such as "Sample rate,250" above the titles is numeric too, but narrower or followed by words.
    for first, row in enumerate(rows):
        titled = first > 0 and not is_samples[first - 1] and filled[first - 1] >= usual
        words_first = bool(row) and row[0][:1].isalpha() and row[0].lower() not in MISSING
        if is_samples[first] and (
            titled or (filled[first] >= usual / 2 and not (words_first and not all(is_samples[first : first + 4])))
        ):
            counts_columns = [cell for cell in row if cell] in (
                [str(n + k) for n in range(filled[first])] for k in (0, 1)
            )
            if (
                first == 0
                and counts_columns
                and filled[0] > 1
                and any("." in cell for cell in rows[min(1, len(rows) - 1)])
            ):
                continue  # Columns titled 0, 1, 2, as pandas writes them.
            return first
    raise EEGKitError(
        f"{name} has no rows of numbers in its first {_PROBE_LINES} lines. Export the raw samples as CSV."
    )


def _titles(above: list[list[str]], rows: list[list[str]], width: int, *, commented: bool) -> list[str] | None:
    """The row above the samples, if it has a title for each column; with a row of units folded in."""
    filled = np.median([sum(map(bool, row)) for row in rows])
    if not above or sum(map(bool, above[-1])) < filled - 1 or (commented and (len(above[-1]) != width or width == 1)):
        return None
    if len(above[-1]) < width - 1 or (sum(map(bool, above[-1])) == 1 < filled and above[-1][0]):
        return None
    titles = above[-1]
    units = [cell.strip("()[]") for cell in titles]
    if len(above) > 1 and 2 * sum(unit == "-" or microvolts_in(unit) is not None for unit in units) >= len(units):
        titles = [
            f"{title} ({unit})" if unit.strip("-") else title for title, unit in zip(above[-2], units, strict=False)
        ]
    return titles


def _line_up(titles: list[str], rows: list[list[str]], width: int, name: str, notes: list[str]) -> list[str]:
    """Titles that do not match the columns in number may have shifted, and would then misname channels."""
    if len(titles) < width and rows[0][-1]:
        if all(row[0] == str(number) for number, row in enumerate(rows[:10], start=1)):
            return ["", *titles]  # R numbers its rows without a title above them.
        raise EEGKitError(f"{name} has {len(titles)} titles for {width} columns. Give every column a title.")
    # Mind Monitor fills its last column on event rows only.
    if spare := [title for title in titles[width:] if title and title.casefold() != "elements"]:
        notes.append(f"{name} has more titles than columns, so {spare[0]} is empty; check that none has shifted.")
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
    cells = pd.read_csv(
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
    # A row may leave off columns that are mostly empty. If it lacks others, its cells may have shifted.
    needed = 1 + max(np.flatnonzero(cells.notna().mean() > 0.5), default=0)
    if (short := np.flatnonzero(counts < needed)).size:
        raise EEGKitError(
            f"Line {numbers[short[0]]} of {name} has {counts[short[0]]} cells where the others have {needed}. "
            "Mend that line, leaving a cell empty for a lost sample."
        )
    return cells
