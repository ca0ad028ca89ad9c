"""The rows of a BIDS EEG folder."""

import re
from pathlib import Path

import pandas as pd

from ...cohort import LOCATING
from ...core.notices import Notice
from ...errors import EEGKitError, listing
from ..reading import READERS, format_of
from ..text.tables import read_table, titled_columns

_RECORDINGS = "sub-*/**/eeg/*_eeg.*"


def is_bids(root: Path) -> bool:
    return any(root.glob(_RECORDINGS))


def rows_of_bids(root: Path, notes: list[Notice]) -> pd.DataFrame:
    rows = []
    for path in sorted(root.glob(_RECORDINGS), key=lambda path: path.parts):
        if format_of(path) and not path.name.startswith("."):
            entities = dict(re.findall(r"([a-z]+)-([^_]+)_", path.name))
            place = path.relative_to(root)
            labels = {"condition": entities.get("task"), "session": entities.get("ses")}
            rows.append({"file": place.as_posix(), "subject": place.parts[0], **labels})
    if not rows:
        raise EEGKitError(f"{root.name} is a BIDS folder without EEG files that eegkit reads: {listing(READERS)}.")
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    if not (root / "participants.tsv").is_file():
        return table
    people = read_table(root / "participants.tsv", ("subject",), as_text=True, notes=notes)
    people = titled_columns(people, "participants.tsv", notes)
    people["subject"] = "sub-" + people["subject"].str.removeprefix("sub-")
    return with_people(table, people, "participants.tsv", notes)


def with_people(table: pd.DataFrame, people: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """Add each subject's labels. A person's ``onset`` or ``duration`` is about an illness, not about a recording."""
    clashing = [title for title in people if title != "subject" and (title in LOCATING or title in table)]
    people = people.dropna(subset="subject").rename(columns={title: f"{title}_of_participant" for title in clashing})
    if (repeated := people.drop_duplicates()["subject"].duplicated()).any():
        twice = listing(people.drop_duplicates()["subject"][repeated].unique(), 6)
        fact = f"{name} lists {twice} more than once, with other labels; the first row is used."
        notes.append(Notice("repeated_people", fact, about=name))
    if unknown := sorted(set(table["subject"]) - set(people["subject"])):
        fact = f"{name} does not list {listing(unknown, 6)}, who therefore have no labels."
        notes.append(Notice("unlisted_people", fact, about=name))
    return table.merge(people.drop_duplicates("subject"), on="subject", how="left")


def has_events(root: Path) -> bool:
    return any(root.glob("sub-*/**/eeg/*_events.tsv")) or any(root.glob("task-*_events.tsv"))
