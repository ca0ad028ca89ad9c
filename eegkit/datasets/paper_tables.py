"""Figures from the papers themselves."""

import pandas as pd

from .._util.files import bundled


def kadam_questions() -> pd.DataFrame:
    """Tables 5 to 8 of Kadam et al. 2019.

    Returns
    -------
    pandas.DataFrame
        240 rows, by ``subject``, ``test`` and ``question``: the ``label`` and the ``predicted`` class (low, average
        or high), and the prediction's ``score`` (1, 2 or 3).
    """
    return pd.read_csv(bundled("data") / "kadam2019_questions.csv", dtype={"subject": str})


def kadam_subjects() -> pd.DataFrame:
    """Tables 9 and 10 of Kadam et al. 2019.

    Returns
    -------
    pandas.DataFrame
        Indexed by the four subjects: each one's ``printed_total``, and in ``wechsler`` the middle of their Wechsler
        range.
    """
    return pd.DataFrame(
        {"printed_total": [115, 115, 131, 112], "wechsler": [110.5, 120.5, 130.5, 120.5]},
        index=pd.Index(["1", "2", "3", "4"], name="subject"),
    )
