"""Finding a table's row of titles, and its delimiter, under whatever stands above it."""

import re
from collections.abc import Callable, Sequence
from statistics import median_high

import numpy as np
import pandas as pd

from .cells import is_number, to_numbers
from .lines import DELIMITERS, split_cells

SEARCHED_LINES = 50
Place = tuple[int, str]  # the position of the line, and its delimiter


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def row_with(lines: list[str], delimiters: Sequence[str], has_titles: Callable[[list[str]], bool]) -> Place | None:
    """The first line that ``has_titles``. A heading such as "Subject,Ann" gives way to a wider line that has."""
    found, width = None, 0
    for position, line in enumerate(lines[:SEARCHED_LINES]):
        if not re.search(r"[^\W\d_]", line):
            continue  # Every file of a folder is searched, and most hold only samples.
        # R's write.table puts spaces between quoted titles.
        spaced = [" "] if re.fullmatch(r'"[^"]*"( "[^"]*")+ *', line) else []
        for delimiter in spaced or sorted(delimiters, key=line.count, reverse=True):
            if has_titles(cells := split_cells(line, delimiter)):
                reach = max(n for n, cell in enumerate(cells, 1) if cell)
                if not found or (reach > width and not any(map(is_number, cells))):
                    found, width = (position, delimiter), reach
                break
        if width > 2:
            break
    return found


def row_above_numbers(lines: list[str], delimiters: Sequence[str] = (*DELIMITERS, " ")) -> Place | None:
    """The titles of a table of which none is known beforehand: the fullest line above the first row of values."""
    head = {n: line for n, line in enumerate(lines[: 2 * SEARCHED_LINES]) if line.strip(' \t,;|"')}
    best, most = None, 0.0
    for delimiter in delimiters:
        rows = {n: split_cells(line, delimiter) for n, line in head.items() if delimiter in line}
        if len(rows) < 2:
            continue
        position = _top_row(rows)
        titles, below = rows[position], [cells for n, cells in rows.items() if n > position]
        # A wrong delimiter, such as a decimal comma, does not cut the titles as it cuts the rows.
        fitting = sum(abs(len(cells) - len(titles)) <= 1 for cells in below)
        is_below_titles = position - 1 in head.keys() - rows.keys() and any(map(is_number, titles))
        if (score := fitting / (2 if is_below_titles or delimiter == " " else 1)) > most:
            best, most = None if _are_values(titles, below) else (position, delimiter), score
    return best


def _top_row(rows: dict[int, list[str]]) -> int:
    filled = {n: _filled(cells) for n, cells in rows.items()}
    usual = median_high(list(filled.values())[len(rows) // 2 :])
    first = next((n for n, cells in rows.items() if filled[n] >= usual and any(map(is_number, cells))), max(rows))
    above = [n for n in rows if n < first and 2 * filled[n] > usual]
    return max(above, key=lambda n: (min(filled[n], usual), not rows[n][0].startswith("#")), default=first)


def _steps(cells: list[str]) -> list[float]:
    numbers = to_numbers(pd.Series([cell for cell in cells if is_number(cell)], dtype=object))[0]
    return np.diff(numbers).tolist()


def _rises(cells: list[str]) -> bool:
    steps = _steps(cells)
    return len(steps) > 1 and sum(step > 0 for step in steps) >= 0.8 * len(steps)


def _are_values(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row is like those below it. Numbers that are titles, such as 0, 1, 2 or frequencies, rise."""
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        return False
    pairs = (pair for row in below for pair in zip(cells, row, strict=False))
    if any(top == cell and top and not is_number(top) for top, cell in pairs):
        return True
    are_whole = all(map(str.isdigit, numbers))
    if are_whole and (2 * len(numbers) < len(cells) or (numbers[0] in "01" and set(_steps(cells)) <= {1})):
        return False
    return not _rises(cells) or 2 * sum(map(_rises, below[:10])) > len(below[:10])
