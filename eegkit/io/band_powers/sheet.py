"""Telling an export of band powers from a file of samples and from a table of features."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.channels import could_be_eeg, is_site, tidy_name
from ...core.labels import MOST_CLASSES
from ...core.notices import Notice
from ..limits import LOWEST_RATE
from ..text.cells import to_numbers
from ..text.columns import is_time_label, looks_like_signal, seconds_in, to_seconds
from ..text.grid import find_grid
from ..text.lines import read_lines
from .band_titles import BAND_WORD, PowerColumn, power_columns
from .makers import maker_of

ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_HEAD_BYTES = 400_000
_TITLE_BYTES = 30_000
_LONGEST_STEP_S = 60  # A clock without a unit that steps by more counts milliseconds.
_EARLIEST_UNIX_TIME = 1e9
# The columns that a device adds, which say nothing of who was recorded or in what state.
_OF_THE_DEVICE = re.compile(
    r"^(eeg|cq|eq|pm|mot|mc|fe|hsi|raw|aux)(\b|_)|raw|batter|headband|elements|marker|event|trigger|signal|quality"
    r"|contact|attention|medit?ation|blink|jaw|mellow|concentration|heart|accel|gyro|optics|ppg|location|time|date",
    re.I,
)
_NAMES_A_PERSON = re.compile(r"subj|partic|person|patient|student|user|name|file|^(sub|p?id)$", re.I)


@dataclass
class Sheet:
    """A file's cells under their titles, with the columns of band powers."""

    titles: list[str]
    cells: pd.DataFrame
    powers: list[PowerColumn]
    notes: list[Notice]

    @cached_property
    def maker(self) -> str:
        return maker_of(self.titles)

    @cached_property
    def values(self) -> np.ndarray:
        """The powers as they are stored, as (column, row)."""
        return np.array([to_numbers(self.cells[column.position])[0] for column in self.powers])

    @cached_property
    def is_filled(self) -> np.ndarray:
        """Which rows have powers. Events have rows of their own, and some exports fill only every so many."""
        return np.isfinite(self.values).any(axis=0)

    def others(self) -> Iterator[tuple[str, pd.Series]]:
        """The title and the cells of each column that is no band's and no clock."""
        for position, title in enumerate(self.titles):
            if not BAND_WORD.search(title) and not is_time_label(title):
                yield title, self.cells[position]

    @cached_property
    def clock(self) -> tuple[np.ndarray, str] | None:
        """Each row's time in seconds; and the unit that was assumed for it, if any."""
        timed = (at for at, title in enumerate(self.titles) if is_time_label(title))
        clocks = (_seconds(self.cells[at], self.titles[at]) for at in timed)
        return next((clock for clock in clocks if clock and np.isfinite(clock[0]).mean() > 0.5), None)

    @cached_property
    def _has_signal(self) -> bool:
        """Whether a column could be an electrode's samples."""
        for title, column in self.others():
            values = to_numbers(column)[0]
            is_named = is_site(tidy_name(title)) or "raw" in title.lower()
            could_be = is_named or (could_be_eeg(title) and not _OF_THE_DEVICE.search(title.removeprefix("EEG")))
            if could_be and _changing(values[None]) > 0.3 and looks_like_signal(values, title):
                return True
        return False

    @cached_property
    def _steps(self) -> np.ndarray:
        """The seconds from each row to the next; none without a clock."""
        return np.diff(self.clock[0][np.isfinite(self.clock[0])]) if self.clock else np.empty(0)

    def holds_samples(self) -> bool:
        """Whether an electrode's column comes fast enough for a spectrum."""
        if not self._has_signal:
            return False
        if self.clock and not self.clock[1]:
            return _rate(self._steps) >= LOWEST_RATE
        # A clock without a unit may count samples. Beside those, a device repeats its powers until the next come.
        return not (self.maker and _changing(self.values) > 0.2)

    def holds_only_powers(self) -> bool:
        """Whether the rows are powers that follow each other in time, with no samples beside them."""
        filled = self.values[:, self.is_filled]
        if filled.shape[1] < 2 or _swings_about_zero(filled) or self.holds_samples():
            return False
        if self.clock is None:
            # Without a device's titles, a column beside the bands may be a score, and each row a person.
            is_bare = all(column.nunique() < 2 for _, column in self.others())
            return (is_bare or bool(self.maker)) and not self.labels
        backwards = float(np.mean(self._steps < 0))
        if self.labels and (backwards > 0 or any(map(_NAMES_A_PERSON.search, self.labels))):
            return False  # It is several recordings, one below the other.
        return backwards <= 0.05 and _rate(self._steps) * _changing(self.values) < LOWEST_RATE

    @cached_property
    def labels(self) -> list[str]:
        """The columns that vary as a person or a label does."""
        found = []
        for title, column in self.others():
            cells = column[self.is_filled]
            if _OF_THE_DEVICE.search(title) or cells.nunique() < 2 or cells.notna().mean() < 0.5:
                continue
            values, is_text = to_numbers(cells)
            are_codes = cells.nunique() <= min(MOST_CLASSES, len(cells) / 2) and not (np.nan_to_num(values) % 1).any()
            if _NAMES_A_PERSON.search(title) or is_text.mean() > 0.5 or are_codes:
                found.append(title)
        return found


def _rate(steps: np.ndarray) -> float:
    """Rows a second, less the pauses. A coarse clock stands still for some rows, and then leaps."""
    if not (steps > 0).any():
        return np.inf
    return float(1 / steps[(steps >= 0) & (steps <= max(1.5, 3 * np.median(steps[steps > 0])))].mean())


def _changing(values: np.ndarray) -> float:
    """The share of the rows that bring new values. ``values`` is (column, row)."""
    filled = np.nan_to_num(values[:, np.isfinite(values).any(axis=0)])
    return np.count_nonzero(np.diff(filled).any(axis=0)) / max(values.shape[1] - 1, 1)


def _swings_about_zero(values: np.ndarray) -> bool:
    """Whether these are the bands' filtered waves, or standard scores, rather than powers."""
    table = pd.DataFrame(values.T)
    return bool((table.mean().abs() < 0.1 * table.std()).all())


def _seconds(column: pd.Series, title: str) -> tuple[np.ndarray, str] | None:
    values, is_text = to_numbers(column)
    present = values[np.isfinite(values)]
    is_stated = any(map(seconds_in, re.findall(r"[^\W_]+", title)))
    if is_text.mean() > 0.5 or len(present) < 2 or is_stated or present[0] > _EARLIEST_UNIX_TIME:
        seconds = to_seconds(column, title)
        return None if seconds is None else (seconds, "")
    return (values, "seconds") if np.median(np.diff(present)) <= _LONGEST_STEP_S else (values / 1000, "milliseconds")


def _sheet_of(lines: list[str], name: str, notes: list[Notice]) -> Sheet | None:
    grid = find_grid(lines, name)
    titles = (grid.titles or [])[: grid.cells.shape[1]]
    powers = power_columns(titles)
    return Sheet(titles, grid.cells, powers, notes + grid.notes) if powers else None


def _head(path: Path) -> tuple[str, bool]:
    """The first of the file's text, good enough to judge it by; and whether more follows."""
    if path.suffix.lower() == ".xlsx":
        with zipfile.ZipFile(path) as workbook:
            parts = [part for part in workbook.namelist() if part.endswith(("sharedStrings.xml", "/sheet1.xml"))]
            return " ".join(workbook.open(part).read(_TITLE_BYTES // 2).decode("latin-1") for part in parts), False
    with path.open("rb") as file:
        content = file.read(_HEAD_BYTES)
    # Without its zero bytes, UTF-16 reads like any other encoding.
    return content.replace(b"\0", b"").decode("ascii", "ignore"), len(content) == _HEAD_BYTES


def sheet_of_powers(path: Path, name: str) -> Sheet | None:
    """The file's cells, if it holds band powers and no samples. Of most other files only the start is read."""
    head, is_long = _head(path)
    if len({word.lower() for word in BAND_WORD.findall(head[:_TITLE_BYTES])}) < 2:
        return None
    if is_long:
        start = _sheet_of(head.splitlines()[:-1], name, [])
        if start is None or start.holds_samples():
            return None
    text = read_lines(path, name)
    sheet = _sheet_of(text.lines, name, text.notes)
    return sheet if sheet and sheet.holds_only_powers() else None
