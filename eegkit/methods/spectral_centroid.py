"""Spectral centroids, noise copies and k-NN (Megat Ali, Jahidin, Md Tahir and Taib 2014)."""

import zlib
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from math import inf
from pathlib import PureWindowsPath
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from .. import validation
from .._util.cache import repeatable
from .._util.parallel import each
from ..analysis import Analysis, Side, classifiers, finish
from ..analysis.choosing import channels_for, labelled
from ..analysis.record import Stage
from ..analysis.waves import after_preparing, limits_of, no_clean_stretch
from ..cohort import Cohort
from ..cohort.omissions import accounted
from ..core.bands import Bands, select_bands
from ..core.labels import encode
from ..core.notices import Remedy
from ..core.recording import source_of, with_first_dim
from ..core.settings import Setting, documented
from ..core.settings.shared import SWITCH
from ..errors import EEGKitError, listing, require_count, require_number
from ..models.knn import vote
from ..signal.cleaning import Threshold
from ..signal.filters import design_bandpass, split_bands
from ..signal.noise import add_noise
from ..signal.spectra import centroid_sums, welch
from ..validation.design import design_of, numbered, samples_of
from ..validation.splits import as_folds, fold_numbers, folds_for_each, require_class_sizes, stretches
from ..validation.stats import beyond_box, outliers
from ..validation.verdicts import checked_classifier

__all__ = ["as_published", "centroids", "checked", "copies_needed", "extreme_outliers", "fill_groups", "run", "stages"]

_MOST_COPIES = 40
_LABELS_AT_ONCE = 30_000
SETTINGS = {
    "snr_db": Setting(
        "SNR", "How far a copy's noise lies below its signal.", "dB", (-60, 200), slider=(-10, 40, 5), usual=(0, 10, 30)
    ),
    "group_size": Setting(
        "Fill each group to", "Samples a group, with copies.", limits=(0, 1000), slider=(0, 100, 10), usual=(0, 40, 80)
    ),
    "max_k": Setting("Most neighbours", "The largest k that is tried.", limits=(1, 50), usual=(1, 5, 9)),
    "iqr": Setting(
        "Outlier limit",
        "How far outside its group's box a centroid may lie.",
        "IQR",
        (0, inf),
        slider=(1.0, 5.0, 0.5),
        usual=(1.5, 3, 5),
    ),
    "shuffle": Setting("Shuffle the labels", "Whether to deal the labels at random.", choices=SWITCH),
}


@repeatable
def _sums(
    x: xr.DataArray, filters: Mapping[str, xr.DataArray], window_s: float, copies: int, seed: int
) -> xr.DataArray:
    """The centroid's sums for the recording, for each copy's noise at 0 dB, and for the recording with each noise.

    Filters are linear and power is quadratic, so these give a copy's centroid at any SNR without more filtering.
    """
    # A whole file's noise does not depend on the folder that it is kept in.
    name = source_of(x) if "file" in x.attrs else PureWindowsPath(source_of(x)).name
    seeds = [zlib.crc32(f"{seed} {copy} {name}".encode()) for copy in range(copies)]
    parts = np.stack([x.values, *(add_noise(x, 0, seed=each).values - x.values for each in seeds)])
    waves = split_bands(with_first_dim(x, parts, "part", np.arange(copies + 1)), filters)
    sums = centroid_sums(welch(waves, window_s), limits_of(filters))
    if not (sums.values[:, 0, :, 1] > 0).all():
        raise no_clean_stretch(x, window_s)
    if not copies:
        return sums
    waves.values[:, 1:] += waves.values[:, :1]
    noisy = centroid_sums(welch(waves[:, 1:], window_s), limits_of(filters)).values
    coords = {name: each for name, each in sums.coords.variables.items() if name != "part"}
    return xr.DataArray(np.concatenate([sums.values, noisy], axis=1), coords, sums.dims, attrs=sums.attrs)


def _at_snr(sums: xr.DataArray, copies: int, snr_db: float) -> xr.DataArray:
    """Centroids from `_sums`. With noise n scaled by a, |x + a n|² = |x|² + a (|x + n|² - |x|² - |n|²) + a² |n|²."""
    sums = sums.transpose("recording", "part", "channel", "band", "sum")
    own, noise, noisy = np.split(sums.values, [1, 1 + copies], axis=1)
    scale = 10 ** (-snr_db / 20)
    totals = np.concatenate([own, own + scale * (noisy - own - noise) + scale**2 * noise], axis=1)
    like = sums.isel(part=slice(copies + 1), sum=0, drop=True).rename(part="version")
    values = like.copy(data=totals[..., 0] / totals[..., 1])
    return values.assign_coords(version=np.arange(copies + 1)).assign_attrs(units="Hz")


@documented(SETTINGS)
def centroids(
    cohort: Cohort,
    channels: str | Iterable[str] = ("AF3", "AF4"),
    *,
    copies: int = 0,
    snr_db: float = 30.0,
    bands: Bands | None = None,
    sfreq: float = 128.0,
    keep_s: float = 150.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
    seed: int = 0,
) -> xr.DataArray:
    """Theta and alpha centroids of each recording, and of noisy copies of it.

    Version 0 is the recording; each other is a copy with white noise. A copy draws on no other recording.

    Parameters
    ----------
    channels
        The channels to measure.
    copies
        How many copies of each recording, from 0 to 40.

    Returns
    -------
    xarray.DataArray
        (recording, version, channel, band) in Hz, with the cohort's labels as coordinates of ``recording``.
    """
    require_count("copies", copies, 0, _MOST_COPIES)
    require_number("snr_db", snr_db, -60, 200)
    filters = {name: design_bandpass(band, sfreq) for name, band in select_bands(bands, ("theta", "alpha")).items()}
    measure = after_preparing(_sums, sfreq, keep_s, threshold)
    sums = cohort.map(measure, channels, filters=filters, window_s=window_s, copies=copies, seed=seed)
    return _at_snr(sums, copies, snr_db)


@documented(SETTINGS)
def copies_needed(labels: Iterable[str], group_size: int = 40) -> int:
    """Copies of each recording that fill the smallest class to ``group_size``, even if it loses a fifth.

    ``labels`` has each recording's class. The answer, from 0 to 40, is for the ``copies`` of `centroids`.
    """
    require_count("group_size", group_size, 0, 1000)
    smallest = np.unique(list(labels), return_counts=True)[1].min()
    return int(np.clip(np.ceil(group_size / (0.8 * smallest)) - 1, 0, _MOST_COPIES))


@documented(SETTINGS)
def extreme_outliers(values: xr.DataArray, target: str, *, iqr: float = 3.0) -> np.ndarray:
    """Which recordings have a centroid more than ``iqr`` interquartile ranges outside their group's box.

    Parameters
    ----------
    values
        The result of `centroids`.
    target
        The coordinate that holds the classes.

    Returns
    -------
    numpy.ndarray
        True or False for each recording. Copies have no part in it.
    """
    require_number("iqr", iqr, 0)
    originals = values.isel(version=0).values.reshape(values.sizes["recording"], -1)
    return outliers(originals, values[target].values, iqr=iqr).max(axis=1)


def _versions_used(members: np.ndarray, group_size: int, versions: int) -> np.ndarray:
    """How many versions of each recording fill one class: all its ``members``, then their copies in turn."""
    count = members.sum(axis=-1, keepdims=True)
    each_has, spare = np.divmod(np.clip(group_size, count, count * versions), np.maximum(count, 1))
    return members * (each_has + (members.cumsum(axis=-1) <= spare))


@documented(SETTINGS)
def fill_groups(values: xr.DataArray, target: str, group_size: int = 40, *, iqr: float = 3.0) -> xr.DataArray:
    """Drop extreme outliers and fill each group with copies: the paper's data set.

    A group that is larger already keeps its originals, and one that runs out of copies stays smaller.

    Parameters
    ----------
    values
        The result of `centroids`.
    target
        The coordinate that holds the classes.

    Returns
    -------
    xarray.DataArray
        Centroids as (sample, channel, band) in Hz, with each sample's ``recording``, ``version`` and labels.
    """
    codes, classes = encode(values[target].values, target)
    kept = ~extreme_outliers(values, target, iqr=iqr)
    members = kept & (codes == np.arange(len(classes))[:, None])
    if not members.any(axis=1).all():
        emptied = listing(np.array(classes)[~members.any(axis=1)])
        raise EEGKitError(f"At {iqr:g} IQR, every recording of {emptied} is an outlier.", Remedy("Raise {iqr}."))
    used = _versions_used(members, group_size, values.sizes["version"])
    _, versions, recordings = np.nonzero(np.arange(values.sizes["version"])[:, None] < used[:, None])
    return values.isel(recording=xr.DataArray(recordings, dims="sample"), version=xr.DataArray(versions, dims="sample"))


def _require_neighbours(available: int, max_k: int) -> None:
    if available < max_k:
        raise EEGKitError(
            f"Too few training samples for {max_k} neighbours.", Remedy("Lower {max_k}, raise {iqr}, or add subjects.")
        )


@documented(SETTINGS)
def as_published(samples: xr.DataArray, target: str, *, max_k: int = 5, folds: int = 5, seed: int = 0) -> xr.Dataset:
    """Random folds over originals and copies alike, with the k that tests best.

    Parameters
    ----------
    samples
        The result of `fill_groups`.
    target
        The coordinate that holds the classes.

    Returns
    -------
    xarray.Dataset
        Each name begins with ``published_``: the best ``k``; its ``accuracy`` (0 to 1), ``confusion`` and
        `class_metrics`; ``accuracy_by_k`` (k); the same for training, as in ``published_training_accuracy``;
        ``leaked``, the share of test samples whose subject was trained on; ``folds`` (fold, member); and the attr
        ``verdict``.
    """
    require_count("max_k", max_k, 1, 50)
    labels = samples[target].values
    codes, classes = encode(labels, target)
    features = samples.values.reshape(len(codes), -1)
    splits = validation.split_at_random(labels, folds, seed=seed)
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {"training": [], "test": []}
    for train, test in splits:
        _require_neighbours(len(train), max_k)
        predicted = vote(codes[train][KDTree(features[train]).query(features, range(1, max_k + 1))[1]])
        parts["training"].append((codes[train], predicted[train]))
        parts["test"].append((codes[test], predicted[test]))
    pooled = {part: [np.concatenate(side) for side in zip(*pairs, strict=True)] for part, pairs in parts.items()}
    by_k = {part: (actual[:, None] == predicted).mean(axis=0) for part, (actual, predicted) in pooled.items()}
    best = int(by_k["test"].argmax())
    names = np.array(classes)
    confusions = {
        part: validation.confusion_matrix(names[actual], names[predicted[:, best]], classes)
        for part, (actual, predicted) in pooled.items()
    }
    subjects = samples["subject"].values
    leaked = np.concatenate([np.isin(subjects[test], subjects[train]) for train, test in splits]).mean()
    verdict = (
        f"With {len(codes)} samples in {folds} random folds and k = {best + 1}, accuracy is "
        f"{by_k['training'][best]:.1%} "
        f"in training and {by_k['test'][best]:.1%} in testing. {leaked:.0%} of the test samples have their own "
        "subject in the training set."
    )
    figures = {
        "accuracy": by_k["test"][best],
        "training_accuracy": by_k["training"][best],
        "k": best + 1,
        "accuracy_by_k": ("k", by_k["test"]),
        "training_accuracy_by_k": ("k", by_k["training"]),
        "samples": len(codes),
        "leaked": leaked,
        "confusion": confusions["test"],
        "training_confusion": confusions["training"],
        "folds": validation.fold_membership(splits, subjects),
        **{str(name): rate for name, rate in validation.class_metrics(confusions["test"]).items()},
        **{f"training_{name}": rate for name, rate in validation.class_metrics(confusions["training"]).items()},
    }
    variables = {f"published_{name}": value for name, value in figures.items()}
    return xr.Dataset(
        variables, {"k": np.arange(1, max_k + 1)}, {"published_verdict": verdict, "method": "spectral_centroid"}
    )


class _HeldOutSubjects:
    """The whole protocol for many sets of labels at once, with outliers, copies and k decided in each training part.

    ``subjects`` numbers the groups that are held out, whatever they are.
    """

    def __init__(self, features: np.ndarray, subjects: np.ndarray, size: int, iqr: float, max_k: int) -> None:
        self.features = features  # (recording, version, feature)
        self.subjects, self.size, self.iqr, self.max_k = subjects, size, iqr, max_k
        self._find_neighbours(8 * max_k)

    def _find_neighbours(self, most: int) -> None:
        """Each recording's nearest versions of other subjects' recordings. No label has a part in this."""
        count, versions, _ = self.features.shape
        own = np.bincount(self.subjects).max() * versions
        self.has_all = most + own >= count * versions
        tree = KDTree(self.features.reshape(count * versions, -1))
        ranks = range(1, min(most + own, count * versions) + 1)
        nearest = []
        for rows in np.array_split(np.arange(count), 1 + count // 1000):
            found = tree.query(self.features[rows, 0], ranks)[1]
            is_own = self.subjects[found // versions] == self.subjects[rows, None]
            nearest.append(np.take_along_axis(found, is_own.argsort(axis=1, kind="stable"), axis=1))
        self.neighbours = np.concatenate([found if self.has_all else found[:, :most] for found in nearest])
        self.is_other = self.subjects[self.neighbours // versions] != self.subjects[:, None]

    def _nearest(self, used: np.ndarray) -> np.ndarray:
        """The recordings behind the nearest versions that are ``used``, as (label set, recording, rank)."""
        versions = self.features.shape[1]
        in_use = (np.arange(versions) < used[..., None]).reshape(len(used), -1)
        while (found := in_use[:, self.neighbours] & self.is_other).sum(axis=2).min() < self.max_k:
            if self.has_all:
                _require_neighbours(0, self.max_k)
            self._find_neighbours(2 * self.neighbours.shape[1])
        first = found & (found.cumsum(axis=2, dtype=np.int32) <= self.max_k)
        return np.broadcast_to(self.neighbours, found.shape)[first].reshape(*used.shape, self.max_k) // versions

    def __call__(self, job: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        label_sets, fold_of = job
        rows, predicted = np.arange(len(label_sets)), np.empty_like(label_sets)
        for fold in range(fold_of.max() + 1):
            members = (fold_of != fold) & (label_sets == np.arange(label_sets.max() + 1)[:, None, None])
            kept = members & ~beyond_box(self.features[:, 0], members, self.iqr).any(axis=-1)
            used = _versions_used(kept, self.size, self.features.shape[1]).sum(axis=0)
            votes = vote(label_sets[rows[:, None, None], self._nearest(used)])
            # With its own subject barred, a training recording's vote is a leave-one-subject-out test of k.
            weights = (members / np.maximum(members.sum(axis=2, keepdims=True), 1)).sum(axis=0)
            merit = np.einsum("sr,srk->sk", weights, votes == label_sets[..., None])
            predicted = np.where(fold_of == fold, votes[rows, :, merit.round(9).argmax(axis=1)], predicted)
        return predicted


@documented(SETTINGS)
def checked(
    values: xr.DataArray,
    target: str,
    *,
    group_size: int = 40,
    iqr: float = 3.0,
    max_k: int = 5,
    folds: int = 5,
    permutations: int = 199,
    seed: int = 0,
) -> xr.Dataset:
    """Folds by subject, testing on originals only, and the same again for each shuffle of the labels.

    With one subject, the folds hold out recordings, or stretches of trials.

    Parameters
    ----------
    values
        The result of `centroids`.
    target
        The coordinate that holds the classes.

    Returns
    -------
    xarray.Dataset
        All that `checked_scores` gives, such as ``checked_balanced_accuracy`` and ``checked_p_value``; each
        recording's predicted class in ``held_out``; and ``checked_folds`` (fold, unit).
    """
    require_count("max_k", max_k, 1, 50)
    require_count("folds", folds, 2)
    design, units, unit = design_of(samples_of(values, target)), values["subject"].values, "subject"
    label_sets = design.label_sets(permutations, seed)
    if len(set(units)) == 1:
        units, unit = (
            values["recording"].values[np.unique(design.units, return_index=True)[1]][design.units],
            design.unit,
        )
    if unit in ("subject", "recording"):
        require_class_sizes(values[target].values, units, folds, unit)
        groups, held_out = numbered(units), f"{unit}s"
        fold_of = folds_for_each(label_sets, groups, folds, seed)
    else:
        groups, held_out = fold_numbers(stretches(design, folds)), "stretches of time"
        fold_of = np.broadcast_to(groups, label_sets.shape)
    features = values.values.reshape(*values.shape[:2], -1)
    protocol = _HeldOutSubjects(features, groups, round(group_size * (1 - 1 / folds)), iqr, max_k)
    batches = min(len(label_sets), 1 + label_sets.size // _LABELS_AT_ONCE)
    jobs = list(zip(np.array_split(label_sets, batches), np.array_split(fold_of, batches), strict=True))
    predicted = np.concatenate(each(protocol, jobs, "Shuffling labels"))
    scores = checked_classifier(design, label_sets, predicted, units, unit=unit, seed=seed, held_out=held_out)
    membership = validation.fold_membership(as_folds(fold_of[0]), units).rename(member="unit")
    return scores.assign(held_out=("recording", np.array(design.classes)[predicted[0]]), checked_folds=membership)


def _stages(
    cohort: Cohort,
    *,
    target: str | None = None,
    condition: str | None = None,
    channels: str | Iterable[str] | None = None,
    bands: Bands | None = None,
    sfreq: float = 128.0,
    keep_s: float = 150.0,
    threshold: Threshold = 100.0,
    window_s: float = 2.0,
    iqr: float = 3.0,
    snr_db: float = 30.0,
    group_size: int = 40,
    max_k: int = 5,
    folds: int = 5,
    shuffle: bool = False,
    permutations: int = 199,
    seed: int = 0,
    check: bool = True,
) -> Iterator[Stage]:
    """Classify ``target`` by k-NN from the theta and alpha centroids.

    Parameters
    ----------
    channels
        The channels to measure; by default AF3 and AF4.

    Yields
    ------
    xarray.Dataset
        The result as it grows: first as published, and then, with ``check``, the whole.

    Returns
    -------
    xarray.Dataset
        ``centroid`` (recording, channel, band) in Hz, and whether each recording is an ``outlier``. All that
        `as_published` gives, such as ``published_accuracy`` and ``published_k``; and with ``check`` all that `checked`
        gives, such as ``checked_balanced_accuracy`` and ``checked_p_value``. The attrs ``published_verdict`` and
        ``checked_verdict`` say it in words.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> cohort = simulate("learning_styles", subjects=24, duration_s=10)
    >>> result = run(cohort, group_size=10, folds=2, permutations=19)
    >>> result["centroid"].dims, result["channel"].values.tolist()
    (('recording', 'channel', 'band'), ['AF3', 'AF4'])
    """
    rows, target = labelled(cohort, target, condition, method="spectral_centroid")
    rows = rows.shuffled(target, seed=seed) if shuffle else rows
    if check and rows.table["subject"].nunique() > 1:
        require_class_sizes(rows.table[target], rows.table["subject"], folds, "subject")
    channels = channels_for(cohort, "spectral_centroid", channels, ["AF3", "AF4"])
    values = centroids(
        rows,
        channels,
        copies=copies_needed(rows.table[target], group_size),
        snr_db=snr_db,
        bands=bands,
        sfreq=sfreq,
        keep_s=keep_s,
        threshold=threshold,
        window_s=window_s,
        seed=seed,
    )
    found = xr.Dataset(
        {
            "centroid": values.isel(version=0, drop=True).drop_attrs(),
            "outlier": ("recording", extreme_outliers(values, target, iqr=iqr)),
        }
    )
    found = found.reset_coords(drop=True).assign_coords(
        subject=("recording", values["subject"].values), group=("recording", values[target].values)
    )
    parts = [
        found,
        as_published(fill_groups(values, target, group_size, iqr=iqr), target, max_k=max_k, folds=folds, seed=seed),
    ]
    if (left_out := values["recording"].values[found["outlier"].values]).size:
        parts[1].attrs["published_verdict"] += f" Left out as outliers: {listing(left_out, 5)}."
    result_of = partial(finish, notices=accounted(values.attrs), cohort=rows, target=target, channels=channels)
    yield result_of(*parts, table="centroid outlier")
    if check:
        scores = checked(
            values,
            target,
            group_size=group_size,
            iqr=iqr,
            max_k=max_k,
            folds=folds,
            permutations=permutations,
            seed=seed,
        )
        yield result_of(*parts, scores, table="centroid outlier held_out")


def _published_side(result: xr.Dataset) -> Side:
    how = (
        "but it is tested on people whom it has met in training"
        if result["published_leaked"] > 0.5
        else "on samples drawn at random"
    )
    return classifiers.published_side(result, f"The classifier is right {{}}, {how}.")


def _plots(result: xr.Dataset, plots: ModuleType) -> list[Any]:
    folds = plots.folds(result["published_folds"], "As published: random folds")
    return [plots.accuracy_by_k(result), folds, *plots.summaries.confusions(result)]


ANALYSIS = Analysis(
    name="spectral_centroid",
    compute=_stages,
    study="learning_styles",
    settings=SETTINGS,
    title="Centroids",
    trap="Twins across the split",
    published=_published_side,
    checked=classifiers.checked_side,
    scores=classifiers.scores,
    statistic=classifiers.statistic,
    plots=_plots,
    call="ek.methods.spectral_centroid.run",
)
run, stages = ANALYSIS.run, ANALYSIS.stages
