"""Recognising headsets' text exports: which columns they have, and at which rate and unit they record."""

import re
from dataclasses import dataclass

import numpy as np

from ..text.columns import to_numbers
from ..text.grid import Grid

_MUSE = ("TP9", "AF7", "AF8", "TP10")
# BrainFlow writes no titles. By number of columns: first EEG column, how many there are, and the rates.
_BRAINFLOW: dict[int, tuple[int, int, tuple[float, ...]]] = {
    7: (1, 4, (256, 250)),
    8: (1, 4, (256, 250)),
    15: (1, 4, (200,)),
    19: (0, 8, (250,)),
    24: (1, 8, (250, 1000)),
    32: (1, 16, (125, 250, 1000)),
    35: (1, 32, (512, 250)),
}
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq\w*)|\bsampling|\bsrate|\bsfreq|\bfs|\btime(?=:\d+hz))"
    r"\s*(?:[(\[]hz[)\]])?\"?\s*[=:,;\t]\s*\"?(?:eeg_)?(\d+(?:[.,]\d+)?)\s*(khz)?",
    re.I,
)


@dataclass
class Device:
    name: str = ""
    rates: tuple[float, ...] = ()
    unit: str | None = None
    titles: list[str] | None = None  # where the file has none


def stated_rate(preamble: str) -> float | None:
    match = _STATED_RATE.search(preamble)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def blank_zero_titles(lines: list[str]) -> None:
    """One version of the OpenBCI GUI writes a row of zeros where the column titles belong."""
    if lines and "openbci" in lines[0].casefold():
        first = next((i for i, line in enumerate(lines[:30]) if line.strip() and "%" not in line), 0)
        if re.fullmatch(r"[0.,;\s]+", lines[first]):
            lines[first] = ""


def recognise(grid: Grid) -> Device:
    """The device that wrote the grid. Rows that are not samples are taken out of it."""
    titles = {title.casefold() for title in grid.titles or ()}
    if "openbci" in grid.preamble.casefold():
        return Device("OpenBCI", unit="uV", titles=None if grid.titles else _openbci_titles(grid))
    if {"raw_tp9", "raw_tp10"} <= titles:
        raw = [i for i, title in enumerate(grid.titles or ()) if title.casefold().startswith("raw_")]
        if "elements" in titles:
            elements = [title.casefold() for title in grid.titles or ()].index("elements")
            grid.cells = grid.cells[grid.cells[elements].isna() | grid.cells[raw].notna().any(axis=1)]
        return Device("Muse", (256, 220, 500), "uV")
    if {name.casefold() for name in _MUSE} <= titles and "timestamps" in titles:
        return Device("Muse", (256,), "uV")
    if {"eeg 1", "eeg 8", "validation indicator"} <= titles:
        return Device("Unicorn", (250,), "uV")
    if "eeg.counter" in titles or re.search(r"headset type|labels:\s*counter", grid.preamble, re.I):
        labels = re.search(r"labels:\s*([^,\n]+)", grid.preamble)
        return Device("Emotiv", unit="uV", titles=labels[1].split() if labels else None)
    return Device() if grid.titles else _untitled(grid)


def _openbci_titles(grid: Grid) -> list[str]:
    width = grid.cells.shape[1]
    stated = re.search(r"number of channels\s*=\s*(\d+)", grid.preamble, re.I)
    # The oldest files do not say; boards have 4, 8 or 16 channels, and at most five columns follow them.
    count = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n < width - (n > 4 and width == 10)), default=0)
    titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *["Other"] * width][:width]
    return _with_timestamp(grid, titles)


def _unix_time_columns(grid: Grid) -> list[int]:
    first = to_numbers(grid.cells.iloc[0])[0]
    return np.flatnonzero(((first > 1e9) & (first < 4e9)) | ((first > 1e12) & (first < 4e12))).tolist()


def _with_timestamp(grid: Grid, titles: list[str]) -> list[str]:
    for column in _unix_time_columns(grid)[:1]:
        titles[column] = "Timestamp"
    return titles


def _untitled(grid: Grid) -> Device:
    width = grid.cells.shape[1]
    if width in _BRAINFLOW and width - 2 in _unix_time_columns(grid):
        first, count, rates = _BRAINFLOW[width]
        titles = ["Other"] * width
        titles[first : first + count] = [f"EXG Channel {n}" for n in range(count)]
        return Device("BrainFlow", rates, "uV", _with_timestamp(grid, titles))
    if width == 17 and np.mean(np.diff(to_numbers(grid.cells[15])[0], prepend=0) == 1) > 0.9:
        return Device("Unicorn", (250,), "uV", [*(f"EEG {n}" for n in range(1, 9)), *["Other"] * 9])
    return Device(titles=_with_timestamp(grid, [""] * width))
