"""Counting, listing and drawing the arrangements of labels. Arrays here have an entry for each unit."""

import itertools
import math
from collections import Counter

import numpy as np

from ..core.labels import deal

_SWEEPS = 20


def arrangements_of(counts: np.ndarray) -> int:
    """In how many ways labels can be dealt, from the number of units in each (stratum, class)."""
    return math.prod(math.factorial(sum(row)) // math.prod(map(math.factorial, row)) for row in counts.tolist())


def renamings_of(counts: np.ndarray) -> int:
    """How many of them only exchange the names of classes, and so score just as the true one does."""
    return math.prod(map(math.factorial, Counter(map(tuple, counts.T.tolist())).values()))


def every_deal(codes: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Each arrangement once, the true one first."""
    members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    orders = [_distinct_orders(codes[own].tolist()) for own in members]
    dealt = np.array([np.concatenate(choice) for choice in itertools.product(*orders)], dtype=codes.dtype)
    return dealt[:, np.concatenate(members).argsort()]


def _distinct_orders(codes: list[int]) -> list[list[int]]:
    """Every order of the codes, beginning with the given one."""
    orders, unplaced = [], [(list[int](), codes)]
    while unplaced:
        placed, left = unplaced.pop()
        if len(set(left)) == 1:
            orders.append(placed + left)
            continue
        for code in reversed(dict.fromkeys(left)):
            at = left.index(code)
            unplaced.append(([*placed, code], left[:at] + left[at + 1 :]))
    return orders


def lean_as_far(dealt: np.ndarray, codes: np.ndarray, lateness: np.ndarray) -> np.ndarray:
    """Which rows of labels go with time at least as closely as ``codes`` do. ``lateness`` is 0 in mid-session."""
    lean = sum(((np.vstack([codes, dealt]) == code) @ lateness) ** 2 for code in range(codes.max() + 1))
    return np.asarray(lean)[1:] >= np.asarray(lean)[0] * (1 - 1e-9)


def deal_leaning(
    codes: np.ndarray, strata: np.ndarray, lateness: np.ndarray, rng: np.random.Generator, times: int
) -> np.ndarray:
    """`deal`, among the arrangements that `lean_as_far`.

    Those can be too rare to draw by luck. So each row starts as the true one, and its strata are dealt again in turn,
    many times over; a deal that would lean too little is taken back.
    """
    by_stratum = np.argsort(strata, kind="stable")
    _, starts, place = np.unique(strata[by_stratum], return_index=True, return_inverse=True)
    late, dealt = lateness[by_stratum], np.tile(codes[by_stratum], (times, 1))

    def sums(rows: np.ndarray) -> np.ndarray:
        """As (stratum, class, row)."""
        return np.stack([np.add.reduceat((rows == code) * late, starts, 1).T for code in range(codes.max() + 1)], 1)

    parts = sums(dealt)
    total = parts.sum(axis=0)
    least = np.sum(total**2, axis=0) * (1 - 1e-9)
    for _ in range(_SWEEPS):
        offered = deal(codes[by_stratum], place, rng, times)
        changes, taken = sums(offered) - parts, np.empty((len(starts), times), dtype=bool)
        for stratum in rng.permutation(len(starts)):
            taken[stratum] = np.sum((total + changes[stratum]) ** 2, axis=0) >= least
            total += changes[stratum] * taken[stratum]
        parts += changes * taken[:, None]
        dealt = np.where(taken.T[:, place], offered, dealt)
    return dealt[:, by_stratum.argsort()]
