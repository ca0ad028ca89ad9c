"""Class labels: their natural order, and shuffling them without breaking the design."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import EEGKitError, listing

MOST_CLASSES = 8  # A label with more values is a score.
_RANKS = (
    "very low",
    "low",
    "bad",
    "poor",
    "medium",
    "middle",
    "mid",
    "moderate",
    "average",
    "good",
    "high",
    "very high",
    "rest",
    "resting",
    "relax",
    "relaxed",
    "baseline",
    "before",
    "pre",
    "control",
    "open",
    "eyes open",
    "eyes_open",
    "eyesopen",
    "eo",
)


def ordered_classes(labels: ArrayLike) -> list[str]:
    """The distinct labels: numbers ascending, low before high, rest before task, others alphabetically.

    >>> ordered_classes(["high", "low", "medium"]), ordered_classes(["task", "rest"])
    (['low', 'medium', 'high'], ['rest', 'task'])
    """
    classes = list(dict.fromkeys(np.asarray(labels).astype(str).tolist()))
    try:
        return sorted(classes, key=float)
    except ValueError:
        ranks = {word: rank for rank, word in enumerate(_RANKS)}
        return sorted(classes, key=lambda label: (ranks.get(label.casefold(), len(ranks)), label.casefold(), label))


def encode(labels: ArrayLike, name: str = "The label") -> tuple[np.ndarray, list[str]]:
    """Labels as positions in `ordered_classes`, and those classes. There must be two or more."""
    classes = ordered_classes(labels)
    if len(classes) < 2:
        raise EEGKitError(f"{name} has only one class ({listing(classes)}); choose a target with two or more.")
    return pd.Index(classes).get_indexer(np.asarray(labels).astype(str)), classes


def cut_at_one_sd(scores: ArrayLike) -> np.ndarray:
    """Low, medium or high, for scores below, within or above one standard deviation of their mean."""
    values = np.asarray(scores, dtype=float)
    distance, spread = values - values.mean(), values.std(ddof=1)
    return np.select([distance < -spread, distance > spread], ["low", "high"], "medium")


def is_constant_within(labels: ArrayLike, groups: ArrayLike) -> bool:
    group_codes, label_codes = (pd.factorize(np.asarray(values))[0] for values in (groups, labels))
    return len(np.unique(group_codes * (label_codes.max() + 1) + label_codes)) == group_codes.max() + 1


def label_shuffler(
    labels: ArrayLike, subjects: ArrayLike, units: ArrayLike | None = None
) -> Callable[[np.random.Generator], np.ndarray]:
    """A function that deals the labels out again at random, as the study's design allows.

    A label that belongs to the subject moves between subjects. One that varies within subjects moves between
    the same subject's ``units`` (recordings, trials or blocks; by default each sample is one). Unlike
    `Design.label_sets`, it does not look at their order in time.
    """
    labels, subjects = np.asarray(labels), np.asarray(subjects)
    if is_constant_within(labels, subjects):
        units, subjects = subjects, np.zeros(len(labels))
    units = np.arange(len(labels)) if units is None else np.asarray(units)
    _, first, unit_of_sample = np.unique(units, return_index=True, return_inverse=True)
    strata = np.unique(subjects[first], return_inverse=True)[1]
    return lambda rng: deal(labels[first], strata, rng, 1)[0, unit_of_sample]


def deal(labels: np.ndarray, strata: np.ndarray, rng: np.random.Generator, times: int) -> np.ndarray:
    """Rows of the labels in random order, each label staying within its stratum (a number)."""
    dealt = np.empty((times, len(labels)), dtype=labels.dtype)
    dealt[:, np.argsort(strata, kind="stable")] = labels[np.argsort(strata + rng.random(dealt.shape), axis=1)]
    return dealt
