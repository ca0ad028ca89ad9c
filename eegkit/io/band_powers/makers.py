"""What is known of the devices that export band powers: their scale, and how they report a bad contact."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.channels import tidy_name

MUSE, NEUROSKY, EMOTIV = "Muse", "NeuroSky", "Emotiv"
_SIGNS = {
    MUSE: re.compile(r"HeadBandOn|HSI_\w+|RAW_TP9|Elements|Alpha_TP9|alpha_absolute.*", re.I),
    NEUROSKY: re.compile(r".*(poor.?signal|medit?ation|mid.?gamma|gamma.?mid).*", re.I),
    EMOTIV: re.compile(r"POW\.\w+\.\w+|\w+/beta[LH]", re.I),
}
# Beyond these no EEG power lies, in any unit that is in use.
_LARGEST = {"log10": 8, "dB": 150}
_NO_SKIN = 200  # NeuroSky's signal quality, where 0 is best
_WRAPPED = 2**24 - 2**15, 2**24


def maker_of(titles: Sequence[str]) -> str:
    """The maker whose titles these are, or nothing."""
    return next((maker for maker, sign in _SIGNS.items() if any(map(sign.fullmatch, titles))), "")


def possible_scales(values: np.ndarray, maker: str) -> tuple[str, ...]:
    """The scales that the stored values could be on, the likeliest first."""
    size = np.quantile(np.abs(values[np.isfinite(values)]), 0.99) if np.isfinite(values).any() else 0
    logarithms = tuple(scale for scale, largest in _LARGEST.items() if size <= largest)
    # One negative number is a logger's sign for no value.
    if len(np.unique(values[values < 0])) > 1:
        return logarithms or ("linear",)
    if maker == MUSE and "log10" in logarithms:
        return ("log10",)
    return ("linear",) if maker in (NEUROSKY, EMOTIV) else ("linear", *logarithms)


def bad_contact(columns: Mapping[str, np.ndarray], channels: Sequence[str], rows: int, maker: str) -> np.ndarray:
    """Where the device's own ``columns`` say that an electrode had no contact, as (channel, row)."""
    bad = np.zeros((len(channels), rows), dtype=bool)
    for title, values in columns.items():
        if own := re.fullmatch(r"(HSI|CQ)[._ ](\w+)", title, re.I):
            # Muse counts 1 as good, 2 as medium, and more as bad. Emotiv counts from 0, no signal, to 4, good.
            is_bad = values > 2 if own[1].upper() == "HSI" else values < 2
            # A mean over the head is spoilt by any of its electrodes.
            spoilt = [name == tidy_name(own[2]) or (not name and maker == MUSE) for name in channels]
            bad[spoilt] |= is_bad
        elif re.fullmatch(r"headband.?on", title, re.I):
            bad |= values == 0
        elif re.search(r"poor.?signal", title, re.I):
            bad |= values > 50
        elif maker == NEUROSKY and re.search(r"signal|quality", title, re.I):
            bad |= values == _NO_SKIN
    return bad


def wrapped_around(values: np.ndarray, maker: str) -> np.ndarray:
    """NeuroSky's powers have three bytes. Some loggers take the middle one as signed, and get nearly 2²⁴."""
    return (values >= _WRAPPED[0]) & (values < _WRAPPED[1]) & (maker == NEUROSKY)
