"""What the columns of a study's tables may be called."""

import pandas as pd

from ...cohort import column_key
from ...core.notices import Notice
from ...errors import EEGKitError, listing

# Every table reads these as its column file or subject.
_FILE_SYNONYMS = ("filename", "file_name")
_SUBJECT_SYNONYMS = ("subject_id", "participant", "participant_id")
FILE_TITLES = (
    "file", "files", "eeg_file", "eeg_filename", "eeg_file_name", "eegfile", "data_file", "datafile", "recording_file",
    "path", "file_path", "filepath", "fname",
)  # fmt: skip
USUAL_SUBJECT_TITLES = ("subject", *_SUBJECT_SYNONYMS, "id")  # the surest first
SUBJECT_TITLES = (
    *USUAL_SUBJECT_TITLES, "sub", "subj", "subjects", "subj_id", "sub_id", "subjectid", "subject_no", "subject_number",
    "subject_code", "participantid", "participant_no", "participant_number", "participant_code", "pid", "person",
    "patient", "patient_id", "student", "student_id",
)  # fmt: skip


def title_key(title: str) -> str:
    """The title in lower case with underscores, or the one that it is a synonym of."""
    key = column_key(title)
    return "file" if key in _FILE_SYNONYMS else "subject" if key in _SUBJECT_SYNONYMS else key


def with_subject(table: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """The table with a column ``subject``. One with another title must be the only one that could be it."""
    if "subject" in table:
        return table
    candidates = [title for title in table if title in SUBJECT_TITLES]
    if len(candidates) != 1:
        raise EEGKitError(
            f"{name} has no subject column; its titles are {listing(table.columns)}. "
            "Rename to subject the one that says whose each recording is, or add one."
        )
    fact = f"{name}: the column {candidates[0]} is taken as the subject; rename it to subject to confirm."
    notes.append(Notice("subject_column", fact, about=name))
    return table.rename(columns={candidates[0]: "subject"})
