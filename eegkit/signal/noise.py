"""Noise added on purpose, to see how much of it a measure can bear."""

import numpy as np
import xarray as xr

from .._util.cache import repeatable
from ..core.recording import from_rows, time_rows
from ..errors import require_count, require_number


@repeatable
def add_noise(x: xr.DataArray, snr_db: float, *, seed: int = 0) -> xr.DataArray:
    """A copy with white noise whose power lies ``snr_db`` below each channel's own. Gaps stay gaps.

    Parameters
    ----------
    x
        A recording, or any array with ``time``. An offset counts as power, so clean it first.
    snr_db
        The signal-to-noise ratio, from -60 to 200 dB. At 0 the noise is as strong as the signal.
    seed
        The same seed gives the same noise.
    """
    require_number("snr_db", snr_db, -60, 200)
    require_count("seed", seed, 0)
    rows = time_rows(x)
    power = np.nansum(rows**2, axis=1) / np.maximum(np.isfinite(rows).sum(axis=1), 1)
    noise = np.random.default_rng(seed).standard_normal(rows.shape)
    return from_rows(x, rows + noise * np.sqrt(power / 10 ** (snr_db / 10))[:, None])
