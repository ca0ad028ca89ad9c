"""Why cleaning rejected much of a channel, and what to do about it."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..core.channels import is_site
from ..core.notices import Notice, Part, Remedy, from_json, notices_in
from ..core.positions import positions_of
from ..core.recording import sampling_rate
from ..core.remedies import KEEP_ALPHA, REMOVE_HUM
from ..errors import listing

FEWEST_FOR_ICA = 8
SHORTEST_ICA_S = 20
FEWEST_NEIGHBOURS = 4  # to rebuild a channel from

_ICA = Remedy("Correct blinks with {blinks:prepared}.", blinks="ica")
# The search for faulty channels finds only the worst, so this one has to be named.
REBUILD = Remedy(
    "Name a faulty channel in {bad:prepared}, and rebuild it with {bad_channels:prepared}.", bad_channels="interpolate"
)
OTHER_CHANNELS = Remedy("To do without such a channel, choose the others with {channels}.")
_RECORD_AGAIN = Remedy("Improve the contact, keep still, and record again.")


class Cause(NamedTuple):
    name: str
    detail: str
    remedies: tuple[Remedy, ...]  # offered where they can work
    otherwise: Remedy = _RECORD_AGAIN


CAUSES = {
    "hum": Cause("mains hum", "", (REMOVE_HUM,), Remedy("Record again, away from cables and lamps.")),
    "rhythm": Cause("strong alpha", ", which is no artefact", (KEEP_ALPHA,), Remedy("Check the unit with {unit}.")),
    "slow": Cause(
        "slow swings", ", as from blinks, eye movements or a moving electrode", (_ICA, REBUILD, OTHER_CHANNELS)
    ),
    "fast": Cause("fast activity", ", as from muscles or a poor contact", (REBUILD, OTHER_CHANNELS)),
    "scale": Cause(
        "values far too large for EEG", "", (), Remedy("Check the electrodes' contact, and the unit with {unit}.")
    ),
    "flat": Cause("a flat signal", "", (), Remedy("Check that the electrode was connected, and is not the reference.")),
    "railed": Cause(
        "a railed signal", ", held at the end of its range", (), Remedy("Improve the contact, and record again.")
    ),
    "gaps": Cause(
        "gaps", ": a channel or stretches marked as bad, lost samples, or rejected blinks", (REBUILD, OTHER_CHANNELS)
    ),
}
WORTH_EXPLAINING = 0.8  # A channel that keeps less than this share gets a cause.
_FAR_TOO_LARGE_UV = 500


class Loss(NamedTuple):
    kept: float
    cause: str = ""
    remedies: tuple[Remedy, ...] = ()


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


def unread_channels(x: xr.DataArray) -> list[str]:
    """The good channels that the recording's file has besides these, and that are named as they are."""
    others, bad = (x.attrs.get(name, "").split(", ") for name in ("other_channels", "bad_channels"))
    own = {_sort_of(str(name)) for name in np.atleast_1d(x.coords.get("channel", []))}
    return [name for name in others if name and name not in bad and _sort_of(name) in own]


def _sort_of(name: str) -> str:
    """The same for all sites on the scalp, and for Ch1 and Ch2."""
    return "site" if is_site(name) else name.rstrip("0123456789")


def can_rebuild(x: xr.DataArray, faulty: Collection[str]) -> bool:
    """Whether the ``faulty`` channels have known places, and enough of the file's others too."""
    if "channel" not in x.coords:
        return False
    is_faulty, is_placed = np.isin(np.atleast_1d(x["channel"]), list(faulty)), np.isfinite(positions_of(x)).all(axis=1)
    unread = sum("cap" in x.attrs or is_site(name) for name in unread_channels(x))
    return bool(is_placed[is_faulty].all() and np.sum(is_placed & ~is_faulty) + unread >= FEWEST_NEIGHBOURS)


def with_remedies(losses: Mapping[str, Loss], x: xr.DataArray, *, is_adaptive: bool) -> dict[str, Loss]:
    """The losses of cleaning ``x``, each with the remedies that can work on its file and have not been tried."""
    if not (faulty := [name for name, loss in losses.items() if loss.cause]):
        return dict(losses)
    channels, seconds = len(losses) + len(unread_channels(x)), x.sizes["time"] / sampling_rate(x)
    suits_ica = channels >= FEWEST_FOR_ICA and x.attrs.get("file_s", seconds) >= SHORTEST_ICA_S
    tried = {notice.kind for notice in notices_in(x.attrs)}
    can_work = {
        REMOVE_HUM: "removed_hz" not in x.attrs,
        KEEP_ALPHA: not is_adaptive,
        _ICA: suits_ica and "blinks" not in x.attrs and "no_blink_component" not in tried,
        REBUILD: can_rebuild(x, faulty),
        OTHER_CHANNELS: channels > len(faulty),
    }

    def remedies(cause: Cause) -> tuple[Remedy, ...]:
        # A third would be more than anyone reads.
        return tuple(filter(can_work.get, cause.remedies))[:2] or (cause.otherwise,)

    return {**losses, **{name: losses[name]._replace(remedies=remedies(CAUSES[losses[name].cause])) for name in faulty}}


def explain(losses: Mapping[str, Loss]) -> Notice:
    """Sentences on the causes of the channels' losses, each with its remedies; the commonest first."""
    by_cause: dict[str, list[str]] = {}
    for channel, loss in losses.items():
        by_cause.setdefault(loss.cause, []).append(channel)
    sentences = []
    for cause, channels in sorted(by_cause.items(), key=lambda item: -len(item[1]))[:3]:
        fact = f"At {listing(channels, 6)} the cause is {CAUSES[cause].name}{CAUSES[cause].detail}."
        sentences.append(Notice(cause, fact, *losses[channels[0]].remedies))
    return Notice("why_rejected", *sentences)


def why_rejected(cleaned: xr.DataArray, otherwise: Part = "") -> Part:
    """Why `clean` rejected much of a recording; or ``otherwise``, if it did not."""
    return next(iter(from_json(cleaned.attrs.get("rejection_notice", ""))), otherwise)
