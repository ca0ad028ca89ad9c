"""What a step says: its warnings and nobody else's, and the faults of the page around it."""

import sys
import threading
import warnings

import numpy as np
import pytest
import xarray as xr
from sklearn.exceptions import ConvergenceWarning

import eegkit as ek
from eegkit import plots
from eegkit._util.parallel import each, report
from eegkit.core.notices import Remedy
from eegkit.errors import warn
from eegkit.widgets import Lesson, Slider, show
from eegkit.widgets.engine.ordering import Order
from eegkit.widgets.figures.plot_widget import LivePlot
from eegkit.widgets.page.frame import Page
from eegkit.widgets.page.panel import Panel
from tests.browser.driver import wait_until
from tests.notebook_runner import errors


@pytest.fixture
def printed():
    """The warnings that go the usual way, under Python's own filters."""
    with warnings.catch_warnings():
        warnings.resetwarnings()
        texts = []
        warnings.showwarning = lambda message, *_, **__: texts.append(str(message))
        yield texts


@pytest.fixture
def lesson(printed):
    return Lesson("test")


def said(lesson, step):
    return [text for _, text in lesson.graph.steps[step].panel.messages]


def move(lesson, **controls):
    """Like `Lesson.set`, but a wait that never ends fails."""
    mover = threading.Thread(target=lambda: lesson.set(**controls), daemon=True)
    mover.start()
    wait_until(lambda: not mover.is_alive())


def broken(*_, **__):
    raise KeyError("lost")


@pytest.mark.parametrize(
    ("owner", "name"),
    [(Page, "_follow_result"), (Panel, "send"), (LivePlot, "draw"), (Order, "follow_drags"), (Order, "next_job")],
    ids=["the bar", "sending", "drawing", "after a run", "between jobs"],
)
def test_a_fault_outside_a_step_is_shown_once_and_the_next_move_works(lesson, monkeypatch, owner, name):
    @lesson.step
    def first(a=Slider("a", 1, 0, 9)):
        show(plots.curves(xr.DataArray([0.0, a], {"x": [0.0, 1.0]}), "", "x", "y"))
        return a

    @lesson.step
    def second(first):
        return 10 * first

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, broken)
        move(lesson, a=2)
    panels = [step.panel for step in lesson.graph.steps.values()]
    assert [panel.message.value.count("KeyError") for panel in panels] == [1, 0] and list(errors(lesson)) == ["first"]
    move(lesson, a=3)
    assert lesson["second"] == 30 and not errors(lesson)
    assert not any(panel.message.value or "ek-busy" in panel.widget._dom_classes for panel in panels)


def test_a_bar_that_fails_on_a_stage_costs_no_step_its_value(lesson):
    @lesson.step
    def staged(a=Slider("a", 1, 0, 9)):
        yield from (a, 10 * a)

    @lesson.step
    def below(staged):
        return staged

    lesson.graph.on_change = lambda: lesson.graph.values.get("staged") == 2 and broken()
    move(lesson, a=2)
    assert lesson["below"] == 20
    assert said(lesson, "staged") == ["The page could not be brought up to date. KeyError: 'lost'"]


def test_neither_an_exit_nor_a_value_that_cannot_be_compared_ends_the_work(lesson):
    @lesson.step
    def ragged(a=Slider("a", 1, 0, 9)):
        return np.array([np.arange(2) * a, np.arange(3)], dtype=object) if a else sys.exit("no")

    @lesson.step
    def below(ragged):
        return ragged[0][1]

    move(lesson, a=2)
    assert lesson["below"] == 2 and not errors(lesson)
    move(lesson, a=0)
    assert said(lesson, "ragged") == ["SystemExit: no"] and said(lesson, "below") == ["Waiting for a step above."]


@pytest.fixture
def held(lesson):
    """A step that waits in the middle of its run, and then warns. Gives the functions that begin and end a run."""
    began, may_end = threading.Event(), threading.Event()

    @lesson.step
    def slow(a=Slider("a", 1, 0, 9)):
        if a > 1:
            began.set()
            assert may_end.wait(60)
            warn("test", "From the step.")

    def begin():
        lesson.graph.controls["a"].set(2)
        assert began.wait(60)

    def end():
        may_end.set()
        lesson.graph.wait()

    return begin, end


def test_the_warning_of_another_cell_is_printed_as_usual(lesson, held, printed):
    begin, end = held
    begin()
    for _ in range(2):  # Python prints a repeat once.
        warn("test", "From a cell.")
    end()
    assert said(lesson, "slow") == ["From the step."] and printed == ["From a cell."]


@pytest.mark.parametrize("record", [False, True])
@pytest.mark.parametrize("order", ["open begin close end", "begin open end close", "begin open close end"])
def test_a_cell_may_catch_warnings_while_a_step_runs(lesson, held, printed, order, record):
    catcher = warnings.catch_warnings(record=record)
    acts = dict(
        zip(("begin", "end"), held, strict=True),
        open=catcher.__enter__,
        close=lambda: catcher.__exit__(None, None, None),
    )
    for act in order.split():
        acts[act]()
    warn("test", "Later.")
    assert said(lesson, "slow") == ["From the step."] and printed == ["Later."]


def test_a_step_may_catch_its_own_warnings(lesson):
    @lesson.step
    def careful():
        with warnings.catch_warnings(record=True) as caught:
            warnings.warn("Counted.", stacklevel=1)
        with warnings.catch_warnings(action="ignore"):
            warn("test", "Ignored.")
        return len(caught)

    assert lesson["careful"] == 1 and said(lesson, "careful") == []


def test_each_run_shows_what_bears_on_its_numbers_and_nothing_for_programmers(lesson, printed):
    warnings.filterwarnings("ignore", "Unwanted")

    @lesson.step
    def fit(a=Slider("Rounds", 1, 0, 9)):
        for _ in range(2):
            warn("test", "a=1.edf is short.", Remedy("Raise {a}."))
        warnings.warn("No convergence.", ConvergenceWarning, stacklevel=1)
        np.log(np.zeros(1))
        warnings.warn("Unwanted.", stacklevel=1)
        for category in (DeprecationWarning, FutureWarning, np.exceptions.VisibleDeprecationWarning):
            warnings.warn("Renamed.", category, stacklevel=1)
        for number in range(100):
            warnings.warn(f"Round {number}.", stacklevel=1)

    for a in (2, 3):
        lesson.set(a=a)
        assert said(lesson, "fit") == [
            "a=1.edf is short. Raise “Rounds”.",
            "ConvergenceWarning: No convergence.",
            "RuntimeWarning: divide by zero encountered in log",
            "UserWarning: Round 0.",
            "UserWarning: Round 1.",
            "UserWarning: Round 2. (And 97 more like it.)",
        ]
    assert printed == []


def test_a_warning_comes_back_from_the_threads_of_a_loop(lesson, printed, monkeypatch):
    monkeypatch.setenv("EEGKIT_THREADS", "2")

    def work(number):
        warnings.warn(f"Item {number}.", ek.EEGKitWarning, stacklevel=1)
        return threading.get_ident()

    @lesson.step
    def loop():
        return threading.get_ident() not in each(work, [0, 1], "Items", threads=True)

    assert lesson["loop"] and sorted(said(lesson, "loop")) == ["Item 0.", "Item 1."] and printed == []


def test_a_long_step_is_not_blamed_for_what_is_done_in_its_pauses(lesson, printed):
    @lesson.step
    def quick(a=Slider("a", 1, 0, 9)):
        warn("test", f"Quick {a}.")
        return a

    @lesson.step(button="Go")
    def long():
        lesson.graph.controls["a"].set(2)
        lesson.graph.on_change = lambda: warn("test", "From the bar.")
        report("Rounds", 0, 1)
        warn("test", f"Long, after quick {lesson.graph.values['quick']}.")

    lesson.start("long")
    assert said(lesson, "quick") == ["Quick 2."] and said(lesson, "long") == ["Long, after quick 2."]
    assert set(printed) == {"From the bar."}
