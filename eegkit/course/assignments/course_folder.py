"""Writing an nbgrader course. Files are only ever added: one that exists is never touched."""

import hashlib
import json
import os
import re
import secrets
import sysconfig
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from ..._util.files import atomic, write_text
from ...errors import EEGKitError
from .class_studies import STUDIES
from .marking import DEMO, key_path
from .roster import Student, require_usable
from .sheets import source_notebook, text_of


def write_course(course: Path, classes: Iterable[int], students: Sequence[Student]) -> tuple[list[str], int]:
    """Add what the course lacks. Returns the ids of all its students, and the number of files added."""
    require_usable([Student(DEMO, "the source notebooks, where it is reserved"), *students])
    secret = _secret(course)
    ids = _enrol(course, students)
    added = 0
    if not (config := course / "nbgrader_config.py").exists():
        course_id = re.sub(r"[^A-Za-z0-9_-]+", "_", course.resolve().name).strip("_") or "eeg"
        write_text(config, text_of("nbgrader_config.txt", {"course_id": course_id}))
        added += 1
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


def _enrol(course: Path, students: Sequence[Student]) -> list[str]:
    """The gradebook is the roster, so students who were added with nbgrader's own tools get data too."""
    from nbgrader.api import Gradebook  # An extra, which this module must load without.
    from sqlalchemy.exc import DatabaseError

    # nbgrader runs the command alembic, which is not on the path unless the environment has been activated.
    scripts, folders = sysconfig.get_path("scripts"), os.get_exec_path()
    if scripts not in folders:
        os.environ["PATH"] = os.pathsep.join([scripts, *folders])
    path = course / "gradebook.db"
    try:
        with Gradebook(f"sqlite:///{path.absolute()}") as gradebook:
            known = {student.id for student in gradebook.students}
            new = [student for student in students if student.id not in known]
            require_usable([*(Student(each, str(path)) for each in known), *new])
            for student in new:
                gradebook.add_student(student.id, **student.details)
    except DatabaseError as error:
        raise EEGKitError(
            f"Cannot use {path}: {error.orig}. Wait until nbgrader has finished, or restore the file from a backup."
        ) from None
    return sorted(known | {student.id for student in new})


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
