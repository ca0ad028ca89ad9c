"""The EIQ's arithmetic: from each question's predicted class to totals and categories."""

import numpy as np
import pandas as pd

from ..battery import TESTS
from ..errors import EEGKitError, listing

POINTS = {"low": 1, "average": 2, "medium": 2, "high": 3}
CATEGORIES = ("very low", "low", "average", "high", "very high")


def score_card(questions: pd.DataFrame, predicted: str = "predicted") -> pd.DataFrame:
    """Each subject's points in each test, from a table with ``subject``, ``test`` and the ``predicted`` class.

    A ``total`` needs all three tests. Its ``category`` is one of five equal steps between the least and the most
    that the subject's questions allow: steps of 24 from 60 to 180 for the full battery.
    """
    points = questions[predicted].astype(str).str.casefold().map(POINTS)
    if points.isna().any():
        raise EEGKitError(f"Only low, average and high earn points; got {listing(questions[predicted].unique())}.")
    by_test = points.groupby([questions["subject"], questions["test"].str.casefold()]).sum().unstack()
    card = by_test.reindex(columns=list(TESTS)).astype(float).rename_axis(columns=None)
    card["total"] = card.sum(axis=1, skipna=False)
    asked = questions[questions["test"].str.casefold().isin(TESTS)].groupby("subject").size().reindex(card.index)
    steps = np.minimum(5 * (card["total"] - asked) // (2 * asked), 4)
    return card.assign(category=[CATEGORIES[int(step)] if np.isfinite(step) else "" for step in steps])
