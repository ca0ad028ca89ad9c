"""Recognising devices' text exports: which columns they have, and at which rate and unit they record."""

import re
from dataclasses import dataclass, field

import numpy as np

from ..text.cells import to_numbers
from ..text.counters import read_counter
from ..text.grid import Grid
from ..text.header import Header
from ..units import COUNTS

_MUSE = ("TP9", "AF7", "AF8", "TP10")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
# BrainFlow writes no titles. By number of columns: the counter's, the first EEG column, how many, and the rates.
_BRAINFLOW: dict[int, tuple[int, int, int, tuple[float, ...]]] = {
    7: (0, 1, 4, (256,)),
    8: (0, 1, 4, (256,)),
    12: (0, 1, 8, (256, 250)),
    15: (0, 1, 4, (200,)),
    19: (15, 0, 8, (250,)),
    24: (0, 1, 8, (250, 1000)),
    32: (0, 1, 16, (125, 250, 1000)),
    35: (0, 1, 32, (512, 250)),
}
_BRAINBIT_BATTERY = {8: 5, 12: 9}  # Its files are as wide as a Muse's or a Crown's, but hold a percentage here.
# Microvolts a count, from the makers' transfer functions: supply in µV / converter's steps / amplifier's gain.
_NEUROSKY_STEP = 1.8e6 / 4096 / 2000
# The gains are those of the sensors' data sheets. The maker's biosignalsnotebooks has 40,000 and 41,990.
_PLUX_RANGE_UV = {"bitalino": 3.3e6 / 41782, "biosignalsplux": 3e6 / 40000}


@dataclass
class Device:
    name: str = ""
    rates: tuple[float, ...] = ()
    unit: str | None = None
    titles: list[str] | None = None  # where the file has none
    eeg: list[int] | None = None  # its EEG columns, where their titles do not tell
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)  # by column: count of 0 µV, µV a count
    events: list[tuple[int, str]] = field(default_factory=list)  # line number and label
    notes: dict[str, str] = field(default_factory=dict)  # by kind; each to follow the file's name


def blank_zero_titles(lines: list[str]) -> None:
    """One version of the OpenBCI GUI writes a row of zeros where the column titles belong."""
    if lines and "openbci" in lines[0].casefold():
        first = next((i for i, line in enumerate(lines[:30]) if line.strip() and "%" not in line), 0)
        if re.fullmatch(r"[0.,;\s]+", lines[first]):
            lines[first] = ""


def recognise(grid: Grid, header: Header) -> Device:
    """The device that wrote the grid. Rows that are not samples are taken out of it."""
    titles = [title.casefold() for title in grid.titles or ()]
    present = set(titles)
    if "openbci" in grid.preamble.casefold():
        return Device("OpenBCI", unit="uV", titles=None if grid.titles else _openbci_titles(grid))
    if {"raw_tp9", "raw_tp10"} <= present:
        return Device("Muse", (256, 220, 500), "uV", events=_take_event_rows(grid, titles))
    if {*map(str.casefold, _MUSE), "timestamps"} <= present:
        return Device("Muse", (256,), "uV")
    if {"eeg 1", "eeg 8"} <= present and present & {"validation indicator", "valid"}:
        return Device("Unicorn", (250,), "uV")
    if _is_crown(titles):
        return Device("Neurosity", (256, 250), "uV")
    if "eeg.counter" in present or re.search(r"headset type|labels:\s*counter", grid.preamble, re.I):
        return _emotiv(grid, titles)
    if "sensor" in header.entries and "column" in header.entries:
        return _opensignals(grid, header)
    if any(re.match(r"poor[ _]?signal|meditation|eegrawvalue", title) for title in titles):
        return _neurosky(grid, titles)
    return Device() if grid.titles or header.names else _untitled(grid)


def _is_crown(titles: list[str]) -> bool:
    has_sites = all(name.casefold() in titles for name in _CROWN)
    return has_sites and len(titles) <= 12 and any("time" in title for title in titles)


def _take_event_rows(grid: Grid, titles: list[str]) -> list[tuple[int, str]]:
    """Mind Monitor gives each blink and each press of a marker button a row of its own."""
    if "elements" not in titles:
        return []
    elements = grid.cells[titles.index("elements")]
    raw = [i for i, title in enumerate(titles) if title.startswith("raw_")]
    events = [(int(line), str(text).strip()) for line, text in elements.dropna().items()]
    grid.cells = grid.cells[elements.isna() | grid.cells[raw].notna().any(axis=1)].copy()
    grid.cells[titles.index("elements")] = np.nan
    return events


def _emotiv(grid: Grid, titles: list[str]) -> Device:
    labels = re.search(r"labels:\s*([^,\n]+)", grid.preamble)
    device = Device("Emotiv", unit="uV", titles=labels[1].split() if labels else None)
    for column, title in enumerate((device.titles or titles)[: grid.cells.shape[1]]):
        if "interpolated" in title.casefold() and (count := np.sum(to_numbers(grid.cells[column])[0] > 0)):
            device.notes["filled_in"] = f"{count} lost sample(s) were filled in by the Emotiv software, and are kept."
    return device


def _holds_counts(grid: Grid, column: int) -> bool:
    return not (np.nan_to_num(to_numbers(grid.cells[column])[0]) % 1).any()


def _neurosky(grid: Grid, titles: list[str]) -> Device:
    """Its logs give the one channel as counts, as volts, or as both."""
    raw = [i for i, title in enumerate(titles) if re.search("raw|^eeg$", title)]
    if volts := [i for i in raw if "volt" in titles[i]]:
        # Some loggers round the volts to a few decimals, which leaves nothing of them.
        if len(raw) == 1 or grid.cells[volts[0]].nunique() >= 0.9 * grid.cells[raw[0]].nunique():
            return Device("NeuroSky", (512,), "V", eeg=volts[:1])
        raw.remove(volts[0])
    if len(raw) == 1 and _holds_counts(grid, raw[0]):
        return Device("NeuroSky", (512,), eeg=raw, scales={raw[0]: (0, _NEUROSKY_STEP)})
    return Device()


def _opensignals(grid: Grid, header: Header) -> Device:
    """The header lists each device's columns: a counter, digital lines, and last a column for each sensor."""
    device = Device("OpenSignals", unit=COUNTS, titles=[])
    sensors, titles = {}, list[str]()
    count = len(header.entries["column"])
    places = [place[0] for place in header.entries.get("position", [])]
    for n in sorted(range(count), key=places.__getitem__) if len(places) == count else range(count):
        columns, kinds = header.entries["column"][n], header.entries["sensor"][n]
        bits = header.entries.get("resolution", [[]] * count)[n][-len(kinds) :]
        model = header.entries.get("device", [[""]] * count)[n][0].lower().split("_")[0]
        titles += [f"Digital {name}" if re.fullmatch(r"[IO]\d", name) else name for name in columns]
        for k, kind in enumerate(kinds):
            column = len(titles) - len(kinds) + k
            sensors[column] = kind.upper()
            if "EEG" in kind.upper() and model in _PLUX_RANGE_UV and len(bits) == len(kinds) and bits[k].isdigit():
                steps = 2 ** min(int(bits[k]), 32)
                device.scales[column] = steps / 2, _PLUX_RANGE_UV[model] / steps
    if len(titles) != grid.filled:
        notes = {"header_unused": "its header does not match its columns, so is not used."}
        return Device("OpenSignals", unit=COUNTS, notes=notes)
    device.titles = titles
    device.eeg = [column for column, kind in sensors.items() if "EEG" in kind]
    if device.eeg and not all(_holds_counts(grid, column) for column in device.eeg):
        device.unit, device.scales = "uV", {}  # The software has converted them.
    device.eeg = device.eeg or [column for column, kind in sensors.items() if kind.startswith(("RAW", "CUSTOM"))]
    return device


def _openbci_titles(grid: Grid) -> list[str]:
    width = grid.cells.shape[1]
    stated = re.search(r"number of channels\s*=\s*(\d+)", grid.preamble, re.I)
    # The oldest files do not say; boards have 4, 8 or 16 channels, and at most five columns follow them.
    count = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n < width - (n > 4 and width == 10)), default=0)
    titles = ["Sample Index", *(f"EXG Channel {n}" for n in range(min(count, width))), *["Other"] * width][:width]
    return _with_timestamp(grid, titles)


def _unix_time_columns(grid: Grid) -> list[int]:
    first = to_numbers(grid.cells.iloc[0])[0]
    return np.flatnonzero(((first > 1e9) & (first < 4e9)) | ((first > 1e12) & (first < 4e12))).tolist()


def _with_timestamp(grid: Grid, titles: list[str]) -> list[str]:
    for column in _unix_time_columns(grid)[:1]:
        titles[column : column + 1] = ["Timestamp"]
    return titles


def _is_percentage(grid: Grid, column: int) -> bool:
    values = to_numbers(grid.cells[column])[0]
    return bool(0 < np.median(np.nan_to_num(values)) <= 100 and np.mean(np.diff(values) == 0) > 0.95)


def _brainflow(grid: Grid, width: int) -> Device:
    counter, first, count, rates = _BRAINFLOW[width]
    names = list(_MUSE) if width in (7, 8) else [f"EXG Channel {n}" for n in range(count)]
    if width in _BRAINBIT_BATTERY and _is_percentage(grid, _BRAINBIT_BATTERY[width]):
        names, rates = [f"EXG Channel {n}" for n in range(4)], (250,)
    titles = ["Other"] * (width - 1) + ["Marker"]
    titles[counter], titles[first : first + len(names)] = "Counter", names
    return Device("BrainFlow", rates, "uV", _with_timestamp(grid, titles))


def _untitled(grid: Grid) -> Device:
    width = grid.filled
    if width in _BRAINFLOW and width - 2 in _unix_time_columns(grid):
        return _brainflow(grid, width)
    # The Unicorn's programs write 17 to 19 columns, with the counter before or after the battery's level.
    for counter, battery in ((15, 14), (14, 15)) if width in (17, 18, 19) else ():
        if read_counter(to_numbers(grid.cells[counter])[0]) and (width == 17 or _is_percentage(grid, battery)):
            titles = [*(f"EEG {n}" for n in range(1, 9)), *["Other"] * 9, *["Other", "Trigger"][19 - width :]]
            titles[counter] = "Counter"
            return Device("Unicorn", (250,), "uV", titles)
    titles = _with_timestamp(grid, [""] * grid.cells.shape[1])
    steps = np.diff(to_numbers(grid.cells[0])[0])
    # Lab software can leave out its header, but not its first column of seconds.
    if width > 1 and not any(titles) and len(steps) > 64 and 2e-4 <= (step := np.median(steps)) <= 0.02:
        titles[0] = "Time (s)" if np.isclose(steps, step, rtol=0.05).mean() > 0.98 else ""
    return Device(titles=titles)
