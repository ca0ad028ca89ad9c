"""The lines above the samples, whoever wrote them: what they say of the rate, and of channels' names and units.

Writers use three layouts: ``key = values``, a line of JSON, and ``3 channels`` followed by each name and unit.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from ..units import microvolts_in
from .columns import is_number, seconds_in
from .lines import split_cells

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_SETS = r"\"*\s*(?::=|[=:,;\t])[\s,;\"]*"  # what stands between a key and its value
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]*(?:rate|freq\w*)|\bsampling|\bsrate|\bsfreq|\bfs|\btime(?=:\d+hz)|^[\W_]*rate|abtastrate)"
    rf"\s*(?:[(\[](?P<thousands>k)?hz[)\]]|[_ ]hz)?{_SETS}(?:eeg_)?{_NUMBER}\s*(?P<kilo>khz|k/s)?(?![\d.]*\s*ms)",
    re.I | re.M,
)
_PER_SECOND = re.compile(rf"{_NUMBER}\s*samples?\s*(?:/|per )\s*s(?:ec|econd)?\b", re.I)
_INTERVAL = re.compile(
    rf"(?:^[\W_]*|sampl(?:e|ing)[ _]*)(?:interval|period|dt){_SETS}{_NUMBER}\s*([a-zµμ]+)"
    rf"|{_NUMBER}\s*([a-zµμ]+)\s*(?:/|per )\s*sample",
    re.I | re.M,
)
_JSON_ENTRY = re.compile(r'"+([\w ]+)"+\s*:\s*(\[[^\]]*\]|[^,;\t{}\[]+)')
_CHANNEL_COUNT = re.compile(r"\W*(\d+) channels?\W*", re.I)
_NAME_KEYS = (
    "column",
    "columns",
    "channeltitle",
    "channeltitles",
    "channelnames",
    "channellabels",
    "labels",
    "channels",
)


@dataclass
class Header:
    rate: float | None = None
    names: list[str] = field(default_factory=list)  # of the channels, which may follow a column of times
    units: list[str] = field(default_factory=list)  # one for each channel, or one for all
    entries: dict[str, list[list[str]]] = field(default_factory=dict)  # by key, the values each time it occurs

    def last(self, key: str) -> list[str]:
        return self.entries.get(key, [[]])[-1]


def read_header(preamble: str, delimiter: str) -> Header:
    lines = [line for line in preamble.split("\n") if line.strip(' \t,;|"')]
    header = Header(_stated_rate(preamble), entries=_entries(lines, "\t" if delimiter == " " else delimiter))
    header.names, header.units = _listed_channels(lines)
    if header.names:
        return header
    for key in _NAME_KEYS:
        if (names := header.last(key)) and not all(map(is_number, names)):
            header.names = names
            break
    header.units = header.last("unitname") or header.last("units") or header.last("unit")
    # A range such as "200 µV" is in the unit of the samples, unless the channel was given a unit of its own.
    ranges = [re.sub(r"^[-+±\d.,\s]+", "", text) for text in header.last("range")]
    if ranges and not header.units:
        header.units = ranges if any(map(microvolts_in, ranges)) else []
    elif len(ranges) == len(header.units):
        header.units = [own if own.strip("*") else ranged for own, ranged in zip(header.units, ranges, strict=True)]
    return header


def _stated_rate(preamble: str) -> float | None:
    if match := _RATE.search(preamble):
        return float(match[2].replace(",", ".")) * (1000 if match["thousands"] or match["kilo"] else 1)
    if match := _PER_SECOND.search(preamble):
        return float(match[1].replace(",", "."))
    for match in _INTERVAL.finditer(preamble):
        number, unit = match.group(1, 2) if match[1] else match.group(3, 4)
        if interval := float(number.replace(",", ".")) * (seconds_in(unit) or 0):
            # An interval is written with few digits: 3.90625 ms as 3.906.
            rate = 1 / interval
            return float(round(rate)) if abs(rate - round(rate)) < 2e-4 * rate else rate
    return None


def _key(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.lower())


def _entries(lines: list[str], delimiter: str) -> dict[str, list[list[str]]]:
    entries = defaultdict(list)
    for line in lines:
        if "{" in line:
            for key, values in _JSON_ENTRY.findall(line):
                entries[_key(key)].append([value.strip(' "[]') for value in re.split(r"[,;\t]", values)])
            continue
        first, *values = split_cells(line.lstrip("%# "), delimiter)
        key, *attached = re.split(r"\s*(?::=|[=:])\s*", first, maxsplit=1)
        if not attached and _key(key) not in ("unit", "units"):
            continue
        values = [value for value in attached if value] + values
        while values and not values[-1]:
            values.pop()
        if len(values) == 1 and _key(key) != "channeltitle":
            values = re.split(r"\s*[;\t]\s*|,\s*(?=\D)", values[0])
        entries[_key(key)].append(values)
    return dict(entries)


def _listed_channels(lines: list[str]) -> tuple[list[str], list[str]]:
    """Names and units from a line ``3 channels`` and the pairs of lines below it."""
    for position, line in enumerate(lines):
        if count := _CHANNEL_COUNT.fullmatch(line):
            listed = [each.strip(' \t,;|"') for each in lines[position + 1 :][: 2 * int(count[1])]]
            if len(listed) == 2 * int(count[1]) and any(map(microvolts_in, listed[1::2])):
                return listed[::2], listed[1::2]
    return [], []


def blank_row_of_counts(lines: list[str]) -> None:
    """Below its titles (CH1, CH2, ...), BIOPAC writes how many samples each channel has. That row is no sample."""
    filled = [i for i, line in enumerate(lines[:1200]) if line.strip(' \t,;|"')]
    listing = next((n for n, i in enumerate(filled[:20]) if _CHANNEL_COUNT.fullmatch(lines[i])), len(filled))
    for above, row in zip(filled[listing:], filled[listing + 1 :], strict=False):
        if re.search(r'(^|[\t,;|])[ "]*CH\d+[ "\t,;|]*$', lines[above], re.I):
            cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", lines[row])]
            counts = [re.fullmatch(r"(\d[\d. ]*?)(\.0+)?( samples)?", cell, re.I) for cell in cells if cell]
            if all(counts) and (not cells[0] or any(_is_count(count, len(lines) - row) for count in counts if count)):
                lines[row] = ""
                return


def _is_count(cell: re.Match[str], rows: int) -> bool:
    return bool(cell[3]) or (cell[1].isdigit() and int(cell[1]) > 0.9 * rows - 3)
