"""Reading recordings, cohorts and events."""

from .._util import aliases
from .cohorts.in_memory import as_cohort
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

__getattr__ = aliases.moved_from(__name__)
