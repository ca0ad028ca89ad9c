"""Many small perceptrons trained at once, as stacks of matrix products.

Features are laid out (network, feature, sample), so that every elementwise step runs along long rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import EEGKitError, require_count

_BETA_MEAN, _BETA_SQUARE = 0.8, 0.95


def _layers(parameters: np.ndarray, sizes: Sequence[int]) -> list[np.ndarray]:
    """Views of (network, parameter) as one (network, out, in + 1) matrix a layer. The last column is the bias."""
    ends = np.cumsum([(fan_in + 1) * fan_out for fan_in, fan_out in pairwise(sizes)])
    parts = np.split(parameters, ends[:-1], axis=1)
    return [part.reshape(len(parameters), fan_out, -1) for part, fan_out in zip(parts, sizes[1:], strict=True)]


def _with_ones(like: np.ndarray, rows: int) -> np.ndarray:
    """Room for a layer's output, above the row of ones that its successor's bias multiplies."""
    return np.ones((len(like), rows + 1, like.shape[2]), dtype=like.dtype)


def _forward(layers: list[np.ndarray], signals: list[np.ndarray]) -> np.ndarray:
    """Class probabilities. ``signals`` holds the input, and receives each hidden layer's output."""
    for weights, (below, above) in zip(layers, pairwise(signals), strict=False):
        np.tanh(weights @ below, out=above[:, :-1])
    scores = layers[-1] @ signals[-1]
    # Hidden outputs are bounded, so the scores cannot grow large enough to overflow.
    np.exp(scores, out=scores)
    scores /= scores.sum(axis=1, keepdims=True)
    return scores


def _backward(
    layers: list[np.ndarray], signals: list[np.ndarray], targets: np.ndarray, slopes: list[np.ndarray]
) -> None:
    """Fill ``slopes`` with the gradient of the summed cross-entropy."""
    error = _forward(layers, signals)
    error -= targets
    for depth in reversed(range(len(layers))):
        np.matmul(error, signals[depth].transpose(0, 2, 1), out=slopes[depth])
        if depth:
            error = layers[depth][:, :, :-1].transpose(0, 2, 1) @ error
            error *= 1 - np.square(signals[depth][:, :-1])


@dataclass(frozen=True)
class Networks:
    """Trained perceptrons with tanh hidden layers and a softmax output. Get them from `train_networks`.

    Parameters
    ----------
    sizes
        The number of inputs, of units in each hidden layer, and of classes.
    parameters
        The weights and biases, as (network, parameter).
    scaling
        The map that was fitted to the training inputs, as (network, feature, feature + 1).
    """

    sizes: tuple[int, ...]
    parameters: np.ndarray
    scaling: np.ndarray

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        """From (network, feature, sample), how likely each network finds each class, as (network, class, sample)."""
        inputs = _scale(np.asarray(features, dtype=np.float32), self.scaling)
        return _forward(
            _layers(self.parameters, self.sizes), [inputs, *(_with_ones(inputs, n) for n in self.sizes[1:-1])]
        )

    def predict(self, features: np.ndarray) -> np.ndarray:
        """From (network, feature, sample), the class number that each network finds likeliest, as (network, sample)."""
        return self.probabilities(features).argmax(axis=1)


def _fit_scaling(features: np.ndarray, shrinkage: float) -> np.ndarray:
    """The affine map that standardises the inputs and takes out most of their correlation.

    It could be folded into the first layer, so the model is the same; gradient steps just go further.
    """
    mean = features.mean(axis=2, keepdims=True)
    centred = features - mean
    covariance = (centred @ centred.transpose(0, 2, 1)).astype(float) / features.shape[2]
    spread = np.sqrt(np.einsum("nff->nf", covariance))[:, None]
    spread[spread <= 1e-6 * np.abs(mean).transpose(0, 2, 1)] = np.inf
    correlation = covariance / spread / spread.transpose(0, 2, 1) + shrinkage * np.eye(features.shape[1])
    linear = np.linalg.inv(np.linalg.cholesky(correlation)) / spread
    return np.concatenate([linear, -linear @ mean], axis=2).astype(np.float32)


def _scale(features: np.ndarray, scaling: np.ndarray) -> np.ndarray:
    inputs = _with_ones(features, features.shape[1])
    np.add(scaling[:, :, :-1] @ features, scaling[:, :, -1:], out=inputs[:, :-1])
    return inputs


def train_networks(
    features: np.ndarray,
    labels: np.ndarray,
    classes: int,
    *,
    hidden: Sequence[int] = (11, 5),
    steps: int = 80,
    batch: int = 384,
    rate: float = 0.08,
    shrinkage: float = 0.1,
    seed: int = 0,
) -> Networks:
    """Train one perceptron for each (feature, sample) matrix in ``features``, by backpropagation with Adam.

    All networks start from the same weights and see the same batches, so each comes out as it would alone.

    Parameters
    ----------
    features
        Finite inputs, as (network, feature, sample).
    labels
        Class numbers from 0, as (sample,) or (network, sample).
    classes
        How many classes there are.
    hidden
        The size of each hidden layer, from 1 to 1000.
    steps
        The number of gradient steps, each on one batch.
    batch
        The most samples in a batch.
    rate
        The learning rate. It falls to zero over the last half of the steps.
    shrinkage
        What is added to the diagonal of the inputs' correlation before they are decorrelated.
    seed
        Sets the first weights and the batches.
    """
    require_count("steps", steps, 1, 100_000)
    for size in np.atleast_1d(hidden).tolist():
        require_count("A hidden layer's size", size, 1, 1000)
    features = np.asarray(features, dtype=np.float32)
    if features.ndim != 3 or features.shape[2] != np.shape(labels)[-1] or not np.isfinite(features).all():
        raise EEGKitError("features must be finite, with shape (network, feature, sample) and a label a sample.")
    sizes = (features.shape[1], *np.atleast_1d(hidden).tolist(), classes)
    rng = np.random.default_rng(seed)
    start = [rng.normal(0, 0.5 * fan_in**-0.5, (fan_in + 1) * fan_out) for fan_in, fan_out in pairwise(sizes)]
    parameters = np.tile(np.concatenate(start).astype(np.float32), (len(features), 1))
    gradient, mean, square = np.zeros((3, *parameters.shape), dtype=np.float32)
    layers, slopes = _layers(parameters, sizes), _layers(gradient, sizes)

    scaling = _fit_scaling(features, shrinkage)
    targets = (np.atleast_2d(labels)[:, None, :] == np.arange(classes)[:, None]).astype(np.float32)
    batches = []
    for chosen in np.array_split(rng.permutation(features.shape[2]), -(-features.shape[2] // batch)):
        inputs = _scale(features.take(chosen, axis=2), scaling)
        batches.append(([inputs, *(_with_ones(inputs, size) for size in sizes[1:-1])], targets.take(chosen, axis=2)))

    for step in range(1, steps + 1):
        _backward(layers, *batches[step % len(batches)], slopes)
        mean += (1 - _BETA_MEAN) * (gradient - mean)
        square += (1 - _BETA_SQUARE) * (gradient * gradient - square)
        # The rate falls to zero over the last half, so that the weights settle.
        size = rate * min(1, 2 * (1 - (step - 1) / steps)) * (1 - _BETA_SQUARE**step) ** 0.5 / (1 - _BETA_MEAN**step)
        parameters -= size * mean / (np.sqrt(square) + 1e-6)
    return Networks(sizes, parameters, scaling)
