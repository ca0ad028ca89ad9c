"""Scores of predictions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.labels import ordered_classes


def confusion_matrix(labels: ArrayLike, predicted: ArrayLike, classes: Sequence[str] | None = None) -> xr.DataArray:
    """How often each class was taken for each other, as counts with dims (actual, predicted_as).

    Parameters
    ----------
    labels, predicted
        Each sample's true and predicted class. They are compared as text.
    classes
        The classes to count, in order. By default all that occur.
    """
    actual, guessed = np.asarray(labels).astype(str), np.asarray(predicted).astype(str)
    names = list(classes or ordered_classes(np.append(actual, guessed)))
    rows, columns = ((each[:, None] == np.array(names, dtype=str)).astype(int) for each in (actual, guessed))
    return xr.DataArray(rows.T @ columns, {"actual": names, "predicted_as": names})


def accuracy(labels: ArrayLike, predicted: ArrayLike) -> float:
    """The share of samples, from 0 to 1, whose ``predicted`` class is the one in ``labels``."""
    return float(np.mean(np.asarray(labels) == np.asarray(predicted)))


def balanced_accuracy(labels: ArrayLike, predicted: ArrayLike) -> float:
    """The mean over the classes in ``labels`` of the share that is ``predicted`` rightly.

    Always guessing one class scores 1 / classes.

    Examples
    --------
    >>> labels, predicted = list("aaab"), list("aaaa")
    >>> accuracy(labels, predicted), round(balanced_accuracy(labels, predicted), 2)
    (0.75, 0.5)
    """
    # scikit-learn's own spends a millisecond on input checks, in every fold of every permutation.
    return float(np.mean(balanced_hits(labels, predicted)))


def balanced_accuracies(label_sets: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """`balanced_accuracy` of class numbers along the last axis, for all rows at once."""
    right, recalls, classes = label_sets == predicted, 0.0, 0
    for code in range(label_sets.max() + 1):
        own = label_sets == code
        size = own.sum(axis=-1, dtype=np.int32)
        recalls += (right & own).sum(axis=-1, dtype=np.int32) / np.maximum(size, 1)
        classes += size > 0
    return np.divide(recalls, classes)


def balanced_hits(labels: ArrayLike, predicted: ArrayLike) -> np.ndarray:
    """Each sample's hit or miss, weighted so that their mean is the balanced accuracy."""
    _, codes, sizes = np.unique(np.asarray(labels), return_inverse=True, return_counts=True)
    return (np.asarray(labels) == np.asarray(predicted)) * sizes.mean() / sizes[codes]


def class_metrics(confusion: xr.DataArray) -> xr.Dataset:
    """Positive predictivity, sensitivity and specificity of each class, from a ``confusion`` of `confusion_matrix`.

    Returns
    -------
    xarray.Dataset
        ``positive_predictivity``, ``sensitivity`` and ``specificity`` along ``actual``, from 0 to 1; NaN where nothing
        is counted.
    """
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
