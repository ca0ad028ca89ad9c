"""Finding faulty channels, and rebuilding them from their neighbours with MNE's spherical splines."""

import numpy as np
import xarray as xr

from ...core.positions import head_centre, positions_of
from ...core.recording import sampling_rate, time_rows
from ..cleaning import butterworth, robust_sd
from ..gaps import bridge, stuck_samples
from ..mains import notch

_FEWEST_TO_COMPARE = 4
_FEWEST_NEIGHBOURS = 4
_NOISY = 5  # times the median channel's spread. Alpha and blinks reach about three.
_DEAD_UV = 0.1


def faulty_channels(x: xr.DataArray) -> np.ndarray:
    """Which channels are mostly flat, railed or missing, or far noisier than the others."""
    sfreq, rows = sampling_rate(x), time_rows(notch(x))
    recorded = np.isfinite(rows).any(axis=0)
    dead, spreads = np.zeros(len(rows), dtype=bool), np.zeros(len(rows))
    for position, row in enumerate(rows):
        flat, railed = stuck_samples(row, sfreq)
        missing = flat | railed | ~np.isfinite(row)
        level = butterworth(bridge(row, missing), {"highpass": 1.0}, sfreq)
        spreads[position] = robust_sd(level[~missing])
        dead[position] = 2 * np.sum(~missing) < recorded.sum() or not spreads[position] > _DEAD_UV
    if np.sum(~dead) < _FEWEST_TO_COMPARE:
        return dead
    return dead | (spreads > _NOISY * np.median(spreads[~dead]))


def interpolate(x: xr.DataArray, bad: np.ndarray) -> tuple[xr.DataArray, np.ndarray]:
    """The recording with its ``bad`` channels rebuilt, and which ones were: that takes known places."""
    import mne

    positions = positions_of(x)
    placed = np.isfinite(positions).all(axis=1)
    rebuilt, good = bad & placed, ~bad & placed
    if not rebuilt.any() or good.sum() < _FEWEST_NEIGHBOURS:
        return x, np.zeros_like(bad)
    names = [str(position) for position in np.flatnonzero(placed)]
    montage = mne.channels.make_dig_montage(dict(zip(names, positions[placed], strict=True)), coord_frame="head")
    info = mne.create_info(names, 100.0, "eeg").set_montage(montage, verbose="error")
    info["bads"] = [str(position) for position in np.flatnonzero(rebuilt)]
    # Interpolating unit impulses gives the weights, which then serve for samples of any length and with gaps.
    impulses = mne.io.RawArray(np.eye(len(names)), info, verbose="error")
    weights = impulses.interpolate_bads(origin=head_centre(positions), verbose="error").get_data()
    rows = x.values.copy()
    rows[rebuilt] = weights[np.ix_(rebuilt[placed], good[placed])] @ rows[good]
    return x.copy(deep=False, data=rows), rebuilt
