"""Telling a folder's tables from its recordings, and the rows of a folder that has no table."""

import re
import warnings
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..._util.files import csv_text, write_text
from ...core.channels import is_site, tidy_name
from ...core.notices import Notice, Part
from ...core.remedies import CONFIRM_GUESS
from ...errors import EEGKitError, listing
from ..paths import visible_files
from ..reading import HEADER_OF, READERS, format_of, read_quietly
from ..stored import Request
from ..text.lines import read_lines
from ..text.tables import NoTitlesError
from ..text.titles import FILE_TITLES, with_subject
from .bids_folders import with_people
from .events import TABLE_ENDINGS
from .listed_rows import file_columns, read_cohort_table
from .loader import split_names
from .naming import guess_design

TABLE_NAMES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_ABOUT = re.compile(r"(readme|licen[cs]e|notes|changes|sha\d*sums|requirements)\b", re.I)
_EVENTS = re.compile(r".*(?<![a-z])events\b|.*_events", re.I)
_NAMES = re.compile(r"(channels|channel_names|ch_names|electrodes)\.(txt|csv|tsv)$", re.I)
_SIDECAR = re.compile(r".*_(channels|electrodes|scans|sessions)\.tsv$", re.I)
_LARGEST_TABLE_BYTES = 2**21
_FEWEST_SAMPLES = 250
_TEMPLATE_TITLES = ["file", "subject", "condition", "group"]


@dataclass
class Contents:
    recordings: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)  # that name recordings
    people: list[Path] = field(default_factory=list)  # tables of subjects' labels alone
    events: list[Path] = field(default_factory=list)
    unread: list[Path] = field(default_factory=list)


def _begins_like_features(path: Path) -> bool:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            parts = [name for name in book.namelist() if name.endswith(("sheet1.xml", "sharedStrings.xml"))]
            return any(b"share_kept" in book.open(name).read(2**14) for name in parts)
    with path.open("rb") as file:
        return b"share_kept" in file.readline(2**14)


def is_text_recording(path: Path) -> bool:
    try:
        return read_quietly(path, Request(sfreq=250, unit="uV")).sizes["time"] > _FEWEST_SAMPLES
    except EEGKitError:
        return False


def kind_of_table(path: Path) -> str:
    """``tables``, ``people``, ``output`` for one that the kit wrote, or ``""`` for what may be a recording."""
    if path.suffix.lower() not in TABLE_ENDINGS:
        return ""
    if path.stem.lower().startswith("cohort") and path.suffix.lower() != ".txt":
        return "tables"
    try:
        if path.stat().st_size > _LARGEST_TABLE_BYTES:
            return "output" if _begins_like_features(path) else ""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = read_cohort_table(path, as_text=True)
    except (NoTitlesError, OSError):
        return ""
    except EEGKitError:
        # A table with a fault in it should be refused for that fault. A recording's header may name a file too.
        with suppress(EEGKitError):
            heading = " ".join(read_lines(path).lines[:3]).lower()
            if re.search(r"\bfile(_?name)?\s*[,;\t]|[,;\t]\s*file\b", heading) and not is_text_recording(path):
                return "tables"
        return ""
    return _kind_by_titles(table, path)


def _kind_by_titles(table: pd.DataFrame, path: Path) -> str:
    if "share_kept" in table or {"channel", "band"} <= set(table):
        return "output"
    # A recording can have a column or a header line for its subject or its file.
    may_be_samples = len(table) > _FEWEST_SAMPLES
    if titles := [title for title in table if title in FILE_TITLES]:
        are_names = pd.to_numeric(table[titles[0]], errors="coerce").isna().mean() > 0.5
        has_sites = any(is_site(tidy_name(title)) for title in table)
        return "" if may_be_samples and (has_sites or not are_names) else "tables"
    if file_columns(table.head(_FEWEST_SAMPLES), path):
        return "tables"
    return "" if may_be_samples and is_text_recording(path) else "people"


def contents_of(root: Path) -> Contents:
    found = Contents()
    for path in visible_files(root):
        if _ABOUT.match(path.name) or _NAMES.match(path.name) or _SIDECAR.match(path.name):
            continue
        if _EVENTS.match(path.name) and path.suffix.lower() in TABLE_ENDINGS:
            found.events.append(path)
        elif kind := kind_of_table(path):
            {"tables": found.tables, "people": found.people}.get(kind, []).append(path)
        elif format_of(path):
            found.recordings.append(path)
        elif path.suffix.lower() not in (*HEADER_OF, ".json", ".md", ".py", ".ipynb", ".nc", ".html", ".pdf", ""):
            found.unread.append(path)
    return found


def names_beside(root: Path) -> tuple[list[str], list[Path]]:
    """The channel names that a file such as channels.txt lists, and that file."""
    for path in sorted(root.iterdir()):
        if _NAMES.match(path.name) and path.is_file():
            lines = [line for line in read_lines(path).lines if line.strip()]
            if len(lines) > 1:
                cells = [split_names(line) for line in lines]
                lines = [next((cell for cell in row if not cell.isdigit()), "") for row in cells]
            names = split_names("\n".join(lines))
            return [name for name in names if name.lower() not in ("name", "channel", "label")], [path]
    return [], []


def relative(paths: list[Path], root: Path) -> list[str]:
    return [path.relative_to(root).as_posix() for path in paths]


def _describe(table: pd.DataFrame) -> str:
    subjects, conditions = table["subject"].unique(), [name for name in table["condition"].unique() if name]
    if len(subjects) == len(table):
        people = "each file counts as one subject"
    else:
        people = f"the names suggest {len(subjects)} subject(s) ({listing(subjects, 4)})"
    return people + (f", in the conditions {listing(conditions)}" if conditions else "")


def _number_in(name: str) -> str:
    digits = re.findall(r"\d+", name)
    return str(int(digits[0])) if len(digits) == 1 else name.casefold()


def _joined(table: pd.DataFrame, path: Path, notes: list[Notice]) -> pd.DataFrame:
    """The guessed rows with the labels in a table of people, where 1, 01 and S01 are one person."""
    people = with_subject(read_cohort_table(path, as_text=True), path.name, notes)
    stems = table["file"].map(lambda file: Path(file).stem)
    if stems.str.casefold().isin(people["subject"].str.casefold()).all():
        table = table.assign(subject=stems)
    subjects = table["subject"].unique()
    for spell in (str.casefold, _number_in):
        known = {spell(subject): subject for subject in subjects}
        if len(known) == len(subjects):
            people["subject"] = [name if pd.isna(name) else known.get(spell(name), name) for name in people["subject"]]
    fact = f"The labels in {path.name} were matched to the files by their names."
    notes.append(Notice("people_matched", fact, about=path.name))
    return with_people(table.drop(columns=people.columns.intersection(["group"])), people, path.name, notes)


def guessed_rows(root: Path, found: Contents, notes: list[Notice], *, template: bool) -> pd.DataFrame:
    """The rows of a folder without a table. With ``template``, they are written there to be corrected."""
    if not found.recordings:
        raise EEGKitError(f"{root.name} has no cohort table and no recording ({listing(READERS)}). Check the folder.")
    table = guess_design(relative(found.recordings, root), root.name)
    remedy: Part = CONFIRM_GUESS
    if template and not found.people:
        with suppress(EEGKitError):
            text = csv_text(table)
            if not (root / "cohort.csv").is_file() or (root / "cohort.csv").read_bytes() != text.encode():
                write_text(root / "cohort.csv", text)
            remedy = f"Correct them and fill in the labels in the cohort.csv that was written in {root.name}."
    notes.append(Notice("guessed_subjects", f"The subjects are guessed: {_describe(table)}.", remedy))
    if len(found.people) > 1:
        names = listing(relative(found.people, root))
        advice = "Keep the one with the labels, or add a file column to it."
        notes.append(Notice("unused_tables", f"None of the tables {names} is used.", advice))
    if unused := relative(found.unread + found.events, root):
        notes.append(Notice("unread_files", f"Not read as recordings: {listing(unused, 6)}."))
    table = table.mask(table == "").dropna(axis=1, how="all")
    return _joined(table, found.people[0], notes) if len(found.people) == 1 else table


def is_untouched_template(path: Path) -> bool:
    """Whether a cohort.csv is still just what `guessed_rows` wrote."""
    try:
        content = path.read_bytes()
        if path.name != "cohort.csv" or not content.startswith(",".join(_TEMPLATE_TITLES).encode() + b"\n"):
            return False
        files = read_cohort_table(path)["file"].tolist()
        return content == csv_text(guess_design(files, path.parent.name)).encode()
    except (EEGKitError, OSError, TypeError, ValueError):
        return False


def doubts_about(table: pd.DataFrame, path: Path) -> list[Notice]:
    """Notes on a template that was filled in: subjects left as they were guessed, and files added since."""
    if list(table.columns[:4]) != _TEMPLATE_TITLES:
        return []
    notes = []
    files = table["file"].tolist()
    is_file_name = table["subject"] == [Path(file).with_suffix("").as_posix() for file in files]
    if is_file_name.all() and (
        table["condition"].nunique() > 1 or guess_design(files)["subject"].nunique() < len(files)
    ):
        fact = f"In {path.name} each file is still its own subject, as was guessed."
        advice = "If someone was recorded twice, give both rows the same subject, or the checks leak."
        notes.append(Notice("subjects_as_guessed", fact, advice, about=path.name))
    listed = {file.replace("\\", "/").casefold() for file in files}
    recordings = relative(contents_of(path.parent).recordings, path.parent)
    if unlisted := [file for file in recordings if file.casefold() not in listed]:
        fact = f"{path.name} does not list {listing(unlisted, 6)}. Add a row for each that belongs to the study."
        notes.append(Notice("unlisted_files", fact, about=path.name))
    return notes
