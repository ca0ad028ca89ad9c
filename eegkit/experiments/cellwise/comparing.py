"""What is compared with what, and what is allowed for, in each design."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...validation.design import Design, design_of, numbered
from .cases import Cases
from .covariates import as_terms
from .regression import Fit, Terms, regress

DRIFT, FILE = "drift", "the file"
# Something that could by itself give a smaller t than this only makes the test cautious, so it costs no freedom.
_HARMLESS_T = 0.75
_MOST_OVERLAP = 0.6  # Beyond this, allowing for the order in time would rest on one or two people.


@dataclass(frozen=True)
class Model:
    """The ``cases`` compared by their levels, or else related to a ``score``."""

    cases: Cases
    score: np.ndarray | None = None
    allowed: dict[str, np.ndarray] = field(default_factory=dict)  # by name, each (case, term)
    follows_time: bool = False  # so closely that a drift cannot be allowed for

    def allowing(self, name: str) -> "Model":
        """The same, with one more column of the cases allowed for."""
        model = replace(self, cases=self.cases.steadied_along(name))
        return model.with_terms(name, as_terms(self.cases.columns[name]))

    def with_terms(self, name: str, terms: np.ndarray) -> "Model":
        return replace(self, allowed=self.allowed | {name: terms})

    @cached_property
    def design(self) -> Design:
        if self.score is not None:
            ranks = np.unique(self.score, return_inverse=True)[1]
            return design_of(pd.DataFrame({"label": ranks, "subject": self.cases.table["subject"]}))
        design = self.cases.design
        return replace(design, order="blocks" if self.follows_time else design.order.replace("trend", "mixed"))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The levels that are compared, by their numbers."""
        return [(0, 0)] if self.score is not None else list(itertools.combinations(range(len(self.cases.levels)), 2))

    @property
    def is_pooled(self) -> bool:
        """A few stretches cannot show two spreads, and with equal numbers it does not matter if they differ."""
        return self.score is not None or (self.cases.unit == "stretch" and self._has_equal_levels)

    @property
    def is_balanced(self) -> bool:
        """Whether all cases weigh alike, so that a t means the same under every shuffle."""
        return self.is_pooled or (not self.allowed and (self.cases.is_paired or self._has_equal_levels))

    @property
    def _has_equal_levels(self) -> bool:
        return bool(np.ptp(np.bincount(self.cases.codes)) == 0)

    @cached_property
    def _partners(self) -> tuple[np.ndarray, np.ndarray]:
        """Every two cases of one subject."""
        subjects = numbered(self.cases.table["subject"])
        earlier, later = np.nonzero(np.triu(subjects[:, None] == subjects, 1))
        return earlier, later

    def rows(self, values: np.ndarray) -> np.ndarray:
        """What is regressed, from (case, cell): each subject's own differences if paired, else the cases centred."""
        if self.cases.is_paired:
            return values[self._partners[1]] - values[self._partners[0]]
        return values - np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)

    def terms(self, pair: tuple[int, int], label_sets: np.ndarray | None = None) -> Terms:
        """For the true labels, or for each of the ``label_sets``."""
        labels = self.design.codes[None] if label_sets is None else label_sets
        others = self.rows(np.column_stack([np.empty((labels.shape[1], 0)), *self.allowed.values()]))
        first, second = labels == pair[0], labels == pair[1]
        if self.cases.is_paired:
            earlier, later = self._partners
            signs = 1.0 * (first[:, earlier] & second[:, later]) - (second[:, earlier] & first[:, later])
            return Terms(signs, others, (signs != 0,))
        others = np.column_stack([np.ones(len(others)), others])
        if self.score is not None:
            scores = (np.unique(self.score) - self.score.mean()) / self.score.std(ddof=1)
            return Terms(scores[labels], others, (labels >= 0,), is_pooled=True)
        return Terms(1.0 * second, others, (first, second), self.is_pooled)

    def fit(self, values: np.ndarray, pairs: list[tuple[int, int]] | None = None) -> Fit:
        """For the true labels, from (case, ...) to (pair, ...)."""
        rows = self.rows(values.reshape(len(values), -1))
        fits = np.concatenate([regress(rows, self.terms(pair)) for pair in pairs or self.pairs], axis=1)
        return Fit(*fits.reshape(4, -1, *values.shape[1:]))

    def overlap(self, terms: np.ndarray) -> float:
        """How much of what tells the levels apart is also in (case, term) ``terms``, at most: from 0 to 1."""
        shares, wider = [0.0], self.with_terms("", terms)
        for pair in self.pairs:
            before, after = (_unexplained(model.terms(pair)) for model in (self, wider))
            shares.append(1 - after / before if before > 1e-9 else 0)
        return max(shares)

    @property
    def is_told_apart(self) -> bool:
        """Whether anything of the levels is left, once all else is allowed for."""
        return any(_unexplained(self.terms(pair)) > 1e-9 for pair in self.pairs)


def _unexplained(terms: Terms) -> float:
    used = np.any(terms.sides, axis=0)[0]
    tested, others = terms.tested[0, used], terms.others[used]
    return float(np.sum((tested - others @ np.linalg.lstsq(others, tested, rcond=1e-8)[0]) ** 2))


def model_of(cases: Cases, covariates: Iterable[str] = (), score: np.ndarray | None = None) -> Model:
    """A model with the ``covariates``; and with time and one person's files, where those could pose as the effect."""
    model, table = Model(cases, score), cases.table
    rivals = {DRIFT: table[["time"]].to_numpy()}
    if cases.unit == "stretch" and table.groupby("file")["level"].nunique().max() > 1:
        rivals[FILE] = as_terms(table["file"])
    for name, terms in rivals.items():
        overlap = model.overlap(terms)
        if name == DRIFT and overlap > _MOST_OVERLAP:
            model = replace(model, follows_time=True)
        elif overlap * (table["unit"].nunique() - 2) > _HARMLESS_T**2 * (1 - overlap):
            model = model.with_terms(name, terms)
    for name in covariates:
        model = model.allowing(name)
    return model
