"""What ``nbgrader export`` writes. Each course's settings name this class, so it must keep its place and name."""

import pandas as pd
from nbgrader.api import Assignment, Gradebook, MissingEntry, Student
from nbgrader.plugins import ExportPlugin

from ..._util.files import write_table

_TITLES = (
    "assignment", "duedate", "timestamp", "student_id", "last_name", "first_name", "email",
    "raw_score", "late_submission_penalty", "score", "max_score",
)  # fmt: skip


class GradeExporter(ExportPlugin):
    """The table of nbgrader's own exporter, which neither quotes a comma nor keeps a name from being a formula."""

    def export(self, gradebook: Gradebook) -> None:
        assignments, students = set(map(str, self.assignment)), set(map(str, self.student))
        rows = [
            _row(gradebook, assignment, student)
            for assignment in gradebook.assignments
            if assignment.name in assignments or not assignments
            for student in gradebook.students
            if student.id in students or not students
        ]
        path = self.to or "grades.csv"
        self.log.info("Exporting grades to %s", path)
        write_table(path, pd.DataFrame(rows, columns=_TITLES, dtype=object))


def _row(gradebook: Gradebook, assignment: Assignment, student: Student) -> tuple[object, ...]:
    try:
        work = gradebook.find_submission(assignment.name, student.id)
        handed_in, score, penalty = work.timestamp, work.score, work.late_submission_penalty
    except MissingEntry:
        handed_in, score, penalty = None, 0.0, 0.0
    who = (student.id, student.last_name, student.first_name, student.email)
    points = (score, penalty, max(0.0, score - penalty), assignment.max_score)
    return (assignment.name, assignment.duedate, handed_in, *who, *points)
