"""Opening data from a name, a place or an upload, together with the Python that opens it again."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .. import datasets
from .._util import pycode
from .._util.files import PathLike
from ..cohort import Cohort
from ..core.catalogue import PUBLIC
from ..core.notices import notice_of
from ..core.roles import GUESSES
from ..errors import EEGKitError
from ..io import read_cohort
from ..io.cohorts.events import TABLE_ENDINGS
from ..io.cohorts.folders import kind_of_table
from ..io.cohorts.loader import FileLoader
from ..io.cohorts.opening import open_cohort
from ..io.cohorts.uploads import describe_upload, open_upload
from ..io.reading import format_of
from ..io.stored import Request

NAMES = ("simulated", *PUBLIC)


@dataclass(frozen=True)
class Source:
    """Data as they were opened, before any preparation.

    A command's files are named by their whole path. A page's are named as they lie beside its user's script, since
    the server's paths are of no use there, and none of a visitor's business.
    """

    data: Any  # a Cohort, or the path of a table of features
    call: Callable[..., str]  # writes the expression that opens them, with any further arguments
    after: str = ""  # the code that follows that expression

    @classmethod
    def simulated(cls, study: str, **settings: Any) -> "Source":
        cohort = datasets.simulate(study, **settings)
        return cls(cohort, partial(pycode.call, "ek.datasets.simulate", repr(study), **settings))

    @classmethod
    def public(cls, name: str, *, download: bool = False) -> "Source":
        function = name.replace("-", "_")
        cohort = getattr(datasets, function)(download=download)
        # Its people are named, since by default they are whoever has been downloaded.
        people = [_numbers_of_people(cohort)] if name == "eegmmidb-eyes" else []
        return cls(cohort, partial(pycode.call, f"ek.datasets.{function}", *map(repr, people)))

    @classmethod
    def files(cls, place: PathLike, **reading: Any) -> "Source":
        """A folder, a cohort table or a recording. ``reading`` has the arguments of `read_cohort`."""
        cohort, path = read_cohort(place, **reading), Path(place).expanduser().absolute()
        return cls(cohort, partial(pycode.call, "ek.read_cohort", pycode.literal(path), **reading))

    @classmethod
    def features(cls, table: PathLike) -> "Source":
        path = Path(table).expanduser().absolute()
        return cls(path, partial(pycode.literal, path))

    @classmethod
    def offered(cls, place: Path, **reading: Any) -> "Source":
        """`files` for a page, which writes nothing there, and leaves the marks and the notes to its form."""
        cohort = open_cohort(place, Request(**reading), marks=False, template=False)
        return cls(cohort, partial(pycode.call, "ek.read_cohort", repr(place.name), **reading))

    @classmethod
    def upload(cls, folder: Path, offset: float = 0.0, **reading: Any) -> "Source":
        cohort = open_upload(folder, Request(**reading), offset)
        return cls(cohort, partial(describe_upload, folder, offset=offset, **reading))

    def designed(self, cohort: Cohort, marks: dict[str, Any], is_edited: bool) -> "Source":
        """A page's files with the rows of its form, which are cut with the arguments ``marks``, or were edited."""
        after = "  # run this beside your files"
        if is_edited or any(notice_of(note).kind in GUESSES for note in cohort.notes):
            # The script must not depend on guessing the same from another folder.
            columns = cohort.table.astype(object).where(cohort.table.notna(), None).to_dict("list")
            after += f"\ncohort = cohort.with_table({pycode.literal(columns)})"
        return Source(cohort, self.call if is_edited else partial(self.call, **marks), after)

    @property
    def code(self) -> str:
        """What follows ``cohort =`` in a script."""
        return self.call() + self.after

    @property
    def inputs(self) -> list[Path]:
        """Every file that it reads: recordings, their companions, and tables."""
        return [self.data] if isinstance(self.data, Path) else _files_of(self.data)


def is_feature_table(place: PathLike) -> bool:
    """Whether it is a table that holds its samples itself, and is no recording or list of recordings."""
    path = Path(place).expanduser()
    if not path.is_file() or path.suffix.lower() not in (*TABLE_ENDINGS, ".arff"):
        return False
    if kind_of_table(path) != "tables":
        return True
    # Features often come with the names of files that are elsewhere.
    try:
        return not any(format_of(file) and file != path.absolute() for file in _files_of(open_cohort(path, Request())))
    except EEGKitError:
        return not path.stem.lower().startswith("cohort")


def _numbers_of_people(cohort: Cohort) -> list[int]:
    return [int(subject.removeprefix("S")) for subject in cohort.table["subject"].unique()]


def _files_of(cohort: Cohort) -> list[Path]:
    loader = cohort.loader
    if not isinstance(loader, FileLoader):
        return []
    rows = cohort.table.drop_duplicates("file").to_dict("records")
    return [*loader.tables, *(path for row in rows for path in loader.files(row))]
