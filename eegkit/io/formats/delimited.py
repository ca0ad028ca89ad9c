"""Recordings as CSV, TSV, text, ARFF or xlsx, from a known device or from anywhere."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.channels import eeg_among, split_unit, zeros_as_o
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing, require_count
from ..limits import check_parsed_size
from ..marks import Mark, marks_table
from ..stored import Request, Stored
from ..text.blocks import block_starts, take_comments
from ..text.cells import to_numbers
from ..text.columns import is_time_label, looks_like_signal, may_be_eeg, seconds_in, to_seconds
from ..text.counters import Counter, is_counter_label, read_counter
from ..text.grid import Grid, find_grid
from ..text.header import Header, blank_row_of_counts, read_header
from ..text.lines import Text, read_lines, read_sheets
from ..text.mark_columns import column_marks
from ..text.timing import Clock, settle_clock
from .devices import Device, blank_zero_titles, recognise
from .runs import one_of_runs


def read_delimited(path: Path, name: str, request: Request) -> Stored:
    if path.suffix.lower() == ".xlsx":
        text, choice = _choose_sheet(path, name, request.segment)
    else:
        text, choice = read_lines(path, name), request.segment
    lines = _arff_as_csv(text.lines) if path.suffix.lower() == ".arff" else text.lines
    starts = block_starts(lines)
    blocks = [lines[start:stop] for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True)]
    del lines, text.lines
    runs = [_read_block(block, start, name, request) for start, block in zip(starts, blocks, strict=True)]
    stored = one_of_runs(runs, choice, name, request)
    stored.notes = text.notes + stored.notes
    return stored


def _choose_sheet(path: Path, name: str, segment: int | None) -> tuple[Text, int | None]:
    """The sheet with the samples, and ``segment`` if it was not used up in choosing it."""
    check_parsed_size(path, name)
    sheets = dict(read_sheets(path))
    sizes = {
        title: sum(bool(re.search(r"(^|\t)-?\d[\d.,e+-]*(\t|$)", line)) for line in lines)
        for title, lines in sheets.items()
    }
    titles = [title for title, size in sizes.items() if size >= min(100, max(sizes.values()))]
    if len(titles) < 2:
        return Text(sheets[titles[0]] if titles else [], []), segment
    require_count(f"segment, for {name},", segment or 0, 0, len(titles) - 1)
    numbered = listing(f"{number}: {title}" for number, title in enumerate(titles))
    fact = f"{name} has several sheets of numbers ({numbered}); read the first."
    note = Notice("several_sheets", fact, Remedy("Choose another with {segment}."))
    return Text(sheets[titles[segment or 0]], [note] if segment is None else []), None


def _arff_as_csv(lines: list[str]) -> list[str]:
    """Put the attribute names where ``@data`` stands and blank the other declarations, keeping line numbers."""
    names, converted = [], []
    for line in lines:
        if declared := re.match(r"""\s*@attribute\s+(?:['"](.*?)['"]|(\S+))""", line, re.I):
            names.append(f'"{declared[1] or declared[2]}"')
        is_data_mark = line.strip().lower() == "@data"
        converted.append(",".join(names) if is_data_mark else "" if line.lstrip().startswith("@") else line)
    return converted


def _read_block(lines: list[str], offset: int, name: str, request: Request) -> Stored:
    """One header and the samples below it. ``offset`` is the number of lines above them in the file."""
    blank_zero_titles(lines)
    blank_row_of_counts(lines)
    comments = [(number + offset, text) for number, text in take_comments(lines)]
    grid = find_grid(lines, name, offset)
    lines.clear()
    header = read_header(grid.preamble, grid.delimiter)
    device = recognise(grid, header)
    notes = grid.notes + [Notice(kind, f"{name}: {fact}") for kind, fact in device.notes.items()]
    columns, spoilt = zip(*(to_numbers(grid.cells[column]) for column in grid.cells), strict=True)
    is_numeric = [unreadable.mean() < 0.5 for unreadable in spoilt]
    titles, units = _titles_and_units(grid, header, device, columns, name, notes)
    labels, is_eeg, unnamed = _name_columns(titles, may_be_eeg(titles, units, columns, is_numeric), device)
    if unnamed and request.names is None:
        fact = f"{name}: left out column {listing(unnamed)}, for want of a name."
        notes.append(Notice("unnamed_columns", fact, Remedy("If it is EEG, name the channels with {names}.")))
    units = [unit or device.unit for unit in units]
    scales = device.scales if request.unit is None else {}
    for position, (_, step) in scales.items():
        units[position] = "uV"
        fact = f"{name} holds converter counts, taken as {step:.4g} µV each, the scale of its sensor."
        notes.append(Notice("counts_scaled", fact))

    others = [position for position, fits in enumerate(is_eeg) if not fits]
    stamps, counter = _stamps_and_counter(grid, columns, {i: titles[i] for i in others})
    timing = settle_clock(name, Clock(stamps, header.rate, device.name, device.rates, counter), request, sum(is_eeg))
    rate = timing.rate or request.nominal_rate

    def fill(positions: list[int], out: np.ndarray) -> None:
        for position, row in zip(positions, out, strict=True):
            if spoilt[position].any():
                line = grid.cells.index[spoilt[position].argmax()]
                raise EEGKitError(
                    f"Line {line} of {name} has {str(grid.cells[position][line])[:40]!r} under "
                    f"{labels[position]}, which is not a number. Mend that cell, or empty it to mark a gap."
                )
            row[:] = timing.spread(columns[position])
            if position in scales:
                row[:] = (row - scales[position][0]) * scales[position][1]

    def marks() -> pd.DataFrame:
        times = timing.times(len(grid.cells), rate)
        found = column_marks([labels[i] for i in others], [grid.cells[i] for i in others], times, rate)
        for line, text in comments + grid.remarks + device.events:
            found.append(Mark(times[min(grid.cells.index.searchsorted(line), len(times) - 1)], 0.0, text))
        return marks_table(found + timing.joins(rate))

    length = len(grid.cells) if timing.positions is None else int(timing.positions[-1]) + 1
    return Stored(
        labels,
        is_eeg,
        units,
        [timing.rate] * len(labels),
        [length] * len(labels),
        fill,
        timing.source,
        list(dict.fromkeys(notes + timing.notes)),
        marks=marks,
        flaws=timing.joins(rate),
    )


def _stamps_and_counter(
    grid: Grid, columns: tuple[np.ndarray, ...], titles: dict[int, str]
) -> tuple[np.ndarray | None, Counter | None]:
    """Among the columns with these ``titles``, the first that is a clock, in seconds, and the first counter."""
    # Where hours, minutes and seconds have a column each, the seconds come first.
    timed = sorted((i for i in titles if is_time_label(titles[i])), key=lambda i: (seconds_in(titles[i]) or 0) > 1)
    clocks = (to_seconds(grid.cells[i], titles[i]) for i in timed)
    counters = (read_counter(columns[i]) for i in titles if is_counter_label(titles[i]))
    return next((seconds for seconds in clocks if seconds is not None), None), next(filter(None, counters), None)


def _place_listed(titles: list[str], columns: tuple[np.ndarray, ...], filled: int, listed: int) -> tuple[int, bool]:
    """The column of the first of a header's ``listed`` channels, and whether they fit the columns from there on."""
    # The list leaves out the columns of dates and times before the channels.
    first = 0
    while first < min(max(filled - listed, 1), len(columns) - listed) and (
        is_time_label(titles[first]) or not looks_like_signal(columns[first], titles[first])
    ):
        first += 1
    unlisted = listed and any(looks_like_signal(values, "") for values in columns[first + listed :])
    return first, 0 < listed <= len(columns) and not unlisted and not any(map(is_time_label, titles[first:]))


def _titles_and_units(
    grid: Grid, header: Header, device: Device, columns: tuple[np.ndarray, ...], name: str, notes: list[Notice]
) -> tuple[list[str], list[str | None]]:
    """Each column's title and unit: from the device, the header's list of channels, or the row of titles."""
    width = len(columns)
    titles = ((device.titles or grid.titles or []) + [""] * width)[:width]
    units: list[str | None] = [header.units[0] if len(header.units) == 1 else None] * width
    listed = len(header.names) or len(header.units)
    first, fits = _place_listed(titles, columns, grid.filled, listed)
    numbered = [bool(re.match(r"CH\d", title, re.I)) for title in titles[first:] if title]
    is_unnamed = not device.titles and 2 * sum(numbered) >= len(numbered)
    if header.names and is_unnamed and fits:
        titles[first : first + listed] = header.names
        titles[:first] = [title or "Time" for title in titles[:first]]
    elif header.names and is_unnamed and not device.name:
        fact = f"{name}: its header names {listed} channels for {grid.filled} columns, so the names are not used."
        notes.append(Notice("header_unused", fact))
    if len(header.units) == listed > 1 and fits:
        units[first : first + listed] = header.units
    for position, title in enumerate(titles):
        titles[position], own_unit = split_unit(title)
        units[position] = own_unit or units[position]
    return titles, units


def _name_columns(titles: list[str], eligible: list[bool], device: Device) -> tuple[list[str], list[bool], list[int]]:
    """A label for every column, whether it is EEG, and the numbers of those that only lack a name to be."""
    nameless = [
        fits and (not title or title.isdigit()) for title, fits in zip(zeros_as_o(titles), eligible, strict=True)
    ]
    numbers = np.cumsum(nameless)
    labels = [f"Ch{numbers[i]}" if nameless[i] else title or f"Column {i + 1}" for i, title in enumerate(titles)]
    if device.eeg is not None:
        return labels, [position in device.eeg for position in range(len(labels))], []
    is_eeg = eeg_among(labels, eligible)
    return labels, is_eeg, [i + 1 for i, fits in enumerate(is_eeg) if nameless[i] and not fits]
