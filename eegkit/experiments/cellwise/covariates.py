"""The other columns of a cohort's table, as numbers that a test can allow for."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...cohort import Cohort
from ...core.channels import as_names
from ...core.labels import MOST_CLASSES
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing, warn

_CASES_A_CLASS = 4  # Numbers that repeat this often may be codes, whose order means nothing.


def as_values(column: pd.Series) -> pd.Series:
    """Numbers if all its cells are, and else text. An empty cell is NaN."""
    filled = column.where(column.astype(str).str.strip() != "")
    numbers = pd.to_numeric(filled, errors="coerce").astype(float)
    return numbers.where(np.isfinite(numbers)) if numbers.count() == filled.count() else filled.map(str, "ignore")


def with_covariates(
    cohort: Cohort, target: str, covariates: str | Iterable[str] | None
) -> tuple[Cohort, list[str], list[Notice]]:
    """The rows that have all the ``covariates``, the table's spelling of those, and who was left out."""
    names, notices = list(dict.fromkeys(map(cohort.column, as_names(covariates or ())))), []
    for name in names:
        if name == target or name not in cohort.labels:
            others = listing(label for label in cohort.labels if label != target) or "none"
            raise EEGKitError(
                f"{name} cannot be allowed for in {cohort.name}, whose other label columns are: {others}.",
                Remedy("Leave it out of {covariates}."),
            )
        if (blank := as_values(cohort.table[name]).isna()).any():
            files = listing(cohort.table["file"][blank].unique(), 5)
            notices.append(warn("left_out", f"Left out {files}: no {name} is given."))
            cohort = cohort.with_table(cohort.table[~blank])
    return cohort, names, notices


def as_terms(column: pd.Series) -> np.ndarray:
    """(case, term): a number in SDs, with the mean where it is missing; or a 0 and 1 for each class but one."""
    classes = column.nunique()
    if pd.api.types.is_numeric_dtype(column) and classes > min(MOST_CLASSES, len(column) / _CASES_A_CLASS):
        return ((column - column.mean()) / (column.std() or 1)).fillna(0).to_numpy()[:, None]
    codes = pd.factorize(column, use_na_sentinel=False)[0]
    return 1.0 * (codes[:, None] == np.arange(1, codes.max() + 1))


def is_cut_from(classes: np.ndarray, numbers: pd.Series) -> bool:
    """Whether the ``classes`` are ranges of the ``numbers``, as when people are grouped by a score."""
    if not pd.api.types.is_numeric_dtype(numbers) or pd.Series(classes).nunique() > MOST_CLASSES:
        return False
    ranges = numbers.groupby(classes).agg(["min", "max"]).dropna().sort_values("min").to_numpy()
    return len(ranges) > 1 and bool(np.all(ranges[1:, 0] > ranges[:-1, 1]))
