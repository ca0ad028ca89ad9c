"""The students of a course, from a class list or from typed ids."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...cohort import column_key
from ...core.notices import Notice, notice_of
from ...errors import EEGKitError, listing
from ...io.text.cells import is_error
from ...io.text.tables import NoTitlesError, OpenQuoteError, Table, entries_of, parse_table, warn_of

_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
# The first that a class list has is used. A new title goes last, or a course's students would get new ids.
_ID_TITLES = (
    "id", "student_id", "username", "id_number", "student", "student_number", "student_no", "user_id", "user_name",
    "sis_login_id", "login_id", "login", "sis_user_id", "orgdefinedid", "matriculation_number", "studentid",
    "idnumber", "userid", "student_no.", "student_#",
)  # fmt: skip
_DETAILS = {
    "first_name": ("first_name", "given_name", "given_names", "forename", "forenames", "first"),
    "last_name": ("last_name", "surname", "family_name", "last"),
    "email": ("email", "email_address", "mail", "student_email"),
    "name": ("name", "full_name", "student_name", "student"),
}
_TITLES = {title.replace("_", ""): title for titles in _DETAILS.values() for title in titles if title != "student"}
# An id names a file on any system. nbgrader also joins with + and commas, and searches with * and [].
_UNUSABLE = re.compile(r'[/\\:*?"<>|+,\[\]]|^[.-]|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)
_LONGEST_BYTES = 100


@dataclass(frozen=True)
class Student:
    """``origin`` says where the id was given, for messages."""

    id: str
    origin: str
    details: dict[str, str] = field(default_factory=dict)


def read_students(words: Sequence[str], notes: list[Notice] | None = None) -> list[Student]:
    """Each word is a class list, or ids with commas between. Which columns were used joins the ``notes``."""
    students = []
    for word in words:
        if word.lower().endswith(_ENDINGS):
            students += _read_roster(Path(word).expanduser(), [] if notes is None else notes)
        else:
            students += [Student(unicodedata.normalize("NFC", part.strip()), "--students") for part in word.split(",")]
    require_usable(students)
    return students


def _title_key(title: str) -> str:
    """One spelling for details such as FirstName, first name and E-mail."""
    return _TITLES.get(re.sub(r"[\W_]", "", title.casefold()), column_key(title))


def _roster_table(path: Path) -> Table:
    try:
        try:
            table = parse_table(path, any_of=_ID_TITLES, key=_title_key, multiline=True)
        except OpenQuoteError:
            table = parse_table(path, any_of=_ID_TITLES, key=_title_key)
    except NoTitlesError as error:
        raise EEGKitError(notice_of(error), f"The column of ids may be called {listing(_ID_TITLES)}.") from None
    return entries_of(table, path.name, _title_key)


def _read_roster(path: Path, notes: list[Notice]) -> list[Student]:
    titles, cells, said = _roster_table(path)
    warn_of(said)
    # Canvas puts rows about the assignments above the students, and ends them with this one.
    top = next((n for n, row in cells.items() if row[0].casefold() == "points possible"), 0)
    rows = {n: dict(zip(titles, map(_value, row), strict=True)) for n, row in cells.items() if n > top}
    if not rows:
        raise EEGKitError(f"{path.name} has titles but no students. Fill it in.")
    filled = [title for title in titles if any(row[title] for row in rows.values())]
    id_title = next(title for among in (filled, titles) for title in _ID_TITLES if title in among)
    used = _detail_titles([title for title in filled if title != id_title])
    unused = [title or "one without a title" for title in filled if title not in (id_title, *used.values())]
    fact = f"{path.name}: the ids are from the column {id_title}."
    notes.append(Notice("roster_columns", fact, f"Not used: {listing(unused, 8)}." if unused else "", about=path.name))
    return [Student(row[id_title], f"line {n} of {path.name}", _details(row, used)) for n, row in rows.items()]


def _value(cell: str) -> str:
    """Names such as Nan and Null stay. Some exports write an id as ="007" to keep its zeros."""
    return "" if is_error(cell) else re.sub(r'^="([^"]*)"$', r"\1", cell)


def _detail_titles(titles: Sequence[str]) -> dict[str, str]:
    """The column that gives each detail."""
    found = {detail: [title for title in known if title in titles] for detail, known in _DETAILS.items()}
    if found["last_name"] or found["first_name"]:
        # Beside one half of a name, a column "name" is the other.
        other = "first_name" if found["last_name"] else "last_name"
        found[other] += [title for title in found.pop("name") if title == "name"]
    return {detail: candidates[0] for detail, candidates in found.items() if candidates}


def _details(row: dict[str, str], titles: dict[str, str]) -> dict[str, str]:
    details = {detail: " ".join(row[title].split()) for detail, title in titles.items()}
    if "name" in details:
        # Only "Lee, Ann" shows where the surname ends.
        last, _, first = details.pop("name").partition(",")
        details |= {"last_name": last.strip(), "first_name": first.strip()}
    return {detail: text for detail, text in details.items() if text}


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
