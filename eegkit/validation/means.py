"""What a test on each subject's means has to know of time."""

import numpy as np
import pandas as pd
import xarray as xr

from .design import design_of, samples_of
from .drift import can_fit_drift, drift_of

_MOST = 0.8


def drift_and_order(values: xr.DataArray, target: str) -> tuple[np.ndarray, str]:
    """The steady drift in ``values`` (recording, ...), and how the labels lie in time once that is taken out."""
    samples = samples_of(values, target)
    if samples["label"].nunique() < 2:
        return np.zeros(values.shape), "mixed"
    design = design_of(samples)
    times = design.moments.astype(float)
    if "onset" in samples and "question" not in samples:
        onsets = pd.to_numeric(samples["onset"], errors="coerce").to_numpy(float)
        times = np.where(np.isfinite(onsets), onsets, times)
    rows = design.codes, design.sessions, times
    is_fitted = np.mean(can_fit_drift(*rows)[np.unique(design.sessions, return_index=True)[1]]) >= _MOST
    return drift_of(values.values, *rows), "mixed" if is_fitted else design.order_for_means


def less_drift(means: xr.DataArray) -> np.ndarray:
    """The means without the share of the drift that their coordinate ``drift`` holds, if they have one."""
    return means.values - (means["drift"].values if "drift" in means.coords else 0)
