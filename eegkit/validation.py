"""Splits, scores and chance levels that count independent units rather than windows.

A split is a list of (train, test) positions, which scikit-learn takes as ``cv=``.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from sklearn import metrics, model_selection

from .errors import EEGKitError, require_count, require_number
from .labels import encode, is_constant_within, label_shuffler, ordered_classes
from .parallel import repeat
from .stats import permutation_p

__all__ = [
    "accuracy",
    "balanced_accuracy",
    "checked_scores",
    "class_metrics",
    "confusion_matrix",
    "cross_predict",
    "fold_membership",
    "permutation_null",
    "score_interval",
    "split_at_random",
    "split_by_group",
    "split_by_time",
    "time_blocks",
]

Folds = list[tuple[np.ndarray, np.ndarray]]


def require_class_sizes(labels: ArrayLike, groups: ArrayLike, folds: int, unit: str) -> None:
    """Refuse labels with one class, or with a class that has fewer independent units than folds."""
    require_count("folds", folds, 2)
    codes, classes = encode(labels)
    for code, name in enumerate(classes):
        if (size := len(np.unique(np.asarray(groups)[codes == code]))) < folds:
            raise EEGKitError(
                f"Class {name} has {size} {unit}(s), fewer than the {folds} folds. Lower folds=, or merge or drop it."
            )


def split_at_random(labels: ArrayLike, folds: int = 5, *, seed: int = 0) -> Folds:
    """Stratified folds of single samples. This leaks whenever samples share a subject or a recording."""
    return split_by_group(labels, np.arange(len(np.asarray(labels))), folds, seed=seed, unit="sample")


def split_by_group(
    labels: ArrayLike, groups: ArrayLike, folds: int = 5, *, seed: int = 0, unit: str = "group"
) -> Folds:
    """Folds that keep each group (a subject, recording or trial) on one side, with the classes spread evenly.

    >>> subjects = np.repeat([1, 2, 3, 4], 2)
    >>> [set(subjects[train]) & set(subjects[test]) for train, test in split_by_group(list("aabbaabb"), subjects, 2)]
    [set(), set()]
    """
    require_class_sizes(labels, groups, folds, unit)
    codes = np.unique(np.asarray(labels), return_inverse=True)[1]
    return group_folds(codes, np.unique(np.asarray(groups), return_inverse=True)[1], folds, seed)


def group_folds(codes: np.ndarray, groups: np.ndarray, folds: int, seed: int) -> Folds:
    """`split_by_group` for classes and groups numbered from 0, without its checks."""
    # Groups that hold the same classes form a stratum. StratifiedGroupKFold is far too slow to permute.
    held = np.zeros((groups.max() + 1, codes.max() + 1), dtype=bool)
    held[groups, codes] = True
    strata = np.unique(held, axis=0, return_inverse=True)[1].ravel()
    if np.bincount(strata).min() >= folds:
        splits = model_selection.StratifiedKFold(folds, shuffle=True, random_state=seed).split(strata, strata)
    else:
        splits = model_selection.KFold(folds, shuffle=True, random_state=seed).split(strata)
    in_test = [np.isin(groups, test) for _, test in splits]
    return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in in_test]


def time_blocks(
    starts: ArrayLike, length_s: float, recordings: ArrayLike, blocks: int | Sequence[int], *, gap_s: float = 0.0
) -> np.ndarray:
    """Cut each recording into equal blocks ``gap_s`` apart, and number the block that holds each window.

    A window that is not wholly inside one gets -1, so windows of different blocks never share a sample.
    """
    require_number("gap_s", gap_s, 0)
    times, names = np.asarray(starts, dtype=float), np.asarray(recordings)
    block_of, numbered = np.full(len(times), -1), 0
    distinct = np.unique(names)
    for name, count in zip(distinct, np.broadcast_to(blocks, len(distinct)), strict=True):
        since = times[names == name] - times[names == name].min()
        period = (since.max() + length_s + gap_s) / count
        block = np.floor(since / period + 1e-9).astype(int)
        inside = since + length_s + gap_s <= (block + 1) * period + 1e-9
        block_of[names == name] = np.where(inside, numbered + block, -1)
        numbered += count
    return block_of


def split_by_time(
    starts: ArrayLike, length_s: float, recordings: ArrayLike, folds: int = 4, *, gap_s: float = 0.0
) -> Folds:
    """Folds of windows that test on one block of time from every recording and train on the other blocks."""
    require_count("folds", folds, 2)
    blocks = time_blocks(starts, length_s, recordings, folds, gap_s=gap_s)
    if len(np.unique(blocks[blocks >= 0])) < folds * len(np.unique(np.asarray(recordings))):
        raise EEGKitError(
            f"A recording is too short for {folds} blocks of {length_s:g} s windows, {gap_s:g} s apart. "
            "Lower folds=, the window or the gap."
        )
    used, fold_of = blocks >= 0, blocks % folds
    return [(np.flatnonzero(used & (fold_of != k)), np.flatnonzero(used & (fold_of == k))) for k in range(folds)]


def fold_membership(folds: Folds, groups: ArrayLike) -> xr.DataArray:
    """For each fold and group: 1 in training, 2 in testing, 3 in both (a leak), 0 in neither."""
    names, codes = np.unique(np.asarray(groups), return_inverse=True)
    roles = np.zeros((len(folds), len(names)), dtype=int)
    for row, (train, test) in zip(roles, folds, strict=True):
        row[codes[train]] |= 1
        row[codes[test]] |= 2
    return xr.DataArray(roles, {"fold": np.arange(1, len(folds) + 1), "member": names.astype(str)})


def cross_predict(model: Any, features: ArrayLike, labels: ArrayLike, folds: Folds) -> np.ndarray:
    """Each sample's prediction by a copy of ``model`` fitted without its fold.

    Put scaling and tuning in the model (a Pipeline, a GridSearchCV), and they see the training part only.
    """
    tested = np.sort(np.concatenate([test for _, test in folds]))
    if not np.array_equal(tested, np.arange(len(np.asarray(labels)))):
        raise EEGKitError("The folds must test every sample once. Drop the samples that lie between blocks first.")
    return model_selection.cross_val_predict(model, np.asarray(features), np.asarray(labels), cv=folds)


def confusion_matrix(labels: ArrayLike, predicted: ArrayLike, classes: Sequence[str] | None = None) -> xr.DataArray:
    """Counts with dims (actual, predicted_as)."""
    actual, guessed = np.asarray(labels).astype(str), np.asarray(predicted).astype(str)
    names = list(classes or ordered_classes(np.append(actual, guessed)))
    return xr.DataArray(
        metrics.confusion_matrix(actual, guessed, labels=names), {"actual": names, "predicted_as": names}
    )


def accuracy(labels: ArrayLike, predicted: ArrayLike) -> float:
    """The share of samples that are right."""
    return float(np.mean(np.asarray(labels) == np.asarray(predicted)))


def balanced_accuracy(labels: ArrayLike, predicted: ArrayLike) -> float:
    """The mean over classes of the share that is right. Always guessing one class scores 1 / classes."""
    # scikit-learn's own spends a millisecond on input checks, in every fold of every permutation.
    return float(np.mean(balanced_hits(labels, predicted)))


def balanced_hits(labels: ArrayLike, predicted: ArrayLike) -> np.ndarray:
    """Each sample's hit or miss, weighted so that their mean is the balanced accuracy."""
    _, codes, sizes = np.unique(np.asarray(labels), return_inverse=True, return_counts=True)
    return (np.asarray(labels) == np.asarray(predicted)) * sizes.mean() / sizes[codes]


def class_metrics(confusion: xr.DataArray) -> xr.Dataset:
    """Positive predictivity, sensitivity and specificity of each class; NaN where nothing is counted."""
    counts = confusion.transpose("actual", "predicted_as").values
    hits, actual, called = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    others = counts.sum() - actual
    with np.errstate(invalid="ignore"):
        rates = {
            "positive_predictivity": hits / called,
            "sensitivity": hits / actual,
            "specificity": (others - (called - hits)) / others,
        }
    return xr.Dataset({name: ("actual", rate) for name, rate in rates.items()}, {"actual": confusion["actual"]})


def score_interval(labels: ArrayLike, predicted: ArrayLike, units: ArrayLike, *, seed: int = 0) -> tuple[float, float]:
    """A 95 % interval for the balanced accuracy that counts ``units``, however many samples each has.

    It is Wilson's, at the sample size that a bootstrap over the units implies.
    """
    codes, unit_codes = (np.unique(np.asarray(each), return_inverse=True)[1] for each in (labels, units))
    n_units = unit_codes.max() + 1
    totals, hits = np.zeros((2, n_units, codes.max() + 1))
    np.add.at(totals, (unit_codes, codes), 1)
    np.add.at(hits, (unit_codes, codes), np.asarray(labels) == np.asarray(predicted))
    draws = np.random.default_rng(seed).multinomial(n_units, np.full(n_units, 1 / n_units), 2000)
    drawn = draws @ totals
    variance = np.var(((draws @ hits) / np.maximum(drawn, 1)).sum(axis=1) / (drawn > 0).sum(axis=1))
    score = balanced_accuracy(labels, predicted)
    size = min(score * (1 - score) / variance * (n_units - 1) / n_units, len(codes)) if variance > 1e-12 else n_units
    z_squared = 1.96**2
    centre = (score + z_squared / (2 * size)) / (1 + z_squared / size)
    half = np.sqrt(z_squared * score * (1 - score) / size + (z_squared / (2 * size)) ** 2) / (1 + z_squared / size)
    return float(max(centre - half, 0)), float(min(centre + half, 1))


def permutation_null(
    score: Callable[[np.ndarray], Any],
    labels: ArrayLike,
    subjects: ArrayLike,
    units: ArrayLike | None = None,
    *,
    permutations: int = 199,
    seed: int = 0,
) -> np.ndarray:
    """``score(labels)`` for many shuffles of the labels. ``score`` should refit everything that depends on them.

    A subject's label moves between subjects. One that varies within subjects moves between each subject's
    ``units`` (recordings, trials or blocks).
    """
    require_count("permutations", permutations, 19, 1_000_000)
    if units is not None and not is_constant_within(labels, units):
        raise EEGKitError("A unit holds more than one label, so it cannot be shuffled whole. Use smaller units.")
    draw = partial(_score_shuffled, score, label_shuffler(labels, subjects, units))
    return repeat(draw, permutations, seed, "Shuffling labels")


def _score_shuffled(score: Callable[[np.ndarray], Any], shuffle: Callable[..., np.ndarray], rng: Any) -> Any:
    return score(shuffle(rng))


def checked_scores(
    labels: np.ndarray,
    predicted: np.ndarray,
    units: np.ndarray,
    null: np.ndarray,
    *,
    classes: Sequence[str],
    unit: str,
    seed: int = 0,
) -> xr.Dataset:
    """What every checked classifier reports, from held-out predictions and its balanced accuracies by chance."""
    confusion = confusion_matrix(labels, predicted, classes)
    score, sizes = balanced_accuracy(labels, predicted), confusion.sum("predicted_as").values
    low, high = score_interval(labels, predicted, units, seed=seed)
    names, codes = np.unique(units, return_inverse=True)
    p_value, chance = permutation_p(score, null), 1 / np.count_nonzero(sizes)
    finding = "more than shuffled labels reach" if p_value <= 0.05 else "no more than shuffled labels often reach"
    verdict = (
        f"On held-out {unit}s the balanced accuracy is {score:.0%} (95% interval {low:.0%} to {high:.0%}, counting "
        f"{len(names)} {unit}s; chance is {chance:.0%}). That is {finding} (p = {p_value:.3f})."
    )
    figures = {
        "accuracy": accuracy(labels, predicted),
        "balanced_accuracy": score,
        "low": low,
        "high": high,
        "chance": chance,
        "majority": sizes.max() / sizes.sum(),
        "p_value": p_value,
        "units": len(names),
        "confusion": confusion,
        **class_metrics(confusion),
    }
    unit_scores = np.bincount(codes, balanced_hits(labels, predicted)) * len(names) / len(labels)
    return xr.Dataset(
        {
            **{f"checked_{name}": value for name, value in figures.items()},
            "null": ("permutation", null),
            "unit_score": ("unit", unit_scores),
            "unit_weight": ("unit", np.bincount(codes, balanced_hits(labels, labels)) * len(names) / len(labels)),
        },
        {"unit": names.astype(str)},
        {"checked_verdict": verdict, "score_name": "balanced accuracy"},
    )
