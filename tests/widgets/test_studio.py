"""Who is offered a headset, and what a page does when its recording goes wrong."""

import os

import pytest

import eegkit as ek
from eegkit.acquisition import cueing
from eegkit.acquisition.bdf_writer import BdfWriter
from eegkit.cli import main
from eegkit.widgets.studio import live_view
from tests.acquisition.radio import record
from tests.browser.driver import wait_until
from tests.helpers import allow_warnings
from tests.io.test_recorded import MARKS, SIGNAL
from tests.notebook_runner import errors, run_notebook

LESSON = "11a_record_your_own"


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    for name in ("EEGKIT_HEADSETS", "JUPYTERHUB_USER", "EEGKIT_TOKEN"):
        os.environ.pop(name, None)
    os.environ["EEGKIT_RECORDINGS"] = str(tmp_path)
    monkeypatch.setattr(cueing, "LEAD_IN_S", 0.5)
    monkeypatch.setattr(live_view, "PAGE_GONE_S", 600)
    monkeypatch.setattr(live_view, "_LET_GO_S", 600)
    return tmp_path


def has_devices(page):
    offered = dict(page["headset"].desk.connection._board.options).values()
    assert "replay" in offered
    return "cyton" in offered


@pytest.mark.parametrize(
    ("options", "variables", "expected"),
    [
        ([], {}, True),
        (["--host", "::1"], {}, True),
        (["--host", "0.0.0.0"], {"EEGKIT_HEADSETS": "1"}, False),
        (["--no-token"], {}, False),
        (["--token", "for a proxy"], {}, False),
        ([], {"EEGKIT_HEADSETS": "0"}, False),
        ([], {"JUPYTERHUB_USER": "u"}, False),
    ],
)
def test_a_server_offers_devices_only_to_this_machine(monkeypatch, options, variables, expected):
    monkeypatch.setattr("eegkit.server.dashboards.serve", lambda **_: None)
    os.environ.update(variables)
    assert main(["serve", *options]) == 0
    os.environ["SERVER_SOFTWARE"] = "voila"
    page = run_notebook(LESSON)
    assert has_devices(page) == expected != page["headset"].desk.studies.are_passing


@pytest.mark.parametrize(
    ("variables", "expected"),
    [({}, True), ({"JUPYTERHUB_USER": "u"}, False), ({"SERVER_SOFTWARE": "voila/0.5"}, False)],
    ids=["own JupyterLab", "a hub", "anyone's Voila"],
)
def test_other_hosts(variables, expected):
    os.environ.update(variables)
    assert has_devices(run_notebook(LESSON)) == expected


def test_a_link_sets_the_protocol_and_nothing_else(recordings):
    query = "repeats=7&board=cyton&headset=cyton&port=COM3&connect=1&start=1&study=x&person=p1&result=1"
    os.environ.update(SERVER_SOFTWARE="voila", EEGKIT_HEADSETS="1", QUERY_STRING=query)
    page = run_notebook(LESSON)
    connection = page["headset"].desk.connection
    assert page["lesson"]["protocol"].repeats == 7 and "port" in page["lesson"].page.address.ignored()
    assert (connection.recorder, connection._board.value, connection._port.value) == (None, "replay", "")
    assert not list(recordings.iterdir())


@pytest.mark.parametrize(
    "variables", [{"SERVER_SOFTWARE": "voila"}, {"EEGKIT_EXPORT_QUERY": ""}], ids=["visitor", "export"]
)
def test_the_owners_recordings_stay_out_of_others_pages(recordings, variables):
    record(recordings / "eyes", SIGNAL, MARKS)
    assert len(run_notebook(LESSON)["headset"].cohort()) == 4
    os.environ.update(variables)
    with pytest.raises(ek.EEGKitError, match=r"Nothing has been recorded|needs a recording"):
        run_notebook(LESSON)["headset"].cohort()


def test_any_lesson_opens_a_recorded_study(recordings):
    for age_s, (study, code) in enumerate([("new", "p2"), ("old", "p1")]):
        os.utime(record(recordings / study, SIGNAL, MARKS, code=code).path, (1e9 - age_s, 1e9 - age_s))
    lesson = run_notebook("02_filter_design")["lesson"]
    lesson.set(source="recorded")
    assert lesson["cohort"].classes("subject") == ["p2"]
    lesson.set(recorded_study="Old")
    assert lesson["cohort"].classes("subject") == ["p1"] and "ek.read_cohort('old')" in lesson.picker.line
    lesson.set(recorded_study="../old")
    assert "There are: new, old" in lesson.picker.step.panel.messages[0][1]


def test_only_the_first_prediction_is_planned(recordings):
    record(recordings / "eyes", SIGNAL, MARKS)
    lesson, titles = run_notebook(LESSON)["lesson"], []
    for band in ("alpha", "beta", "alpha"):
        lesson.set(conditions="open, closed", band=band)
        lesson.start("result")
        titles.append('"after_looking": true' in lesson["result"].attrs["parameters"])
    assert titles == [False, True, False] and not errors(lesson)


@pytest.fixture
def connected():
    page = run_notebook(LESSON)
    connection = page["headset"].desk.connection
    connection.connect()
    wait_until(lambda: connection.recorder and "replay" in connection._said.value)
    yield page
    connection.disconnect()


def run(blocks, meanwhile=lambda: None):
    blocks.start()
    meanwhile()
    blocks._thread.join()
    return blocks._said.value


def test_what_keeps_a_recording_from_starting(connected, recordings):
    lesson, blocks, desk = connected["lesson"], connected["blocks"], connected["headset"].desk
    desk._study.value = "../elsewhere"
    assert "cannot name a study" in run(blocks)
    desk._study.value = "eyes"
    lesson.set(conditions="open, open")
    assert "“Conditions”" in lesson.graph.steps["protocol"].panel.messages[0][1] and "no protocol" in run(blocks)
    lesson.set(conditions="open, closed")
    desk.connection.disconnect()
    wait_until(lambda: desk.connection.recorder is None)
    assert "No headset is connected" in run(blocks) and not list(recordings.iterdir())


@allow_warnings
@pytest.mark.parametrize("mishap", ["stop", "disconnect", "silent page", "full disk"])
def test_a_recording_that_ends_early_is_kept(connected, recordings, monkeypatch, mishap):
    blocks, desk = connected["blocks"], connected["headset"].desk
    recorder, desk._person.value = desk.connection.recorder, "Ann Smith"

    def full(*_):
        raise OSError(28, "No space left on device")

    def happen():
        wait_until(lambda: recorder.take and recorder.take.seconds > 1.5)
        desk.connection.live.inbox.value = "1"
        {
            "stop": blocks._stopping.set,
            "disconnect": desk.connection.disconnect,
            "silent page": lambda: monkeypatch.setattr(live_view, "PAGE_GONE_S", 2),
            "full disk": lambda: monkeypatch.setattr(BdfWriter, "_add", full),
        }[mishap]()

    words = {"disconnect": "was disconnected", "silent page": "stopped answering", "full disk": "Make room"}
    said = run(blocks, happen)
    assert words[mishap] in said and "are safe in" in said if mishap in words else not said
    cohort = ek.read_cohort(recordings / "eyes")
    (block,) = cohort.table.itertuples()
    assert block.subject == "Ann Smith" and desk._person.value in block.file and "Saved" in desk.receipt.value
    if mishap == "silent page":  # What came after the page's last answer is recorded, but is no part of a block.
        assert block.onset + block.duration < cohort.load(0, whole=True).time[-1] - 1
