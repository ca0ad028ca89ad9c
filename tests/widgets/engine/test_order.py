"""What a change sets to work, and in which order."""

import os
import sys
import threading

import numpy as np
import pytest
import xarray as xr

import eegkit as ek
from eegkit import plots
from eegkit.widgets import Lesson, Slider, show, verdicts
from eegkit.widgets.engine.fingerprints import same
from eegkit.widgets.figures.plot_widget import LivePlot
from tests.browser.driver import wait_until
from tests.notebook_runner import errors, shown


@pytest.fixture
def lesson():
    return Lesson("test")


def line(height):
    return plots.curves(xr.DataArray([0.0, height], {"x": [0.0, 1.0]}), f"up to {height}", "x", "y")


def test_a_value_that_stays_the_same_wakes_nothing_below(lesson):
    calls, grown = [], []

    @lesson.step
    def rounded(a=Slider("a", 1, 0, 9)):
        grown.append(a)
        return xr.DataArray([a // 5])

    @lesson.step
    def in_place(a):
        return grown

    @lesson.step(button="Go")
    def below(rounded):
        calls.append("below")
        return rounded.item()

    @lesson.step
    def count(in_place):
        return len(in_place)

    lesson.start("below")
    lesson.set(a=2)
    assert calls == ["below"] and lesson["below"] == 0 and lesson["count"] == 2
    assert not any("ek-busy" in step.panel.widget._dom_classes for step in lesson.graph.steps.values())
    lesson.set(a=7)
    assert "below" not in lesson.graph.values


def test_values_that_differ_in_any_way_are_not_the_same():
    cohort, x = ek.datasets.simulate(subjects=4, duration_s=2), xr.DataArray([1.0], {"at": [0]})
    assert same(cohort, cohort.with_table(cohort.table)) and same(x, x.copy())
    for other in (cohort.prepared(notch=True), cohort.with_table(cohort.table[::-1]), ek.datasets.simulate(seed=1)):
        assert not same(cohort, other)
    for other in (x + 1, x.assign_attrs(note="new"), x.assign_coords(at=[1]), x.rename("y")):
        assert not same(x, other)
    assert not same(np.zeros(2), np.zeros((1, 2))) and not same(x.values[:], x.values[:])


def test_the_result_goes_before_what_is_off_screen_and_after_what_is_on_it(lesson, monkeypatch):
    log, draw = [], LivePlot.draw
    monkeypatch.setattr(LivePlot, "draw", lambda self: (log.append("figure"), draw(self)))

    @lesson.step
    def touched(a=Slider("a", 1, 0, 9)):
        show(line(a))

    @lesson.step
    def aside(a):
        log.append("aside")
        show(line(a))

    @lesson.step
    def result(a):
        log.append("result")

    for a, on_screen, order in (
        (2, {"touched"}, "figure result aside figure"),
        (3, {"aside"}, "aside figure result figure"),
    ):
        log.clear()
        lesson.graph.on_screen = on_screen
        lesson.set(a=a)
        assert log == order.split()


def test_only_a_light_slider_follows_the_drag_and_heavy_steps_wait_for_its_end(lesson, monkeypatch):
    monkeypatch.setattr("eegkit.widgets.engine.ordering.SETTLE_S", 1000)
    monkeypatch.setattr("eegkit.widgets.engine.step.Step.is_light", property(lambda step: step.name == "light"))
    heavy_runs = []

    @lesson.step
    def light(a=Slider("a", 1, 0, 9)):
        show(a)
        return a

    @lesson.step
    def heavy(light, b=Slider("b", 1, 0, 9)):
        heavy_runs.append(light)

    graph = lesson.graph
    assert [control.widget.continuous_update for control in graph.controls.values()] == [True, False]
    graph.order.hold(True)
    for a in (2, 3, 4):
        graph.controls["a"].set(a)
        wait_until(lambda a=a: graph.values.get("light") == a)
    graph.order.hold(False)
    graph.wait()
    assert heavy_runs == [1, 4]


def test_a_score_shows_before_its_p_value_and_only_the_whole_result_goes_on(lesson):
    may_go_on, seen_below = threading.Event(), []
    may_go_on.set()
    attrs = {"source": "made up", "published_verdict": ""}

    @lesson.step
    def result(a=Slider("a", 1, 0, 9)):
        early = xr.Dataset({"published_accuracy": a / 10, "checked_balanced_accuracy": 0.5}, attrs=attrs)
        show(verdicts(early))
        yield early
        assert may_go_on.wait(30)
        whole = early.assign(checked_p_value=1 / a)
        show(verdicts(whole))
        yield whole
        show("below the last stage")

    @lesson.step
    def below(result):
        seen_below.append(result.checked_p_value.item())

    may_go_on.clear()
    lesson.graph.controls["a"].set(4)
    wait_until(lambda: lesson.page.state()["verdicts"][1][1] == "50%, p = …")
    assert lesson.page.state()["status"] == "partial" and "40% accuracy" in shown(lesson, "result")[0]
    assert len(lesson.page.tries.all) == 1
    may_go_on.set()
    lesson.graph.wait()
    assert lesson.page.state()["verdicts"][1][1] == "50%, p = 0.250" and seen_below == [1, 0.25]
    assert ["p = 0.250" in row for row in shown(lesson, "result")] == [True, False]
    lesson.set(a=0)
    assert list(errors(lesson)) == ["result"] and lesson.page.state()["status"] == "missing" and len(seen_below) == 2


def stages(a):
    yield from (a, 10 * a)


def test_the_script_gives_the_last_stage_however_it_is_yielded(lesson):
    @lesson.step
    def plain(a=Slider("a", 1, 0, 9)):
        yield str(a)
        yield 10 * a

    @lesson.step
    def passed_on(a):
        yield from stages(a)

    @lesson.step
    def returned(a):
        return stages(a)

    @lesson.step
    def ends_early(a):
        yield 10 * a
        if a:
            return
        yield 0

    lesson.set(a=2)
    for name in lesson.graph.steps:
        exec(lesson.script(name), scope := {})
        assert scope[name] == lesson[name] == 20
    assert "str(" not in lesson.script("plain")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a priority for each thread")
def test_a_button_gives_way_to_other_readers_and_the_next_move_does_not(lesson):
    def niceness():
        return os.getpriority(os.PRIO_PROCESS, threading.get_native_id())

    @lesson.step
    def quick(a=Slider("a", 1, 0, 9)):
        return niceness()

    @lesson.step(button="Go")
    def long():
        return niceness()

    usual = niceness()
    lesson.start("long")
    lesson.set(a=2)
    assert (lesson["long"], lesson["quick"], niceness()) == (max(usual, 15), usual, usual)
