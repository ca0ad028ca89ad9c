"""The students of a course, from a class list or from typed ids."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...core.notices import notice_of
from ...errors import EEGKitError, listing, warn
from ...io.text.tables import NoTitlesError, parse_table

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_ID_TITLES = ("id", "student_id", "username", "id_number", "student")
_DETAILS = ("first_name", "last_name", "email")
# An id names a file on any system. nbgrader also joins with + and commas, and searches with * and [].
_UNUSABLE = re.compile(r'[/\\:*?"<>|+,\[\]]|^[.-]|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_LONGEST_BYTES = 100


@dataclass(frozen=True)
class Student:
    """``origin`` says where the id was given, for messages."""

    id: str
    origin: str
    details: dict[str, str] = field(default_factory=dict)


def read_students(words: Sequence[str]) -> list[Student]:
    """Each word is a class list, or ids with commas between."""
    students = []
    for word in words:
        if word.lower().endswith(_ENDINGS):
            students += _read_roster(Path(word).expanduser())
        else:
            students += [Student(unicodedata.normalize("NFC", part.strip()), "--students") for part in word.split(",")]
    require_usable(students)
    return students


def _read_roster(path: Path) -> list[Student]:
    try:
        titles, rows, notes = parse_table(path, any_of=_ID_TITLES)
    except NoTitlesError as error:
        raise EEGKitError(notice_of(error), f"The column of ids may be called {listing(_ID_TITLES)}.") from None
    for note in notes:
        warn(note.kind, note, about=note.about)
    id_title = next(title for title in _ID_TITLES if title in titles)
    students = []
    for number, cells in rows.items():
        row = dict(zip(titles, cells, strict=True))
        details = {title: row[title] for title in _DETAILS if row.get(title)}
        students.append(Student(row[id_title], f"line {number} of {path.name}", details))
    if not students:
        raise EEGKitError(f"{path.name} has titles but no students. Fill it in.")
    return students


def require_usable(students: Iterable[Student]) -> None:
    """Refuse an id that cannot name a file, and two that would name the same one."""
    seen: dict[str, Student] = {}
    for student in students:
        if not student.id:
            raise EEGKitError(f"An id is empty in {student.origin}. Fill it in, or remove it.")
        if _UNUSABLE.search(student.id) or not student.id.isprintable() or len(student.id.encode()) > _LONGEST_BYTES:
            raise EEGKitError(
                f"The id {student.id!r} in {student.origin} cannot name a student's file. Use a short id of letters "
                f"and digits, with spaces or . _ - @ between them. A class list must end in {listing(_ENDINGS)}."
            )
        earlier = seen.setdefault(student.id.casefold(), student)
        if earlier is not student:
            raise EEGKitError(
                f"The id {student.id!r} in {student.origin} repeats {earlier.id!r} in {earlier.origin}. "
                "Give each student one id, which differs from the others in more than its capitals."
            )
