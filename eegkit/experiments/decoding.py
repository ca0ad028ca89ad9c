"""Telling two states apart in people whom the classifier has never seen."""

from functools import partial

import numpy as np
import xarray as xr
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits

from .. import validation, wavelets
from ..bands import BANDS
from ..cohort import Cohort
from ..errors import EEGKitError, require_count
from ..filters import design_bandpass, split_bands
from ..labels import encode
from ..methods.common import arguments, finish, labelled
from ..parallel import each
from ..preprocess import clean, resample, segment
from ..recording import source_of
from ..spectra import aperiodic_fit, band_power, spectral_centroid, welch

_SFREQ = 128.0
_PENALTIES = (100, 1000, 10_000)
FEATURE_SETS = {
    "band power": ("power",),
    "two references": ("power", "average reference"),
    "spectral shape": ("power", "average reference", "centroid", "slope", "packets"),
    "with covariance": ("power", "average reference", "covariance"),
}


def _log_covariance(waves: np.ndarray) -> np.ndarray:
    """The upper triangle of the matrix logarithm of the channels' covariance, slightly shrunk."""
    covariance = waves @ waves.swapaxes(-1, -2) / waves.shape[-1]
    values, vectors = np.linalg.eigh(covariance.astype(float))
    logarithm = (
        vectors * np.log(values + 0.01 * values.mean(axis=-1, keepdims=True))[..., None, :]
    ) @ vectors.swapaxes(-1, -2)
    return logarithm[..., *np.triu_indices(waves.shape[-2])]


def _piece_features(x: xr.DataArray, piece_s: float, most: int) -> xr.DataArray:
    """Each piece's features come from its own recording and from no label."""
    x = resample(clean(x, threshold=None), _SFREQ)
    pieces = segment(x, piece_s)
    whole = np.flatnonzero(np.isfinite(pieces.values).all(axis=(1, 2)))
    if not whole.size:
        raise EEGKitError(f"{source_of(x)} has no unbroken stretch of {piece_s:g} s. Lower piece_s=.")
    chosen = whole[np.unique(np.linspace(0, len(whole) - 1, most).round().astype(int))]
    pieces, psd = pieces[chosen], welch(pieces[chosen])
    waves = split_bands(x, {name: design_bandpass(band, _SFREQ, "hamming", 128) for name, band in BANDS.items()})
    groups = {
        "power": np.log(band_power(psd).values),
        "average reference": np.log(band_power(welch(pieces - pieces.mean("channel"))).values + 1e-9),
        "centroid": spectral_centroid(psd).values,
        "slope": aperiodic_fit(psd)["slope"].values,
        "packets": wavelets.packet_log_energy(pieces, level=4, up_to=44).values,
        "covariance": _log_covariance(segment(waves, piece_s).values[chosen]),
    }
    columns = [values.reshape(len(chosen), -1) for values in groups.values()]
    kinds = np.repeat(list(groups), [each.shape[1] for each in columns])
    return xr.DataArray(
        np.hstack(columns), {"piece": np.arange(len(chosen)), "kind": ("feature", kinds)}, ("piece", "feature")
    )


def _hold_out(
    features: np.ndarray,
    labels: np.ndarray,
    subjects: np.ndarray,
    sets: dict[str, np.ndarray],
    fold: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray, str]:
    """One subject's predictions by the tuned model and by plain band power, and the features that tuning chose."""
    train, test = fold
    selectors = [FunctionTransformer(np.take, kw_args={"indices": columns, "axis": 1}) for columns in sets.values()]
    model = Pipeline(
        [("select", selectors[0]), ("scale", StandardScaler()), ("ridge", RidgeClassifier(class_weight="balanced"))]
    )
    grid = {"select": selectors, "ridge__alpha": _PENALTIES}
    search = GridSearchCV(model, grid, scoring="balanced_accuracy", cv=GroupKFold(3))
    plain = make_pipeline(selectors[0], StandardScaler(), RidgeClassifier(class_weight="balanced"))
    with threadpool_limits(1):
        search.fit(features[train], labels[train], groups=subjects[train])
        plain.fit(features[train], labels[train])
    return (
        search.predict(features[test]),
        plain.predict(features[test]),
        list(sets)[selectors.index(search.best_params_["select"])],
    )


def decode(
    cohort: Cohort,
    *,
    target: str = "condition",
    channels: list[str] | None = None,
    piece_s: float = 5.0,
    pieces: int = 12,
    permutations: int = 999,
    seed: int = 0,
) -> xr.Dataset:
    """Classify short pieces, leaving one subject out. Features and penalty are chosen among the other subjects.

    Up to ``pieces`` pieces are spread over each recording. The p-value shuffles labels against fixed predictions.
    """
    parameters = arguments(locals())
    require_count("pieces", pieces)
    rows, target = labelled(cohort, target)
    validation.require_class_sizes(rows.table[target], rows.table["subject"], 4, "subject")
    values = rows.map(_piece_features, channels or rows.channels, piece_s=piece_s, most=pieces)
    recording, piece = np.nonzero(np.isfinite(values.values).all(axis=2))
    features = values.values[recording, piece].astype(np.float32)
    labels, subjects = (values[name].values[recording].astype(str) for name in (target, "subject"))
    sets = {name: np.flatnonzero(np.isin(values["kind"], kinds)) for name, kinds in FEATURE_SETS.items()}

    folds = list(LeaveOneGroupOut().split(features, groups=subjects))
    tuned, plain, chosen = zip(
        *each(partial(_hold_out, features, labels, subjects, sets), folds, "Subjects"), strict=True
    )
    order = np.concatenate([test for _, test in folds])
    labels, subjects, predicted = labels[order], subjects[order], np.concatenate(tuned)
    score = partial(validation.balanced_accuracy, predicted=predicted)
    null = validation.permutation_null(score, labels, subjects, recording[order], permutations=permutations, seed=seed)
    scores = validation.checked_scores(
        labels, predicted, subjects, null, classes=encode(labels)[1], unit="subject", seed=seed
    )
    baseline = validation.balanced_accuracy(labels, np.concatenate(plain))
    scores.attrs["checked_verdict"] += f" Plain log band power, untuned, scores {baseline:.0%}."
    scores = scores.assign(checked_band_power_accuracy=baseline, chosen_features=("unit", list(chosen)))
    return finish([scores], "decode", cohort, parameters, measured=values, table="unit_score chosen_features")
