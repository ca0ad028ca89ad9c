"""Finding a table's row of titles, and its delimiter, under whatever stands above it."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import median_high

from .cells import is_number
from .lines import DELIMITERS, split_cells

SEARCHED_LINES = 50
Place = tuple[int, str]  # the position of the line, and its delimiter


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def row_with(lines: list[str], delimiters: Sequence[str], has_titles: Callable[[list[str]], bool]) -> Place | None:
    """The first line that ``has_titles``. A heading such as "Subject,Ann" gives way to a wider line that has."""
    found, width = None, 0
    for position, line in enumerate(lines[:SEARCHED_LINES]):
        # R's write.table puts spaces between quoted titles.
        spaced = [" "] if re.fullmatch(r'"[^"]*"( "[^"]*")+ *', line) else []
        for delimiter in spaced or sorted(delimiters, key=line.count, reverse=True):
            if has_titles(cells := split_cells(line, delimiter)):
                if _filled(cells) > width:
                    found, width = (position, delimiter), _filled(cells)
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
        if len(rows) < 2 or (position := _titles_among(rows)) is None:
            continue
        # The wrong delimiter, such as a decimal comma, cuts the rows otherwise than the titles.
        width = len(rows[position])
        fitting = sum(width - 1 <= len(cells) <= width + 1 for n, cells in rows.items() if n > position)
        is_below_titles = any(n not in rows and n == position - 1 for n in head) and any(map(is_number, rows[position]))
        if (score := fitting / (2 if is_below_titles or delimiter == " " else 1)) > most:
            best, most = (position, delimiter), score
    return best


def _titles_among(rows: dict[int, list[str]]) -> int | None:
    filled = {n: _filled(cells) for n, cells in rows.items()}
    usual = median_high(list(filled.values())[len(rows) // 2 :])
    first = next((n for n, cells in rows.items() if filled[n] >= usual and any(map(is_number, cells))), max(rows))
    above = [n for n in rows if n < first and 2 * filled[n] > usual]
    if above:
        position = max(above, key=lambda n: (min(filled[n], usual), not rows[n][0].startswith("#")))
        return None if _are_values(rows[position]) else position
    return None if _are_values(rows[first]) else first


def _are_values(cells: list[str]) -> bool:
    """Whether a row holds measurements. Numbers that are titles, such as 0, 1, 2 or frequencies, rise."""
    numbers = [cell.replace(",", ".") for cell in cells if is_number(cell)]
    if not numbers or (all(cell.isdigit() for cell in numbers) and 2 * len(numbers) < len(cells)):
        return False
    if not all(re.fullmatch(r"-?\d+(\.\d+)?", cell) for cell in numbers):
        return True
    steps = [float(after) - float(before) for before, after in pairwise(numbers)]
    is_short_and_uneven = len(numbers) < 8 and not all(step == 1 for step in steps)
    return is_short_and_uneven or sum(step > 0 for step in steps) < 0.8 * len(steps) or not (steps or numbers == ["0"])
