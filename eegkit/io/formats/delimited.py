"""Recordings as CSV, TSV, text, ARFF or xlsx, from a known headset or from anywhere."""

import re
from pathlib import Path

import numpy as np

from ...channels import eeg_among, is_site, split_unit, tidy_name
from ...errors import EEGKitError
from ..stored import Request, Stored
from ..text.columns import is_time_label, looks_like_signal, to_numbers, to_seconds
from ..text.grid import find_grid
from ..text.lines import read_lines
from ..text.timing import Clock, settle_clock
from .devices import blank_zero_titles, recognise, stated_rate


def _arff_as_csv(lines: list[str]) -> list[str]:
    """Put the attribute names where ``@data`` stands and blank the other declarations, keeping line numbers."""
    names, converted = [], []
    for line in lines:
        if declared := re.match(r"""\s*@attribute\s+(?:['"](.*?)['"]|(\S+))""", line, re.I):
            names.append(f'"{declared[1] or declared[2]}"')
        is_data_mark = line.strip().lower() == "@data"
        converted.append(",".join(names) if is_data_mark else "" if line.lstrip().startswith("@") else line)
    return converted


def read_delimited(path: Path, request: Request) -> Stored:
    text = read_lines(path)
    blank_zero_titles(text.lines)
    grid = find_grid(_arff_as_csv(text.lines) if path.suffix.lower() == ".arff" else text.lines, path.name)
    text.lines.clear()
    device = recognise(grid)
    width = grid.cells.shape[1]
    titles = ((device.titles or grid.titles or []) + [""] * width)[:width]
    labels, units = zip(*map(split_unit, titles), strict=True)
    columns = [to_numbers(grid.cells[column]) for column in grid.cells]

    time_columns = [i for i, title in enumerate(titles) if is_time_label(title)]
    stamps = next((s for i in time_columns if (s := to_seconds(grid.cells[i], titles[i])) is not None), None)
    eligible = [
        position not in time_columns
        and (is_site(tidy_name(label)) or (unreadable.mean() < 0.5 and looks_like_signal(values, label)))
        for position, (label, (values, unreadable)) in enumerate(zip(labels, columns, strict=True))
    ]
    numbered = iter(range(1, width + 1))
    names = [
        f"Ch{next(numbered)}" if fits and (not label or label.isdigit()) else label or f"Column {position + 1}"
        for position, (label, fits) in enumerate(zip(labels, eligible, strict=True))
    ]
    clock = Clock(stamps, stated_rate(grid.preamble), device.name, device.rates)
    timing = settle_clock(path.name, clock, request, sum(eligible))

    def fill(positions: list[int], out: np.ndarray) -> None:
        for position, row in zip(positions, out, strict=True):
            values, unreadable = columns[position]
            if unreadable.any():
                line = grid.cells.index[unreadable.argmax()]
                raise EEGKitError(
                    f"Line {line} of {path.name} has {str(grid.cells[position][line])[:40]!r} under "
                    f"{names[position]}, which is not a number. Mend that cell, or empty it to mark a gap."
                )
            row[:] = timing.spread(values)

    length = len(grid.cells) if timing.positions is None else int(timing.positions[-1]) + 1
    stated_unit = re.search(r"\bunits?\s*[=:,;\t]\s*(\w+)", grid.preamble, re.I)
    default_unit = stated_unit[1] if stated_unit else device.unit
    return Stored(
        names,
        eeg_among(names, eligible),
        [unit or default_unit for unit in units],
        [timing.rate] * width,
        [length] * width,
        fill,
        timing.source,
        text.notes + grid.notes + timing.notes,
    )
