"""A ridge classifier that favours no class, and that is refitted to new labels by a few matrix products."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ..errors import require_number

_LABELS_AT_ONCE = 1_000_000


def best_class(label_sets: np.ndarray, score: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """For each row of class numbers, the class that scores highest at each test sample; never one without members.

    ``score`` goes from one class's members, as 0 or 1 in (row, training sample), to (row, test sample).
    """
    winners = []
    for rows in np.array_split(label_sets, min(len(label_sets), 1 + label_sets.size // _LABELS_AT_ONCE)):
        best, winner = np.array(-np.inf), np.zeros((), dtype=rows.dtype)
        for code in np.arange(rows.max() + 1, dtype=rows.dtype):
            members = rows == code
            scores = score(members.astype(float))
            scores[~members.any(axis=1)] = -np.inf
            best, winner = np.maximum(scores, best), np.where(scores > best, code, winner)
        winners.append(winner)
    return np.concatenate(winners)


class RidgeFold:
    """All of `BalancedRidge` that depends on neither labels nor penalty: the samples along their principal axes.

    Training samples with the same number in ``units`` always share a label, so their sum can stand for them.
    """

    def __init__(self, train: np.ndarray, test: np.ndarray, units: np.ndarray | None = None) -> None:
        mean, spread = train.mean(axis=0, dtype=float), train.std(axis=0, dtype=float)
        spread[spread <= 1e-12 * np.abs(mean)] = np.inf
        train, test = (train - mean) / spread, (test - mean) / spread
        # Both products have the same eigenvalues, so the smaller one is taken apart.
        if len(train) < train.shape[1]:
            values, vectors = np.linalg.eigh(train @ train.T)
            lengths = np.sqrt(np.maximum(values, 1e-9))
            self.train, self.test = vectors * lengths, test @ train.T @ vectors / lengths
        else:
            values, vectors = np.linalg.eigh(train.T @ train)
            self.train, self.test = train @ vectors, test @ vectors
        self.values = np.maximum(values, 0)
        self.firsts, self.sizes = np.arange(len(train)), np.ones(len(train), dtype=int)
        if units is not None:
            names, self.firsts, self.sizes = np.unique(units, return_index=True, return_counts=True)
            self.train = (names[:, None] == units) @ self.train

    def predict(self, label_sets: np.ndarray, penalty: float) -> np.ndarray:
        """Class numbers of the test samples, for each row of the training samples' class numbers."""
        shrunk = self.train / (self.values + penalty)
        few = len(self.train) < self.train.shape[1]
        # With few units it is quicker to compare them with each other first.
        inner, outer = (shrunk @ self.train.T, shrunk @ self.test.T) if few else (None, None)

        def closeness(members: np.ndarray) -> np.ndarray:
            shares = members / np.maximum(members @ self.sizes, 1)[:, None]
            if few:
                return shares @ outer - np.sum(shares @ inner * shares, axis=1, keepdims=True) / 2
            weights = shares @ shrunk
            return weights @ self.test.T - weights**2 @ (self.values + penalty)[:, None] / 2

        return best_class(label_sets[:, self.firsts], closeness)


class BalancedRidge(ClassifierMixin, BaseEstimator):
    """Ridge regression on standardised features, with each boundary midway between two classes' means.

    With two classes of equal size it is scikit-learn's ``RidgeClassifier`` after a ``StandardScaler``.

    >>> BalancedRidge().fit([[0], [1], [2], [10]], ["a", "a", "a", "b"]).predict([[5], [6]]).tolist()
    ['a', 'b']
    """

    def __init__(self, penalty: float = 100.0) -> None:
        self.penalty = penalty

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self.features_, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, self.codes_ = np.unique(labels, return_inverse=True)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        test = validate_data(self, X, reset=False, dtype=np.float64)
        return self.classes_[self.predict_each(self.features_, self.codes_[None], test)[0]]

    def predict_each(self, train: np.ndarray, label_sets: np.ndarray, test: np.ndarray) -> np.ndarray:
        """What fitting to each row of class numbers would predict."""
        require_number("penalty", self.penalty, 1e-6)
        return RidgeFold(train, test).predict(label_sets, self.penalty)
