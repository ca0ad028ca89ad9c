"""A ridge classifier that favours no class, and that is refitted to new labels by a few matrix products."""

from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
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
    """All of `BalancedRidge` that depends on neither labels nor penalty: the standardised samples and their products.

    Training samples with the same number in ``units`` always share a label, so their sum can stand for them.
    """

    def __init__(self, train: np.ndarray, test: np.ndarray, units: np.ndarray | None = None) -> None:
        mean = train.mean(axis=0, dtype=float)
        self.train = train - mean
        spread = np.sqrt(np.einsum("sf,sf->f", self.train, self.train) / len(train))
        spread[spread <= 1e-12 * np.abs(mean)] = np.inf
        self.train /= spread
        self.test = (test - mean) / spread
        units = np.arange(len(train)) if units is None else units
        _, self.firsts, self.unit_of, self.sizes = np.unique(units, True, True, True)
        in_unit = sparse.csr_array((np.ones(len(train)), (self.unit_of, np.arange(len(train)))))
        self.sums = in_unit @ self.train
        # The same weights follow from either product, so the smaller one is used.
        self.is_wide = len(train) < train.shape[1]
        self.product = self.train @ self.train.T if self.is_wide else self.train.T @ self.train
        self.diagonal = self.product.diagonal().copy()

    def _unit_weights(self, penalty: float) -> np.ndarray:
        """The regression weights for a target that is 1 in one unit and 0 elsewhere, as (unit, feature)."""
        np.fill_diagonal(self.product, self.diagonal + penalty)
        factor = (np.linalg.cholesky(self.product).T, False)
        if self.is_wide:
            targets = np.eye(len(self.sizes))[self.unit_of]
            return linalg.cho_solve(factor, targets, check_finite=False).T @ self.train
        return linalg.cho_solve(factor, self.sums.T, check_finite=False).T

    def predict(self, label_sets: np.ndarray, penalty: float) -> np.ndarray:
        """Class numbers of the test samples, for each row of the training samples' class numbers."""
        weights, labels = self._unit_weights(penalty), label_sets[:, self.firsts]
        few = len(weights) < weights.shape[1]
        # With few units it is quicker to compare them with each other first.
        inner, outer = (weights @ self.sums.T, weights @ self.test.T) if few else (None, None)

        def shares_of(members: np.ndarray) -> np.ndarray:
            return members / np.maximum(members @ self.sizes, 1)[:, None]

        def pull(shares: np.ndarray) -> np.ndarray:
            return shares @ outer if few else shares @ weights @ self.test.T

        def offset(shares: np.ndarray) -> np.ndarray:
            own = shares @ inner * shares if few else (shares @ weights) * (shares @ self.sums)
            return own.sum(axis=1, keepdims=True) / 2

        is_small = len(labels) * max(len(self.test), len(weights)) <= _LABELS_AT_ONCE
        if is_small and (labels.min(axis=1) == 0).all() and (labels.max(axis=1) == 1).all():
            # Between two classes only the difference counts, which halves the work.
            first, second = shares_of(1.0 - labels), shares_of(1.0 * labels)
            return (pull(second - first) > offset(second) - offset(first)).astype(labels.dtype)
        return best_class(labels, lambda members: pull(shares_of(members)) - offset(shares_of(members)))


class BalancedRidge(ClassifierMixin, BaseEstimator):
    """Ridge regression on standardised features, with each boundary midway between two classes' means.

    With two classes of equal size it is scikit-learn's ``RidgeClassifier`` after a ``StandardScaler``.

    Parameters
    ----------
    penalty
        The penalty on the squared weights, 1e-6 or more; scikit-learn's ``alpha``.

    Examples
    --------
    >>> BalancedRidge().fit([[0], [1], [2], [10]], ["a", "a", "a", "b"]).predict([[5], [6]]).tolist()
    ['a', 'b']
    """

    def __init__(self, penalty: float = 100.0) -> None:
        self.penalty = penalty

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training samples. The regression is solved in `predict`."""
        self.features_, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, self.codes_ = np.unique(labels, return_inverse=True)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class on whose side of the boundaries each sample lies."""
        check_is_fitted(self)
        test = validate_data(self, X, reset=False, dtype=np.float64)
        return self.classes_[self.predict_each(self.features_, self.codes_[None], test)[0]]

    def predict_each(self, train: np.ndarray, label_sets: np.ndarray, test: np.ndarray) -> np.ndarray:
        """What fitting to ``train`` with each row of ``label_sets`` would predict for ``test``, as (row, sample).

        Classes are numbers from 0. One factorisation serves all the rows.
        """
        require_number("penalty", self.penalty, 1e-6)
        return RidgeFold(train, test).predict(label_sets, self.penalty)
