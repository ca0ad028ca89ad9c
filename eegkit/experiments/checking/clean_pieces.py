"""The band powers of every piece and channel, and the channels that would cost too many of the pieces."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.cache import repeatable
from ...cohort import Cohort
from ...cohort.cohort import measured
from ...cohort.stored_powers import in_bands, overlapping_rows, share_present, stored_bands, typical_power
from ...core.bands import BANDS
from ...core.notices import as_attrs, notices_in
from ...core.recording import sampling_rate
from ...signal.cleaning import adaptive_clean
from ...signal.resampling import segment
from ...signal.spectra import band_power, welch

_REJECTED = "share rejected"
_EDGE_S = 3
# Costly channels go until this much is left of what the better channels alone would give.
_ENOUGH_OF_THE_PIECES = 0.75
_ENOUGH_OF_THE_RECORDINGS = 0.9
_PIECES_IN_A_RECORDING = 3  # What is shorter can be lost to a single blink.
_FEW_ROWS = 24  # With no more blocks than this, the test needs every one, however short.


def pieces_of(cleaned: xr.DataArray, piece_s: float) -> xr.DataArray:
    """(piece, channel, time). A shorter recording is one piece."""
    return segment(cleaned, min(piece_s, cleaned.sizes["time"] / sampling_rate(cleaned)))


def _with_rejected(
    logs: np.ndarray, rejected: np.ndarray, channels: xr.DataArray, bands: Iterable[str]
) -> xr.DataArray:
    values = np.concatenate([logs, np.broadcast_to(rejected[:, None], (*logs.shape[:2], 1))], axis=2)
    return xr.DataArray(
        values, {"piece": np.arange(len(logs)), "channel": channels.values, "band": [*bands, _REJECTED]}
    )


@repeatable
def _of_samples(x: xr.DataArray, piece_s: float, top_hz: float) -> xr.DataArray:
    cleaned = adaptive_clean(x)
    pieces, sfreq = pieces_of(cleaned, piece_s), sampling_rate(x)
    bands = {name: (low, min(high, top_hz)) for name, (low, high) in BANDS.items() if low < top_hz}
    psd = welch(pieces.fillna(0), min(2.0, pieces.sizes["time"] / sfreq))
    logs = np.log(np.maximum(band_power(psd, bands).values, 1e-12))
    logs[np.isnan(pieces.values).any(axis=2)] = np.nan
    # Files often end in padding. That is a larger share of a short file, which would give its length away.
    edge = min(round(_EDGE_S * sfreq), x.sizes["time"] // 10)
    rejected = np.isnan(cleaned.values[:, edge : x.sizes["time"] - edge]).mean(axis=1)
    return _with_rejected(logs, rejected, x["channel"], bands).assign_attrs(as_attrs(notices_in(cleaned.attrs)))


@repeatable
def _of_stored_powers(powers: xr.DataArray, piece_s: float, bands: Sequence[str]) -> xr.DataArray:
    values = in_bands(powers, bands)
    length = int(np.clip(round(piece_s * sampling_rate(powers)), 1, values.shape[2]))
    # The rows between two pieces are passed over, so that no signal is in both.
    starts = range(0, values.shape[2] - length + 1, length - 1 + max(overlapping_rows(powers), 1))
    pieces = np.array([values[..., start : start + length] for start in starts])
    logs = np.log(typical_power(pieces))
    logs[share_present(pieces) < 0.5] = np.nan
    return _with_rejected(logs, 1 - share_present(values), powers["channel"], bands)


@dataclass(frozen=True)
class Pieces:
    """``values`` is (recording, piece, channel, band), as `Cohort.map` stacks it."""

    values: xr.DataArray

    @classmethod
    def of(cls, cohort: Cohort, channels: Iterable[str], piece_s: float, top_hz: float) -> "Pieces":
        if cohort.holds_band_powers:
            bands = stored_bands(cohort.first_band_powers, None)
            return cls(measured(cohort, _of_stored_powers, channels, {"piece_s": float(piece_s), "bands": bands}))
        return cls(cohort.map(_of_samples, channels, piece_s=float(piece_s), top_hz=top_hz))

    @property
    def channels(self) -> np.ndarray:
        return self.values["channel"].values

    @property
    def bands(self) -> list[str]:
        return self.values["band"].values[:-1].tolist()

    @property
    def logs(self) -> np.ndarray:
        """Log power, as (recording, piece, channel, band). It is NaN where a channel's piece is not clean."""
        return self.values.values[..., :-1]

    @property
    def rejected(self) -> np.ndarray:
        """The share that cleaning took, as (recording, channel)."""
        return self.values.values[:, 0, :, -1]

    @cached_property
    def is_clean(self) -> np.ndarray:
        """(recording, piece, channel)"""
        return np.isfinite(self.logs).all(axis=3)

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.isfinite(self.values.values[:, :, 0, -1]).sum(axis=1)

    @property
    def _pieces_in_a_whole(self) -> int:
        return 1 if len(self._counts) <= _FEW_ROWS else _PIECES_IN_A_RECORDING

    @cached_property
    def _wholes(self) -> np.ndarray:
        """A number for each row's recording, which for many short trials is their file."""
        is_long = self._counts >= self._pieces_in_a_whole
        return pd.factorize(np.where(is_long, self.values["recording"].values, self.values["file"].values))[0]

    def clean_in(self, kept: np.ndarray) -> np.ndarray:
        """Which pieces are clean in all the ``kept`` channels, as (recording, piece)."""
        return np.asarray(self.is_clean[:, :, kept].all(axis=2))

    def usable(self, kept: np.ndarray) -> tuple[float, int]:
        """With the ``kept`` channels, the share of the pieces that is clean; and how many recordings have any."""
        clean = self.clean_in(kept).sum(axis=1)
        is_whole = np.bincount(self._wholes, self._counts) >= self._pieces_in_a_whole
        return float(np.mean(clean / self._counts)), int(np.sum(np.bincount(self._wholes, clean)[is_whole] > 0))


def channels_worth_keeping(studies: Sequence[Pieces]) -> np.ndarray:
    """Which channels stay: all, unless some cost most of the pieces or a tenth of the recordings. No label is seen.

    A piece counts only if all its channels are clean. The cost is judged against the better half of the channels.
    """
    alone = np.eye(len(studies[0].channels), dtype=bool)
    own_shares = np.min([[study.usable(channel)[0] for channel in alone] for study in studies], axis=0)
    worst_first = np.argsort(own_shares, kind="stable")
    most = min(max(len(alone) // 2, int(np.sum(own_shares < own_shares.max() / 2))), len(alone) - 1)
    choices = [worst_first.argsort() >= count for count in range(most + 1)]
    with_all, at_best = (np.array([study.usable(kept) for study in studies]) for kept in (choices[0], choices[-1]))
    needed = at_best * (_ENOUGH_OF_THE_PIECES, _ENOUGH_OF_THE_RECORDINGS)
    needed[with_all[:, 0] >= 0.5, 0] = 0

    def leaves_enough(kept: np.ndarray) -> bool:
        return bool((np.array([study.usable(kept) for study in studies]) >= needed).all())

    kept = next(filter(leaves_enough, choices))
    # One that went only for being worse than the real culprit comes back.
    for channel in worst_first[::-1]:
        if not kept[channel] and leaves_enough(kept | alone[channel]):
            kept = kept | alone[channel]
    return kept
