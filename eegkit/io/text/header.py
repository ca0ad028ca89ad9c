"""The lines above the samples, whoever wrote them: what they say of the rate, and of channels' names and units.

Writers use three layouts: ``key = values``, a line of JSON, and ``3 channels`` followed by each name and unit.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from ...core.channels import is_site
from ..units import microvolts_in
from .cells import is_number
from .columns import seconds_in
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
_CHANNEL_TITLE = re.compile(r'(^|[\t,;|])[ "]*CH\d+', re.I)
_COUNT = re.compile(r"(\d+(?:\.\d*)?(?:e\+?\d{1,2})?)(?: samples)?", re.I)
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
    # A channel without a unit leaves a blank line, and so does saving with doubled line ends.
    header.names, header.units = _listed_channels(preamble.split("\n")) or _listed_channels(lines) or ([], [])
    if not header.names:
        header.names, header.units = _stated_names(header), _stated_units(header, preamble)
    return header


def _stated_names(header: Header) -> list[str]:
    for key in _NAME_KEYS:
        if (names := header.last(key)) and not all(map(is_number, names)):
            words = names[0].split()
            return words if len(names) == 1 and all(map(is_site, words)) else names
    return []


def _stated_units(header: Header, preamble: str) -> list[str]:
    units = header.last("unitname") or header.last("units") or header.last("unit")
    if any(re.search("[=:]", unit) for unit in units):
        units = units[:1]  # Other entries follow on its line.
    if not units and (stated := re.search(rf"\bunits?{_SETS}(\w+)", preamble, re.I)) and microvolts_in(stated[1]):
        units = [stated[1]]
    # A range such as "200 µV" is in the unit of the samples, unless the channel was given a unit of its own.
    ranges = [re.sub(r"^[-+±\d.,\s]+", "", text) for text in header.last("range")]
    if not units:
        return ranges if any(map(microvolts_in, ranges)) else []
    if len(ranges) == len(units):
        return [own if own.strip("*") else ranged for own, ranged in zip(units, ranges, strict=True)]
    return units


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


def _listed_channels(lines: list[str]) -> tuple[list[str], list[str]] | None:
    """Names and units from a line ``3 channels`` and the pairs of lines below it."""
    for position, line in enumerate(lines):
        if count := _CHANNEL_COUNT.fullmatch(line):
            listed = [each.strip(' \t,;|"') for each in lines[position + 1 :][: 2 * int(count[1])]]
            names, units = listed[::2], listed[1::2]
            is_in_step = all(names) and any(map(microvolts_in, units)) and not any(map(microvolts_in, names))
            if len(units) == int(count[1]) and is_in_step:
                return names, units
    return None


def blank_row_of_counts(lines: list[str]) -> None:
    """Below its titles (CH1, CH2, ...), BIOPAC writes how many samples each channel has. That row is no sample."""
    filled = [i for i, line in enumerate(lines[:1200]) if line.strip(' \t,;|"')]
    listing = next((n for n, i in enumerate(filled[:20]) if _CHANNEL_COUNT.fullmatch(lines[i])), len(filled))
    titles = next((n for n in range(listing, len(filled)) if _CHANNEL_TITLE.search(lines[filled[n]])), len(filled))
    for row in filled[titles + 1 : titles + 3]:
        cells = [cell.strip(' "') for cell in re.split(r"[\t,;|]", lines[row])]
        counts = [float(count[1]) for cell in cells if (count := _COUNT.fullmatch(cell))]
        # It is told by having nothing under the clock, or by the number of rows below it.
        lacks_time = not cells[0] and not _CHANNEL_TITLE.match(lines[filled[titles]].lstrip(" \t,;|"))
        is_whole = counts and not any(count % 1 for count in counts) and 2 * len(counts) > sum(map(bool, cells))
        if not re.search(r"\d", lines[row]):
            lines[row] = ""
        elif lacks_time or (is_whole and ("samples" in lines[row] or max(counts) > 0.45 * (len(lines) - row) - 3)):
            lines[row] = ""
            return
