"""Finding faulty channels, and rebuilding them from their neighbours with MNE's spherical splines."""

import numpy as np
import xarray as xr

from ...core.positions import head_centre, positions_of
from ...core.recording import sampling_rate, time_rows
from ..cleaning import alpha_wave, butterworth, robust_sd
from ..gaps import bridge, stuck_samples
from ..mains import notch
from ..rejection import FEWEST_NEIGHBOURS
from .time_blocks import time_blocks

_FEWEST_TO_COMPARE = 4
_NOISY = 5  # times the median channel's spread. Alpha and blinks reach about three.
# Among few channels the median may be a noisy one itself, so they are held against the quietest, without their alpha.
_FEW = 8
_NOISY_WITHOUT_ALPHA = 3
_NOISY_UV = 60  # The quietest may just lie beside the reference, so it also takes this much.
_DEAD_UV = 0.1


def faulty_channels(x: xr.DataArray) -> np.ndarray:
    """Which channels are mostly flat, railed or missing, or far noisier than the others."""
    sfreq, rows = sampling_rate(x), time_rows(notch(x))
    recorded = np.isfinite(rows).any(axis=0)
    dead, spreads, noise = np.zeros(len(rows), dtype=bool), np.zeros(len(rows)), np.zeros(len(rows))
    for position, row in enumerate(rows):
        flat, railed = stuck_samples(row, sfreq)
        missing = flat | railed | ~np.isfinite(row)
        level = butterworth(bridge(row, missing), {"highpass": 1.0}, sfreq)
        spreads[position] = robust_sd(level[~missing])
        dead[position] = 2 * np.sum(~missing) < recorded.sum() or not spreads[position] > _DEAD_UV
        noise[position] = robust_sd((level - alpha_wave(level, sfreq))[~missing])
    faulty, alive = dead.copy(), np.sum(~dead)
    if 0 < alive < _FEW:
        faulty |= noise > max(_NOISY_WITHOUT_ALPHA * noise[~dead].min(), _NOISY_UV)
    if alive >= _FEWEST_TO_COMPARE:
        # A channel that stands out by its alpha alone is sound.
        faulty |= (spreads > _NOISY * np.median(spreads[~dead])) & (
            noise > _NOISY_WITHOUT_ALPHA * np.median(noise[~dead])
        )
    return faulty


def interpolate(x: xr.DataArray, bad: np.ndarray) -> tuple[xr.DataArray, np.ndarray]:
    """The recording with its ``bad`` channels rebuilt, and which ones were: that takes known places."""
    import mne

    positions = positions_of(x)
    placed = np.isfinite(positions).all(axis=1)
    rebuilt, good = bad & placed, ~bad & placed
    if not rebuilt.any() or good.sum() < FEWEST_NEIGHBOURS:
        return x, np.zeros_like(bad)
    names = [str(position) for position in np.flatnonzero(placed)]
    montage = mne.channels.make_dig_montage(dict(zip(names, positions[placed], strict=True)), coord_frame="head")
    info = mne.create_info(names, 100.0, "eeg").set_montage(montage, verbose="error")
    info["bads"] = [str(position) for position in np.flatnonzero(rebuilt)]
    # Interpolating unit impulses gives the weights, which then serve for samples of any length and with gaps.
    impulses = mne.io.RawArray(np.eye(len(names)), info, verbose="error")
    weights = impulses.interpolate_bads(origin=head_centre(positions), verbose="error").get_data()
    rows = x.values.copy()
    for block in time_blocks(*rows.shape):
        rows[rebuilt, block] = weights[np.ix_(rebuilt[placed], good[placed])] @ rows[good, block]
    return x.copy(deep=False, data=rows), rebuilt
