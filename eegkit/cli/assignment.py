"""The command that writes assignments for marks."""

import argparse
from importlib.util import find_spec

from ..core.notices import Notice
from ..course.assignments.roster import read_students
from ..errors import EEGKitError, listing, warn
from .parser import LAB_CLASSES


def assignment(options: argparse.Namespace) -> None:
    if find_spec("nbgrader") is None:
        raise EEGKitError(
            'Assignments need nbgrader, which is an extra. In eegkit\'s folder, run: pip install ".[marks]"'
        )
    from ..course.assignments.course_folder import write_course

    course, classes = options.course.expanduser(), sorted(set(options.classes or LAB_CLASSES))
    notes: list[Notice] = []
    ids, added = write_course(course, classes, read_students(options.students, notes))
    for note in notes:
        print(note)
    if not ids:
        warn("no_students", "The course has no students yet. Run this again with --students.")
    print(f"{course} has class(es) {listing(classes)} for {len(ids)} student(s): {listing(ids, 8)}.")
    print(f"Added {added} file(s). Notebooks, data and marks that were there are unchanged.")
    # No cd and no &&: the shells of Windows quote and chain commands each in their own way.
    print(f"Next, in that folder, run: nbgrader generate_assignment class{classes[0]} --force")
