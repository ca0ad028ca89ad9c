"""Spectral centroids, noise copies and k-NN (Megat Ali, Jahidin, Md Tahir and Taib 2014)."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from .. import validation
from ..bands import Bands, select_bands
from ..cohort import Cohort
from ..errors import EEGKitError, require_count, require_number
from ..filters import design_bandpass
from ..labels import encode
from ..models.knn import vote
from ..preprocess import add_noise
from ..recording import source_of
from ..spectra import spectral_centroid
from ..stats import outliers
from .common import arguments, channels_for, finish, labelled, measure_waves, prepare

__all__ = ["as_published", "centroids", "checked", "copies_needed", "extreme_outliers", "fill_groups", "run"]

_MOST_COPIES = 40
_MOST_RECORDINGS = 600  # The distances between all versions are held at once.


def _centroids(
    x: xr.DataArray,
    filters: Mapping[str, xr.DataArray],
    window_s: float,
    copies: int,
    snr_db: float,
    seed: int,
    **preparing: Any,
) -> xr.DataArray:
    x = prepare(x, **preparing)
    noisy = [
        add_noise(x, snr_db, seed=zlib.crc32(f"{seed} {copy} {source_of(x)}".encode())).values for copy in range(copies)
    ]
    versions = x.expand_dims(version=np.arange(copies + 1)).copy(data=np.stack([x.values, *noisy]))
    return measure_waves(versions, filters, spectral_centroid, window_s)


def centroids(
    cohort: Cohort,
    channels: str | Iterable[str] = ("AF3", "AF4"),
    *,
    copies: int = 0,
    snr_db: float = 30.0,
    bands: Bands | None = None,
    sfreq: float = 128.0,
    keep_s: float = 150.0,
    threshold: float | None = 100.0,
    window_s: float = 2.0,
    seed: int = 0,
) -> xr.DataArray:
    """Theta and alpha centroids as (recording, version, channel, band).

    Version 0 is the recording; each other is a copy with white noise. A copy draws on no other recording.
    """
    require_count("copies", copies, 0, _MOST_COPIES)
    require_number("snr_db", snr_db, -60, 200)
    require_number("keep_s", keep_s, 0)
    filters = {name: design_bandpass(band, sfreq) for name, band in select_bands(bands, ("theta", "alpha")).items()}
    return cohort.map(
        _centroids,
        channels,
        filters=filters,
        sfreq=float(sfreq),
        keep_s=float(keep_s),
        threshold=threshold,
        window_s=window_s,
        copies=copies,
        snr_db=float(snr_db),
        seed=seed,
    )


def copies_needed(labels: Iterable[str], group_size: int = 40) -> int:
    """Copies of each recording that fill the smallest class to ``group_size``, even if it loses a fifth."""
    require_count("group_size", group_size, 0, 1000)
    smallest = np.unique(list(labels), return_counts=True)[1].min()
    return int(np.clip(np.ceil(group_size / (0.8 * smallest)) - 1, 0, _MOST_COPIES))


def extreme_outliers(values: xr.DataArray, target: str, *, iqr: float = 3.0) -> np.ndarray:
    """Which recordings have a centroid more than ``iqr`` interquartile ranges outside their group's box."""
    require_number("iqr", iqr, 0)
    originals = values.isel(version=0).values.reshape(values.sizes["recording"], -1)
    return outliers(originals, values[target].values, iqr=iqr).max(axis=1)


def _fill(codes: np.ndarray, members: np.ndarray, group_size: int, versions: int) -> tuple[np.ndarray, np.ndarray]:
    """The recording and version of each sample: all members, then their copies in turn until a class is full."""
    recordings, copies = [], []
    for code in np.unique(codes[members]):
        own = members[codes[members] == code]
        turn = np.arange(np.clip(group_size, len(own), len(own) * versions))
        recordings.append(own[turn % len(own)])
        copies.append(turn // len(own))
    return np.concatenate(recordings), np.concatenate(copies)


def fill_groups(values: xr.DataArray, target: str, group_size: int = 40, *, iqr: float = 3.0) -> xr.DataArray:
    """Drop extreme outliers and fill each group with copies: the paper's data set, as (sample, channel, band)."""
    codes, _ = encode(values[target].values, target)
    kept = np.flatnonzero(~extreme_outliers(values, target, iqr=iqr))
    recordings, versions = _fill(codes, kept, group_size, values.sizes["version"])
    return values.isel(recording=xr.DataArray(recordings, dims="sample"), version=xr.DataArray(versions, dims="sample"))


def _nearest(distances: np.ndarray, most: int) -> np.ndarray:
    if most > np.isfinite(distances).sum(axis=1).min():
        raise EEGKitError(f"Too few training samples for {most} neighbours. Lower max_k=, or add subjects.")
    return np.argsort(distances, axis=1, kind="stable")[:, :most]


def as_published(samples: xr.DataArray, target: str, *, max_k: int = 5, folds: int = 5, seed: int = 0) -> xr.Dataset:
    """Random folds over originals and copies alike, with the k that tests best."""
    require_count("max_k", max_k, 1, 50)
    labels = samples[target].values
    codes, classes = encode(labels, target)
    features = samples.values.reshape(len(codes), -1)
    distances = cdist(features, features)
    splits = validation.split_at_random(labels, folds, seed=seed)
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {"training": [], "test": []}
    for train, test in splits:
        predicted = vote(codes[train][_nearest(distances[:, train], max_k)])
        parts["training"].append((codes[train], predicted[train]))
        parts["test"].append((codes[test], predicted[test]))
    pooled = {part: [np.concatenate(each) for each in zip(*pairs, strict=True)] for part, pairs in parts.items()}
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
    return xr.Dataset(variables, {"k": np.arange(1, max_k + 1)}, {"published_verdict": verdict})


@dataclass(frozen=True)
class _HeldOutSubjects:
    """The whole protocol, with outliers, copies and k decided inside each training part."""

    originals: np.ndarray  # (recording, feature)
    distances: np.ndarray  # from each original to (recording, version)
    subjects: np.ndarray
    group_size: int
    iqr: float
    max_k: int
    folds: int
    seed: int

    def split(self, codes: np.ndarray) -> validation.Folds:
        return validation.group_folds(codes, self.subjects, self.folds, self.seed)

    def predict(self, codes: np.ndarray) -> np.ndarray:
        predicted = np.empty_like(codes)
        for train, test in self.split(codes):
            kept = train[~outliers(self.originals[train], codes[train], iqr=self.iqr).any(axis=1)]
            size = round(self.group_size * (1 - 1 / self.folds))
            recordings, versions = _fill(codes, kept, size, self.distances.shape[2])
            # With its own subject barred, a training recording's vote is a leave-one-subject-out test of k.
            barred = self.subjects[:, None] == self.subjects[recordings]
            distances = np.where(barred, np.inf, self.distances[:, recordings, versions])
            votes = vote(codes[recordings][_nearest(distances, self.max_k)])
            weights = 1 / np.bincount(codes[train])[codes[train]]
            predicted[test] = votes[test, np.argmax(weights @ (votes[train] == codes[train, None]))]
        return predicted

    def __call__(self, codes: np.ndarray) -> float:
        return validation.balanced_accuracy(codes, self.predict(codes))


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
    """Folds by subject, testing on originals only, and the same again for each shuffle of the labels."""
    labels, subjects = values[target].values, values["subject"].values
    validation.require_class_sizes(labels, subjects, folds, "subject")
    codes, classes = encode(labels, target)
    features = values.values.reshape(*values.shape[:2], -1)
    distances = cdist(features[:, 0], features.reshape(-1, features.shape[2])).reshape(len(codes), *features.shape[:2])
    subject_codes = np.unique(subjects, return_inverse=True)[1]
    protocol = _HeldOutSubjects(features[:, 0], distances, subject_codes, group_size, iqr, max_k, folds, seed)
    predicted = np.array(classes)[protocol.predict(codes)]
    null = validation.permutation_null(protocol, codes, subjects, permutations=permutations, seed=seed)
    scores = validation.checked_scores(labels, predicted, subjects, null, classes=classes, unit="subject", seed=seed)
    membership = validation.fold_membership(protocol.split(codes), subjects).rename(member="unit")
    return scores.assign(held_out=("recording", predicted), checked_folds=membership)


def run(
    cohort: Cohort,
    *,
    target: str | None = None,
    condition: str | None = None,
    channels: str | Iterable[str] | None = None,
    bands: Bands | None = None,
    sfreq: float = 128.0,
    keep_s: float = 150.0,
    threshold: float | None = 100.0,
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
) -> xr.Dataset:
    """Classify ``target`` from the centroids of ``channels`` (AF3 and AF4). ``shuffle`` deals the labels at random."""
    parameters = arguments(locals())
    rows, target = labelled(cohort, target, condition, method="spectral_centroid")
    rows = rows.shuffled(target, seed=seed) if shuffle else rows
    if len(rows) > _MOST_RECORDINGS:
        raise EEGKitError(f"{cohort.name} has {len(rows)} rows; the limit here is {_MOST_RECORDINGS}. Select fewer.")
    if check:
        validation.require_class_sizes(rows.table[target], rows.table["subject"], folds, "subject")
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
    if check:
        parts.append(
            checked(
                values,
                target,
                group_size=group_size,
                iqr=iqr,
                max_k=max_k,
                folds=folds,
                permutations=permutations,
                seed=seed,
            )
        )
    parameters |= {"target": target, "channels": channels}
    table = "centroid outlier held_out" if check else "centroid outlier"
    return finish(parts, "spectral_centroid", rows, parameters, measured=values, table=table)
