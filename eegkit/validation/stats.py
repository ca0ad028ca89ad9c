"""Correlograms, rank tests, intervals and outliers."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft, stats

from ..core.labels import ordered_classes
from ..core.recording import sampling_rate, source_of, time_rows
from ..errors import EEGKitError, require_count

__all__ = [
    "band_correlograms", "correlogram", "group_means", "outliers", "paired", "paired_test", "permutation_p",
    "wilcoxon_z", "z_ceiling",
]  # fmt: skip

LEVEL = 0.05  # A p-value up to this counts as a finding.


def p_text(p_value: float) -> str:
    """Never rounded to zero, nor down to `LEVEL`."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {max(p_value, LEVEL + 0.001) if p_value > LEVEL else p_value:.3f}"


def correlogram(x: xr.DataArray, y: xr.DataArray, max_lag: int = 20) -> xr.Dataset:
    """Correlation of x(t + lag) with y(t), with two 95 % limits.

    Parameters
    ----------
    x, y
        Two signals with ``time``, of the same shape and rate. A sample that is NaN in either is left out of both.
    max_lag
        The largest lag each way, in samples.

    Returns
    -------
    xarray.Dataset
        ``r``, with ``lag`` in place of ``time``, and two limits for its size. ``white_limit`` is 1.96 / sqrt(N),
        which holds for white noise at one lag. ``bartlett_limit`` allows for each signal's autocorrelation
        (Bartlett's formula) and for looking at every lag (Bonferroni).

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> noise = np.random.default_rng(0).normal(size=2500)
    >>> found = ek.stats.correlogram(ek.as_recording(np.roll(noise, 3), 250), ek.as_recording(noise, 250))
    >>> int(found["r"].idxmax("lag").item()), round(found["white_limit"].item(), 4)
    (3, 0.0392)
    """
    if x.sizes != y.sizes or sampling_rate(x) != sampling_rate(y):
        raise EEGKitError("A correlogram needs two signals of the same shape and rate; cut both from one recording.")
    require_count("max_lag", max_lag, 0, x.sizes["time"] - 1)
    pair = np.stack([time_rows(x), time_rows(y.transpose(*x.dims))])
    present = np.isfinite(pair).all(axis=0)
    count = present.sum(axis=1)
    if count.min() < 3:
        raise EEGKitError(
            f"Too little of {source_of(x)} is left for a correlogram. Raise the threshold.", about=source_of(x)
        )
    pair = np.where(present, pair, 0)
    pair = np.where(present, pair - pair.sum(axis=2, keepdims=True) / count[:, None], 0)
    length = fft.next_fast_len(2 * pair.shape[2], real=True)
    first, second = fft.rfft(pair / np.linalg.norm(pair, axis=2, keepdims=True), length)
    every_lag = fft.irfft(first * second.conj(), length)
    lags = np.arange(-max_lag, max_lag + 1)
    # By Parseval, the sum of r squared over all lags is Bartlett's sum of products of autocorrelations.
    spread = np.sqrt((every_lag**2).sum(axis=1) / count)
    like = x.isel(time=0, drop=True).drop_attrs(deep=False)
    return xr.Dataset(
        {
            "r": ((*like.dims, "lag"), every_lag[:, lags].reshape(*like.shape, -1)),
            "white_limit": (like.dims, (1.96 / np.sqrt(count)).reshape(like.shape)),
            "bartlett_limit": (like.dims, (stats.norm.isf(0.025 / len(lags)) * spread).reshape(like.shape)),
        },
        {"lag": lags, **{dim: like[dim] for dim in like.dims}},
    )


def band_correlograms(waves: xr.DataArray, max_lag: int = 20) -> xr.Dataset:
    """`correlogram` of every two bands, neighbours first.

    Parameters
    ----------
    waves
        Two or more filtered waves along ``band``, from `split_bands`.
    max_lag
        The largest lag each way, in samples.

    Returns
    -------
    xarray.Dataset
        ``r``, ``white_limit`` and ``bartlett_limit``, with a first dim ``pair``, named like ``"theta-alpha"``.
    """
    names = waves["band"].values.tolist()
    pairs = [(names[i], names[i + gap]) for gap in range(1, len(names)) for i in range(len(names) - gap)]
    each = [correlogram(waves.sel(band=a), waves.sel(band=b), max_lag) for a, b in pairs]
    return xr.concat(each, "pair", data_vars="all").assign_coords(pair=[f"{a}-{b}" for a, b in pairs])


def wilcoxon_z(differences: ArrayLike) -> float:
    """Wilcoxon's signed-rank Z, with tie correction and no continuity correction; positive for a rise.

    ``differences`` are after minus before. Zeros are left out, and nothing but zeros gives 0.

    Examples
    --------
    >>> import eegkit as ek
    >>> round(ek.stats.wilcoxon_z([1, 2, 3, 4, 5, 6, 7, 8]), 3)
    2.521
    """
    return float(wilcoxon_z_of_each(np.ravel(np.asarray(differences, dtype=float))))


def wilcoxon_z_of_each(differences: np.ndarray) -> np.ndarray:
    """`wilcoxon_z` along the last axis. A zero is left out, so zeros can stand for those who are no members."""
    sizes = np.abs(differences)
    ranks = np.where(sizes > 0, stats.rankdata(sizes, axis=-1) - np.sum(sizes == 0, axis=-1, keepdims=True), 0)
    return np.sum(np.sign(differences) * ranks, axis=-1) / np.maximum(np.linalg.norm(ranks, axis=-1), 1)


def z_ceiling(n: ArrayLike) -> np.ndarray:
    """The largest `wilcoxon_z` that ``n`` untied pairs can give, for one number of pairs or several.

    Examples
    --------
    >>> import eegkit as ek
    >>> ek.stats.z_ceiling([8, 12, 17]).round(3).tolist()
    [2.521, 3.059, 3.621]
    """
    size = np.asarray(n, dtype=float)
    return np.sqrt(1.5 * size * (size + 1) / (2 * size + 1))


def permutation_p(observed: float, null: ArrayLike) -> float:
    """The share of shuffles that reach the observed value, counting the observed one among them.

    Parameters
    ----------
    observed
        The statistic under the true labels, where larger means a stronger effect.
    null
        The same statistic under each shuffle.

    Returns
    -------
    float
        The one-sided p-value, never below 1 / (shuffles + 1).

    Examples
    --------
    >>> import eegkit as ek
    >>> ek.stats.permutation_p(0.8, [0.4, 0.5, 0.6, 0.9])
    0.4
    """
    values = np.asarray(null)
    return float((1 + np.sum(values >= observed - 1e-12)) / (1 + len(values)))


def outliers(values: np.ndarray, groups: np.ndarray, *, iqr: float = 1.5) -> np.ndarray:
    """Which values lie far outside their group's box, which runs from its first quartile to its third.

    Parameters
    ----------
    values
        An array with the samples first. Each position along any other axes is judged by itself.
    groups
        Each sample's group.
    iqr
        How far outside the box a value may lie, in interquartile ranges.

    Returns
    -------
    numpy.ndarray
        True for each outlier, shaped like ``values``.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> ek.stats.outliers(np.array([1, 2, 3, 4, 20]), np.array(["a"] * 5)).tolist()
    [False, False, False, False, True]
    """
    members = groups == np.unique(groups)[:, None]
    beyond = beyond_box(values.reshape(len(values), -1), members, iqr) & members[..., None]
    return beyond.any(axis=0).reshape(values.shape)


def member_quantiles(values: np.ndarray, members: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """Quantiles of (sample, feature) over each of many masks (..., sample), as (share, ..., feature)."""
    # With the others sorted to the end, all masks are done at once. np.nanquantile would loop over them.
    ordered = np.sort(np.where(members[..., None, :], values.T, values.max()), axis=-1)
    last = np.maximum(members.sum(axis=-1) - 1, 0)[..., None, None]
    whole, part = np.divmod(last * np.asarray(shares), 1)
    below, above = (np.take_along_axis(ordered, np.minimum(whole.astype(int) + step, last), -1) for step in (0, 1))
    return np.moveaxis(below + part * (above - below), -1, 0)


def beyond_box(values: np.ndarray, members: np.ndarray, iqr: float) -> np.ndarray:
    """Which of (sample, feature) lie ``iqr`` interquartile ranges outside the box of each mask's members."""
    low, high = member_quantiles(values, members, [0.25, 0.75])[..., None, :]
    return (values < low - iqr * (high - low)) | (values > high + iqr * (high - low))


def group_means(values: xr.DataArray, by: str) -> xr.Dataset:
    """The mean of each group, with its 95 % t interval.

    Parameters
    ----------
    values
        Measurements, as from `Cohort.map`. Each counts as independent, so give one for each subject and group.
    by
        The coordinate that holds each one's group.

    Returns
    -------
    xarray.Dataset
        ``mean`` and its interval, ``low`` to ``high``, in the unit of ``values``, along ``group`` and any other dims;
        and each group's ``count``. A group of one has NaN for its interval.
    """
    labels = values[by].values.astype(str)
    dim = str(values[by].dims[0])
    parts = []
    for group in ordered_classes(labels):
        members = values.isel({dim: labels == group})
        count, mean = members.sizes[dim], members.mean(dim)
        half = stats.t.isf(0.025, count - 1) * members.std(dim, ddof=1) / count**0.5 if count > 1 else np.nan
        parts.append(xr.Dataset({"mean": mean, "low": mean - half, "high": mean + half, "count": count}))
    return xr.concat(parts, "group", data_vars="all").assign_coords(group=ordered_classes(labels))


def paired(values: xr.DataArray, by: str = "condition") -> pd.DataFrame:
    """A row for each subject who has both of the first two classes of ``by``.

    Parameters
    ----------
    values
        One value for each recording, with the coordinates ``subject`` and ``by``, as from `Cohort.map`.
    by
        The label whose classes are paired, in their natural order: rest before task, low before high.

    Returns
    -------
    pandas.DataFrame
        Indexed by subject, with a column for each class. A subject's several values in one class are averaged.
    """
    classes = [name for name in ordered_classes(values[by].values) if name][:2] if by in values.coords else []
    if len(classes) == 2:
        means = pd.Series(values.values).groupby([values["subject"].values, values[by].values.astype(str)]).mean()
        if len(pairs := means.unstack()[classes].dropna()):
            return pairs
    raise EEGKitError(
        f"No subject of {source_of(values)} has two values of {by} to compare. List both in a cohort.csv.",
        about=source_of(values),
    )


def paired_test(first: ArrayLike, second: ArrayLike) -> pd.Series:
    """Paired t-test of first minus second, with Cohen's d_z, the mean's interval and the limits of agreement.

    Parameters
    ----------
    first, second
        A value for each of two or more pairs, in the same order and unit.

    Returns
    -------
    pandas.Series
        ``t``, the two-sided ``p_value`` and ``effect_size`` (d_z). In the values' unit: the ``mean`` difference, its
        95 % interval ``low`` to ``high``, and ``agreement_low`` and ``agreement_high``, the mean ± 1.96 SD.

    Examples
    --------
    >>> import eegkit as ek
    >>> test = ek.stats.paired_test([115, 115, 131, 112], [110.5, 120.5, 130.5, 120.5])
    >>> test[["t", "p_value"]].round(4).tolist()
    [-0.7689, 0.4979]
    """
    differences = np.asarray(first, dtype=float) - np.asarray(second, dtype=float)
    if len(differences) < 2 or np.ptp(differences) == 0:
        raise EEGKitError("A paired test needs two or more pairs whose differences vary; add subjects.")
    test = stats.ttest_1samp(differences, 0)
    mean, spread, interval = differences.mean(), differences.std(ddof=1), test.confidence_interval()
    return pd.Series({
        "t": test.statistic, "p_value": test.pvalue, "mean": mean, "low": interval.low, "high": interval.high,
        "effect_size": mean / spread, "agreement_low": mean - 1.96 * spread, "agreement_high": mean + 1.96 * spread,
    })  # fmt: skip
