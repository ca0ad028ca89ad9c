"""Why cleaning rejected much of a channel, and what to do about it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.notices import Notice, Part, Remedy, from_json
from ..core.remedies import KEEP_ALPHA, REMOVE_HUM
from ..errors import listing


class Cause(NamedTuple):
    name: str
    detail: str
    remedy: Remedy


CAUSES = {
    "hum": Cause("mains hum", "", REMOVE_HUM),
    "rhythm": Cause("strong alpha", ", which is no artefact", KEEP_ALPHA),
    "slow": Cause(
        "slow swings",
        ", as from blinks, eye movements or a moving electrode",
        Remedy(
            "Correct blinks with {blinks:prepared}, or rebuild a faulty channel with {bad_channels:prepared}.",
            blinks="ica",
            bad_channels="interpolate",
        ),
    ),
    "fast": Cause(
        "fast activity",
        ", as from muscles or a poor contact",
        Remedy("Rebuild a faulty channel with {bad_channels:prepared}, or record again.", bad_channels="interpolate"),
    ),
    "scale": Cause(
        "values far too large for EEG", "", Remedy("Check the electrodes' contact, and the unit with {unit}.")
    ),
    "flat": Cause("a flat signal", "", Remedy("Check that the electrode was connected, and is not the reference.")),
    "railed": Cause(
        "a railed signal", ", held at the end of its range", Remedy("Improve the contact, and record again.")
    ),
    "gaps": Cause(
        "gaps",
        ": a channel or stretches marked as bad, lost samples, or rejected blinks",
        Remedy("Use other channels, or rebuild a bad one with {bad_channels:prepared}.", bad_channels="interpolate"),
    ),
}
WORTH_EXPLAINING = 0.8  # A channel that keeps less than this share gets a cause.
_FAR_TOO_LARGE_UV = 500


class Loss(NamedTuple):
    kept: float
    cause: str = ""


_log: ContextVar[dict[str, Loss] | None] = ContextVar("losses", default=None)


@contextmanager
def watching_losses() -> Iterator[dict[str, Loss]]:
    """Collect, by channel, what cleaning keeps inside the block."""
    log: dict[str, Loss] = {}
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)


def record_losses(losses: Mapping[str, Loss]) -> None:
    if (log := _log.get()) is not None:
        log.update(losses)


def cause_of_loss(raw: np.ndarray, lost: np.ndarray, flat: np.ndarray, railed: np.ndarray, sfreq: float) -> str:
    """The key in `CAUSES` of what cost one channel most. The masks run along its samples."""
    length = min(len(raw), max(2, round(sfreq)))

    def seconds(values: np.ndarray) -> np.ndarray:
        return values[: len(values) // length * length].reshape(-1, length)

    gaps = ~np.isfinite(raw)
    is_flat, is_railed, has_gap = (seconds(mask).any(axis=1) for mask in (flat, railed, gaps))
    too_large = (seconds(lost).mean(axis=1) > 0.5) & ~(is_flat | is_railed | has_gap)
    shares = {"gaps": gaps.mean(), "flat": is_flat.mean(), "railed": is_railed.mean(), "": too_large.mean()}
    if (commonest := max(shares, key=lambda cause: shares[cause])) or not too_large.any():
        return commonest or "gaps"

    pieces, taper = seconds(raw)[too_large].astype(float), np.hamming(length)
    pieces -= pieces.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(pieces * taper)) ** 2
    freq = np.fft.rfftfreq(length, 1 / sfreq)
    is_hum = np.abs(freq[:, None] - np.array([50, 60, 100, 120])).min(axis=1) <= 2.5
    parts = {"hum": is_hum, "rhythm": (freq >= 7) & (freq <= 14), "slow": freq < 7, "fast": (freq > 14) & ~is_hum}
    # Each second votes, so that one huge spike cannot outweigh the rest.
    votes = np.argmax([power[:, inside].sum(axis=1) for inside in parts.values()], axis=0)
    cause = list(parts)[np.bincount(votes).argmax()]
    is_huge = np.median(pieces.std(axis=1)) > _FAR_TOO_LARGE_UV and too_large.mean() > 0.8
    return "scale" if is_huge and cause != "hum" else cause


def explain(causes: Mapping[str, str]) -> Notice:
    """Sentences on the causes, given by channel, each with its remedy; the commonest first."""
    by_cause: dict[str, list[str]] = {}
    for channel, cause in causes.items():
        by_cause.setdefault(cause, []).append(channel)
    sentences = []
    for cause, channels in sorted(by_cause.items(), key=lambda item: -len(item[1]))[:3]:
        name, detail, remedy = CAUSES[cause]
        sentences.append(Notice(cause, f"At {listing(channels, 6)} the cause is {name}{detail}.", remedy))
    return Notice("why_rejected", *sentences)


def why_rejected(cleaned: xr.DataArray, otherwise: Part = "") -> Part:
    """Why `clean` rejected much of a recording; or ``otherwise``, if it did not."""
    return next(iter(from_json(cleaned.attrs.get("rejection_notice", ""))), otherwise)
