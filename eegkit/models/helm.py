"""Extreme learning machines: plain, and hierarchical (Tang, Deng and Huang 2016)."""

import hashlib
from collections.abc import Sequence
from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.utils import check_array, check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._util.cache import HIDDEN_LAYERS, PROJECTIONS
from ..core.settings import documented
from ..errors import require_count, require_number
from .ridge import best_class
from .tuning import HELM

_BIAS = 0.1
_LARGEST_INPUT = 0.8
_BLOCK_COLUMNS = 96  # FISTA treats columns apart, and a block this wide stays in the processor's cache.


def fista(
    design: np.ndarray, targets: np.ndarray, sparsity: float = 1e-3, iterations: int = 50, *, trace: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise |design B - targets|² + sparsity |B|₁.

    Parameters
    ----------
    design
        Floats, as (sample, unit).
    targets
        What is to be reproduced, as (sample, output).
    sparsity
        The L1 penalty, 0 or more.
    iterations
        The number of steps.
    trace
        Whether to compute the objective at each step.

    Returns
    -------
    weights
        B, as (unit, output).
    objective
        Its value after each step; empty without ``trace``.
    """
    require_number("sparsity", sparsity, 0)
    require_count("iterations", iterations, 1, 1_000_000)
    rows, columns = design.shape
    is_wide = 2 * rows < columns
    gram = design @ design.T if is_wide else design.T @ design
    top = max(float(linalg.eigvalsh(gram, subset_by_index=[len(gram) - 1] * 2)[0]), 1e-12)
    # A gradient step of 1 / 2L takes B to B - A'(A B - X) / L.
    back, shrink = np.ascontiguousarray(design.T / top), sparsity / (2 * top)
    keep = None if is_wide else np.eye(columns, dtype=design.dtype) - gram / top
    weights, objective = np.empty((columns, targets.shape[1]), dtype=design.dtype), np.zeros(iterations if trace else 0)
    for first in range(0, targets.shape[1], _BLOCK_COLUMNS):
        block = np.ascontiguousarray(targets[:, first : first + _BLOCK_COLUMNS])
        pull = back @ block
        current, ahead, pace = np.zeros_like(pull), np.zeros_like(pull), 1.0
        for iteration in range(iterations):
            stepped = back @ (block - design @ ahead) if keep is None else keep @ ahead
            stepped += ahead if keep is None else pull
            stepped -= stepped.clip(-shrink, shrink, out=ahead)
            pace, previous_pace = (1 + (1 + 4 * pace**2) ** 0.5) / 2, pace
            np.subtract(stepped, current, out=ahead)
            ahead *= (previous_pace - 1) / pace
            ahead += stepped
            current = stepped
            if trace:
                objective[iteration] += np.sum((design @ current - block) ** 2) + sparsity * np.abs(current).sum()
        weights[:, first : first + _BLOCK_COLUMNS] = current
    return weights, objective


def ridge_weights(
    hidden: np.ndarray, targets: np.ndarray | None, ridge: float, *, dual: bool | None = None
) -> np.ndarray:
    """Ridge regression by equation 6 of Kadam et al. 2019, or by its dual, equation 7.

    Parameters
    ----------
    hidden
        The hidden layer's output, as (sample, unit).
    targets
        What is to be predicted, as (sample, output); or None.
    ridge
        The penalty λ on the squared weights.
    dual
        Whether to use equation 7. By default the one with the smaller matrix is used.

    Returns
    -------
    numpy.ndarray
        The weights, as (unit, output). Without ``targets``, the (unit, sample) matrix that turns any targets into
        weights.
    """
    dual = hidden.shape[0] < hidden.shape[1] if dual is None else dual
    # At a ridge of 1e-8 rounding can make the matrix indefinite, which would break a Cholesky solver.
    values, vectors = np.linalg.eigh(hidden @ hidden.T if dual else hidden.T @ hidden)
    gains = np.where(values > values[-1] * 1e-15, 1 / (np.abs(values) + ridge), 0)
    if targets is None:
        return (hidden.T @ vectors * gains) @ vectors.T if dual else (vectors * gains) @ (hidden @ vectors).T
    solved = (vectors * gains) @ (vectors.T @ (targets if dual else hidden.T @ targets))
    return hidden.T @ solved if dual else solved


def _with_bias(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values, np.full(len(values), _BIAS)])


def _fingerprint(values: np.ndarray) -> tuple[object, ...]:
    return values.shape, values.dtype.str, hashlib.sha256(np.ascontiguousarray(values).data).digest()


def _orthonormal(random: np.ndarray) -> np.ndarray:
    if (basis := PROJECTIONS.get(key := _fingerprint(random))) is None:
        basis = np.linalg.qr(random)[0] if len(random) >= random.shape[1] else np.linalg.qr(random.T)[0].T
        PROJECTIONS.put(key, basis, basis.nbytes)
    return basis


@documented(HELM)
class ELMClassifier(ClassifierMixin, BaseEstimator):
    """A random orthonormal projection, tanh, and ridge regression on targets of ±1.

    Parameters
    ----------
    random_state
        The seed of the projection; None draws a new one for each fit.

    Examples
    --------
    >>> model = ELMClassifier(units=20, ridge=0.01).fit([[0], [1], [9], [10]], ["a", "a", "b", "b"])
    >>> model.predict([[2], [8]]).tolist()
    ['a', 'b']
    """

    def __init__(self, units: int = 500, *, ridge: float = 1e-8, random_state: int | None = 0) -> None:
        self.units = units
        self.ridge = ridge
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the hidden layers to the features, and the last weights to the labels."""
        require_number("ridge", self.ridge, 1e-15)
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        targets = np.where(codes[:, None] == np.arange(len(self.classes_)), 1.0, -1.0)
        self.weights_ = ridge_weights(self._fit_hidden(features), targets, self.ridge)
        return self

    def _fit_hidden(self, features: np.ndarray) -> np.ndarray:
        """Fit all that lies below the last weights, and give the hidden layer's output."""
        require_count("units", self.units, 1, 20_000)
        rng = check_random_state(self.random_state)
        self.scaler_ = StandardScaler().fit(features)
        encoded = _with_bias(self._fit_encoder(self.scaler_.transform(features), rng))
        projection = _orthonormal(rng.uniform(-1, 1, (encoded.shape[1], self.units)))
        self.projection_ = projection * _LARGEST_INPUT / np.abs(encoded @ projection).max()
        return np.tanh(encoded @ self.projection_)

    def _fit_encoder(self, values: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
        return values

    def _encode(self, values: np.ndarray) -> np.ndarray:
        return values

    def hidden_output(self, X: ArrayLike) -> np.ndarray:
        """The last hidden layer, as (sample, unit) between -1 and 1. The labels have had no part in it."""
        check_is_fitted(self)
        return self._hidden(validate_data(self, X, reset=False, dtype=np.float64))

    def _hidden(self, features: np.ndarray) -> np.ndarray:
        return np.tanh(_with_bias(self._encode(self.scaler_.transform(features))) @ self.projection_)

    def _hidden_outputs(self, train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The hidden layer for both, fitted to ``train``. It is remembered, so a new ridge refits no autoencoder."""
        train, test = (np.asarray(each, dtype=float) for each in (train, test))
        settings = repr(self.get_params() | {"ridge": None})
        key = (repr(type(self)), settings, _fingerprint(train), _fingerprint(test))
        if (outputs := HIDDEN_LAYERS.get(key)) is None:
            fitted = clone(self)
            outputs = fitted._fit_hidden(check_array(train)), fitted._hidden(check_array(test))
            if isinstance(self.random_state, Integral):
                HIDDEN_LAYERS.put(key, outputs, outputs[0].nbytes + outputs[1].nbytes)
        return outputs

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class with the highest output."""
        scores = self.hidden_output(X) @ self.weights_
        return self.classes_[scores.argmax(axis=1)]

    def predict_each(self, train: np.ndarray, label_sets: np.ndarray, test: np.ndarray) -> np.ndarray:
        """What fitting to ``train`` with each row of ``label_sets`` would predict for ``test``, as (row, sample).

        Classes are numbers from 0. Only the last step depends on them, and the others are done once.
        """
        require_number("ridge", self.ridge, 1e-15)
        hidden, unseen = self._hidden_outputs(train, test)
        # The weights for any targets are this matrix times the targets.
        solver = ridge_weights(hidden, None, self.ridge)

        def outputs(members: np.ndarray) -> np.ndarray:
            return np.linalg.multi_dot([2 * members - 1, solver.T, unseen.T])

        return best_class(label_sets, outputs)


@documented(HELM)
class HELMClassifier(ELMClassifier):
    """Sparse ELM autoencoders, trained by FISTA, under an `ELMClassifier`.

    Parameters
    ----------
    trace
        Whether to keep each layer's objective at every iteration, in ``objectives_``.
    random_state
        The seed of the random weights; None draws new ones for each fit.

    Examples
    --------
    >>> model = HELMClassifier(layers=[10, 10], units=20, ridge=0.01, trace=True)
    >>> model.fit([[0], [1], [9], [10]], ["a", "a", "b", "b"]).predict([[2], [8]]).tolist()
    ['a', 'b']
    >>> [len(objective) for objective in model.objectives_]
    [50, 50]
    """

    def __init__(
        self,
        layers: Sequence[int] = (500, 500),
        units: int = 500,
        *,
        sparsity: float = 1e-3,
        iterations: int = 50,
        ridge: float = 1e-8,
        trace: bool = False,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(units, ridge=ridge, random_state=random_state)
        self.layers = layers
        self.sparsity = sparsity
        self.iterations = iterations
        self.trace = trace

    def _fit_encoder(self, values: np.ndarray, rng: np.random.RandomState) -> np.ndarray:
        self.encoders_, self.objectives_ = [], []
        for size in np.atleast_1d(self.layers).tolist():
            require_count("A layer's size", size, 1, 20_000)
            inputs = _with_bias(values)
            design = MinMaxScaler((-1, 1)).fit_transform(inputs @ rng.uniform(-1, 1, (inputs.shape[1], size)))
            weights, objective = fista(
                design.astype(np.float32), inputs.astype(np.float32), self.sparsity, self.iterations, trace=self.trace
            )
            rescale = MinMaxScaler()
            values = rescale.fit_transform(inputs @ weights.T)
            self.encoders_.append((weights, rescale))
            self.objectives_.append(objective)
        return values

    def _encode(self, values: np.ndarray) -> np.ndarray:
        for weights, rescale in self.encoders_:
            values = rescale.transform(_with_bias(values) @ weights.T)
        return values
