"""Least squares for many cells and many shuffles at once.

With nothing to allow for, its t is the paired t, Welch's, or that of Pearson's r, as the terms are laid out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_TINY = 1e-8


@dataclass(frozen=True)
class Terms:
    """What the values of some rows are regressed on, under each of several sets of labels."""

    tested: np.ndarray  # (set, row)
    others: np.ndarray  # (row, term): what is allowed for
    sides: tuple[np.ndarray, ...]  # each (set, row): the rows that take part, by the spread that they may have
    is_pooled: bool = False  # whether all rows are taken to scatter alike; if not, errors are HC2


class Fit(NamedTuple):
    """Each is (set, cell). NaN where too few rows are left, or where the others account for the tested term."""

    slope: np.ndarray
    error: np.ndarray
    freedom: np.ndarray
    spread: np.ndarray  # the SD of the residuals

    @property
    def t(self) -> np.ndarray:
        return self.slope / np.maximum(self.error, 1e-12)


def regress(values: np.ndarray, terms: Terms) -> Fit:
    """Fit (row, cell) ``values``, each cell without its rows that are NaN."""
    present, found = np.isfinite(values), np.full((4, len(terms.tested), values.shape[1]), np.nan)
    patterns, which = np.unique(present, axis=1, return_inverse=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        for number, rows in enumerate(patterns.T):
            if rows.any():
                cells = which.ravel() == number
                own = Terms(terms.tested[:, rows], terms.others[rows], tuple(each[:, rows] for each in terms.sides))
                found[:, :, cells] = _fit(values[np.ix_(rows, cells)], own, terms.is_pooled)
    return Fit(*found)


def _fit(values: np.ndarray, terms: Terms, is_pooled: bool) -> np.ndarray:
    used = 1.0 * np.any(terms.sides, axis=0)
    others = np.broadcast_to(terms.others.T, (len(used), *terms.others.T.shape))
    columns = np.concatenate([terms.tested[:, None], others], axis=1) * used[:, None]  # (set, term, row)
    products = columns @ columns.swapaxes(1, 2)
    inverse = np.linalg.pinv(products, rcond=1e-10, hermitian=True)
    is_told_apart = np.abs(np.sum(inverse[:, 0] * products[:, 0], axis=1) - 1) < 1e-6
    solver = inverse @ columns
    slopes = _times(solver, values)  # (set, term, cell)

    def squares(weights: np.ndarray) -> np.ndarray:
        """Weighted squares of the residuals, multiplied out so that no (set, row, cell) array is needed."""
        weighted = columns * weights[:, None]
        crossed = weighted @ columns.swapaxes(1, 2) @ slopes - 2 * _times(weighted, values)
        return np.maximum(weights @ values**2 + np.sum(slopes * crossed, axis=1), 0)

    room = used - np.sum(solver * columns, axis=1)  # One less each row's leverage.
    is_free, left = room > _TINY, np.round(room.sum(axis=1, keepdims=True))
    variance, shares = squares(used) / np.where(left > 0, left, np.nan), solver[:, 0] ** 2
    if is_pooled:
        error, freedom = variance * shares.sum(axis=1, keepdims=True), left + 0 * variance
    else:
        # A row that is fitted exactly, such as a class of one, borrows the spread of the rest.
        borrowed = np.sum(shares * ~is_free, axis=1, keepdims=True) / left
        weights = np.where(is_free, shares / room + borrowed, 0)
        parts = [(squares(weights * side), _freedom(weights * side, room)) for side in terms.sides]
        error = sum(part for part, _ in parts) + 0 * variance
        freedom = np.fmin(error**2 / np.nansum([part**2 / each for part, each in parts], axis=0), left)
    found = np.array([slopes[:, 0], np.sqrt(error), np.where(left > 0, freedom, np.nan), np.sqrt(variance)])
    return np.where(is_told_apart[:, None], found, np.nan)


def _times(stacked: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (stacked.reshape(-1, len(values)) @ values).reshape(*stacked.shape[:2], -1)


def _freedom(weights: np.ndarray, room: np.ndarray) -> np.ndarray:
    """Satterthwaite's, for the rows of one side: their number less one, or fewer where they weigh unequally."""
    return np.sum(weights * room, axis=1, keepdims=True) ** 2 / np.sum(weights**2 * room, axis=1, keepdims=True)


def equivalent_t(t: np.ndarray, freedom: np.ndarray | float, other: np.ndarray | float) -> np.ndarray:
    """The |t| that is as rare with the ``other`` degrees of freedom, by the approximation of Wallace (1959)."""

    def shrink(each: np.ndarray | float) -> np.ndarray | float:
        return each * ((8 * each + 1) / (8 * each + 3)) ** 2

    return np.sqrt(other * np.expm1(np.minimum(np.log1p(t**2 / freedom) * shrink(freedom) / shrink(other), 600)))
