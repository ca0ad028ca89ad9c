"""Writing an nbgrader course. Files are only ever added: one that exists is never touched."""

import hashlib
import json
import os
import re
import secrets
import sysconfig
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import nbformat
import numpy as np

from ..._util.files import FORMULA_START, atomic, write_text
from ...errors import EEGKitError
from .class_studies import STUDIES
from .marking import DEMO, key_path
from .roster import Student, require_usable
from .sheets import source_notebook, text_of

if TYPE_CHECKING:
    from nbgrader.api import Gradebook

_EXPORTER = "eegkit.course.assignments.grade_export.GradeExporter"


def write_course(course: Path, classes: Iterable[int], students: Sequence[Student]) -> tuple[list[str], int]:
    """Add what the course lacks. Returns the ids of all its students, and the number of files added."""
    require_usable([Student(DEMO, "the source notebooks, where it is reserved"), *students])
    secret = _secret(course)
    enrolled = _enrol(course, students)
    ids, added = sorted(student.id for student in enrolled), _write_settings(course, enrolled)
    for number in classes:
        added += _write_class(course, f"class{number}", secret, [DEMO, *ids])
    return ids, added


def _secret(course: Path) -> str:
    path = course / "secret.txt"
    remedy = "Restore it from a backup, or start a new course in another folder."
    try:
        if not path.exists():
            if (course / "answers").exists():
                raise EEGKitError(f"{path} is missing, and new data would not fit the questions without it. {remedy}")
            with atomic(path) as scratch:
                scratch.touch(mode=0o600)
                scratch.write_text(secrets.token_hex(32) + "\n")
        secret = path.read_text(encoding="utf-8-sig", errors="replace").strip()
        if not re.fullmatch(r"[0-9a-f]{64}", secret):
            raise EEGKitError(f"{path} is damaged: it should hold 64 hexadecimal digits. {remedy}")
        (course / "answers").mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise EEGKitError(f"Cannot use {error.filename}: {error.strerror}. Check who may read and write it.") from None
    return secret


def _write_settings(course: Path, students: Sequence[Student]) -> int:
    """Write nbgrader's settings. Those of an earlier release get a second file, but only if they need it."""
    config, addition = course / "nbgrader_config.py", course / "nbgrader_config.json"
    if not config.exists():
        course_id = re.sub(r"[^A-Za-z0-9_-]+", "_", course.resolve().name).strip("_") or "eeg"
        write_text(config, text_of("nbgrader_config.txt", {"course_id": course_id, "exporter": _EXPORTER}))
        return 1
    present = config.read_text(encoding="utf-8", errors="replace")
    texts = [text for student in students for text in (student.id, *student.details.values())]
    settings = {}
    if "ExportApp" not in present and any(FORMULA_START.match(t) or re.search('[,"\n]', t) for t in texts):
        settings["ExportApp"] = {"plugin_class": _EXPORTER}
    if "db_url" not in present and _through_url(course / "gradebook.db") != (course / "gradebook.db").absolute():
        settings["CourseDirectory"] = {"db_url": "sqlite:///gradebook.db"}
    if not settings or addition.exists():
        return 0
    write_text(addition, json.dumps(settings, indent=1))
    return 1


def _through_url(path: Path) -> Path:
    """Where the path leads once it is put into a URL as nbgrader does it: elsewhere, if it holds a ? or a %25."""
    from sqlalchemy import make_url

    return Path(make_url(f"sqlite:///{path.absolute()}").database or "")


def _open_gradebook(path: Path) -> "Gradebook":
    from nbgrader.api import Gradebook  # An extra, which this module must load without.
    from sqlalchemy import URL, make_url

    url = URL.create("sqlite", database=str(path.absolute())).render_as_string()
    if make_url(url).database != str(path.absolute()):  # SQLAlchemy escapes a path only from version 2.1 on.
        raise EEGKitError(f"nbgrader cannot keep marks in {path.absolute().parent}. Choose a path without a ? in it.")
    return Gradebook(url)


def _stamp_version(gradebook: "Gradebook") -> None:
    """Finish a gradebook whose making was cut short. Without its version, nbgrader could never upgrade it."""
    from nbgrader.api import get_alembic_version
    from sqlalchemy import text

    gradebook.db.execute(text("CREATE TABLE IF NOT EXISTS alembic_version (version_num VARCHAR(32) NOT NULL)"))
    if gradebook.db.execute(text("SELECT * FROM alembic_version")).first() is None:
        gradebook.db.execute(text("INSERT INTO alembic_version VALUES (:head)"), {"head": get_alembic_version()})
    gradebook.db.commit()


def _enrol(course: Path, students: Sequence[Student]) -> list[Student]:
    """The gradebook is the roster, so students who were added with nbgrader's own tools get data too."""
    from sqlalchemy.exc import DatabaseError

    # nbgrader runs the command alembic, which is not on the path unless the environment has been activated.
    scripts, folders = sysconfig.get_path("scripts"), os.get_exec_path()
    if scripts not in folders:
        os.environ["PATH"] = os.pathsep.join([scripts, *folders])
    path = course / "gradebook.db"
    try:
        if not path.exists():
            if (course / "nbgrader_config.py").exists() and (astray := _through_url(path)).is_file():
                raise EEGKitError(f"nbgrader has kept this course's marks in {astray}. Move that file to {path}.")
            with atomic(path) as scratch:
                _open_gradebook(scratch).close()
        with _open_gradebook(path) as gradebook:
            known = {student.id: _student(student, path) for student in gradebook.students}
            require_usable([*known.values(), *(student for student in students if student.id not in known)])
            _stamp_version(gradebook)
            for student in students:
                kept = known[student.id].details if student.id in known else None
                if kept is None or student.details.keys() - kept.keys():
                    gradebook.update_or_create_student(student.id, **(student.details | (kept or {})))
            return [_student(student, path) for student in gradebook.students]
    except DatabaseError as error:
        raise EEGKitError(
            f"Cannot use {path}: {error.orig}. See that the disk has room and nbgrader has finished, "
            "or restore the file from a backup."
        ) from None


def _student(entry: Any, path: Path) -> Student:
    details = {detail: getattr(entry, detail) for detail in ("first_name", "last_name", "email")}
    return Student(entry.id, str(path), {detail: text for detail, text in details.items() if text})


def _generator(secret: str, *purpose: str) -> np.random.Generator:
    digest = hashlib.sha256(json.dumps([secret, *purpose]).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def _settings(secret: str, assignment: str) -> dict[str, Any]:
    """The numbers in this course's questions. Each has its own generator, so none tells of another."""
    choices = STUDIES[assignment].choices
    return {name: _generator(secret, "setting", assignment, name).choice(choices[name]).item() for name in choices}


def _write_class(course: Path, assignment: str, secret: str, ids: Sequence[str]) -> int:
    source, settings, added = course / "source" / assignment, _settings(secret, assignment), 0
    if not (notebook := source / f"{assignment}.ipynb").exists():
        write_text(notebook, nbformat.writes(source_notebook(assignment, settings)))
        added += 1
    for student in ids:
        data_file, key_file = source / "data" / f"{student}.npz", key_path(course, assignment, student)
        if data_file.exists() and key_file.exists():
            continue
        data, answers = STUDIES[assignment].simulate(_generator(secret, "data", assignment, student), **settings)
        if not data_file.exists():
            with atomic(data_file) as scratch, scratch.open("wb") as file:
                np.savez_compressed(file, **data)
            added += 1
        if not key_file.exists():
            write_text(key_file, json.dumps(answers, indent=1))
            added += 1
    return added
