"""A sixth method, added from outside the package with one record, gets all that the five have."""

import json
import pickle
import re
from dataclasses import replace
from typing import Any, Literal

import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import ttest_1samp

import eegkit as ek
from eegkit import plots
from eegkit.analysis import Analysis, Scores, Setting, Side, fair_test, finish, registry
from eegkit.cli import main
from eegkit.core.attrs import OF_RESULTS
from eegkit.datasets import simulate
from eegkit.widgets import Lesson, control_for, show
from tests.helpers import ROOT
from tests.notebook_runner import errors, shown


def roughness(cohort, *, target="condition", channels="O1", order=1, seed=0):
    """Does the signal's roughness change between two conditions?"""
    spread = cohort.map(lambda x: np.log(x.diff("time", order).std()), channels)
    first, second = (spread[spread[target] == level].values for level in cohort.classes(target))
    rises, p_value = np.mean(second > first), ttest_1samp(second - first, 0).pvalue
    return xr.Dataset(
        {"published_rises": rises, "checked_p_value": p_value, "change": ("person", second - first)},
        attrs={"published_verdict": f"It rises in {rises:.0%}.", "checked_verdict": f"A t test gives {p_value:.2g}."},
    )


TOY = Analysis(
    name="roughness",
    compute=roughness,
    study="eyes",
    settings={"order": Setting("Order", "How often neighbours are subtracted.", limits=(1, 3), usual=(1, 2))},
    trap="Counting signs",
    published=lambda result: Side(f"{result['published_rises'].item():.0%} rise", "Most people's signal gets rougher."),
    checked=lambda result: fair_test(result, finding="Roughness changes by {more} than luck gives"),
    scores=lambda result: Scores(result["published_rises"].item(), result["published_rises"].item(), 0.5),
    plots=lambda result, plots: [plots.boxes(result["change"], ["all"] * result.sizes["person"], "Roughness", "", "")],
)


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})
    return ek.analysis.register(TOY)


@pytest.fixture(scope="module")
def eyes():
    return simulate("eyes", subjects=6, duration_s=8)


def test_it_runs_with_its_own_settings_and_shows_its_verdicts(toy, eyes):
    result = toy.run(eyes, order=1)  # The filters' order starts at 4.
    assert json.loads(result.attrs["parameters"]) == {"target": "condition", "channels": "O1", "order": 1, "seed": 0}
    cards = ek.verdicts(result)
    assert "100% rise" in cards and "Roughness changes by more than luck gives." in cards
    assert "With shuffled labels, most" in ek.verdicts(toy.run(eyes.shuffled("condition")))
    assert "Takes 1 to 3." in toy.run.__doc__
    with pytest.raises(ek.EEGKitError, match="order must be a number from 1 to 3"):
        toy.run(eyes, order=74)


def test_it_is_swept(toy, eyes):
    grid = ek.sweep("roughness", eyes, order=[1, 2], notch=[False, True])
    assert grid["checked_p_value"].sel(order=2, notch=False) == toy.run(eyes, order=2)["checked_p_value"]
    assert ek.experiments.ANALYSES["roughness"] == "eyes"
    assert main(["sweep", "roughness", "--vary", "order=1,2", "--set", "duration_s=4"]) == 0


def test_it_is_compared(toy):
    assert ek.experiments.TRAPS["roughness"] == "Counting signs"
    *_, table = ek.experiments.compare(names=["roughness"])
    assert table["score_as_published"][0, 0] == 1 and table["p_value"][0, 0] < 0.05
    assert table["test"][0, 1] == f"p = {table['p_value'][0, 1].item():.3f}"
    assert hv.render(plots.comparison(table)).renderers
    rate = ek.experiments.detection_rate("roughness", effects=[1], subjects=[6], repeats=2, duration_s=4)
    assert rate.item() == 1


def test_it_is_reported_and_reproduced(tmp_path):
    assert main([*["run", "roughness", "--set", "order=2", "--set", "duration_s=4", "--out"], str(tmp_path)]) == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Most people" in report and report.count("data-root-id") == 1
    exec((tmp_path / "reproduce.py").read_text(), scope := {})
    xr.testing.assert_identical(scope["result"], ek.read_result(tmp_path / "result.nc"))


def test_it_makes_a_lesson(toy):
    lesson = Lesson("roughness")
    lesson.pick_data()
    order = control_for(toy.run, "order")

    @lesson.step
    def result(cohort, order=order):
        show(ek.verdicts(found := toy.run(cohort, order=order)))
        return found

    lesson.set(order=2)
    assert not errors(lesson) and "100% rise" in shown(lesson, "result")[0]


def test_a_name_and_a_function_are_enough(eyes, tmp_path):
    ek.analysis.register(Analysis(name="bare", compute=roughness, settings=TOY.settings))
    assert main([*["run", "bare", "--set", "duration_s=4", "--out"], str(tmp_path)]) == 0
    *_, table = ek.experiments.compare(eyes, effects=[], names=["bare"])
    assert table["p_value"].item() < 0.05 and hv.render(plots.comparison(table)).renderers


def test_its_stored_result_shows_where_it_is_not_registered(toy, eyes, tmp_path):
    ek.save_result(toy.run(eyes), tmp_path / "result.nc")
    registry._added.clear()
    result = ek.read_result(tmp_path / "result.nc")
    assert "It rises in 100%." in ek.verdicts(result) and plots.overview(result) == []


def test_stages_settle_arguments_and_say_what_was_left_out(eyes):
    def growing(cohort, target=None):
        notices = [ek.analysis.Notice("left_out", "s1 was asleep.")]
        yield finish(first := xr.Dataset({"published_n": 1}), target="condition")
        yield finish(first, xr.Dataset({"checked_n": 2}), target="condition", notices=notices)

    early, late = Analysis(name="growing", compute=growing).stages(eyes)
    assert json.loads(early.attrs["parameters"]) == {"target": "condition"} and "checked_n" not in early
    assert late.attrs["dropped"] == "s1 was asleep."


@pytest.mark.parametrize(
    "change", [{"name": "calmness"}, {"name": "my method"}, {"settings": {"notch": Setting("", "")}}]
)
def test_a_name_that_is_taken_or_unusable_is_refused(change):
    with pytest.raises(ek.EEGKitError, match="Choose a new name"):
        ek.analysis.register(replace(TOY, **change))


def test_an_iterator_is_recorded_as_its_items(eyes):
    assert json.loads(ek.contrast(eyes, channels=iter(["O1", "O2"])).attrs["parameters"])["channels"] == ["O1", "O2"]


def test_the_kits_own_functions_are_found_and_pickled_by_name():
    for function in (ek.contrast, ek.check, ek.methods.calmness.stages, ek.methods.power_ratios.run):
        assert pickle.loads(pickle.dumps(function)) is function
    assert ek.analysis.find(ek.contrast).name == "contrast"
    assert ek.analysis.find(ek.methods.band_search) is ek.analysis.find("band-search")


SMALL = {
    "power_ratios": ({"subjects": 8, "duration_s": 8}, {}),
    "spectral_centroid": ({"subjects": 24, "duration_s": 8}, {"folds": 2, "group_size": 10, "shuffle": True}),
    "calmness": ({"subjects": 8, "duration_s": 8}, {"trim_s": 0}),
    "band_search": ({"duration_s": 4}, {"window_s": 2, "step_s": 1, "population": 4, "generations": 2}),
    "eiq": ({"subjects": 1, "duration_s": 3}, {"layers": [10], "units": 10}),
    "contrast": ({"subjects": 4, "duration_s": 8}, {}),
    "correlate": ({"subjects": 6, "duration_s": 4}, {}),
    "check": ({"subjects": 4, "duration_s": 12}, {"channels": "O1", "features": np.std}),
}


@pytest.mark.parametrize("name", SMALL)
def test_a_result_has_only_declared_attrs(name):
    analysis, (size, settings) = ek.analysis.find(name), SMALL[name]
    cohort = simulate(analysis.study, **size).prepared(reference="average")
    assert set(analysis.run(cohort, permutations=19, **settings).attrs) <= set(OF_RESULTS)
    assert set(SMALL) == set(registry.OFFERED)


def test_the_recipe_in_the_docs_runs(tmp_path):
    recipe = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("## Adding a method")[2]
    exec(re.search(r"```python\n(.*?)```", recipe, re.S)[1], scope := {})
    assert "100% rise" in scope["cards"] and scope["grid"]["checked_p_value"].notnull().all()
    assert scope["table"]["p_value"][0, 0] < 0.05
    assert main([*["run", "roughness", "--set", "duration_s=4", "--out"], str(tmp_path)]) == 0
    assert (tmp_path / "table.csv").read_text("utf-8-sig").startswith("published_rises,checked_p_value\n1.0,")


def test_any_annotation_and_further_keywords_will_do(eyes):
    def compute(
        cohort: ek.Cohort,
        kind: Literal["a", "b"] = "a",
        weights: NDArray[np.float64] | None = None,
        pair: tuple[str, float] = ("O1", 1.0),
        anything: list[Any] = (),
        **options: Any,
    ):
        return xr.Dataset() if kind == "a" else 1.0

    run = Analysis(name="annotated", compute=compute).run
    stored = json.loads(run(eyes, "a", np.ones(2), pair=("Cz", 2), anything=[None], depth=3).attrs["parameters"])
    assert stored == {"kind": "a", "weights": [1, 1], "pair": ["Cz", 2], "anything": [None], "depth": 3}
    for wrong, reason in (({"kind": "c"}, "one of a, b"), ({"anything": 1}, "a list"), ({"kind": "b"}, "gave a float")):
        with pytest.raises(ek.EEGKitError, match=reason):
            run(eyes, **wrong)
