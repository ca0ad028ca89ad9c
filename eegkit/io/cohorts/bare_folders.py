"""The rows of a folder that has no cohort table, and the table that is written there to be corrected."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from ..._util.files import csv_text, write_text
from ...core.notices import Notice, Part, Remedy
from ...core.remedies import CONFIRM_GUESS
from ...core.roles import Role
from ...errors import EEGKitError, listing
from ..reading import READERS, companions
from ..text.titles import with_subject
from .bids_folders import with_people
from .folders import Contents, contents_of, relative
from .listed_rows import read_cohort_table
from .names import Guess, Roles, guess_study, number_in
from .names.earlier_guess import earlier_guess
from .strays import is_made_from, repeats_among, second_exports, strays_among

GUESSED = "guessed_subjects"
UNFIT = "unfit_files"
_TEMPLATE_TITLES = ["file", "subject", "condition", "group"]


@dataclass(frozen=True)
class BareFolder:
    """What the names in ``root`` say. ``people`` is its table of people's labels, if it has just one."""

    root: Path
    guess: Guess
    people: Path | None
    unused: tuple[Notice, ...]

    @classmethod
    def read(cls, root: Path, found: Contents) -> "BareFolder":
        if not found.recordings:
            raise EEGKitError(
                f"{root.name} has no cohort table and no recording ({listing(READERS)}). Check the folder."
            )
        strays = {path.relative_to(root).as_posix(): why for path, why in strays_among(found.recordings).items()}
        files = relative(found.recordings, root)
        guess = guess_study(files, root.name, strays, lambda first, second: is_made_from(root / first, root / second))
        people = found.people[0] if len(found.people) == 1 else None
        if people:
            guess = replace(guess, listed=tuple(people_in(people, [])["subject"].dropna()))
        return cls(root, guess, people, tuple(_unused(root, found)))

    def told(self, roles: Roles | None = None, *, is_cut: bool = False) -> "BareFolder":
        """The same folder, where these ``roles`` are stated, and the conditions may lie within the files."""
        return replace(self, guess=replace(self.guess, roles=roles or {}, is_cut=is_cut))

    @cached_property
    def sorted_out(self) -> tuple[pd.DataFrame, dict[str, str]]:
        """The table of the files that fit, and why each of the others does not."""
        table = self.guess.table
        cells = list(zip(table["subject"], table["condition"], strict=True))
        paths = [self.root / file for file in table["file"]]
        repeats = relative([*repeats_among(paths, cells), *second_exports(paths, cells)], self.root)
        left_out = self.guess.left_out | dict.fromkeys(repeats, "the same as another file")
        return table[~table["file"].isin(repeats)], left_out

    def rows(self, notes: list[Notice], *, template: bool = False, taken: Collection[str] = ()) -> pd.DataFrame:
        """The cohort's rows. With ``template``, they are written into the folder too, to be corrected there.

        Files that the user has ``taken`` in by hand are not said to be left out.
        """
        table, left_out = self.sorted_out
        left_out = {file: why for file, why in left_out.items() if file not in taken}
        if table.empty:
            raise EEGKitError(f"No file of {self.root.name} has all the parts that were given a role.", CONFIRM_GUESS)
        remedy: Part = CONFIRM_GUESS
        if template and not self.people and not self.guess.roles:
            with suppress(EEGKitError):
                path, text = self.root / "cohort.csv", csv_text(table)
                if not path.is_file() or path.read_bytes() != text.encode():
                    write_text(path, text)
                remedy = f"Correct them and fill in the labels in the cohort.csv that was written in {self.root.name}."
        if not self.guess.is_stated:
            conditions = [name for name in table["condition"].unique() if name]
            what = f", in the conditions {listing(conditions, 8)}" if conditions else ""
            fact = f"The subjects are guessed: {self.guess.who}{what}."
            notes.append(Notice(GUESSED, fact, *_question(self.guess), remedy))
        notes += [*_misfits(self.guess, left_out), *self.unused]
        table = table.mask(table == "").dropna(axis=1, how="all")
        return _joined(table, self.people, notes) if self.people else table


def _question(guess: Guess) -> list[Part]:
    if (number := guess.perhaps_people) is None:
        return []
    values = guess.shown[number].examples(4)
    return [f"Are {values} different people?", Remedy("Then say so with {roles}.", roles=f"{number}=person")]


def _misfits(guess: Guess, left_out: Mapping[str, str]) -> list[Notice]:
    by_reason = defaultdict(list)
    for file, why in left_out.items():
        by_reason[why].append(file)
    notes = [
        Notice(UNFIT, f"Left out {listing(files, 6)}: {why}.", about=listing(files, 3))
        for why, files in by_reason.items()
    ]
    if slips := [f"{slip} for {meant}" for slip, meant in guess.slips.items()]:
        notes.append(Notice("misspelt_names", f"In the names, these are taken for slips: {listing(slips, 8)}."))
    return notes


def _unused(root: Path, found: Contents) -> list[Notice]:
    notes = []
    if len(found.people) > 1:
        names = listing(relative(found.people, root), 6)
        advice = "Keep the one with the labels, or add a file column to it."
        notes.append(Notice("unused_tables", f"None of the tables {names} is used.", advice))
    for name in relative(found.lists, root):
        fact = f"{name} names recordings, but is not used: a cohort table has a column file, titled within 50 lines."
        notes.append(Notice("unused_tables", fact, about=name))
    own = {file for path in found.recordings for file in companions(path)} if found.events else set()
    if unread := relative([path for path in found.unread + found.events if path not in own], root):
        notes.append(Notice("unread_files", f"Not read as recordings: {listing(unread, 6)}."))
    return notes


def people_in(path: Path, notes: list[Notice]) -> pd.DataFrame:
    return with_subject(read_cohort_table(path, as_text=True), path.name, notes)


def _joined(table: pd.DataFrame, path: Path, notes: list[Notice]) -> pd.DataFrame:
    """The guessed rows with the labels in a table of people, where 1, 01 and S01 are one person."""
    people = people_in(path, notes)
    stems = table["file"].map(lambda file: Path(file).stem)
    if stems.str.casefold().isin(people["subject"].str.casefold()).all():
        table = table.assign(subject=stems)
    subjects = table["subject"].unique()
    for spell in (str.casefold, number_in):
        known = {spell(subject): subject for subject in subjects}
        if len(known) == len(subjects):
            people["subject"] = [name if pd.isna(name) else known.get(spell(name), name) for name in people["subject"]]
    fact = f"The labels in {path.name} were matched to the files by their names."
    notes.append(Notice("people_matched", fact, about=path.name))
    table = table.drop(columns=people.columns.intersection(["group"]), errors="ignore")
    return with_people(table, people, path.name, notes)


def is_untouched_template(path: Path) -> bool:
    """Whether a cohort.csv is still just what `BareFolder.rows` wrote, for its own files or for those there now."""
    try:
        content = path.read_bytes()
        if path.name != "cohort.csv" or not content.startswith(",".join(_TEMPLATE_TITLES).encode() + b"\n"):
            return False

        def wrote(folder: BareFolder) -> bool:
            return any(content == csv_text(folder.told(is_cut=cut).sorted_out[0]).encode() for cut in (False, True))

        root, files = path.parent, read_cohort_table(path)["file"].tolist()
        as_listed = BareFolder(root, guess_study(files, root.name), None, ())
        return wrote(as_listed) or wrote(BareFolder.read(root, contents_of(root)))
    except (EEGKitError, OSError, TypeError, ValueError):
        return False


def doubts_about(table: pd.DataFrame, path: Path) -> list[Notice]:
    """Notes on a template that was filled in: subjects left as they were guessed, and files added since."""
    if list(table.columns[:4]) != _TEMPLATE_TITLES:
        return []
    notes, files, root = [], table["file"].tolist(), path.parent
    if path.read_bytes() == csv_text(earlier_guess(files, root.name)).encode():
        fact = f"The subjects are guessed: {path.name} is just what earlier versions guess."
        advice = "Correct it, or delete it for a new guess. If it is right, add an empty line at its end."
        notes.append(Notice(GUESSED, fact, f"Today, {guess_study(files).who}.", advice, about=path.name))
    is_file_name = table["subject"] == [Path(file).with_suffix("").as_posix() for file in files]
    if not notes and is_file_name.all() and (table["condition"].nunique() > 1 or _names_recur(guess_study(files))):
        fact = f"In {path.name} each file is still its own subject, as was guessed."
        advice = "If someone was recorded twice, give both rows the same subject, or the checks leak."
        notes.append(Notice("subjects_as_guessed", fact, advice, about=path.name))
    if (table["subject"] == root.name).all() and table["group"].nunique() > 1:
        fact = f"In {path.name} all files are still one subject's, as was guessed, but their groups differ."
        notes.append(Notice("subjects_as_guessed", fact, "Give each person a subject of their own.", about=path.name))
    listed, found = {file.replace("\\", "/").casefold() for file in files}, contents_of(root)
    if any(file.casefold() not in listed for file in relative(found.recordings, root)):
        fitting = BareFolder.read(root, replace(found, people=[])).sorted_out[0]["file"]
        if unlisted := [file for file in fitting if file.casefold() not in listed]:
            fact = f"{path.name} does not list {listing(unlisted, 6)}. Add a row for each that belongs to the study."
            notes.append(Notice("unlisted_files", fact, about=path.name))
    return notes


def _names_recur(guess: Guess) -> bool:
    return bool(guess.casting.having(Role.PERSON)) and guess.table["subject"].duplicated().any()
