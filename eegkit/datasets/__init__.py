"""Cohorts to work on: simulated, public, or a small example of the folder layout."""

from ..cohort import Cohort
from ..files import bundled
from ..io import read_cohort
from .download import NotDownloadedError, data_folder
from .physionet import eegmat, eegmmidb
from .published import kadam_questions, kadam_subjects
from .studies import TRUE_LIMITS, simulate

__all__ = [
    "TRUE_LIMITS", "NotDownloadedError", "data_folder", "eegmat", "eegmmidb", "example", "kadam_questions",
    "kadam_subjects", "simulate",
]  # fmt: skip


def example() -> Cohort:
    """A tiny simulated cohort stored as files, to copy as a pattern for your own."""
    return read_cohort(bundled("data") / "example_cohort")
