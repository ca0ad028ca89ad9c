"""What the values say of the rows: whether they follow each other in time, and whether some share their signal."""

import numpy as np
from scipy import special, stats

from .table_columns import ranked

_MOST_FEATURES, _MOST_QUERIES, _MOST_CANDIDATES = 200, 1000, 20_000


def run_numbers(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each stretch of consecutive rows in which no key changes."""
    return np.cumsum(np.diff(ranked(*keys), prepend=-1) != 0) - 1


def comes_in_clumps(labels: np.ndarray, groups: np.ndarray) -> bool:
    """Whether the label changes from row to row far less often than if each group's rows were shuffled."""
    order = np.argsort(groups, kind="stable")
    counts = np.zeros((groups.max() + 1, labels.max() + 1))
    np.add.at(counts, (groups, labels), 1)
    expected = np.sum(counts.sum(axis=1) - (counts**2).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))
    changes = run_numbers(groups[order], labels[order])[-1] + 1 - np.count_nonzero(counts.sum(axis=1))
    return bool(changes <= 0.75 * expected and changes <= expected - 2 * np.sqrt(expected / 2))


def _normal_scores(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The features with one bell shape in every cell, so that no level, spread or outlier tells cells apart."""
    values = values[:, :: -(-values.shape[1] // _MOST_FEATURES)]
    scores = np.empty(values.shape)
    for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells))[:-1]):
        scores[rows] = special.ndtri((stats.rankdata(values[rows], axis=0) - 0.5) / len(rows))
    return scores


def is_series(values: np.ndarray, labels: np.ndarray) -> bool:
    """Whether a row is more like the next than like any other of its class, as in one recording."""
    scores = _normal_scores(values, labels)
    steps = np.diff(scores, axis=0)[np.diff(labels) == 0]
    # A table may be sorted by one of its features.
    scores = scores[:, (steps > 0).any(axis=0) & (steps < 0).any(axis=0)]
    if not scores.size:
        return False

    def likeness(rows: np.ndarray) -> float:
        return float(np.mean(rows[1:] * rows[:-1]))

    rng = np.random.default_rng(0)
    by_chance = np.std([likeness(rng.permutation(scores[:2000])) for _ in range(40)])
    return likeness(scores) > max(0.1, 3.5 * float(by_chance))


def has_twins(values: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> bool:
    """Whether rows lie in small clusters of one label each, as the windows of a trial do, in any order of rows.

    Once every class has the same distribution of each feature, the nearest neighbour of an independent row is of its
    class only by chance, however strong the effect was.
    """
    order = np.lexsort((values[:, -1], values[:, 0]))
    labels, groups = labels[order], groups[order]
    scores = _normal_scores(values[order], ranked(groups, labels)).astype(np.float32)
    rng, hits, chances = np.random.default_rng(0), [], []
    for group in np.unique(groups):
        rows = rng.permutation(np.flatnonzero(groups == group))[:_MOST_CANDIDATES]
        if len(rows) < 4:
            continue
        own, classes = scores[rows], labels[rows]
        asked = np.arange(min(len(rows), 1 + _MOST_QUERIES * len(rows) // len(groups)))
        distances = (own**2).sum(axis=1) - 2 * own[asked] @ own.T
        distances[asked, asked] = np.inf
        hits.append(classes[distances.argmin(axis=1)] == classes[asked])
        chances.append((np.bincount(classes)[classes[asked]] - 1) / (len(rows) - 1))
    if not hits:
        return False
    hit, chance = np.concatenate(hits), np.concatenate(chances)
    # Neighbours are often mutual, which adds about half to the variance.
    spread = np.sqrt(1.5 * np.sum(chance * (1 - chance)))
    return bool(np.sum(hit - chance) > max(2.33 * spread, 0.1 * np.sum(1 - chance)))
