"""Links, pins, gestures and the browser's locker, with this process in the place of the browser."""

import json
import os
import stat

import numpy as np
import pytest
import xarray as xr

import eegkit as ek
from eegkit import plots
from eegkit.widgets import Channel, Choice, Field, Lesson, Recording, Several, Slider, Switch, show
from eegkit.widgets.data.browser_folder import Locker
from eegkit.widgets.page.tried_settings import Tries
from tests.browser.driver import wait_until
from tests.helpers import noise, write_edf
from tests.notebook_runner import errors

KEY, OTHER_KEY = "a" * 32, "b" * 32


def report(lesson, key=KEY, **news):
    usual = {"onScreen": [], "isHeld": False, "showsTries": False, "actions": [], "query": "", "carried": ""}
    lesson.page.inbox.value = json.dumps(usual | {"key": key} | news)
    lesson.graph.wait()
    return lesson.page.state()


def with_every_control(lesson):
    calls = []

    @lesson.step
    def letters(count=Slider("Count", 3, 1, 5)):
        return list("abcde"[:count])

    @lesson.step
    def result(
        share=Slider("Share", 0.5, 0.0, 1.0, 0.1),
        shuffle=Switch("Shuffle"),
        letter=Choice("Letter", lambda letters: letters),
        ridge=Choice("Ridge", {"none": None, "weak": 1e-8}, 1e-8),
        some=Several("Some", lambda letters: letters, ["a"]),
        note=Field("Note"),
    ):
        calls.append((share, shuffle, letter, ridge, some, note))

    return calls


def test_a_link_opens_on_its_settings_and_the_address_gives_them_back(dashboard):
    query = "count=5&share=0.3&shuffle=1&letter=e&ridge=&some=e,b&note=%C2%B5+%26+%3Cb%3E"
    calls = with_every_control(lesson := dashboard(f"token=secret&{query}"))
    state = report(lesson)
    assert calls == [(0.3, True, "e", None, ["e", "b"], "µ & <b>")]
    assert state["query"] == query and state["notice"] is None
    lesson._reset()
    assert report(lesson, isHeld=True)["query"] == ""


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("share=1.5&count=2.5", "“Count” = 2.5, “Share” = 1.5"),
        ("share=nan&shuffle=maybe", "“Share” = nan, “Shuffle” = maybe"),
        ("letter=e&some=a,z", "“Letter” = e, “Some” = a,z"),
        ("note=../notes.csv", "“Note” = ../notes.csv"),
        ("note=C:%5Cnotes.csv", "“Note” = C:"),
        ("note=" + "x" * 3000, "x…"),
        ("result=1&%FF", "names result"),
        ("shuffle=1&note=" + "x" * 7000, "too long"),
        ("shuffle=1" + "&a=1" * 200, "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_what_a_page_does_not_offer_is_ignored_and_named(dashboard, query, said):
    calls = with_every_control(lesson := dashboard(query))
    state = report(lesson)
    assert calls == [(0.5, False, "a", 1e-8, ["a"], "")] and state["query"] == ""
    assert said in state["notice"]["text"] and len(state["notice"]["text"]) < 200


def test_a_link_presses_nothing_and_reaches_no_hidden_control(dashboard, tmp_path):
    lesson = dashboard(f"source=eegmat&study=eyes&download=1&search=1&file_names={tmp_path}")
    lesson.pick_data("iq")

    @lesson.step(button="Start")
    def search(seed):
        return seed

    assert "names study, download, search" in report(lesson)["notice"]["text"]
    assert "not on this machine" in lesson.picker.step.panel.message.value and not list(tmp_path.iterdir())
    assert "search" not in lesson.graph.values and (lesson["study"], lesson["file_names"]) == ("iq", "")


def test_data_and_preparation_follow_also_through_a_lesson_that_lacks_them(dashboard):
    own = dashboard("source=eegmmidb&prepare_notch=0&prepare_bad=T3&effect=0")
    own.pick_data("iq", prepare=False)

    @own.step
    def prepared(
        hum=Switch("Hum", True, shares="prepare_notch"),
        blinks=Choice("Blinks", [None, "reject"], shares="prepare_blinks"),
    ):
        return hum

    own.set(blinks="reject")
    carried = report(own)["carried"]
    assert own["prepared"] is False and own["cohort"].simulated
    assert set(carried.split("&")) == {"source=eegmmidb", "prepare_notch=0", "prepare_bad=T3", "prepare_blinks=reject"}
    for query, preparation in (("", "prepared(blinks='reject', bad=('T3',))"), ("seed=1", "")):
        (following := dashboard(query)).pick_data("iq")
        report(following, carried=carried)
        assert following["cohort"].preparation == preparation


def test_an_upload_is_for_one_browser_and_replaces_the_last_in_all_its_pages(dashboard, tmp_path_factory, tmp_path):
    content = write_edf(tmp_path_factory.mktemp("files") / "x.edf", noise()).read_bytes()
    first, second, stranger, keyless = pages = [dashboard("source=upload") for _ in range(4)]
    for lesson, key in zip(pages, (KEY, KEY, OTHER_KEY, "../" + KEY), strict=True):
        lesson.pick_data("iq")
        report(lesson, key)
    for visit, name in enumerate(("old.edf", "new.edf")):
        first.picker.files._uploaded({"new": [{"name": name, "content": content}]})
        first.graph.wait()
        for lesson in pages[1:]:
            report(lesson, visit=visit)
        assert first["cohort"].names == second["cohort"].names == [name]
        assert "cohort" not in stranger.graph.values and "cohort" not in keyless.graph.values
    (folder,) = tmp_path.iterdir()
    assert [path.name for path in folder.rglob("*.edf")] == ["new.edf"] and KEY not in folder.name
    assert os.name == "nt" or stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_a_locker_goes_when_no_page_touches_it(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGKIT_UPLOADS", str(tmp_path))
    monkeypatch.setenv("EEGKIT_UPLOAD_GRACE_S", "0.5")
    monkeypatch.setattr(Locker, "_keep_alive", lambda *_: None)
    (locker := Locker()).open(KEY)
    folder = locker.make()
    assert locker.janitor.wait(30) == 0 and not folder.exists()


def scored(scores, source="made up"):
    attrs = {"published_verdict": "", "score_name": "accuracy", "source": source}
    return xr.Dataset(
        {"published_accuracy": 0.9, "unit_score": ("unit", scores)}, {"unit": range(len(scores))}, attrs=attrs
    )


def test_tries_are_counted_once_and_the_best_of_chance_is_seen_through():
    tries, scores = Tries("test"), np.random.default_rng(0).integers(0, 2, (20, 30)).astype(float)
    for number in (*range(20), 3):
        tries.record({"Same": "1", "=Name": f"=<b>{number}"}, "data", scored(scores[number]))
    assert tries.table().columns[:4].tolist() == ["Try", "Pinned", "=Name", "As published"] and len(tries.all) == 20
    best, text = scores.mean(axis=1), tries.cost()
    assert f"20 tries. Their best accuracy is {best.max():.2f}, in try {best.argmax() + 1}." in text and "64%" in text
    assert float(text.split("optimism of ")[1][:5]) == pytest.approx(best.max() - 0.5, abs=0.08)
    assert "<b>" not in tries.html()
    tries.record({"Same": "2"}, "data", scored(scores[0], "made up, shuffled"))
    assert "21 tries" in tries.cost() and "optimism" not in tries.cost()


def rising(lesson):
    @lesson.step
    def result(height=Slider("Height", 1, 0, 9), unit=Choice("Unit", ["m", "kg"])):
        show(plots.curves(xr.DataArray([0.0, height], {"x": [0.0, 1.0]}), "", "x", unit, level=("level", height / 2)))
        return scored(np.full(4, height / 10))

    def ghosts():
        figure = lesson.graph.steps["result"].panel.figures[0].widget._model
        return [ys.tolist() for each in figure.select(name="ghost") for ys in each.data_source.data["ys"]], figure

    return ghosts


def test_a_pin_leaves_a_ghost_in_view_and_outlasts_a_reload(dashboard):
    ghosts = rising(lesson := dashboard("height=8"))
    report(lesson, actions=[[1, "pin"]])
    assert ghosts()[0] == []
    lesson.set(height=2)
    assert ghosts()[0] == [[0, 8]] and ghosts()[1].y_range.end >= 8
    lesson.set(unit="kg")
    assert ghosts()[0] == []

    ghosts = rising(reloaded := dashboard("height=2"))
    assert report(reloaded)["tries"] == 3 and ghosts()[0] == [[0, 8]]
    assert reloaded.page.tries.table()["Pinned"].tolist() == [True, False, False]
    assert "best accuracy is 0.80" in reloaded.page.tries.cost()
    assert report(reloaded, actions=[[2, "forget"]])["tries"] == 1
    assert ghosts()[0] == [] and ghosts()[1].y_range.end < 3


def test_a_click_or_a_drag_sets_a_control_to_what_it_offers():
    lesson = Lesson("test")

    @lesson.step
    def cohort():
        return ek.datasets.simulate("calmness", subjects=3, duration_s=2)

    @lesson.step
    def view(cohort, recording=Recording(), channel=Channel("O1"), limit=Slider("Limit", 8.0, 1.0, 12.0, 0.5)):
        points = plots.boxes([1, 2], ["a", "a"], "", "", "", names=["x", "y"])
        show(points, click="recording")
        show(points, click="channel", drag="limit")

    people, sites = (figure._handles for figure in lesson.graph.steps["view"].panel.figures)
    table = lesson["cohort"].table
    people.receive(people._clicked.id, "tags", [table["subject"].iloc[-1]])
    for name in ("F3", "nowhere"):
        sites.receive(sites._clicked.id, "tags", [name])
    ((line, _),) = sites._lines
    for dragged_to, expected in ((3.3, 3.5), (99, 12)):
        sites.receive(line.id, "location", dragged_to)
        assert lesson["limit"] == expected
    assert (lesson["recording"], lesson["channel"]) == (table["file"].iloc[-2], "F3")
    sent = []
    lesson.graph.steps["view"].panel.figures[1].widget.send = lambda message: sent.append(message["payload"])
    lesson.set(limit=8.0)  # Back to where the kernel last put the line.
    assert '"attr":"location","new":8.0' in wait_until(lambda: sent)[-1]

    @lesson.step
    def mistaken():
        show("text", drag="channel")

    assert "There are: limit" in str(errors(lesson)["mistaken"])
