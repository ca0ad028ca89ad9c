"""From a table as people write it to a cohort's rows: which column is the file, and which the subject."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...core.channels import is_site, tidy_name
from ...core.notices import Notice
from ...errors import EEGKitError, listing
from ..paths import ending_of, locate, visible_files
from ..reading import READERS, format_of
from ..text.tables import read_table, titled_columns, warn_of
from ..text.titles import FILE_TITLES, SUBJECT_TITLES, Kind, kind_of_title, with_subject
from ..units import microvolts_given
from .events import event_trials
from .loader import FileLoader, split_names
from .names import guess_study

_NAMES_TITLES = ("ch_names", "channels", "names", "electrodes")


def read_cohort_table(path: Path, *, as_text: bool = False, notes: list[Notice] | None = None) -> pd.DataFrame:
    """What was assumed joins the ``notes``, or without them is a warning."""
    said = [] if notes is None else notes
    table = read_table(path, any_of=FILE_TITLES + SUBJECT_TITLES, as_text=as_text, notes=said)
    table = titled_columns(table, path.name, said)
    if notes is None:
        warn_of(said)
    return table


class _Recordings:
    """Finds the file that a cell means, also if it lacks its ending or its folder."""

    def __init__(self, table: Path, allow_outside: bool) -> None:
        self._table, self._allow_outside = table, allow_outside
        self._by_name: dict[str, list[str]] | None = None

    def path(self, name: str) -> Path:
        return locate(self._table.parent, name, self._table.name, allow_outside=self._allow_outside)

    def matches(self, name: str) -> list[str]:
        if self._by_name is None:
            self._by_name = {}
            for path in filter(format_of, visible_files(self._table.parent)):
                file = path.relative_to(self._table.parent).as_posix()
                ending = len(ending_of(path))
                for spelling in {file, file[:-ending], path.name, path.name[:-ending]}:
                    self._by_name.setdefault(spelling.casefold(), []).append(file)
        return self._by_name.get(name.replace("\\", "/").casefold(), [])

    def resolve(self, name: str) -> str:
        path = self.path(name)
        if path.is_file() or (path.exists() and format_of(path)) or not (matches := self.matches(name)):
            return name
        if len(matches) > 1:
            raise EEGKitError(f"{name} in {self._table.name} could be {listing(matches, 6)}. Write the one in full.")
        return matches[0]

    def are_in(self, cells: pd.Series) -> bool:
        """Whether most of a column names recordings."""
        names = cells.dropna().astype(str)
        # A group numbered 1 or 2 is not the files 1.edf and 2.edf.
        found = [ending_of(Path(name)) in READERS or (names.is_unique and bool(self.matches(name))) for name in names]
        return 2 * sum(found) > len(found)


def file_columns(table: pd.DataFrame, path: Path, allow_outside: bool = False) -> list[str]:
    """The columns that name recordings: one, or in a wide table one for each condition."""
    if "file" in table:
        return ["file"]
    if titled := [title for title in table if title in FILE_TITLES]:
        if len(titled) > 1:
            raise EEGKitError(f"{path.name} has the columns {listing(titled)}. Rename to file the one to read.")
        return titled
    recordings = _Recordings(path, allow_outside)
    others = [title for title in table if title not in (*SUBJECT_TITLES, "events")]
    return [title for title in others if recordings.are_in(table[title])]


def _long(table: pd.DataFrame, columns: Sequence[str], name: str, notes: list[Notice]) -> pd.DataFrame:
    if len(columns) == 1:
        return table.rename(columns={columns[0]: "file"})
    if "condition" in table:
        raise EEGKitError(
            f"{name} names recordings in the columns {listing(columns)} and has a condition too. "
            "Give each recording a row, with one column named file."
        )
    conditions = {
        title: " ".join(w for w in title.split("_") if w not in ("file", "eeg")) or title for title in columns
    }
    fact = f"{name}: each of the columns {listing(columns)} is taken as a condition."
    notes.append(Notice("wide_table", fact, about=name))
    long = table.melt([title for title in table if title not in columns], columns, "condition", "file", None, False)
    long["condition"] = long["condition"].map(conditions)
    return long.dropna(subset="file").sort_index(kind="stable")


def _lists_channels(cells: pd.Series) -> bool:
    lists = [split_names(str(cell)) for cell in cells.dropna()]
    return bool(lists) and all(len(names) > 1 and any(is_site(tidy_name(n)) for n in names) for names in lists)


def _reading_columns(table: pd.DataFrame, name: str, notes: list[Notice]) -> pd.DataFrame:
    """Tell the columns that say how to read a file from labels of the same title."""
    for title in _NAMES_TITLES:
        if title in table and "channel_names" not in table and _lists_channels(table[title]):
            table = table.rename(columns={title: "channel_names"})
    if "unit" in table and table["unit"].notna().any() and not any(map(microvolts_given, table["unit"].dropna())):
        fact = f"{name}: unit holds no unit of voltage, so it is the label unit_label."
        notes.append(Notice("unit_as_label", fact, about=name))
        table = table.rename(columns={"unit": "unit_label"})
    if "duration" in table and "events" not in table:
        cutting = table["duration"].notna() & (table["onset"].isna() if "onset" in table else True)
        if cutting.any():
            lengths = listing(f"{seconds:g}" for seconds in table["duration"][cutting].unique()[:4])
            fact = f"{name}: duration, without an onset, cuts {cutting.sum()} recording(s) to their first {lengths} s."
            advice = "If it is something else, such as years, rename the column; if it is meant, add an onset of 0."
            notes.append(Notice("duration_cuts", fact, advice, about=name))
    return table


def names_people(table: pd.DataFrame) -> bool:
    return any(title in SUBJECT_TITLES or kind_of_title(title) in (Kind.PERSON, Kind.ID) for title in table)


def _with_guessed_people(table: pd.DataFrame, path: Path, notes: list[Notice]) -> pd.DataFrame:
    """A table of files and labels alone, with the people that the files' names show."""
    files = table["file"].str.replace("\\", "/")
    guess = guess_study(files.unique().tolist(), path.parent.name)
    people = guess.table.set_index("file")["subject"]
    table = table.assign(subject=files.map(people) if people.nunique() > 1 else people.iloc[0])
    fact = f"{path.name} has no subject column, so the subjects are guessed: {guess.who}."
    notes.append(Notice("subjects_from_names", fact, "Add that column to confirm or correct them.", about=path.name))
    if (nameless := table["subject"].isna()).any():
        fact = f"Left out {listing(table['file'][nameless].unique(), 6)}: no person of the study is named."
        notes.append(Notice("unfit_files", fact, about=listing(table["file"][nameless].unique(), 3)))
    return table[~nameless]


def rows_of_table(path: Path, loader: FileLoader, trial_s: float | None, notes: list[Notice]) -> pd.DataFrame:
    """The rows that a cohort table lists. Events files that it names join the loader's ``tables``."""
    table = read_cohort_table(path, notes=notes)
    # Whoever writes a cohort table for the kit can say who is who; other tables were made for other ends.
    is_foreign = not path.stem.lower().startswith("cohort")
    is_nameless = is_foreign and not names_people(table) and any(title in FILE_TITLES for title in table)
    table = table.assign(subject="") if is_nameless else with_subject(table, path.name, notes)
    recordings = _Recordings(path, loader.allow_outside)
    if not (columns := file_columns(table, path, loader.allow_outside)):
        if not recordings.are_in(table["subject"]):
            raise EEGKitError(
                f"{path.name} has no row of column titles with file; its titles are {listing(table.columns)}. "
                "Rename to file the one that names each recording, or add one. If it holds features, give it to check."
            )
        table, columns = table.assign(file=table["subject"]), ["file"]
    table = _reading_columns(_long(table, columns, path.name, notes), path.name, notes)
    for column in ("file", "subject"):
        if table[column].isna().any():
            line = table[column].isna().idxmax()
            why = [note for note in notes if note.kind == "taken_as_missing"]
            raise EEGKitError(f"Line {line} of {path.name} has no {column}. Fill it in.", *why)
    table["file"] = table["file"].map({name: recordings.resolve(name) for name in table["file"].unique()})
    table = _with_guessed_people(table, path, notes) if is_nameless else table
    # A recording listed twice could sit on both sides of a split.
    files = table["file"].map({name: str(recordings.path(name)) for name in table["file"].unique()})
    repeated = table.filter(["onset", "duration", "segment", "events"]).assign(file=files.to_numpy()).duplicated()
    if repeated.any():
        again = table[repeated.to_numpy()]
        raise EEGKitError(
            f"Line {again.index[0]} of {path.name} lists {again['file'].iloc[0]} a second time. Remove one."
        )
    if "events" not in table:
        return table
    parts = []
    for row in table.to_dict("records"):
        events, offset = row.pop("events"), row.pop("offset", None)
        if pd.isna(events):
            parts.append(pd.DataFrame([row]))
        else:
            loader.tables = [*loader.tables, recordings.path(events)]
            parts.append(
                event_trials(row, loader.tables[-1], loader, 0.0 if pd.isna(offset) else offset, trial_s, notes)
            )
    return pd.concat(parts)
