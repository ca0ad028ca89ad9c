"""Cohorts from disk: a table, a BIDS folder, a bare folder, or one recording with its events."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...cohort import Cohort
from ...errors import EEGKitError, EEGKitWarning, listing, require_number
from ...files import PathLike, csv_text, write_text
from ..paths import locate, visible_files
from ..reading import READERS
from ..stored import Request
from ..text.tables import read_events, read_table
from .loader import FileLoader

TABLE_NAMES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_NOT_A_RECORDING = re.compile(r"(readme|licen[cs]e|notes|changes|participants|cohort|sha\d*sums)\b|.*events\b", re.I)


def read_cohort(
    folder: PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    names: Sequence[str] | None = None,
    segment: int | None = None,
    allow_outside: bool = False,
) -> Cohort:
    """Read a folder with ``cohort.csv``, ``.tsv`` or ``.xlsx``, a BIDS EEG folder, or a bare folder of recordings.

    The path of a table or of one recording works too. A bare folder gets a ``cohort.csv`` to fill in. ``sfreq``,
    ``unit``, ``names`` and ``segment`` are passed to `read`. Files outside the folder are refused
    unless ``allow_outside``.
    """
    given = Path(folder).expanduser().absolute()
    root = given if given.is_dir() else given.parent
    if given.is_file():
        is_table = given.stem.lower().startswith("cohort") and given.suffix.lower() in (".csv", ".tsv", ".xlsx")
        table = (
            _from_table(given, allow_outside)
            if is_table
            else pd.DataFrame({"file": [given.name], "subject": [given.stem]})
        )
    elif not given.is_dir():
        raise EEGKitError(f"There is no folder {folder}. Give a folder of recordings, with or without a cohort.csv.")
    elif tables := [path for name in TABLE_NAMES if (path := locate(root, name, name)).is_file()]:
        if len(tables) > 1:
            raise EEGKitError(f"{root.name} has both {tables[0].name} and {tables[1].name}. Remove the one not in use.")
        table = _from_table(tables[0], allow_outside)
    elif any(root.glob("sub-*/**/eeg/*_eeg.*")):
        table = _from_bids(root)
    else:
        table = _from_bare_folder(root)
    return Cohort(
        table.reset_index(drop=True),
        FileLoader(root, Request(sfreq, unit, names=names, segment=segment), allow_outside),
        given.name,
    )


def cohort_from_events(
    recording: PathLike,
    events: PathLike,
    *,
    offset: float = 0.0,
    subject: str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    names: Sequence[str] | None = None,
    segment: int | None = None,
) -> Cohort:
    """A cohort with a trial for each event. ``offset`` is the time in the recording, in s, of the events' zero."""
    path = Path(recording).expanduser().absolute()
    table = _trials({"file": path.name, "subject": subject or path.stem}, Path(events), offset)
    return Cohort(table, FileLoader(path.parent, Request(sfreq, unit, names=names, segment=segment)), path.name)


def _trials(row: dict[str, object], events: Path, offset: float) -> pd.DataFrame:
    require_number("offset", offset)
    trials = read_events(events)
    trials = trials[trials["duration"] > 0].reset_index(drop=True)
    if trials.empty:
        raise EEGKitError(f"{events.name} has no event with a duration. Give each trial its length in seconds.")
    inherited = {name: value for name, value in row.items() if name not in trials or name in ("file", "subject")}
    return trials.assign(onset=trials["onset"] + offset, **inherited)


def _from_table(path: Path, allow_outside: bool) -> pd.DataFrame:
    table = read_table(path, ("file",))
    if "subject" not in table:
        raise EEGKitError(f"{path.name} has no subject column. Add one that says whose each recording is.")
    for column in ("file", "subject"):
        if table[column].isna().any():
            raise EEGKitError(f"Line {table[column].isna().idxmax()} of {path.name} has no {column}. Fill it in.")
    files = table["file"].map(lambda name: locate(path.parent, name, path.name, allow_outside=allow_outside))
    # A recording listed twice could sit on both sides of a split.
    repeated = table.filter(["onset", "duration", "segment", "events"]).assign(file=files).duplicated()
    if repeated.any():
        line = repeated.idxmax()
        raise EEGKitError(f"Line {line} of {path.name} lists {table['file'][line]} a second time. Remove one.")
    if "events" not in table:
        return table
    parts = []
    for row in table.to_dict("records"):
        events, offset = row.pop("events"), row.pop("offset", None)
        if pd.isna(events):
            parts.append(pd.DataFrame([row]))
        else:
            file = locate(path.parent, events, path.name, allow_outside=allow_outside)
            parts.append(_trials(row, file, 0.0 if pd.isna(offset) else offset))
    return pd.concat(parts)


def _from_bids(root: Path) -> pd.DataFrame:
    rows = []
    for path in sorted(root.glob("sub-*/**/eeg/*_eeg.*")):
        if path.suffix.lower() in READERS and not path.name.startswith("."):
            entities = dict(re.findall(r"([a-z]+)-([^_]+)_", path.name))
            place = path.relative_to(root)
            rows.append(
                {
                    "file": place.as_posix(),
                    "subject": place.parts[0],
                    "condition": entities.get("task"),
                    "session": entities.get("ses"),
                }
            )
    if not rows:
        raise EEGKitError(f"{root.name} is a BIDS folder without EEG files that eegkit reads: {listing(READERS)}.")
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    if not (root / "participants.tsv").is_file():
        return table
    people = read_table(root / "participants.tsv", ("subject",)).drop_duplicates("subject")
    people["subject"] = "sub-" + people["subject"].str.removeprefix("sub-")
    return table.merge(people, on="subject", how="left", suffixes=("", "_of_participant"))


def recordings_in(root: Path) -> list[Path]:
    return [
        path for path in visible_files(root) if path.suffix.lower() in READERS and not _NOT_A_RECORDING.match(path.name)
    ]


def _from_bare_folder(root: Path) -> pd.DataFrame:
    files = [path.relative_to(root) for path in recordings_in(root)]
    if not files:
        raise EEGKitError(f"{root.name} has no cohort table and no recording ({listing(READERS)}). Check the folder.")
    table = pd.DataFrame(
        {
            "file": [file.as_posix() for file in files],
            "subject": [file.with_suffix("").as_posix() for file in files],
        }
    )
    try:
        write_text(root / "cohort.csv", csv_text(table.assign(condition="", group="")))
        remedy = "Correct the subjects and fill in the labels in the cohort.csv that was written there."
    except EEGKitError:
        remedy = "Add a cohort.csv with the columns file, subject and your labels."
    warnings.warn(f"{root.name} has no cohort table, so each file counts as one subject. {remedy}", EEGKitWarning, 3)
    return table
