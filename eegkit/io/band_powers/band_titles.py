"""Which columns are band powers, by the shape of their titles: a band, and perhaps a channel."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...core.bands import BANDS
from ...core.channels import is_site, tidy_name

BAND_WORD = re.compile("|".join(BANDS), re.I)
# The parts of a band, from the lowest up.
_PARTS = {"low": "low", "lo": "low", "l": "low", "mid": "mid", "m": "mid", "high": "high", "hi": "high", "h": "high"}
_SCALES = {"db": "dB", "log": "log10", "log10": "log10", "bel": "log10", "bels": "log10", "ln": "ln"}
_RELATIVE = {"rel", "relative"}
_FILLER = re.compile(r"(eeg|asic)?(band)?(pow(er)?s?)?|bp|psd|abs(olute)?|waves?|values?|[uµμ]v[2²]?|hz|ch(an(nel)?)?")
_LIMITS = re.compile(r"[\d.]+ ?[-–_] ?[\d.]+ ?_?hz|[uµμ]v\^2", re.I)


class PowerColumn(NamedTuple):
    position: int
    channel: str  # empty where the title names none
    band: str
    scale: str  # empty where the title states none


class _Title(NamedTuple):
    band: str
    part: str
    rest: str  # a site, a number, or nothing
    scale: str
    is_relative: bool


def _parsed(title: str) -> _Title | None:
    if len(bands := BAND_WORD.findall(title)) != 1:
        return None
    words = re.findall(r"[^\W_]+", BAND_WORD.sub(" ", _LIMITS.sub(" ", title)).lower())
    # Words may be run together, as in eegPowerLowAlpha and ch1.
    words = [piece for word in words for piece in re.split(r"(?<=power)|(?<=^eeg)|(?<=^ch)(?=\d)|(?<=^channel)", word)]
    parts = [_PARTS[word] for word in words if word in _PARTS]
    scales = [_SCALES[word] for word in words if word in _SCALES]
    rest = [word for word in words if word not in {*_PARTS, *_SCALES, *_RELATIVE} and not _FILLER.fullmatch(word)]
    if len(parts) > 1 or len(rest) > 1 or (rest and not (rest[0].isdigit() or is_site(tidy_name(rest[0])))):
        return None
    return _Title(bands[0].lower(), "".join(parts), "".join(rest), "".join(scales[:1]), bool(_RELATIVE & {*words}))


def power_columns(titles: Sequence[str]) -> list[PowerColumn]:
    """The columns of powers, from the lowest band up; none, unless they are of two bands or more.

    >>> [column[1:3] for column in power_columns(["Time", "POW.AF3.BetaL", "Theta_TP9", "alpha_beta_ratio"])]
    [('TP9', 'theta'), ('AF3', 'low beta')]
    >>> [column.band for column in power_columns(["Theta", "Alpha1", "Alpha2", "gammaMid"])]
    ['theta', 'alpha1', 'alpha2', 'mid gamma']
    """
    found = {position: parsed for position, title in enumerate(titles) if (parsed := _parsed(title))}
    # Where a file has both, shares and means over the head add nothing to the powers of each channel.
    found = {at: each for at, each in found.items() if not each.is_relative} or found
    found = {at: each for at, each in found.items() if each.rest and not each.rest.isdigit()} or found
    # A number is a part of a band if some band has none, and otherwise a channel.
    numbers_are_parts = not all(each.rest for each in found.values())
    columns: dict[tuple[str, str], PowerColumn] = {}
    for position, each in sorted(found.items(), key=lambda item: _rank(item[1])):
        band, channel = f"{each.part} {each.band}".strip(), tidy_name(each.rest)
        if each.rest.isdigit():
            band, channel = (band + each.rest, "") if numbers_are_parts else (band, f"Ch{each.rest}")
        columns.setdefault((channel, band), PowerColumn(position, channel, band, each.scale))
    return list(columns.values()) if len({each.band for each in found.values()}) > 1 else []


def _rank(title: _Title) -> tuple[int, int]:
    return list(BANDS).index(title.band), ["", *_PARTS.values()].index(title.part)
