"""The calmness index's raw material: each subject's alpha asymmetry in two states."""

from collections.abc import Iterable, Sequence
from math import inf

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.cache import repeatable
from ...analysis.choosing import channels_for, two_classes
from ...cohort import Cohort, coordinate_name
from ...cohort.omissions import account, accounted
from ...core.bands import Bands, select_bands
from ...core.notices import Notice, Remedy
from ...core.recording import sampling_rate, source_of
from ...core.settings import Setting, documented
from ...errors import EEGKitError, listing, require_number, warn
from ...signal.cleaning import Threshold, clean, keep_clean
from ...signal.spectra import band_power, welch
from ...validation.means import drift_and_order

ALPHA = {"alpha": (8.0, 12.0)}
MEASURING = {
    "trim_s": Setting(
        "Drop at each end", "What is cut off each recording.", "s", (0, inf), slider=(0, 25, 5), usual=(0, 5, 15)
    ),
}


@repeatable
def _asymmetry(
    x: xr.DataArray, bands: Bands, trim_s: float, keep_s: float, threshold: Threshold, window_s: float
) -> xr.DataArray:
    sfreq = sampling_rate(x)
    trim = round(trim_s * sfreq)
    if x.sizes["time"] - 2 * trim < window_s * sfreq:
        raise EEGKitError(
            f"{source_of(x)} lasts {x.sizes['time'] / sfreq:g} s, so dropping {trim_s:g} s at each end leaves too "
            "little.",
            Remedy("Lower {trim_s}."),
            about=source_of(x),
        )
    x = clean(x, threshold=threshold).isel(time=slice(trim, x.sizes["time"] - trim))
    # Both sides must be measured over the same moments.
    x = keep_clean(x.copy(deep=False, data=np.where(np.isfinite(x.values).all(axis=0), x.values, np.nan)), keep_s)
    power = band_power(welch(x, window_s), bands)
    left, right = power.values[:, 0]
    return xr.DataArray(np.log(right / left), attrs=power.attrs | {"units": "1"})


@documented(MEASURING)
def asymmetries(
    cohort: Cohort,
    channels: Iterable[str] = ("Fp1", "Fp2"),
    *,
    target: str = "condition",
    states: Sequence[str] | None = None,
    bands: Bands | None = None,
    trim_s: float = 15.0,
    keep_s: float = 180.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
) -> xr.DataArray:
    """Each subject's alpha asymmetry in two states. A subject who lacks one is left out, by name.

    Parameters
    ----------
    channels
        A left and a right channel, in that order.
    target
        The column that holds the states.
    bands
        Bands with an alpha band in Hz, in place of the paper's 8 to 12.

    Returns
    -------
    xarray.DataArray
        ln(right power / left power) as (subject, state), the relaxed state first. Where the states take turns within
        a file, the coordinate ``drift`` holds what a steady drift adds to each, which `checked` takes out.
    """
    return as_points(*by_recording(cohort, channels, target, states, bands, trim_s, keep_s, threshold, window_s))


def by_recording(
    cohort: Cohort,
    channels: Iterable[str],
    target: str,
    states: Sequence[str] | None,
    bands: Bands | None,
    trim_s: float,
    keep_s: float,
    threshold: Threshold,
    window_s: float,
) -> tuple[xr.DataArray, list[str]]:
    """Each recording's asymmetry, with its state as ``label``; and the two states."""
    require_number("trim_s", trim_s, 0)
    require_number("window_s", window_s, 0)
    pair = channels_for(cohort, "calmness", channels, ())
    if len(pair) != 2:
        raise EEGKitError(f"channels must be two, left then right, such as Fp1,Fp2; got {listing(pair)}.")
    target = cohort.column(target)
    remedy = Remedy("Name the relaxed and the task state with {states}.")
    chosen = two_classes(cohort, target, states, "The calmness index compares two states", remedy)
    alpha = select_bands(ALPHA if bands is None else bands, ["alpha"])
    values = cohort.where(**{target: chosen}).map(
        _asymmetry, pair, bands=alpha, trim_s=float(trim_s), keep_s=keep_s, threshold=threshold, window_s=window_s
    )
    return values.assign_coords(label=values[coordinate_name(target)].astype(str)), chosen


def as_points(values: xr.DataArray, states: list[str]) -> xr.DataArray:
    """Each subject's mean in the two states, from a value for each recording."""
    drift, order = drift_and_order(values, "label")
    cases = [values["subject"].values, values["label"].values]
    table, drifts = (
        pd.Series(each).groupby(cases).mean().unstack().reindex(columns=states) for each in (values.values, drift)
    )
    lacking = [
        f"{subject} lacks {listing(row.index[row.isna()])}" for subject, row in table.iterrows() if row.isna().any()
    ]
    if len(table) - len(lacking) < 2:
        raise EEGKitError(f"Fewer than two subjects have both states ({listing(lacking, 5)}). Record each in both.")
    if lacking:
        warn("state_lacking", f"Left out {len(lacking)} subject(s): {listing(lacking, 5)}.")
    table = table.dropna()
    attrs = account([*accounted(values.attrs), *(Notice("left_out", each) for each in lacking)])
    attrs["order"] = order
    points = xr.DataArray(table.to_numpy(), {"subject": table.index.to_numpy(str), "state": states}, attrs=attrs)
    return points.assign_coords(drift=(points.dims, drifts.loc[table.index].to_numpy())) if drift.any() else points
