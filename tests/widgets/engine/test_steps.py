import threading

import pandas as pd
import pytest

import eegkit as ek
from eegkit import plots
from eegkit._util.parallel import report
from eegkit.widgets import Choice, Lesson, Slider, show
from tests.browser.driver import wait_until
from tests.helpers import noise
from tests.notebook_runner import errors, shown


@pytest.fixture
def lesson():
    return Lesson("test")


def message(lesson, step):
    return lesson.graph.steps[step].panel.message.value


def test_only_what_depends_on_a_control_runs_again(lesson):
    calls = []

    @lesson.step
    def first(a=Slider("a", 1, 0, 9), b=Slider("b", 1, 0, 9)):
        calls.append("first")
        return a + b

    @lesson.step
    def second(first, c=Slider("c", 1, 0, 9)):
        calls.append("second")
        return first * c

    @lesson.step
    def third(b):
        calls.append("third")

    for control, expected in (("c", ["second"]), ("a", ["first", "second"]), ("b", ["first", "second", "third"])):
        calls.clear()
        lesson.set(**{control: 3})
        assert calls == expected
    assert lesson["second"] == 18
    lesson._reset()
    assert lesson["second"] == 2


def test_an_error_shows_in_the_page_and_nothing_stale_does(lesson):
    @lesson.step
    def fragile(a=Slider("a", 1, 0, 9)):
        show(1 / a)
        return a

    @lesson.step
    def below(fragile):
        show(fragile)

    lesson.set(a=0)
    assert "ZeroDivisionError" in message(lesson, "fragile") and "Waiting" in message(lesson, "below")
    assert shown(lesson, "fragile") == shown(lesson, "below") == []
    lesson.set(a=2)
    assert not errors(lesson) and not message(lesson, "fragile") and "2" in shown(lesson, "below")[0]


def test_a_fault_in_a_cell_raises_there_and_an_unknown_name_is_refused(lesson):
    with pytest.raises(ZeroDivisionError):
        lesson.step(lambda: 1 / 0)
    with pytest.raises(ek.EEGKitError, match="needs nothing_above"):
        lesson.step(lambda nothing_above: None)


def test_options_follow_the_data_and_keep_a_possible_choice(lesson):
    @lesson.step
    def names(count=Slider("count", 3, 1, 5)):
        return list("abcde"[:count])

    @lesson.step
    def chosen(name=Choice("name", lambda names: names)):
        return name

    lesson.set(name="c", count=5)
    assert lesson["chosen"] == "c"
    lesson.set(count=2)
    assert lesson["chosen"] == "a"


def test_a_long_step_lets_others_answer_and_stop_keeps_its_best(lesson):
    @lesson.step
    def quick(a=Slider("a", 1, 0, 9)):
        return a

    @lesson.step(button="Go")
    def endless():
        yield from range(10**9)

    @lesson.step
    def after(endless):
        return endless

    assert "Go" in message(lesson, "after")
    graph = lesson.graph
    graph.start(graph.steps["endless"])
    wait_until(lambda: graph.values.get("endless", 0) > 5)
    graph.steps["quick"].controls["a"].set(7)
    wait_until(lambda: graph.values.get("quick") == 7)
    graph.steps["endless"].stop()
    assert lesson["after"] == lesson["endless"] > 5 and "best so far" in message(lesson, "endless")


def test_a_newer_value_cancels_the_work_on_the_older(lesson):
    began = threading.Event()

    @lesson.step
    def slow(a=Slider("a", 1, 0, 9)):
        while a == 2:
            began.set()
            report("Forever", 0, 1)
        return a

    lesson.graph.steps["slow"].controls["a"].set(2)
    assert began.wait(30)
    lesson.set(a=3)
    assert lesson["slow"] == 3


def test_users_text_stays_text(lesson):
    text = "<img src=x onerror=alert(1)> {braces} $$x$$"

    @lesson.step
    def hostile():
        show(text, pd.DataFrame({text: [text]}, [text]), plots.spectrum({text: ek.welch(noise())[0]}, text))
        raise ek.EEGKitError(text)

    *html, _ = shown(lesson, "hostile")
    assert all("<img" not in each and "&lt;img" in each for each in (*html, message(lesson, "hostile")))
    title = lesson.graph.steps["hostile"].panel.rows[0][2].widget._model.title.text
    assert title.replace("\u200b", "") == text and "$$" not in title


def test_the_script_keeps_a_step_with_early_returns_as_a_function(lesson):
    @lesson.step
    def result(a=Slider("a", 1, 0, 9)):
        if a > 4:
            show("large")
            return ek.BANDS["alpha"]
        return None

    lesson.set(a=5)
    exec(lesson.script(), scope := {})
    assert scope["result"] == (8, 13)
