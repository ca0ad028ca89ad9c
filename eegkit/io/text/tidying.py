"""A table's columns with one spelling for each value, and NaN for a cell that has none."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ...core.labels import MOST_CLASSES
from ...core.notices import Notice
from ...errors import listing
from .cells import FULL_WIDTH, NumberColumn, Style, is_error, is_missing

# Among words. "Nan" is someone's name, and "none" is a fair class.
_SURELY_MISSING = re.compile(r"|NaN|nan|NAN|NaT|(?i:n/a|<na>|<missing>)|\\N")
_LIKELY_MISSING = ("NA", "NULL")
_FEWEST_INITIALS = 5
_TRUTHS = {"1": "true", "0": "false", "true": "true", "false": "false"}


@dataclass
class Tidier:
    """Settles each column with the evidence of all, and keeps `notes` of what it had to assume."""

    name: str
    lines: Sequence[int]
    style: Style
    bare: Collection[str] = ()  # words that the file leaves unquoted although it quotes its text, as R does with NA
    notes: list[Notice] = field(default_factory=list)

    def columns(
        self, cells: Mapping[str, Sequence[str]], *, people: Collection[str], verbatim: Collection[str]
    ) -> dict[str, Sequence[str | float]]:
        """Columns titled as in ``people`` name persons. Those in ``verbatim`` are not respelled."""
        numbers = {title: NumberColumn(column) for title, column in cells.items() if title not in verbatim}
        words = {title: column.words() for title, column in numbers.items()}
        numbers = {title: column for title, column in numbers.items() if _is_numeric(column, words[title])}
        style = self.style._replace(marks=frozenset().union(*(column.marks for column in numbers.values())))
        gaps = {title: _gaps_among_numbers(column, words[title]) for title, column in numbers.items()}
        proven = set(self.bare).union(*gaps.values())

        tidy: dict[str, Sequence[str | float]] = {}
        doubts = []
        for title, column in cells.items():
            if title in numbers:
                plain, doubt = numbers[title].plain(style)
                if doubt is not None:
                    doubts.append(
                        f"{column[doubt]} under {title} in line {self.lines[doubt]} as {float(plain[doubt]):g}"
                    )
                # Classes such as 25% and 50% keep their names.
                is_named = numbers[title].has_percent and _are_codes(column)
                respelt = {} if is_named else _one_spelling_of_numbers(plain, words[title], title in people)
                column, blank = column if is_named else plain, gaps[title]
            elif title in verbatim:
                respelt, blank = {}, {cell for cell in set(column) if _is_blank(cell) or cell in _LIKELY_MISSING}
            else:
                blank = self._gaps_among_words(title, column, proven, is_person=title in people)
                respelt = _one_spelling_of_words([cell for cell in column if cell not in blank])
            changes = respelt | dict.fromkeys(blank, math.nan)
            tidy[title] = [changes.get(cell, cell) for cell in column] if changes else column
        if doubts:
            fact = f"{self.name} does not show whether its commas or points mark thousands. Read {listing(doubts, 3)}."
            advice = "If that is wrong, write such numbers as 1200 or as 1.2, without a thousands separator."
            self.notes.append(Notice("ambiguous_number", fact, advice, about=self.name))
        return tidy

    def _gaps_among_words(self, title: str, cells: Sequence[str], proven: set[str], *, is_person: bool) -> set[str]:
        counts = Counter(cells)
        gaps = set(filter(_is_blank, counts))
        doubtful = [cell for cell in counts if cell not in gaps and _may_be_missing(cell)]
        others = counts.keys() - gaps - set(doubtful)
        for word in doubtful:
            where = f"{word!r} under {title}, first in line {self.lines[cells.index(word)]},"
            is_name = word.isalpha() and word not in self.bare and _are_names(others, is_person=is_person)
            if word == "-" and "+" in others:
                continue
            if is_name or not (word in _LIKELY_MISSING or word in proven):
                if 2 * counts[word] <= len(cells):
                    fact = f"{self.name}: {where} is kept as it is. If it means no value, empty such cells."
                    self.notes.append(Notice("kept_as_label", fact, about=self.name))
                continue
            gaps.add(word)
            if others and not (word in _LIKELY_MISSING and word in proven):
                fact = f"{self.name}: {where} is taken as missing. If it is a name or a class, give it another."
                self.notes.append(Notice("taken_as_missing", fact, about=self.name))
        return gaps


def _is_blank(cell: str) -> bool:
    return bool(_SURELY_MISSING.fullmatch(cell)) or is_error(cell)


def _may_be_missing(word: str) -> bool:
    return word in ("NA", "NULL", "na", "null") or (is_missing(word) and not word.isalpha())


def _are_names(others: Collection[str], *, is_person: bool) -> bool:
    """Whether NA among these is likely to be someone's initials."""
    if is_person:
        return not any(re.search(r"\d", name) for name in others)
    return len(others) >= _FEWEST_INITIALS and all(re.fullmatch("[A-Z]{2,3}", name) for name in others)


def _is_numeric(column: NumberColumn, words: set[str]) -> bool:
    """Whether numbers outnumber the words, so that one slip does not change how the other cells are read."""
    if not column.count:
        return False
    strays = {word for word in words if not (is_missing(word) or is_error(word))}
    if strays and {cell.casefold() for cell in column.cells if cell in strays or cell not in words} <= _TRUTHS.keys():
        return False
    return not strays or column.count > sum(cell in strays for cell in column.cells)


def _are_codes(cells: Sequence[str]) -> bool:
    """Whether a column repeats a few values, as classes do."""
    return len(set(cells)) <= min(MOST_CLASSES, len(cells) / 2)


def _gaps_among_numbers(column: NumberColumn, words: set[str]) -> set[str]:
    gaps = {word for word in words if is_missing(word) or is_error(word)}
    # The doses none, 10 and 20 are three classes.
    nones = {word for word in gaps if word.lower() == "none"}
    return gaps - nones if nones and _are_codes([cell for cell in column.cells if cell not in gaps]) else gaps


def _one_spelling_of_numbers(cells: Sequence[str], words: set[str], is_person: bool) -> dict[str, str]:
    """The shortest of 1, 1.0 and 1.00 for all. Codes such as 01 and 1, or 1.1 and 1.10 among many, stay apart."""
    numbers = set(cells) - words
    if len(numbers) <= 2 * MOST_CLASSES and not is_person and len(set(map(float, numbers))) <= MOST_CLASSES:
        padded = [cell for cell in numbers if re.fullmatch(r"-?\d+\.(\d*0)?", cell)]
    else:
        padded = [cell for cell in numbers if cell[-1] in "0." and cell.rstrip("0").endswith(".")]
    shortest: dict[str, str] = {}
    respelt = {}
    for cell in sorted(padded, key=len):
        bare = cell.rstrip("0").removesuffix(".")
        respelt[cell] = bare if bare in numbers else shortest.setdefault(bare, cell)
    return {cell: spelling for cell, spelling in respelt.items() if cell != spelling} | _one_spelling_of_words(
        [cell for cell in cells if cell in words] if words else []
    )


def _one_spelling_of_words(cells: Sequence[str]) -> dict[str, str]:
    """The commonest spelling stands for all; between equals, lower case."""
    plain = {cell: " ".join(cell.split()).translate(FULL_WIDTH) for cell in set(cells)}
    counts = Counter(map(plain.__getitem__, cells))
    keys = {cell: cell.casefold() for cell in counts}
    if set(keys.values()) <= _TRUTHS.keys():
        keys = {cell: _TRUTHS[key] for cell, key in keys.items()}
    ranked = sorted(counts, key=lambda cell: (not cell.isdigit(), counts[cell], cell))
    usual = {keys[cell]: cell for cell in ranked}
    return {cell: usual[keys[text]] for cell, text in plain.items() if usual[keys[text]] != cell}
