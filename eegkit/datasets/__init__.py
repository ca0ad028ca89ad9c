"""Cohorts to work on: simulated, public, or a small example of the folder layout."""

from .._util import aliases
from .._util.files import bundled
from ..cohort import Cohort
from ..core.catalogue import PUBLIC as PUBLIC
from ..io import read_cohort
from .download import NotDownloadedError, data_folder
from .paper_tables import kadam_questions, kadam_subjects
from .physionet import eegmat, eegmmidb, eegmmidb_eyes
from .studies import TRUE_LIMITS, simulate

__all__ = [
    "TRUE_LIMITS", "NotDownloadedError", "data_folder", "eegmat", "eegmmidb", "eegmmidb_eyes", "example",
    "kadam_questions", "kadam_subjects", "simulate",
]  # fmt: skip


def example() -> Cohort:
    """A tiny simulated cohort stored as files, to copy as a pattern for your own.

    Ten people, relaxed and at a task (``condition``), in two arbitrary groups (``group``). Each recording has Fp1 and
    Fp2 for 45 s at 128 Hz.

    Examples
    --------
    >>> import eegkit as ek
    >>> ek.datasets.example()
    <Cohort example_cohort: 20 rows, 10 subjects; labels: group, condition>
    """
    return read_cohort(bundled("data") / "example_cohort")


__getattr__ = aliases.moved_from(__name__)
