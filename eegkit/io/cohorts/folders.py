"""Telling a folder's tables from its recordings."""

import re
import warnings
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...core.channels import is_site, tidy_name
from ...core.labels import MOST_CLASSES
from ...errors import EEGKitError
from ..paths import parsing, visible_files
from ..reading import HEADER_OF, READERS, format_of, read_quietly
from ..stored import Request
from ..text.lines import read_lines
from ..text.tables import NoTitlesError
from ..text.titles import FILE_TITLES, Kind, kind_of_title, with_subject
from .events import TABLE_ENDINGS
from .listed_rows import file_columns, names_people, read_cohort_table
from .loader import split_names

TABLE_NAMES = ("cohort.csv", "cohort.tsv", "cohort.xlsx")
_ABOUT = re.compile(r"(readme|licen[cs]e|notes|changes|sha\d*sums|requirements)\b", re.I)
_EVENTS = re.compile(r".*(?<![a-z])events\b|.*_events", re.I)
_NAMES = re.compile(r"(channels|channel_names|ch_names|electrodes)\.(txt|csv|tsv)$", re.I)
_SIDECAR = re.compile(r".*_(channels|electrodes|scans|sessions)\.tsv$", re.I)
_LARGEST_TABLE_BYTES = 2**21
_FEWEST_SAMPLES = 250
_NAMED_RECORDING = re.compile(rf"\w(?:{'|'.join(map(re.escape, READERS))})\b".encode(), re.I)
_MANY_NAMED = 20


@dataclass
class Contents:
    recordings: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)  # that name recordings
    people: list[Path] = field(default_factory=list)  # tables of subjects' labels alone
    lists: list[Path] = field(default_factory=list)  # that name recordings, but under no titles that can be found
    events: list[Path] = field(default_factory=list)
    unread: list[Path] = field(default_factory=list)


def _beginning(path: Path) -> bytes:
    """Enough of a text file or a workbook to guess what it holds, whatever its size."""
    with suppress(zipfile.BadZipFile, zlib.error), zipfile.ZipFile(path) as book:
        parts = [name for name in book.namelist() if name.endswith(("sheet1.xml", "sharedStrings.xml"))]
        return b" ".join(book.open(name).read(2**14) for name in parts)
    with path.open("rb") as file:
        return file.read(2**14)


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
            if b"share_kept" in (beginning := _beginning(path)):
                return "output"
            if len(_NAMED_RECORDING.findall(beginning)) < _MANY_NAMED:
                return ""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            table = read_cohort_table(path, as_text=True)
    except (NoTitlesError, OSError):
        return ""
    except EEGKitError:
        # A table with a fault in it should be refused for that fault. A recording's header may name a file too.
        with suppress(EEGKitError), parsing(path):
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


def _holds_results(path: Path, root: Path) -> bool:
    """Whether a table that names recordings was worked out from them, and does not say what they are."""
    if path.stem.lower().startswith("cohort"):
        return False
    try:
        table = read_cohort_table(path, as_text=True, notes=[])
        files = table[file_columns(table, path)]
    except EEGKitError:
        return False
    is_cut = not table.columns.intersection(["onset", "segment", "events"]).empty
    repeats_files = not (is_cut or files.empty) and files.duplicated().mean() >= 0.5
    has_classes = is_cut or table.nunique().between(2, MOST_CLASSES).drop(files.columns).any()
    return repeats_files or not (
        names_people(table) or (has_classes and path.parent == root and not _is_measured(table))
    )


def _lists_people(path: Path) -> bool:
    """Whether a table of subjects has about a row for each, unlike one of features."""
    with suppress(EEGKitError):
        table = with_subject(read_cohort_table(path, as_text=True, notes=[]), path.name, [])
        return bool(table["subject"].dropna().duplicated().mean() < 0.5)
    return False


def _is_measured(table: pd.DataFrame) -> bool:
    return any(kind_of_title(title) is Kind.MEASURE for title in table)


def _lists_recordings(path: Path) -> bool:
    with suppress(OSError):
        named = _NAMED_RECORDING.findall(_beginning(path)) if path.suffix.lower() in TABLE_ENDINGS else ()
        return len(named) > 1 and not is_text_recording(path)
    return False


def contents_of(root: Path) -> Contents:
    found = Contents()
    for path in visible_files(root):
        if _ABOUT.match(path.name) or _NAMES.match(path.name) or _SIDECAR.match(path.name):
            continue
        if _EVENTS.match(path.name) and path.suffix.lower() in TABLE_ENDINGS:
            found.events.append(path)
        elif kind := kind_of_table(path):
            if kind == "tables":
                (found.unread if _holds_results(path, root) else found.tables).append(path)
            elif kind == "people":
                (found.people if _lists_people(path) else found.unread).append(path)
        elif _lists_recordings(path):
            found.lists.append(path)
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
