"""Blinks: finding them, rejecting them, and correcting them with MNE's ICA."""

import warnings

import joblib
import numpy as np
import xarray as xr
from scipy import ndimage
from threadpoolctl import threadpool_limits

from ..._util.cache import BLINK_FITS
from ...core.positions import map_places
from ...core.recording import add_note, from_rows, sampling_rate, time_rows
from ..cleaning import butterworth, robust_sd
from ..gaps import bridge, stretches
from ..rejection import FEWEST_FOR_ICA, SHORTEST_ICA_S

_BLINK_BAND = {"highpass": 0.7, "lowpass": 5.0}
_SMALLEST_UV = 25  # within that band, which keeps about half of a blink's height
_MARGIN_S = 0.2
_FRONT = 0.55  # on the map, where Fp1 is at 0.76, AF3 at 0.62 and F7 at 0.47
_MOST_COMPONENTS = 20
_MOST_FITTED_SAMPLES = 30_000
_NO_BLINK_IS_LARGER_UV = 1000


def _filtered(rows: np.ndarray, cutoffs: dict[str, float], sfreq: float) -> np.ndarray:
    filtered = np.full(rows.shape, np.nan, dtype=np.float32)
    for row, out in zip(rows, filtered, strict=True):
        for part in stretches(np.isfinite(row)):
            out[part] = butterworth(row[part] - row[part].mean(dtype=float), cutoffs, sfreq)
    return filtered


def _frontal(x: xr.DataArray) -> np.ndarray:
    """The channels nearest the eyes; all of them, where places are unknown."""
    forwards = np.nan_to_num(map_places(x)[:, 1], nan=-1)
    return forwards >= min(_FRONT, forwards.max() - 0.05) if forwards.max() > 0.3 else np.ones(len(x), dtype=bool)


def _blinking(slow: np.ndarray) -> np.ndarray:
    """For rows in the blinks' band, whether each sample is part of a blink."""
    limits = np.array([np.fmax(_SMALLEST_UV, 4 * robust_sd(row)) for row in slow])
    return np.abs(slow) > limits[:, None]


def reject_blinks(x: xr.DataArray) -> xr.DataArray:
    """Set every channel to NaN around each blink, however far under the usual limit it stays."""
    sfreq, rows = sampling_rate(x), time_rows(x)
    # A headband's reference is on the forehead, so its blinks are largest behind the ears.
    watched = rows[_frontal(x)] if len(rows) >= FEWEST_FOR_ICA else rows
    during = _blinking(_filtered(watched, _BLINK_BAND, sfreq)).any(axis=0)
    around = ndimage.maximum_filter1d(during, 2 * round(_MARGIN_S * sfreq) + 1)
    return from_rows(x, np.where(around, np.nan, rows)).assign_attrs(blinks=f"{len(stretches(around))} rejected")


def _blink_projection(rows: np.ndarray, frontal: np.ndarray, sfreq: float, seed: int) -> np.ndarray:
    """The matrix that takes the channels to their blink components' share. It is NaN if blinks have no component."""
    import mne

    nothing = np.zeros((len(rows), len(rows)))
    slow = _filtered(rows, _BLINK_BAND, sfreq)
    during = _blinking(slow[frontal]).any(axis=0)
    fast = _filtered(rows, {"highpass": 1.0, "lowpass": min(40.0, 0.45 * sfreq)}, sfreq)
    usable = ndimage.minimum_filter1d((np.abs(fast) < _NO_BLINK_IS_LARGER_UV).all(axis=0), round(sfreq))
    if not (during & usable).any():
        return nothing * np.nan if during.any() else nothing
    if usable.sum() < SHORTEST_ICA_S * sfreq / 2:
        return nothing * np.nan
    fitted = fast[:, usable][:, :: max(1, int(sfreq // 100), -(-usable.sum() // _MOST_FITTED_SAMPLES))].astype(float)
    variances = np.linalg.eigvalsh(np.cov(fitted))
    count = min(_MOST_COMPONENTS, int(np.sum(variances > 1e-6 * variances[-1])))
    if count < 2:
        return nothing * np.nan
    raw = mne.io.RawArray(fitted * 1e-6, mne.create_info(len(rows), sfreq, "eeg"), verbose="error")
    with warnings.catch_warnings(), threadpool_limits(1):
        # Components of near-Gaussian EEG never settle, and need not: the blinks' one settles first.
        warnings.simplefilter("ignore")
        ica = mne.preprocessing.ICA(count, random_state=seed, max_iter=200, verbose="error").fit(raw, verbose="error")
    patterns, unmixing = ica.get_components(), ica.unmixing_matrix_ @ ica.pca_components_[:count]

    # A blink component is largest near the eyes, and makes up much of what those channels show during blinks.
    blinks = slow[:, during & usable].astype(float)
    explained = (patterns[frontal] ** 2).sum(axis=0) * ((unmixing @ blinks) ** 2).sum(axis=1)
    chosen = frontal[np.abs(patterns).argmax(axis=0)] & (explained > 0.1 * (blinks[frontal] ** 2).sum())
    # And it is slow: one that holds more alpha than blinks would take brain activity with it.
    chosen &= (unmixing @ slow[:, usable]).var(axis=1) > 0.4 * (unmixing @ fitted).var(axis=1)
    return patterns[:, chosen] @ unmixing[chosen] if chosen.any() else nothing * np.nan


def correct_blinks(x: xr.DataArray, *, seed: int = 0) -> xr.DataArray:
    """Subtract the independent components that carry the blinks. Where ICA cannot work, reject them, with a note."""
    sfreq, rows = sampling_rate(x), time_rows(x).copy()
    live = np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1)
    if live.sum() < FEWEST_FOR_ICA or rows.shape[1] < SHORTEST_ICA_S * sfreq:
        need = f"{FEWEST_FOR_ICA} channels and {SHORTEST_ICA_S} s"
        return add_note(reject_blinks(x), "too_little_for_ica", f"ICA needs {need}, so blinks were rejected instead.")
    job = (rows[live], _frontal(x[live]), sfreq, seed)
    # An ICA takes a second or so and leaves a few kilobytes, so it is kept after its recording has left the memory.
    if (projection := BLINK_FITS.get(key := joblib.hash(job))) is None:
        projection = _blink_projection(*job)
        BLINK_FITS.put(key, projection, projection.nbytes)
    if np.isnan(projection).any():
        return add_note(x, "no_blink_component", "ICA found no component for the blinks, so it is unchanged.")
    if projection.any():
        centred = np.array([bridge(row - np.nanmean(row), np.isnan(row)) for row in rows[live]])
        rows[live] -= (projection @ centred).astype(rows.dtype)
    return from_rows(x, rows).assign_attrs(blinks=f"{round(np.trace(projection))} component(s) removed")
