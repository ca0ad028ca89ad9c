"""A table of features as columns, and what each one's values are like."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...cohort import column_key
from ...errors import EEGKitError, listing
from ..text.cells import to_numbers
from ..text.titles import Kind, kind_of_title


def ranked(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of keys, in their sorted order, and so the same in any order of rows."""
    numbers = np.zeros(len(keys[0]), dtype=int)
    for key in keys:
        ranks = np.unique(key, return_inverse=True)[1]
        numbers = np.unique(numbers * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return numbers


def combinations(*keys: np.ndarray) -> int:
    return int(ranked(*keys).max()) + 1


def _natural(text: str) -> tuple[list[str | int], str]:
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d+)", text.casefold()))], text


@dataclass(frozen=True, eq=False)
class Column:
    """``cells`` are text or numbers, NaN where empty. ``parent`` is the column of a long table that it was cut from."""

    title: str
    cells: pd.Series
    parent: "Column | None" = None
    is_derived: bool = False  # from part of another's cells, so that no argument can name it

    @property
    def key(self) -> str:
        """What an argument calls it."""
        return column_key((self.parent or self).title)

    @cached_property
    def kind(self) -> Kind:
        """What its title says; or else TIME, if it holds times of day."""
        kind = kind_of_title(self.title)
        first = [str(cell) for cell in self.cells.iloc[:5]] if kind is Kind.UNKNOWN else [""]
        return Kind.TIME if all(re.search(r"\d:\d\d:\d\d", cell) for cell in first) else kind

    @cached_property
    def _parsed(self) -> tuple[np.ndarray, np.ndarray]:
        return to_numbers(self.cells)

    @property
    def numbers(self) -> np.ndarray:
        return self._parsed[0]

    @property
    def unreadable(self) -> np.ndarray:
        return self._parsed[1]

    @cached_property
    def known(self) -> np.ndarray:
        """Its numbers, without the gaps."""
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def is_numeric(self) -> bool:
        """Whether most of its filled cells are numbers."""
        return len(self.known) > int(self.unreadable.sum())

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and bool((self.known % 1 == 0).all())

    @cached_property
    def texts(self) -> pd.Series:
        """The cells as names, NaN where empty: 1.0 and 1.00e+00 are both 1, and 007 stays."""
        texts = self.cells.astype(object).map(str).where(self.cells.notna())
        if not self.is_numeric or self.unreadable.any():
            return texts
        plain = pd.Series([f"{number:.15g}" for number in self.numbers], dtype=object)
        return texts.where(texts.str.isdigit().eq(True), plain).where(np.isfinite(self.numbers))

    @cached_property
    def codes(self) -> np.ndarray:
        """Each cell's rank among the distinct ones, with s2 before s10; and -1 where it is empty."""
        if self.is_numeric and not self.unreadable.any():
            return pd.factorize(self.numbers, sort=True)[0]
        return pd.Index(sorted(self.texts.dropna().unique(), key=_natural), dtype=object).get_indexer(self.texts)

    @cached_property
    def count(self) -> int:
        """How many distinct values it has."""
        return int(self.codes.max()) + 1

    def is_constant_within(self, groups: np.ndarray) -> bool:
        """Whether its filled cells are the same throughout each of the groups, which are numbered from 0."""
        filled, one = self.codes >= 0, np.zeros(groups.max() + 1, dtype=int)
        one[groups[filled]] = self.codes[filled]
        return bool((one[groups[filled]] == self.codes[filled]).all())

    def take(self, rows: np.ndarray) -> "Column":
        taken = replace(self, cells=self.cells.iloc[rows].reset_index(drop=True))
        # How numbers are written is judged once, from the whole column.
        vars(taken)["_parsed"] = self.numbers[rows], self.unreadable[rows]
        return taken


def is_own_measure(column: Column) -> bool:
    """In the kit's own table of features, the other numbers are labels such as age."""
    return column.key.endswith(("_power", "_centroid", "_ratio", "share_kept"))


@dataclass(frozen=True)
class Sheet:
    """``lines`` has each row's line in the file, or its position in a DataFrame."""

    name: str
    columns: list[Column]
    lines: np.ndarray
    is_file: bool

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Column]:
        return iter(self.columns)

    @cached_property
    def _by_key(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self:
            for key in {column.key, column_key(column.title)}:
                found.setdefault(key, []).append(column)
        return found

    @property
    def is_own(self) -> bool:
        """Whether `feature_table` made it."""
        return self.has("share_kept") and self.has("subject")

    @property
    def shares_kept(self) -> list[Column]:
        return self.named(["share_kept"] if self.is_own else [])

    def has(self, title: str) -> bool:
        return column_key(title) in self._by_key

    def named(self, titles: Iterable[str]) -> list[Column]:
        """The columns with these titles, in any letter case."""
        if unknown := [title for title in titles if not self.has(title)]:
            known = listing((column.title for column in self), 12)
            raise EEGKitError(f"{self.name} has no column {listing(unknown, 5)}. It has {known}.", about=self.name)
        return list(dict.fromkeys(column for title in titles for column in self._by_key[column_key(title)]))

    def __getitem__(self, title: str) -> Column:
        return self.named([title])[0]

    def take(self, rows: np.ndarray) -> "Sheet":
        if np.array_equal(rows, np.arange(len(self))):
            return self
        return replace(self, columns=[column.take(rows) for column in self], lines=self.lines[rows])

    def where(self, rows: np.ndarray) -> str:
        """Where the user finds these rows."""
        lines = np.unique(self.lines[rows])
        return f"{'line' if self.is_file else 'row'}{'s' * (len(lines) > 1)} {listing(lines, 8)}"
