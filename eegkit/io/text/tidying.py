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
_SIGN_AROUND = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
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
        self,
        cells: Mapping[str, Sequence[str]],
        *,
        people: Collection[str] = (),
        verbatim: Collection[str] = (),
        quantities: Collection[str] = (),
    ) -> dict[str, Sequence[str | float]]:
        """Columns in ``people`` name persons, ``verbatim`` ones are not respelled, ``quantities`` are no classes."""
        numbers = {title: NumberColumn(column) for title, column in cells.items()}
        numbers |= {title: self._signs_first(title, numbers[title]) for title in cells if title not in verbatim}
        numbers = {title: column for title, column in numbers.items() if _is_numeric(column)}
        measured = {title: column for title, column in numbers.items() if title not in verbatim}
        plain = self._plain_numbers(measured)
        gaps = {
            title: self._gaps_among_numbers(title, column, may_be_classes=title not in quantities)
            for title, column in numbers.items()
        }
        proven = set(self.bare).union(*gaps.values())

        tidy: dict[str, Sequence[str | float]] = {}
        for title, written in cells.items():
            column, is_person, respelt = plain.get(title, written), title in people, {}
            blank = gaps[title] if title in gaps else self._gaps_among_words(title, column, proven, is_person=is_person)
            if title in plain:
                respelt = _one_spelling_of_numbers(column, numbers[title].words, is_person=is_person)
                if not is_person:
                    self._note_slips(title, column, numbers[title].words - blank)
            elif title not in verbatim:
                respelt = _one_spelling_of_words([cell for cell in column if cell not in blank])
            changes = respelt | dict.fromkeys(blank, math.nan)
            tidy[title] = [changes.get(cell, cell) for cell in column] if changes else column
        return tidy

    def _where(self, title: str, cells: Sequence[str], cell: str) -> str:
        return f"{cell!r} under {title}, first in line {self.lines[cells.index(cell)]},"

    def _note(self, kind: str, fact: str) -> None:
        self.notes.append(Notice(kind, f"{self.name}: {fact}", about=self.name))

    def _signs_first(self, title: str, column: NumberColumn) -> NumberColumn:
        """Accountants' (1.5) and 1.5- as -1.5. Without decimals they may be labels, such as the grade 2-."""
        found = (match for word in column.words if (match := _SIGN_AROUND.fullmatch(word)))
        signed = {match[0]: f"-{match[1] or match[2]}" for match in found}
        if not (signed and column.count and re.search("[.,]", "".join(signed))):
            return column
        first = next(cell for cell in column.cells if cell in signed)
        self._note("sign_assumed", f"{self._where(title, column.cells, first)} is taken for {signed[first]}.")
        return NumberColumn([signed.get(cell, cell) for cell in column.cells])

    def _plain_numbers(self, columns: Mapping[str, NumberColumn]) -> dict[str, Sequence[str]]:
        style = self.style._replace(
            marks=frozenset().union(*(column.marks for column in columns.values())),
            is_grouped=any(column.is_grouped for column in columns.values()),
        )
        plain, doubts = {}, []
        for title, column in columns.items():
            if column.has_percent and _are_codes(column.cells):
                continue  # Classes such as 25% and 50% keep their names.
            plain[title], at = column.plain(style)
            if at is not None:
                doubts.append(
                    f"{column.cells[at]} under {title} in line {self.lines[at]} as {float(plain[title][at]):g}"
                )
        if doubts:
            fact = f"a comma or a point may mark thousands or decimals. Read {listing(doubts, 3)}."
            self._note("ambiguous_number", f"{fact} If that is wrong, write such numbers as 1200, or as 1.2000.")
        return plain

    def _note_slips(self, title: str, cells: Sequence[str], words: set[str]) -> None:
        """Name a cell such as "about 9.5" or "<5", for which a whole column would pass for labels."""
        slips = {word for word in words if re.search(r"\d", word) and re.search(r"[ <>~.,]", word)}
        if slips and not _are_codes(cells):
            where = self._where(title, cells, next(cell for cell in cells if cell in slips))
            self._note("not_a_number", f"{where} is no number, unlike the others. Write one, or empty the cell.")

    def _gaps_among_numbers(self, title: str, column: NumberColumn, *, may_be_classes: bool) -> set[str]:
        gaps = {word for word in column.words if is_missing(word) or is_error(word)}
        doubtful = sorted(word for word in gaps if not _is_blank(word) and word.upper() not in _LIKELY_MISSING)
        if not (doubtful and may_be_classes):
            return gaps
        values = [cell for cell in column.cells if cell not in gaps]
        if len(set(values)) > MOST_CLASSES or not all(map(str.isdigit, values)):
            return gaps
        # The doses none, 10 and 20 are three classes, and so are the levels 0, 6 and Inf.
        kept = {word for word in doubtful if word.lower() in ("none", "inf") and _are_codes(values)}
        for word in doubtful:
            if word not in kept:
                self._note_gap(self._where(title, column.cells, word))
        return gaps - kept

    def _note_gap(self, where: str) -> None:
        self._note("taken_as_missing", f"{where} is taken as missing. If it is a name or a class, rename it.")

    def _gaps_among_words(self, title: str, cells: Sequence[str], proven: set[str], *, is_person: bool) -> set[str]:
        counts = Counter(cells)
        gaps = set(filter(_is_blank, counts))
        doubtful = [cell for cell in counts if cell not in gaps and _may_be_missing(cell)]
        others = counts.keys() - gaps - set(doubtful)
        for word in doubtful:
            where = self._where(title, cells, word)
            is_name = word.isalpha() and word not in self.bare and _are_names(others, is_person=is_person)
            if word == "-" and "+" in others:
                continue
            if is_name or not (word in _LIKELY_MISSING or word in proven):
                if 2 * counts[word] <= len(cells):
                    self._note("kept_as_label", f"{where} is kept as it is. If it means no value, empty such cells.")
                continue
            gaps.add(word)
            if others and not (word in _LIKELY_MISSING and word in proven):
                self._note_gap(where)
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


def _is_numeric(column: NumberColumn) -> bool:
    """Whether numbers outnumber the words, so that one slip does not change how the other cells are read."""
    if not column.count:
        return False
    if not (strays := {word for word in column.words if not (is_missing(word) or is_error(word))}):
        return True
    are_truths = {word.casefold() for word in strays} <= _TRUTHS.keys()
    return not are_truths and column.count > sum(cell in strays for cell in column.cells)


def _are_codes(cells: Sequence[str]) -> bool:
    """Whether a column repeats a few values, as classes do."""
    return len(set(cells)) <= min(MOST_CLASSES, len(cells) / 2)


def _one_spelling_of_numbers(cells: Sequence[str], words: set[str], *, is_person: bool) -> dict[str, str]:
    """The shortest of 1, 1.0 and 1.00 for all. Codes such as 01 and 1, or 1.1 and 1.10 among many, stay apart."""
    text = "\n".join([*cells, ""])
    is_code = not is_person and len(set(cells[:100])) <= 2 * MOST_CLASSES
    numbers = set(cells) - words if is_code or re.search(r"\.0*\n", text) else set()
    is_code = is_code and len(set(map(float, numbers))) <= MOST_CLASSES
    padded = list(filter(re.compile(r"-?\d+\.(\d*0)?" if is_code else r"-?\d+\.0*").fullmatch, numbers))
    shortest: dict[str, str] = {}
    respelt = {}
    for cell in sorted(padded, key=len):
        bare = cell.rstrip("0").removesuffix(".")
        respelt[cell] = bare if bare in numbers else shortest.setdefault(bare, cell)
    respelt = {cell: spelling for cell, spelling in respelt.items() if cell != spelling}
    return respelt | _one_spelling_of_words([cell for cell in cells if cell in words] if words else [])


def _one_spelling_of_words(cells: Sequence[str]) -> dict[str, str]:
    """The commonest of Rest, rest and "rest." stands for all; between equals, the shortest, in lower case."""
    plain = {cell: " ".join(cell.split()).translate(FULL_WIDTH) for cell in set(cells)}
    counts = Counter(map(plain.__getitem__, cells))
    keys = {cell: cell.casefold().replace("’", "'").rstrip(".") or cell for cell in counts}
    if set(keys.values()) <= _TRUTHS.keys():
        keys = {cell: _TRUTHS[key] for cell, key in keys.items()}
    ranked = sorted(counts, key=lambda cell: (not cell.isdigit(), counts[cell], -len(cell), cell))
    usual = {keys[cell]: cell for cell in ranked}
    return {cell: usual[keys[text]] for cell, text in plain.items() if usual[keys[text]] != cell}
