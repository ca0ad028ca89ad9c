"""k nearest neighbours, with ties going to the nearest."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.neighbors import NearestNeighbors
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ..errors import EEGKitError, require_count


def vote(neighbours: np.ndarray) -> np.ndarray:
    """From the neighbours' class numbers (..., rank), nearest first: the winner for each k, as (..., k)."""
    alike = neighbours[..., :, None] == neighbours[..., None, :]
    # support[..., i, k]: votes for neighbour i's class among the first k + 1. argmax takes the nearest of equals.
    support = alike.cumsum(axis=-1, dtype=np.int16)
    return np.take_along_axis(neighbours, support.argmax(axis=-2), axis=-1)


class KNNClassifier(ClassifierMixin, BaseEstimator):
    """Euclidean k-NN. A tied vote goes to the class of the nearest neighbour, not to the lowest class.

    Parameters
    ----------
    n_neighbors
        How many neighbours vote, from 1 to the number of training samples.

    Examples
    --------
    >>> KNNClassifier(2).fit([[0], [1]], ["b", "a"]).predict([[0.2]]).tolist()
    ['b']
    """

    def __init__(self, n_neighbors: int = 2) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training samples, unscaled."""
        require_count("n_neighbors", self.n_neighbors)
        features, labels = validate_data(self, X, y)
        check_classification_targets(labels)
        if self.n_neighbors > len(features):
            raise EEGKitError(f"n_neighbors={self.n_neighbors} exceeds n_samples={len(features)}. Lower it.")
        self.classes_, self.codes_ = np.unique(labels, return_inverse=True)
        self.index_ = NearestNeighbors(n_neighbors=self.n_neighbors).fit(features)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class that most of the nearest neighbours have."""
        check_is_fitted(self)
        nearest = self.index_.kneighbors(validate_data(self, X, reset=False), return_distance=False)
        return self.classes_[vote(self.codes_[nearest])[:, -1]]

    def predict_each(self, train: np.ndarray, label_sets: np.ndarray, test: np.ndarray) -> np.ndarray:
        """What fitting to ``train`` with each row of ``label_sets`` would predict for ``test``, as (row, sample).

        Classes are numbers from 0. The neighbours are the same for all rows, and are found once.
        """
        nearest = clone(self).fit(train, label_sets[0]).index_.kneighbors(test, return_distance=False)
        return np.array([vote(labels[nearest])[:, -1] for labels in label_sets])
