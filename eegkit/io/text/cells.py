"""What a cell of text means: a number as people write it, or nothing."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

# Among numbers these mean no value. Among words, some of them may be a name or a class.
MISSING = (
    "", "nan", "-nan", "na", "n/a", "n.a.", "<na>", "null", "none", "<missing>", "\\n",
    "?", "-", "--", "–", "—", ".", "*",
    "#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#н/д", "#yok",
)  # fmt: skip
FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_LOOKALIKES = FULL_WIDTH | str.maketrans("−–‐‑\xa0\u2007\u2009\u202f’ʼ", "----    ''")
_NOT_FINITE = re.compile(r"[-+]?(inf|infinity|∞|nan|\d\.#(inf|ind|qnan)\d*)", re.I)
# Such as #DIV/0!, #WERT!, #¡VALOR!, #NAME?, a column too narrow for its number, and LibreOffice's Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/. ]*[!?]|#[^\W\d]+/\w+|#{3,}|Err:\d{3}")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+\.?[0-9]*")
_DIGITS_AS_NINES = str.maketrans("012345678\1", "9999999990")
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    """A number whose decimal mark is ``mark``. Digits may be grouped in threes, or in twos as in India."""
    point, gap = re.escape(mark), f"[ '{_OTHER[mark]}]"
    grouped = rf"([1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}}(?={point}|$))({point}\d*)?"
    return re.compile(rf"[-+]?({grouped}|(\d+{point}?\d*|{point}\d+)(e[-+]?\d+)?)( ?%)?", re.I | re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}


@lru_cache(4096)
def _fitting_marks(cell: str) -> str:
    """The decimal marks with which a cell is a number: both for 12 and 1,200, and none for a word."""
    return "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell))


def is_number(cell: str) -> bool:
    if _PLAIN_NUMBER.fullmatch(cell):  # Nearly all of a recording's cells are.
        return True
    return bool(_fitting_marks(cell if cell.isascii() else cell.translate(_LOOKALIKES)) or _NOT_FINITE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell among numbers says that it has no value, or none that is finite."""
    return cell.lower() in (*MISSING, "missing") or bool(_NOT_FINITE.fullmatch(cell.translate(_LOOKALIKES)))


def is_error(cell: str) -> bool:
    """Whether a cell is what a spreadsheet shows, in any language, for a formula that failed."""
    return bool(_ERROR.fullmatch(cell)) or (cell.startswith("#") and cell.lower() in MISSING)


class Style(NamedTuple):
    """What the table around a column tells of its numbers."""

    marks: frozenset[str] = frozenset()  # the decimal marks that its cells prove
    is_grouped: bool = False  # whether some cell has both marks, as 1,200.5 has
    delimiter: str = ""
    is_workbook: bool = False


class NumberColumn:
    """The numbers among a column's trimmed cells.

    Cells are judged by their shape, such as ``-9,999`` for -1,250, since a long column has only a few shapes.
    """

    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = cells
        self._uses = Counter(self._shapes())
        self._fits = {shape: marks for shape in self._uses if (marks := _fitting_marks(shape))}
        self.count = sum(self._uses[shape] for shape in self._fits)
        self.is_grouped = any("," in shape and "." in shape for shape in self._fits)
        self.marks = frozenset(marks for marks in self._fits.values() if len(marks) == 1)
        self.has_percent = any(shape.endswith("%") for shape in self._fits)

    def _text(self) -> str:
        text = "\0".join(self.cells)
        return text if text.isascii() else text.translate(_LOOKALIKES)

    def _shapes(self) -> list[str]:
        text = "\0" + self._text()
        for before in "\0-+":  # A leading zero stays, because 0,250 holds no thousands.
            text = text.replace(before + "0", before + "\1")
        return text.translate(_DIGITS_AS_NINES).split("\0")[1 : len(self.cells) + 1]

    @cached_property
    def words(self) -> set[str]:
        """The cells that are no finite number."""
        if self.count == len(self.cells):
            return set()
        return {cell for cell, shape in zip(self.cells, self._shapes(), strict=True) if shape not in self._fits}

    def plain(self, style: Style) -> tuple[Sequence[str], int | None]:
        """The cells with each number as Python reads it, and the position of the first that may mean another."""
        marks, doubted = dict(self._fits), set[str]()
        for mark in ".,":
            if unclear := [shape for shape, fits in self._fits.items() if len(fits) == 2 and mark in shape]:
                is_decimal, is_sure = self._settle(mark, style)
                marks |= dict.fromkeys(unclear, mark if is_decimal else _OTHER[mark])
                doubted.update(() if is_sure else unclear)
        first = next(n for n, shape in enumerate(self._shapes()) if shape in doubted) if doubted else None
        return self._rewritten(marks), first

    def _rewritten(self, marks: dict[str, str]) -> Sequence[str]:
        """``marks`` has the decimal mark of each shape."""
        written, is_ascii = "".join(marks), "".join(self.cells).isascii()
        is_simple = is_ascii and not re.search("[ '%]", written)
        if is_simple and "," not in written and "," not in marks.values():
            return self.cells
        if is_simple and "." not in written and "." not in marks.values() and self.count == len(self.cells):
            return self._text().replace(",", ".").split("\0")
        trios = zip(self.cells, self._text().split("\0"), map(marks.get, self._shapes()), strict=True)
        cells = [_without_grouping(text, mark) if mark else cell for cell, text, mark in trios]
        return _without_percent(cells) if self.has_percent else cells

    def _settle(self, mark: str, style: Style) -> tuple[bool, bool]:
        """Whether ``mark`` is the decimal one in cells such as 1,200; and whether that is sure."""
        roles = {fits == mark for shape, fits in self._fits.items() if len(fits) == 1 and mark in shape}
        if len(roles) == 1:
            return roles.pop(), True
        shown = (style.marks | self.marks) if len(self.marks) != 1 else self.marks
        if shown == {mark}:
            return True, True
        # Beside 950, 1,200 is likely to be 1200. Beside 9.5, or beside 1300, it is not.
        digits = [len(re.split(r"\D", shape.lstrip("+-"))[0]) for shape in self._fits if mark not in shape]
        is_large, is_ungrouped = max(digits, default=0) == 3, max(digits, default=0) > 3
        if mark == "." and style.is_workbook:  # Its true numbers come with points, in any country.
            return True, shown != {","} and not is_large
        if shown != {_OTHER[mark]}:
            return _by_delimiter(mark, style.delimiter, is_large=is_large)
        if mark == "." and style.delimiter != ";" and not (self.marks or style.is_grouped):
            return True, False  # The 1,2 in another column may be a list.
        if is_large or (style.is_grouped and not is_ungrouped):
            return False, True
        # One slip of 9,5 among cells such as 9.125 does not make them thousands.
        is_slip = bool(self.marks) and self._count_with(mark) > self._count_with(_OTHER[mark])
        return is_slip or is_ungrouped, False

    def _count_with(self, mark: str) -> int:
        return sum(self._uses[shape] for shape in self._fits if mark in shape)


def _by_delimiter(mark: str, delimiter: str, *, is_large: bool) -> tuple[bool, bool]:
    """As `NumberColumn._settle`, where no cell decides. Semicolons go with decimal commas."""
    is_usual = mark == ("," if delimiter == ";" else ".")
    is_grouped = mark == delimiter or (is_large and (mark == "," or delimiter == ";"))
    return not is_grouped, is_usual and not is_large


def _without_grouping(number: str, mark: str) -> str:
    number = number.replace(" ", "").replace("'", "")
    return number.replace(".", "").replace(",", ".") if mark == "," else number.replace(",", "")


def _without_percent(cells: list[str]) -> list[str]:
    """85% is 0.85, as in a spreadsheet; but it is 85 beside a 90, whose sign was left off."""
    numbers = {cell for cell in cells if _fitting_marks(cell)}
    shift = 0 if any(abs(float(cell)) > 1 for cell in numbers if not cell.endswith("%")) else -2
    shares = {cell: str(Decimal(cell[:-1]).scaleb(shift)) for cell in numbers if cell.endswith("%")}
    return [shares.get(cell, cell) for cell in cells]


def to_numbers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where there is no finite one, and a mask of the cells that are neither missing nor a number.

    Takes decimal commas, thousands separators and percent signs.
    """
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values, unreadable = column.to_numpy(float, copy=True, na_value=np.nan), np.zeros(len(column), dtype=bool)
    else:
        values, unreadable = _plain_floats(column) or _written_floats(column)
    values[np.isinf(values)] = np.nan
    return values, unreadable


def _plain_floats(column: pd.Series) -> tuple[np.ndarray, np.ndarray] | None:
    """The quick way, for cells that need no mending. Python would also take the name 1_000 for a number."""
    cells = list(map(str, np.asarray(column, dtype=object).tolist()))
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return None if "_" in "".join(cells) else (values, np.zeros(len(cells), dtype=bool))


def _written_floats(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    written = [str(cell).strip() for cell in column.astype(object).to_numpy(na_value="")]
    numbers = NumberColumn(written)
    is_wrong = {word: not is_missing(word) for word in numbers.words}
    values = np.array(["nan" if cell in is_wrong else cell for cell in numbers.plain(Style())[0]], dtype=float)
    return values, np.array([is_wrong.get(cell, False) for cell in written], dtype=bool)
