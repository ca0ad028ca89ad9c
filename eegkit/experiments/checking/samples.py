"""What a check classifies: a row of features for each piece of a cohort's recordings."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.cache import repeatable
from ...analysis.choosing import labelled, targets
from ...cohort import Cohort
from ...core.bands import BANDS
from ...core.notices import Remedy, as_attrs, notices_in
from ...core.recording import sampling_rate, source_of
from ...errors import EEGKitError, listing
from ...signal.cleaning import adaptive_clean
from ...signal.resampling import segment
from ...signal.spectra import band_power, welch
from ...validation.design import samples_of

FeatureFunction = Callable[[xr.DataArray], Any]
REJECTED, GAMMA = "share rejected", "power above 30 Hz"
_EDGE_S = 3


@dataclass(frozen=True)
class Samples:
    """``table`` is what `design_of` takes. ``suspects`` are other things that might predict the label."""

    table: pd.DataFrame
    features: np.ndarray  # (sample, feature)
    suspects: dict[str, np.ndarray]  # each (sample, feature)
    attrs: dict[str, str]  # source, features, and those of `account`


@repeatable
def _piece_features(x: xr.DataArray, function: FeatureFunction | None, piece_s: float, top_hz: float) -> xr.DataArray:
    cleaned = adaptive_clean(x)
    length_s = min(piece_s, x.sizes["time"] / sampling_rate(x))
    pieces = segment(cleaned, length_s)
    pieces = pieces[np.isfinite(pieces.values).all(axis=(1, 2))]
    if not len(pieces):
        raise EEGKitError(
            f"{source_of(x)} has no {length_s:g} s in which all channels are clean.",
            Remedy("Lower {piece_s}, or leave bad channels out with {channels}."),
            about=source_of(x),
        )
    bands = {name: (low, min(high, top_hz)) for name, (low, high) in BANDS.items() if low < top_hz}
    power = np.log(np.maximum(band_power(welch(pieces, min(2.0, length_s)), bands).values, 1e-12))
    columns = {
        "own": power.reshape(len(pieces), -1) if function is None else _apply(function, pieces),
        REJECTED: np.full((len(pieces), 1), _share_rejected(cleaned)),
        GAMMA: power[..., -1] if "gamma" in bands else np.empty((len(pieces), 0)),
    }
    kinds = np.repeat(list(columns), [each.shape[1] for each in columns.values()])
    names = [f"{kind} {number}" for number, kind in enumerate(kinds)]
    coords = {"piece": np.arange(len(pieces)), "feature": names}
    return xr.DataArray(np.hstack(list(columns.values())), coords, attrs=as_attrs(notices_in(cleaned.attrs)))


def _share_rejected(cleaned: xr.DataArray) -> float:
    # Files often end in padding. That is a larger share of a short file, which would give its length away.
    edge = min(round(_EDGE_S * sampling_rate(cleaned)), cleaned.sizes["time"] // 10)
    return float(np.isnan(cleaned.values[:, edge : cleaned.sizes["time"] - edge]).mean())


def _apply(function: FeatureFunction, pieces: xr.DataArray) -> np.ndarray:
    rows = [function(piece) for piece in pieces]
    try:
        values = np.array([np.asarray(row, dtype=float).ravel() for row in rows])
    except (TypeError, ValueError):
        raise EEGKitError(f"features must return equally many numbers for each piece; got {rows[0]!r:.60}.") from None
    if not values.size or not np.isfinite(values).all():
        raise EEGKitError(
            f"features gave nothing, NaN or infinity for a piece of {source_of(pieces)}. Return finite numbers.",
            about=source_of(pieces),
        )
    return values


def measure(
    cohort: Cohort, channels: Iterable[str], function: FeatureFunction | None, piece_s: float, top_hz: float
) -> xr.DataArray:
    """The features and the suspects of every clean piece, as (recording, piece, feature)."""
    values = cohort.map(_piece_features, channels, function=function, piece_s=float(piece_s), top_hz=top_hz)
    if values.isel(piece=0).isnull().any():
        raise EEGKitError(
            f"features returns more numbers for some recordings of {cohort.name} than for others. Make their number "
            "independent of a piece's length and rate."
        )
    return values


def measured_samples(values: xr.DataArray, target: str, description: str = "") -> Samples:
    """The output of `measure`, with a row for each piece."""
    recording, piece = np.nonzero(np.isfinite(values.values[:, :, 0]))
    rows, kinds = values.values[recording, piece], np.char.rpartition(values["feature"].values.astype(str), " ")[:, 0]
    suspects = {name: rows[:, kinds == name] for name in (REJECTED, GAMMA) if name in kinds}
    attrs = {name: values.attrs[name] for name in ("source", "dropped", "notes", "notices")} | {"features": description}
    return Samples(samples_of(values, target, recording), rows[:, kinds == "own"], suspects, attrs)


def cohort_samples(
    cohort: Cohort,
    test_on: Any,
    target: str | None,
    condition: str | None,
    channels: list[str] | None,
    function: Any,
    piece_s: float,
) -> tuple[Samples, Samples | None, dict[str, Any]]:
    if function is not None and not callable(function):
        raise EEGKitError(f"For a cohort, features must be a function of one piece; got {function!r:.60}.")
    if target is None and "condition" in targets(cohort) and condition is None:
        target = "condition"
    elif target is None and targets(cohort):
        target = targets(cohort)[0]
    cohorts = [cohort] if test_on is None else [cohort, test_on]
    chosen = [labelled(each, target, "all" if condition is None else condition) for each in cohorts]
    channels = channels or cohort.channels
    top_hz = min(sampling_rate(each.first) for each in cohorts) / 2
    name = "log band power" if function is None else getattr(function, "__name__", "your own")
    description = f"{name} of {piece_s:g} s pieces, at {listing(channels, 8)}"
    found = [
        measured_samples(measure(rows, channels, function, piece_s, min(top_hz, 45.0)), column, description)
        for rows, column in chosen
    ]
    used = {"target": target, "channels": channels, "piece_s": piece_s, "condition": condition}
    return found[0], None if test_on is None else found[1], used
