"""The band search's raw material: sliding windows, kept as running sums so that any band is a subtraction."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._util.cache import repeatable
from ...cohort import Cohort
from ...core.bands import Band, Bands, as_bands
from ...core.labels import encode
from ...core.notices import Remedy
from ...core.recording import sampling_rate, source_of
from ...core.settings import documented
from ...errors import EEGKitError, require_number
from ...signal.cleaning import Threshold, clean
from ...signal.resampling import resample, segment
from ...signal.spectra import welch
from .search_settings import SETTINGS

BAND_NAMES = ("delta2", "theta", "alpha1", "alpha2", "beta1", "beta2", "gamma")
FIXED_LIMITS = (2.0, 4.0, 7.0, 10.0, 13.0, 18.0, 35.0)
BOUNDS = ((1.5, 2.5), (3, 5), (6, 8), (9, 11), (12, 14), (15, 34), (35, 100))
PAPER_CHANNELS = ("C3", "C4", "P3", "P4", "O1", "O2")
_AR_ORDER = 6
_MOST_WINDOWS = 4000
_MOST_SPECTRUM_VALUES = 40_000_000


@dataclass(frozen=True)
class Windows:
    """One subject's windows. Get them from `windows`.

    Parameters
    ----------
    power_above
        The spectrum in µV²/Hz summed over each bin and all higher ones, as (bin, channel, window).
    columns
        This set's windows in ``power_above``, which all subsets share.
    autoregression
        Each channel's six AR coefficients, as (feature, window).
    freq
        The bins in Hz.
    codes, classes
        Each window's class number, and the names of the classes.
    files, trials
        The file and the cohort's row that each window comes from.
    starts
        Where each window begins within its trial, in s.
    window_s
        The length of a window in s.
    attrs
        What `Cohort.map` said of the recordings, such as ``dropped`` and ``notes``.
    onsets
        Where each window's trial begins within its file, in s, if that is known.
    """

    power_above: np.ndarray
    columns: np.ndarray
    autoregression: np.ndarray
    freq: np.ndarray
    codes: np.ndarray
    classes: list[str]
    files: np.ndarray
    trials: np.ndarray
    starts: np.ndarray
    window_s: float
    attrs: dict[str, str]
    onsets: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def _squeeze(self) -> float:
        # Below 80 Hz the paper's top band would not exist, so all limits shrink with the rate.
        return min(1.0, self.freq[-1] / 40)

    @property
    def bounds(self) -> np.ndarray:
        """Each limit's (low, high) in Hz: the paper's, within what this rate allows."""
        return np.minimum(np.array(BOUNDS) * self._squeeze, self.freq[-2])

    def fixed_limits(self, bands: Bands | None = None) -> np.ndarray:
        """The lower edges of ``bands`` in Hz, ascending; by default `FIXED_LIMITS`, which shrink below 80 Hz."""
        if bands is None:
            return np.array(FIXED_LIMITS) * self._squeeze
        return np.sort([low for low, _ in as_bands(bands).values()])

    def bins(self, limits: ArrayLike) -> np.ndarray:
        """The position in ``freq`` of each band's first bin, for lower ``limits`` in Hz along the last axis.

        They ascend, and are pushed apart where needed, so that no band is empty or overlaps the next.
        """
        hz = np.asarray(limits, dtype=float)
        if not np.isfinite(hz).all():
            raise EEGKitError(f"Band limits must be numbers in Hz; got {hz.tolist()}.")
        offsets = np.arange(hz.shape[-1])
        wanted = np.sort(np.round(hz / self.freq[1]).astype(int), axis=-1) - offsets
        return np.maximum.accumulate(wanted, axis=-1).clip(1, len(self.freq) - 1 - len(offsets)) + offsets

    def as_bands(self, limits: ArrayLike) -> dict[str, Band]:
        """Lower ``limits`` in Hz as bands, for ``bands=`` and `save_bands`: on bins, up to the Nyquist frequency.

        Seven bands have the `BAND_NAMES`; otherwise the names are ``band1``, ``band2`` and so on.
        """
        edges = [*self.freq[self.bins(limits)].tolist(), float(self.freq[-1])]
        names = BAND_NAMES if len(edges) == len(BAND_NAMES) + 1 else [f"band{n}" for n in range(1, len(edges))]
        return {name: (edges[i], edges[i + 1]) for i, name in enumerate(names)}

    def features(self, limits: ArrayLike) -> np.ndarray:
        """Shares of each channel's power above the lowest edge, as (row, band × channel, window).

        ``limits`` are lower band edges in Hz, as (limit,) or (row, limit).
        """
        power = self.power_above[self.bins(np.atleast_2d(limits))].take(self.columns, axis=-1)
        total = power[:, :1].copy()
        power[:, :-1] -= power[:, 1:]
        power /= total
        return power.reshape(len(power), -1, len(self))

    def class_spectra(self) -> xr.DataArray:
        """Each class's mean spectrum over its windows and channels, as (group, freq) in µV²/Hz."""
        members = self.codes[:, None] == np.arange(len(self.classes))
        above = self.power_above.mean(axis=1)[:, self.columns].astype(float) @ (members / members.sum(axis=0))
        return xr.DataArray(-np.diff(above, axis=0, append=0).T, {"group": self.classes, "freq": self.freq})

    def take(self, positions: np.ndarray) -> "Windows":
        """Only the windows at these ``positions``. The subset shares its spectra with this one."""
        per_window = ["columns", "autoregression", "codes", "files", "trials", "starts"]
        if self.onsets is not None:
            per_window.append("onsets")
        return replace(self, **{name: getattr(self, name).take(positions, axis=-1) for name in per_window})


def autoregression(pieces: np.ndarray, order: int = _AR_ORDER) -> np.ndarray:
    """Yule-Walker coefficients along the last axis."""
    centred = pieces - pieces.mean(axis=-1, keepdims=True, dtype=float)
    length = centred.shape[-1]
    lagged = [np.einsum("...t,...t->...", centred[..., lag:], centred[..., : length - lag]) for lag in range(order + 1)]
    covariance = np.stack(lagged, axis=-1)
    toeplitz = covariance[..., np.abs(np.subtract.outer(range(order), range(order)))]
    return np.linalg.solve(toeplitz, covariance[..., 1:, None])[..., 0]


@repeatable
def _signal(x: xr.DataArray, sfreq: float, window_s: float, threshold: Threshold) -> xr.DataArray:
    x = resample(clean(x, highpass=0.5 if threshold else None, threshold=threshold), sfreq)
    whole = np.isfinite(x.values).all(axis=0)
    if (
        len(whole) < round(window_s * sfreq)
        or not sliding_window_view(whole, round(window_s * sfreq)).all(axis=1).any()
    ):
        raise EEGKitError(
            f"{source_of(x)} has no unbroken stretch of {window_s:g} s.",
            Remedy("Lower {window_s}."),
            about=source_of(x),
        )
    return x.assign_coords(time=np.arange(len(whole)) / sfreq).astype(np.float32)


@documented(SETTINGS)
def windows(
    cohort: Cohort,
    target: str,
    channels: Iterable[str] = PAPER_CHANNELS,
    *,
    window_s: float = 8.0,
    step_s: float = 26 / 256,
    threshold: Threshold = None,
) -> Windows:
    """Slide a window over each recording of one subject, at its own rate or 256 Hz, whichever is lower.

    As in the paper, nothing is rejected unless a ``threshold`` is given. Long recordings get a longer step, so
    that there are at most about 4000 windows.

    Parameters
    ----------
    cohort, target
        One subject's rows and their label column, as `one_subject` gives them.
    channels
        The channels to measure.
    window_s
        The length of the sliding windows in s.

    Returns
    -------
    Windows
        The spectra and AR coefficients of every window without a gap.
    """
    require_number("window_s", window_s, 1, 60)
    require_number("step_s", step_s, 0.01)
    sfreq = min(256.0, sampling_rate(cohort.first))
    signals = cohort.map(_signal, channels, sfreq=sfreq, window_s=float(window_s), threshold=threshold)
    most = min(_MOST_WINDOWS, _MOST_SPECTRUM_VALUES / (signals.sizes["channel"] * window_s * sfreq / 2))
    spare_s = np.maximum(np.isfinite(signals.values[:, 0]).sum(axis=1) / sfreq - window_s, 0).sum()
    step_s = max(step_s, spare_s / most)
    above, models, owners, starts = [], [], [], []
    for position, x in enumerate(signals.reset_coords(drop=True)):
        pieces = segment(x, window_s, step_s=step_s)
        whole = np.flatnonzero(np.isfinite(pieces.values.sum(axis=(1, 2))))
        for first in range(0, len(whole), 128):
            chunk = pieces.isel(piece=whole[first : first + 128])
            psd = welch(chunk, window_s)
            # Summed from the top down, the faint high bands are not lost in rounding beside the strong low ones.
            above.append(psd.values[..., ::-1].cumsum(axis=-1)[..., ::-1].T.astype(np.float32))
            models.append(autoregression(chunk.values).reshape(len(chunk), -1).T)
        owners += [position] * len(whole)
        starts.append(pieces["piece"].values[whole])
    codes, classes = encode(signals[target].values[owners], target)
    return Windows(
        np.concatenate(above, axis=-1),
        np.arange(len(owners)),
        np.concatenate(models, axis=-1),
        psd["freq"].values,
        codes,
        classes,
        signals["file"].values[owners],
        signals["recording"].values[owners],
        np.concatenate(starts),
        round(window_s * sfreq) / sfreq,
        signals.attrs,
        signals["onset"].values[owners] if "onset" in signals.coords else None,
    )
