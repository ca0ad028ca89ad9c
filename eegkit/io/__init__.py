"""Reading recordings, cohorts and events."""

from .cohorts import cohort_from_events, read_cohort
from .reading import read, read_annotations
from .tables import read_events
from .via_mne import from_mne, to_mne

__all__ = ["cohort_from_events", "from_mne", "read", "read_annotations", "read_cohort", "read_events", "to_mne"]
