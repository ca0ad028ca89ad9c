"""Class lists as learning platforms export them, and their way through nbgrader's gradebook."""

import shutil
import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest

from eegkit.cli import main
from eegkit.course.assignments.course_folder import write_course
from eegkit.course.assignments.roster import read_students
from eegkit.errors import EEGKitError
from tests.course.test_assignments import Gradebook, nbgrader
from tests.helpers import FIXTURES

ANN = {"first_name": "Ann", "last_name": "Lee"}
MAIL = {"email": "a@example.org"}
NAMES = 'id,first name,last name\nJosé Ñ,=1+1,"Lee, Jr."\n007,Nan,Null\n'


@pytest.mark.parametrize(
    ("text", "details", "unused"),
    [
        ('"First name",Surname,"ID number","Email address"\nAnn,Lee,007,a@example.org\n', ANN | MAIL, ""),
        (
            'Student,ID,Section,Quiz\n,,,Manual Posting\n  Points Possible,,,10\n"Lee, Ann",007,A,8',
            ANN,
            "section, quiz",
        ),
        ('"Last Name"\t"First Name"\t"Username"\t"Student ID"\n"Lee"\t"Ann"\t"007"\t""\n', ANN, ""),
        ("sep=;\nStudent;list\n\nStudentID;Name;Surname;E-mail\n007;Ann;Lee;a@example.org\n", ANN | MAIL, ""),
        ('id,name,note\n# autumn\n="007","Ann\nLee","a\nb"\nid,name,note\n', {"last_name": "Ann Lee"}, "note"),
    ],
)
def test_class_lists_of_moodle_canvas_blackboard_and_spreadsheets(text, details, unused, tmp_path):
    (tmp_path / "list.csv").write_text(text)
    students = read_students([str(tmp_path / "list.csv")], notes := [])
    assert {student.id: student.details for student in students} == {"007": details}
    assert notes[0].partition("Not used: ")[2].rstrip(".") == unused


def test_a_class_list_on_a_later_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Autumn term"])
    sheet = book.create_sheet()
    for row in (["Student number"], ["ann"], [1002], [1003], ["Sum"]):
        sheet.append(row)
    book.save(tmp_path / "list.xlsx")
    assert [student.id for student in read_students([str(tmp_path / "list.xlsx")])] == ["ann", "1002", "1003", "Sum"]


def enrol(course, roster):
    (path := course.parent / "list.csv").write_text(roster, encoding="utf-8")
    assert main(["assignment", str(course), "--class", "4", "--students", str(path)]) == 0


def query(course, question):
    with closing(sqlite3.connect(course / "gradebook.db")) as database, database:
        return database.execute(question).fetchall()


@pytest.fixture
def earlier_course(tmp_path):
    return shutil.copytree(FIXTURES / "released_2" / "course", tmp_path / "course")


def exported(course):
    nbgrader(course, "export")
    return pd.read_csv(course / "grades.csv", dtype=str, keep_default_na=False)


@pytest.mark.slow
def test_names_stay_text_under_their_titles_in_a_folder_of_any_name(earlier_course, tmp_path, capsys):
    (earlier_course / "nbgrader_config.py").unlink()  # The gradebook stays, since one takes seconds to make.
    enrol(course := earlier_course.rename(tmp_path / "what? 100%25"), NAMES)
    assert "Next, in that folder, run: nbgrader generate_assignment class4" in capsys.readouterr().out
    assert exported(course)[["student_id", "first_name", "last_name", "score", "max_score"]].to_numpy().tolist() == [
        ["s01", "", "", "0.0", "10.0"],
        ["José Ñ", "'=1+1", "Lee, Jr.", "0.0", "10.0"],
        ["007", "Nan", "Null", "0.0", "10.0"],
    ]
    assert {path.name for path in tmp_path.iterdir()} == {course.name, "list.csv"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Object of type <Submitted")  # from within nbgrader
def test_an_earlier_course_gains_the_exporter_which_agrees_with_nbgraders_own(earlier_course):
    from nbgrader.plugins import CsvExportPlugin

    enrol(earlier_course, NAMES + "s01,Ann,Lee\n")
    with Gradebook(f"sqlite:///{earlier_course}/gradebook.db") as gradebook:
        work = gradebook.add_submission("class4", "s01", timestamp="2024-03-01 10:00:00")
        work.notebooks[0].grades[0].manual_score, work.notebooks[0].late_submission_penalty = 2, 0.5
        gradebook.db.commit()
        CsvExportPlugin(to=str(earlier_course / "own.csv"), student=["s01"]).export(gradebook)
    own = pd.read_csv(earlier_course / "own.csv", dtype=str, keep_default_na=False)
    grades = exported(earlier_course).set_index("student_id", drop=False)
    assert grades.loc["s01"].to_dict() == own.iloc[0].to_dict()
    assert grades.loc["s01", ["last_name", "score"]].tolist() == ["Lee", "1.5"]
    assert grades.loc["José Ñ", "last_name"] == "Lee, Jr."


def test_a_gradebook_that_was_cut_short_is_finished(earlier_course, monkeypatch):
    monkeypatch.setattr("nbgrader.api.get_alembic_version", lambda: "newest")  # It starts a slow command.
    query(earlier_course, "DROP TABLE alembic_version")
    enrol(earlier_course, "id\ns01\n")
    assert query(earlier_course, "SELECT * FROM alembic_version") == [("newest",)]


def test_marks_that_went_astray_are_not_replaced_by_an_empty_gradebook(earlier_course, tmp_path):
    (earlier_course / "gradebook.db").rename(tmp_path / "what")
    course = earlier_course.rename(tmp_path / "what?")
    with pytest.raises(EEGKitError, match=r"marks in .*what\. Move that file"):
        write_course(course, [4], [])
    (tmp_path / "what").rename(course / "gradebook.db")
    assert write_course(course, [4], []) == (["s01"], 1)
    assert "sqlite:///gradebook.db" in (course / "nbgrader_config.json").read_text()


def test_an_interrupted_gradebook_is_not_left_behind(tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr("nbgrader.api.get_alembic_version", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_course(tmp_path, [4], [])
    assert {path.name for path in tmp_path.iterdir()} == {"secret.txt", "answers"}
