"""Reading recordings, cohorts and events."""

import sys

from .cohorts import loader, uploads
from .cohorts.memory import as_cohort
from .cohorts.opening import cohort_from_events, read_cohort
from .formats.via_mne import from_mne, to_mne
from .reading import read, read_annotations
from .text.tables import read_events

__all__ = [
    "as_cohort",
    "cohort_from_events",
    "from_mne",
    "read",
    "read_annotations",
    "read_cohort",
    "read_events",
    "to_mne",
]

# Programs and pickled cohorts also name these two directly under eegkit.io.
sys.modules.update({f"{__name__}.loader": loader, f"{__name__}.uploads": uploads})
