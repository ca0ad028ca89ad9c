"""Saying in the page whose each file is, and which part is which condition."""

from itertools import product

import edfio
import pytest
import xarray as xr

import eegkit as ek
from eegkit.io.cohorts.stretches import parse_stretches
from tests.helpers import allow_warnings, noise, write_edf
from tests.notebook_runner import errors, run_notebook


def opened_on(source, monkeypatch):
    monkeypatch.setattr("eegkit.widgets.engine.ordering.SETTLE_S", 0)
    monkeypatch.setenv("EEGKIT_SOURCE", str(source))
    monkeypatch.chdir(source.parent)
    return run_notebook("11_your_own_study")["lesson"]


def script_gives_the_result(lesson):
    assert not errors(lesson)
    exec(lesson.script(), scope := {})
    xr.testing.assert_equal(scope["result"], lesson["result"])


@allow_warnings
def test_guesses_can_be_corrected_and_stretches_typed(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    for seed, name in enumerate(("ann_open", "ann_closed", "anne_open", "bob_open")):
        write_edf(folder / f"{name}.edf", noise(seed, seconds=8))
    lesson = opened_on(folder, monkeypatch)
    files = lesson.picker.design.files
    assert [(each["subject"].value, each["condition"].value) for each in files.values()][:2] == [
        ("ann", "closed"),
        ("ann", "open"),
    ]
    files["anne_open.edf"]["subject"].value = "Ann"
    files["bob_open.edf"]["stretches"].value = "0-4 open, 4-8 closed"
    assert lesson["result"].unit.values.tolist() == ["ann", "bob"] and len(lesson["cohort"]) == 5
    script_gives_the_result(lesson)
    files["bob_open.edf"]["subject"].value = " "
    assert "Say whose bob_open.edf is" in str(errors(lesson)["cohort"])


@allow_warnings
def test_marks_are_suggested_and_can_be_renamed_or_left_out(tmp_path, monkeypatch):
    marks = [edfio.EdfAnnotation(4 * n, None, label) for n, label in enumerate("12912")]
    lesson = opened_on(write_edf(tmp_path / "a.edf", noise(), annotations=marks), monkeypatch)
    assert lesson["cohort"].classes("condition") == ["1", "2", "9"]
    for label, condition in {"1": "open", "2": "closed", "9": ""}.items():
        lesson.picker.design.marks[label].value = condition
    assert lesson["result"].level.values.tolist() == ["open", "closed"]
    assert "marks={'1': 'open', '2': 'closed'}" in lesson.script()
    script_gives_the_result(lesson)


@allow_warnings
def test_hundreds_of_files_are_corrected_by_a_part_of_their_names_or_by_a_search(tmp_path, monkeypatch):
    for seed, (state, number) in enumerate(product(("offen", "zu"), range(1, 61))):
        (tmp_path / "study" / state).mkdir(parents=True, exist_ok=True)
        write_edf(tmp_path / "study" / state / f"{number}.edf", noise(seed, seconds=3))
    write_edf(tmp_path / "study" / "$x$ late.edf", noise(seconds=3))
    lesson = opened_on(tmp_path / "study", monkeypatch)
    form = lesson.picker.design
    assert "120 recordings of 1 person" in lesson["result"].reading and "a guess" in lesson["result"].checked_verdict
    assert next(iter(form.files)) == "$x$ late.edf" and len(form.files) == 30

    form.roles.choices[2].value = "person"
    form.file_list.for_all["stretches"].value = " "
    assert len(form.file_list.typed) == 120 and "$x$ late.edf" not in form.file_list.typed
    form.file_list.search.value = "zu/"
    form.file_list.for_all["condition"].value = "closed"
    form.file_list.search.value = "late"
    form.files["$x$ late.edf"]["subject"].value = "7"
    form.files["$x$ late.edf"]["condition"].value = "Closed"
    reading = "121 recordings of 60 people. Target: condition (closed × 61, offen × 60). Person: 1, 2, 3 and 57 more."
    assert lesson["result"].reading == reading and "guess" not in lesson["result"].checked_verdict
    script_gives_the_result(lesson)


@allow_warnings
def test_stretches_for_all_files_make_their_names_people(tmp_path, monkeypatch):
    (folder := tmp_path / "study").mkdir()
    for seed, name in enumerate(("01", "02", "03")):
        write_edf(folder / f"{name}.edf", noise(seed, seconds=8))
    lesson = opened_on(folder, monkeypatch)
    lesson.picker.design.file_list.for_all["stretches"].value = "0-4 open, 4-8 closed"
    assert lesson["result"].unit.values.tolist() == ["01", "02", "03"]
    assert lesson["result"].checked_verdict.endswith("a guess at who is who.")
    lesson.picker.design.is_right.value = True
    assert "guess" not in lesson["result"].checked_verdict
    script_gives_the_result(lesson)


@pytest.mark.parametrize("text", ["open", "5-2 open", "0-10", "0-10 a, 5-15 b"])
def test_wrong_stretches_are_refused(text):
    with pytest.raises(ek.EEGKitError, match=r"a\.csv"):
        parse_stretches(text, "a.csv")
