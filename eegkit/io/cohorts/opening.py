"""Cohorts from disk: a table, a BIDS folder, a bare folder, or one recording with its events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._util.files import PathLike
from ...cohort import Cohort
from ...cohort.rows import is_trial
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing, warn
from ..formats.take_header import take_header
from ..paths import ending_of, locate
from ..reading import format_of
from ..stored import Request
from . import bids_folders as bids, folders
from .bare_folders import BareFolder, doubts_about, is_untouched_template
from .events import event_trials
from .listed_rows import rows_of_table
from .loader import FileLoader
from .names import Roles
from .recorded import Takes
from .stretches import Stretches, split_at_stretches
from .trials import Marks, split_at_marks

_MAY_HOLD_EPOCHS = (".set", ".fif", ".fif.gz")


def read_cohort(
    folder: PathLike,
    *,
    sfreq: float | None = None,
    unit: str | None = None,
    names: Sequence[str] | None = None,
    segment: int | None = None,
    allow_outside: bool = False,
    marks: Marks = None,
    trial_s: float | None = None,
    stretches: Stretches | None = None,
    roles: Roles | None = None,
) -> Cohort:
    r"""Read a study from disk. A file of epochs gives a row an epoch.

    Parameters
    ----------
    folder
        A folder with a table such as ``cohort.csv``, a BIDS EEG folder, or a bare folder of recordings, which gets a
        ``cohort.csv`` with subjects and conditions guessed from the names. Or one table, or one recording. What the
        kit has recorded needs no table, and gives a row for each block or question.
    sfreq, unit, names, segment
        Passed to `read`.
    allow_outside
        Let the table name files outside its own folder.
    marks
        True makes a row of each marked stretch, with its label in ``condition``. A list keeps those marks only, and a
        mapping renames them too: ``{"T1": "left", "T2": "right"}``.
    trial_s
        How many seconds a point mark lasts. By default it lasts until the next mark.
    stretches
        Timed stages, which become rows: ``"0-60 open, 1:05-2:05 closed"`` for every file, or a mapping from files to
        such text, in which ``"*"`` stands for all others.
    roles
        For a bare folder, what the parts of its names are, by the numbers that ``eegkit info FOLDER`` shows:
        ``{2: "person"}`` or ``"2=person"``. A part is a person, condition, group or take, or is ignored.

    Returns
    -------
    Cohort
        A row for each recording or trial. Whatever had to be assumed is a warning, and stays in its ``notes``.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import numpy as np
    >>> import eegkit as ek
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in ("a", "b"):
    ...         np.save(f"{folder}/{name}.npy", np.random.default_rng(0).normal(0, 10, (2, 1000)))
    ...     _ = Path(folder, "cohort.csv").write_text("file,subject,condition\na.npy,s1,rest\nb.npy,s1,task\n")
    ...     cohort = ek.read_cohort(folder, sfreq=250, unit="uV", names=["O1", "O2"])
    ...     cohort.classes("condition"), cohort.channels
    (['rest', 'task'], ['O1', 'O2'])
    """
    request = Request(sfreq, unit, names=names, segment=segment)
    rows: dict[str, Any] = {"marks": marks, "trial_s": trial_s, "stretches": stretches, "roles": roles}
    return announced(open_cohort(Path(folder), request, allow_outside=allow_outside, **rows))


def cohort_from_events(
    recording: PathLike,
    events: PathLike | pd.DataFrame,
    *,
    offset: float = 0.0,
    subject: str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    names: Sequence[str] | None = None,
    segment: int | None = None,
    trial_s: float | None = None,
) -> Cohort:
    """A cohort with a trial for each event.

    Parameters
    ----------
    recording
        The file to cut.
    events
        A file or a DataFrame with ``onset``, ``duration`` (s) and any labels, or a recording that holds marks.
    offset
        The time in the recording, in s, of the events' zero. Without one, the onsets for a ``segment`` count from the
        start of the whole file.
    subject
        By default, the file's name.
    sfreq, unit, names, segment
        Passed to `read`.
    trial_s
        The length in s of events that have none. Without it they last until the next, or, among events that do have
        one, are left out.

    Returns
    -------
    Cohort
        A row for each event, with its ``onset`` in the recording's time and its other columns as labels.
    """
    request = Request(sfreq, unit, names=names, segment=segment)
    return announced(open_with_events(Path(recording), events, request, offset, subject=subject, trial_s=trial_s))


def announced(cohort: Cohort) -> Cohort:
    if cohort.notes:
        more = f"({len(cohort.notes) - 8} more are in the cohort's notes.)" if len(cohort.notes) > 8 else ""
        warn("assumed", *cohort.notes[:8], more)
    return cohort


def open_with_events(
    recording: Path,
    events: PathLike | pd.DataFrame,
    request: Request,
    offset: float = 0.0,
    *,
    subject: str | None = None,
    trial_s: float | None = None,
) -> Cohort:
    path, notes = recording.expanduser().absolute(), list[Notice]()
    loader = FileLoader(path.parent, request)
    row = {"file": path.name, "subject": str(subject or path.stem)}
    return Cohort(event_trials(row, events, loader, offset, trial_s, notes), loader, path.name, notes=tuple(notes))


@dataclass
class StudyLoader(FileLoader):
    """``bare`` is the folder whose names the rows were guessed from, for whoever shows or corrects the guess."""

    bare: BareFolder | None = None


def bare_folder_of(cohort: Cohort) -> BareFolder | None:
    return cohort.loader.bare if isinstance(cohort.loader, StudyLoader) else None


def open_cohort(
    place: Path,
    request: Request,
    *,
    allow_outside: bool = False,
    marks: Marks = None,
    trial_s: float | None = None,
    stretches: Stretches | None = None,
    roles: Roles | None = None,
    template: bool = True,
) -> Cohort:
    """`read_cohort` without its warning, and without writing a table unless ``template``."""
    given, notes = place.expanduser().absolute(), list[Notice]()
    is_one_file = given.is_file() or (given.is_dir() and bool(format_of(given)))
    if not (is_one_file or given.is_dir()):
        raise EEGKitError(f"There is no folder {place}. Give a folder of recordings, with or without a cohort.csv.")
    by_marks = marks not in (None, False)
    if stretches is not None and (by_marks or trial_s is not None):
        raise EEGKitError(f"{given.name} can be cut at its marks or at stated times, not both. Leave one of them out.")
    loader = StudyLoader(given.parent if is_one_file else given, request, allow_outside)
    is_cut, takes = by_marks or trial_s is not None or stretches is not None, None
    try:
        rows = _rows(given if is_one_file else None, loader, trial_s, notes)
        if isinstance(rows, BareFolder):
            loader.bare = rows.told(roles, is_cut=is_cut)
            rows = loader.bare.rows(notes, template=template)
        elif roles:
            raise EEGKitError(f"Nothing in {given.name} is guessed from the names, so their parts take no roles.")
        elif isinstance(rows, Takes):
            takes, rows = rows, rows.rows(notes, whole=is_cut)
    except OSError as error:
        raise EEGKitError(f"Cannot read {place}: {error.strerror}. Check that you may open it.") from None
    cohort = Cohort(rows.reset_index(drop=True), loader, given.name, notes=tuple(notes))
    cohort = takes.labelled(cohort) if takes else cohort
    if stretches is not None:
        return split_at_stretches(cohort, stretches)
    # In a table of trials, trial_s is for its events files.
    if by_marks or (trial_s is not None and "onset" not in rows):
        return split_at_marks(cohort, marks, trial_s)
    if marks is None and not is_one_file and bids.has_events(given):
        remedy = Remedy("Make a row of each event with {marks}.", marks=True)
        hint = Notice("unused_events", f"{given.name} has events.tsv files, which are not used.", remedy)
        cohort = replace(cohort, notes=(*cohort.notes, hint))
    return with_epochs_apart(cohort)


def _named_table(root: Path) -> Path | None:
    tables = [path for name in folders.TABLE_NAMES if (path := locate(root, name, name)).is_file()]
    # A table of the user's outranks a template that was never filled in.
    tables = [path for path in tables if not is_untouched_template(path)]
    if len(tables) > 1:
        raise EEGKitError(f"{root.name} has both {tables[0].name} and {tables[1].name}. Remove the one not in use.")
    return tables[0] if tables else None


def _other_table(root: Path, found: folders.Contents, notes: list[Notice]) -> Path | None:
    """The folder's one table that names its recordings, whatever it is called."""
    tables = [path for path in found.tables if path != root / "cohort.csv" and not is_untouched_template(path)]
    if len(tables) > 1 or (tables and tables[0].parent != root):
        raise EEGKitError(
            f"{root.name} has the table(s) {listing(folders.relative(tables, root))}. Give the path of the one "
            f"to use, or put it directly in {root.name} as cohort.csv."
        )
    for table in tables:
        fact = f"{table.name} is taken as the cohort table; rename it to cohort{table.suffix} to confirm."
        notes.append(Notice("table_assumed", fact, about=table.name))
    return tables[0] if tables else None


def _rows(
    file: Path | None, loader: FileLoader, trial_s: float | None, notes: list[Notice]
) -> pd.DataFrame | BareFolder | Takes:
    """The rows of one ``file`` or of the loader's folder; or what gives them, if no table does."""
    if file and (header := take_header(file)):
        return Takes(file.parent, {file.name: header})
    if file and folders.kind_of_table(file) not in ("tables", "people"):
        return pd.DataFrame({"file": [file.name], "subject": [file.stem]})
    root = loader.folder
    loader.spare_names, loader.tables = folders.names_beside(root)
    table = file or _named_table(root)
    if table is None and bids.is_bids(root):
        loader.tables = [*loader.tables, root / "participants.tsv"]
        return bids.rows_of_bids(root, notes)
    if table is None:
        found = folders.contents_of(root)
        if (table := _other_table(root, found, notes)) is None:
            loader.tables = [*loader.tables, *found.people, root / "cohort.csv"]
            return Takes.among(root, found) or BareFolder.read(root, found)
    loader.tables = [*loader.tables, table]
    rows = rows_of_table(table, loader, trial_s, notes)
    notes += doubts_about(rows, table)
    return rows


def _holds_epochs(cohort: Cohort, row: dict[str, object]) -> bool:
    assert isinstance(cohort.loader, FileLoader)
    if is_trial(row) or ending_of(Path(str(row["file"]))) not in _MAY_HOLD_EPOCHS:
        return False
    try:
        return bool(cohort.loader.marks(row).attrs.get("epochs"))
    except EEGKitError:
        return False  # It is named when the cohort is measured.


def with_epochs_apart(cohort: Cohort) -> Cohort:
    epoched = pd.Series([_holds_epochs(cohort, row) for row in cohort.table.to_dict("records")])
    if not epoched.any():
        return cohort
    return split_epochs(cohort, epoched)


def split_epochs(cohort: Cohort, epoched: pd.Series) -> Cohort:
    """A row an epoch. A condition that the table gives stays, and the epochs' own labels are then in ``event``."""
    own = cohort.table[epoched.to_numpy()]
    has_condition = "condition" in own and own["condition"].notna().any()
    split = split_at_marks(cohort.with_table(own.rename(columns={"condition": "_given"}) if has_condition else own))
    table = split.table.rename(columns={"condition": "event", "_given": "condition"}) if has_condition else split.table
    return split.with_table(pd.concat([table, cohort.table[~epoched.to_numpy()]]) if not epoched.all() else table)
