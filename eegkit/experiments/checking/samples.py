"""What a check classifies: a row of features for each piece of a cohort's recordings."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.cache import repeatable
from ...analysis.choosing import labelled, targets
from ...cohort import Cohort, coordinate_name, omissions
from ...cohort.cohort import measured
from ...cohort.loading import lacking_samples
from ...cohort.rows import LOCATING
from ...core.channels import site_key
from ...core.labels import MOST_CLASSES
from ...core.notices import Notice, Part, Remedy, notices_in
from ...core.recording import sampling_rate, source_of
from ...errors import EEGKitError, listing, warn
from ...signal.cleaning import adaptive_clean
from ...validation.design import numbered, samples_of
from .clean_pieces import Pieces, channels_worth_keeping, pieces_of

FeatureFunction = Callable[[xr.DataArray], Any]
REJECTED, GAMMA = "share rejected", "power above 30 Hz"
_SHORTEST_PIECE_S = 1  # Cleaning rejects whole seconds.


@dataclass(frozen=True)
class Samples:
    """``table`` is what `design_of` takes. ``suspects`` are other things that might predict the label."""

    table: pd.DataFrame
    features: np.ndarray  # (sample, feature)
    suspects: dict[str, np.ndarray]  # each (sample, feature)
    attrs: dict[str, str]  # source, features, and those of `account`
    target: str  # the label's title
    columns: pd.DataFrame  # the study's other columns, as numbers or text; and the target, if it was a score
    origins: np.ndarray  # (sample, 2): numbers for its file and its trial or block, which owe nothing to the label

    def take(self, rows: np.ndarray) -> "Samples":
        return replace(
            self,
            table=self.table[rows].reset_index(drop=True),
            features=self.features[rows],
            suspects={name: values[rows] for name, values in self.suspects.items()},
            columns=self.columns[rows].reset_index(drop=True),
            origins=self.origins[rows],
        )


@repeatable
def _own_features(x: xr.DataArray, function: FeatureFunction, piece_s: float) -> xr.DataArray:
    pieces = pieces_of(adaptive_clean(x), piece_s)
    values = _apply(function, pieces[np.isfinite(pieces.values).all(axis=(1, 2))])
    return xr.DataArray(values, {"piece": np.arange(len(values)), "feature": np.arange(values.shape[1])})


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


def _no_clean_piece(pieces: Pieces, row: int, kept: np.ndarray, piece_s: float) -> Notice:
    """Why a row has no piece, with the remedies that could give it one."""
    name, has_pieces = str(pieces.values["recording"].values[row]), pieces.is_clean[row].any(axis=0)[kept]
    parts: list[Part] = [f"{name} has no piece in which all channels are clean."]
    if has_pieces.any():
        rejected = pieces.rejected[row, kept]
        worst = pieces.channels[kept][~has_pieces if not has_pieces.all() else rejected == rejected.max()]
        parts += [f"The worst: {listing(worst, 6)}.", Remedy("Choose the others with {channels}.")]
    if piece_s > _SHORTEST_PIECE_S and pieces.rejected[row, kept].max() < 0.9:
        parts.append(Remedy("Shorter pieces may be clean: lower {piece_s}."))
    return Notice("left_out", *parts, about=name)


def _rows_without_pieces(cohort: Cohort, pieces: Pieces, kept: np.ndarray, piece_s: float) -> list[Notice]:
    """Name the rows that have no clean piece in the ``kept`` channels, and refuse a cohort that has only those."""
    has_piece = pieces.clean_in(kept).sum(axis=1) > 0
    reasons = [None if has else _no_clean_piece(pieces, row, kept, piece_s) for row, has in enumerate(has_piece)]
    if not has_piece.any():
        raise EEGKitError(f"No recording of {cohort.name} could be used.", *filter(None, reasons[:1]))
    conditions = pd.Series(omissions.conditions_of(cohort.table, cohort.labels), cohort.names).groupby(level=0).first()
    if summary := omissions.left_out(reasons, conditions[pieces.values["recording"].values].to_numpy(str)):
        warn(summary.kind, summary)
    return list(filter(None, reasons))


def _features(
    cohort: Cohort, pieces: Pieces, kept: np.ndarray, function: FeatureFunction | None, piece_s: float
) -> xr.DataArray:
    """What `measure` gives, from the ``kept`` channels of the ``pieces``."""
    notices = [*omissions.accounted(pieces.values.attrs), *_rows_without_pieces(cohort, pieces, kept, piece_s)]
    is_clean = pieces.clean_in(kept)
    # The clean pieces come first, in their order.
    order = np.argsort(~is_clean, axis=1, kind="stable")[:, : is_clean.sum(axis=1).max()]
    logs = np.take_along_axis(pieces.logs[:, :, kept], order[:, :, None, None], axis=1)
    is_clean, names = np.take_along_axis(is_clean, order, axis=1), pieces.values["recording"].values
    own = logs.reshape(*is_clean.shape, -1)
    if function is not None:
        rows = cohort.with_table(cohort.table[np.isin(cohort.names, names[is_clean[:, 0]])])
        found = _of_function(rows, pieces.channels[kept].tolist(), function, piece_s)
        own = found.drop_duplicates("recording").reindex(recording=names, piece=np.arange(order.shape[1])).values
        notices += omissions.accounted(found.attrs)
        is_clean &= np.isfinite(own[:, :, 0])
    columns = {
        "own": own,
        REJECTED: np.broadcast_to(pieces.rejected[:, kept].mean(axis=1)[:, None, None], (*is_clean.shape, 1)),
        GAMMA: logs[..., ["gamma" in band for band in pieces.bands]].reshape(*is_clean.shape, -1),
    }
    kinds = np.repeat(list(columns), [each.shape[2] for each in columns.values()])
    values = np.where(is_clean[:, :, None], np.concatenate(list(columns.values()), axis=2), np.nan)
    coords = {**pieces.values["recording"].coords, "feature": [f"{kind} {n}" for n, kind in enumerate(kinds)]}
    attrs = omissions.account(notices) | {"source": cohort.name}
    features = xr.DataArray(values, coords, ("recording", "piece", "feature"), attrs=attrs)
    return features.assign_coords(piece=np.arange(order.shape[1]))[is_clean[:, 0]]


def _of_function(cohort: Cohort, channels: list[str], function: FeatureFunction, piece_s: float) -> xr.DataArray:
    # What reading and cleaning have to say was said when the pieces were measured.
    values = measured(cohort, _own_features, channels, {"function": function, "piece_s": float(piece_s)}, again=True)
    if values.isel(piece=0).isnull().any():
        raise EEGKitError(
            f"features returns more numbers for some recordings of {cohort.name} than for others. Make their number "
            "independent of a piece's length and rate."
        )
    return values


def measure(
    cohort: Cohort, channels: Iterable[str], function: FeatureFunction | None, piece_s: float, top_hz: float
) -> xr.DataArray:
    """The features and the suspects of every piece that is clean in all ``channels``: (recording, piece, feature)."""
    pieces = Pieces.of(cohort, channels, piece_s, top_hz)
    return _features(cohort, pieces, np.ones(len(pieces.channels), dtype=bool), function, piece_s)


def _channels_left_out(studies: Sequence[Pieces], kept: np.ndarray) -> Notice:
    with_all, without = min(
        ((study.usable(np.ones_like(kept))[0], study.usable(kept)[0]) for study in studies), key=lambda x: x[0] - x[1]
    )
    them = "them" if np.sum(~kept) > 1 else "it"
    return warn(
        "channels_left_out",
        f"Left out {listing(studies[0].channels[~kept], 12)}, which would have cost most of the pieces or whole "
        f"recordings. With {them} {with_all:.0%} of the pieces are clean, and without {them} {without:.0%}.",
    )


def _other_columns(values: xr.DataArray, target: str, covariates: Sequence[str]) -> pd.DataFrame:
    """The cohort's labels besides the target, and any other columns that are named."""
    along = [str(name) for name, coord in values.coords.items() if coord.dims == ("recording",)]
    names = [name for name in along if name not in (*LOCATING, "recording", target) and coordinate_name(name) == name]
    return pd.DataFrame({name: values[name].values for name in (*names, *covariates)}, range(len(values)))


def measured_samples(
    values: xr.DataArray, target: str, description: str = "", *, covariates: Sequence[str] = ()
) -> Samples:
    """The output of `measure`, with a row for each piece."""
    recording, piece = np.nonzero(np.isfinite(values.values[:, :, 0]))
    rows, kinds = values.values[recording, piece], np.char.rpartition(values["feature"].values.astype(str), " ")[:, 0]
    suspects = {name: rows[:, kinds == name] for name in (REJECTED, GAMMA) if name in kinds}
    attrs = {name: values.attrs[name] for name in ("source", "dropped", "notes", "notices")} | {"features": description}
    table = samples_of(values, target, recording)
    columns = _other_columns(values, target, covariates).iloc[recording].reset_index(drop=True)
    origins = np.column_stack([numbered(table["file"]), recording])
    return Samples(table, rows[:, kinds == "own"], suspects, attrs, target, columns, origins)


def _with_score(samples: Samples, cohort: Cohort) -> Samples:
    """With the score that the classes were cut from, if they were."""
    scores = pd.Series(pd.to_numeric(cohort.table[cohort.column(samples.target)], errors="coerce").values, cohort.names)
    if scores.nunique() <= MOST_CLASSES:
        return samples
    own = samples.table["recording"].map(scores.groupby(level=0).first())
    return replace(samples, columns=samples.columns.assign(**{samples.target: own}))


def _top_hz(cohorts: Sequence[Cohort], function: FeatureFunction | None) -> float:
    """The highest frequency that all the cohorts hold. Stored band powers go only with their like."""
    if not (stored := [each for each in cohorts if each.holds_band_powers]):
        return min(45.0, *(sampling_rate(each.first) / 2 for each in cohorts))
    if function is not None or len(stored) < len(cohorts):
        raise lacking_samples(stored[0].name)
    if len({tuple(each.first_band_powers["band"].values) for each in stored}) > 1:
        raise EEGKitError(f"{stored[0].name} and {stored[1].name} have different bands. Use the files of one device.")
    return np.inf


def _require_two_classes(values: xr.DataArray, target: str) -> None:
    if len(left := set(values[target].values)) == 1:
        reasons = [notice for notice in omissions.accounted(values.attrs) if notice.kind == "left_out"]
        raise EEGKitError(f"After cleaning, {values.attrs['source']} has only one class ({left.pop()}).", *reasons[:1])


def _shared_channels(cohort: Cohort, other: Cohort, notices: list[Notice]) -> list[str]:
    """The cohort's channels that the other has too. If it has none of them, measuring says what it has."""
    theirs = {site_key(part) for name in other.channels for part in (name, name.split("-")[0])}
    shared = [name for name in cohort.channels if site_key(name) in theirs] or cohort.channels
    if lacking := [name for name in cohort.channels if name not in shared]:
        notices.append(warn("channels_left_out", f"Left out {listing(lacking, 12)}, which {other.name} lacks."))
    return shared


def cohort_samples(
    cohort: Cohort,
    test_on: Any,
    target: str | None,
    condition: str | None,
    channels: list[str] | None,
    function: Any,
    piece_s: float,
    covariates: Sequence[str],
) -> tuple[Samples, Samples | None, dict[str, Any]]:
    if function is not None and not callable(function):
        raise EEGKitError(f"For a cohort, features must be a function of one piece; got {function!r:.60}.")
    if target is None and "condition" in targets(cohort) and condition is None:
        target = "condition"
    elif target is None and targets(cohort):
        target = targets(cohort)[0]
    cohorts = [cohort] if test_on is None else [cohort, test_on]
    chosen = [labelled(each, target, "all" if condition is None else condition) for each in cohorts]
    stated = [coordinate_name(cohort.column(name)) for name in covariates]
    # A function that was written for the given channels must get just those.
    is_fixed = function is not None and channels is not None
    # A channel that is bad in the first recording is never asked for, so no measurement would name it.
    unasked = [] if channels else [n for n in notices_in(cohort.layout.attrs) if n.kind == "bad_channels_left_out"]
    notices = [warn(notice.kind, notice, about=notice.about) for notice in unasked]
    channels = channels or (cohort.channels if test_on is None else _shared_channels(cohort, test_on, notices))
    top_hz = _top_hz(cohorts, function)
    studies = [Pieces.of(rows, channels, piece_s, top_hz) for rows, _ in chosen]
    kept = np.ones(len(channels), dtype=bool) if is_fixed else channels_worth_keeping(studies)
    notices += [] if kept.all() else [_channels_left_out(studies, kept)]
    name = "log band power" if function is None else getattr(function, "__name__", "your own")
    description = f"{name} of {piece_s:g} s pieces, at {listing(studies[0].channels[kept], 8)}"
    found: list[Samples] = []
    for (rows, column), pieces in zip(chosen, studies, strict=True):
        values = _features(rows, pieces, kept, function, piece_s)
        _require_two_classes(values, column)
        values.attrs |= omissions.account([*omissions.accounted(values.attrs), *notices])
        found.append(measured_samples(values, column, description, covariates=() if found else stated))
    used = {"target": target, "channels": channels, "piece_s": piece_s, "condition": condition}
    return _with_score(found[0], cohort), None if test_on is None else found[1], used | {"covariates": stated or None}
