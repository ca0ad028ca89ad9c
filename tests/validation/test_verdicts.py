"""Shuffles that keep what the label may be mixed up with, and what a verdict says of its kind and its limits."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import eegkit as ek
from eegkit.analysis.registry import sides
from eegkit.datasets import simulate
from eegkit.methods import calmness, power_ratios
from eegkit.models import BalancedRidge
from eegkit.validation.design import design_of
from eegkit.validation.refitting import refit
from eegkit.validation.splits import hold_out
from eegkit.validation.stats import p_text
from eegkit.validation.verdicts import checked_classifier, judge

from .test_design import recordings, trials


def classified(table, features, permutations=39, seed=0):
    people = table["subject"].to_numpy()
    folds, design = hold_out(design_of(table), people if len(set(people)) > 1 else np.arange(len(table)), 4, seed)
    label_sets = design.label_sets(permutations, seed)
    predicted = refit(BalancedRidge(), features, label_sets, folds)
    return checked_classifier(design, label_sets, predicted, people, unit="subject", seed=seed)


def is_b(table):
    return (table["label"] == "b").to_numpy(float)[:, None]


def few(alarms):
    return sum(alarms) <= stats.binom.isf(0.01, len(alarms), 0.05)


def test_few_arrangements_are_each_taken_once():
    label_sets = design_of(recordings("aaaabbbb")).label_sets(69, 0)
    assert sorted(map(tuple, label_sets)) == sorted(set(itertools.permutations([0] * 4 + [1] * 4)))
    values, labels = np.random.default_rng(0).normal(size=8), np.repeat(["x", "y"], 4)
    null = ek.validation.permutation_null(lambda each: values[each == "x"].sum(), labels, np.arange(8))
    exact = stats.permutation_test((values[:4], values[4:]), lambda x, _: x.sum(), alternative="greater")
    assert ek.stats.permutation_p(values[:4].sum(), null) == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("permutations", [19, 39, 199])
def test_a_perfect_score_is_found_however_often_its_mirror_is_drawn(permutations):
    table = recordings(*"aaaabbbb")
    design = design_of(table)
    for seed in range(10):
        label_sets = design.label_sets(permutations, seed)
        # A classifier that knows the two kinds of people, and gives each kind its commoner label.
        agrees = np.mean(label_sets == design.codes, axis=1, keepdims=True) >= 0.5
        predicted = np.where(agrees, design.codes, 1 - design.codes)
        result = checked_classifier(design, label_sets, predicted, design.units, unit="subject", seed=seed)
        assert result.attrs["checked_kind"] == "found" and result["checked_p_value"] >= 2 / 70


def test_a_perfect_score_that_other_labels_reach_too_cannot_be_told():
    labels = np.repeat(["a", "b"], 4)
    result = ek.validation.checked_scores(
        labels, labels, np.arange(8), np.repeat([1, 0.5], [7, 62]), classes=["a", "b"], unit="subject"
    )
    assert result.attrs["checked_kind"] == "cannot tell" and result["checked_more_needed"] > 0


@pytest.mark.parametrize(
    ("table", "arrangements"),
    [
        (recordings(*["aaabbb", "bbbaaa"] * 3), 2**6),
        (recordings(*["aaabbb"] * 5), 20**5),
        (recordings(*["aab"] * 8), 3**8),
        (trials(*["abab", "baba"] * 4), 2**8),
        (trials(*["abab"] * 8), 6**8),
    ],
)
def test_classes_are_exchanged_whole_only_where_that_is_fair_and_allows_a_test(table, arrangements):
    assert design_of(table).for_new_people().arrangements == arrangements


def test_two_tasks_that_a_coin_names_are_no_finding():
    alarms = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        table = recordings(*rng.choice(["aaaabbbb", "bbbbaaaa"], 10))
        features = rng.normal(size=(20, 3)).repeat(4, axis=0) + rng.normal(0, 0.2, (80, 3))
        alarms.append(classified(table, features, seed=seed).attrs["checked_kind"] == "found")
    assert few(alarms)


def test_shuffles_that_lean_are_drawn_evenly_from_all_that_do():
    table = trials(*["abab"] * 4)
    design = design_of(table)
    orders = sorted(set(itertools.permutations([0, 0, 1, 1])))
    every = np.array(list(itertools.product(orders, repeat=4))).reshape(-1, 16)
    lean = every @ (table["onset"] - 1.5)
    assert set(map(tuple, design.every_label_set())) == set(map(tuple, every[abs(lean) >= 4]))
    drawn = design.label_sets(1200, 0)[1:] @ (table["onset"] - 1.5)
    expected = [np.mean(lean[lean >= 4] == each) for each in (4, 5, 6)]
    assert drawn.min() == 4
    np.testing.assert_allclose([np.mean(drawn == each) for each in (4, 5, 6)], expected, atol=0.05)


def measured(table, values, dims):
    coords = {name: ("recording", table[name]) for name in table}
    return xr.DataArray(values, coords | {"recording": table.index}, ("recording", *dims))


def by_ratios(table, features, seed):
    power = measured(table, np.exp(features[:, None]), ("channel", "band")).assign_coords(
        band=["theta", "alpha", "beta"]
    )
    return power_ratios.trend_test(power_ratios.subject_ratios(power, "label"), permutations=39, seed=seed)


def by_calmness(table, features, seed):
    values = measured(table, features[:, 0], ())
    points = calmness.as_points(values, ["a", "b"])
    return calmness.change_test(points, calmness.Procedure(), permutations=39, seed=seed, recordings=values)


@pytest.mark.parametrize("test", [lambda *given: classified(*given[:2], seed=given[2]), by_ratios, by_calmness])
@pytest.mark.parametrize("order", ["abab", "aaabbb" * 3])
def test_a_class_that_alternates_alike_finds_an_effect_and_not_the_drift(test, order):
    table = trials(*[order] * 10)
    drift, kinds = np.outer(table["onset"] / len(order), [3, -3, 0]), []
    for seed in range(12):
        features = drift + np.random.default_rng(seed).normal(0, 0.2, drift.shape)
        kinds.append(test(table, features, seed).attrs["checked_kind"])
    assert few([kind != "not shown" for kind in kinds])
    assert test(table, features + is_b(table) * [4, 0, 4], 0).attrs["checked_kind"] == "found"


def test_a_small_group_that_varies_more_is_no_trend():
    groups, alarms = np.repeat(["a", "b"], [30, 6]), []
    coords = {"subject": ("case", np.arange(36)), "group": ("case", groups), "band": ["theta", "alpha", "beta"]}
    for seed in range(100):
        values = np.random.default_rng(seed).normal(size=(36, 3)) * np.where(groups == "b", 2, 1)[:, None]
        result = power_ratios.trend_test(xr.DataArray(values, coords, ("case", "band")), permutations=39, seed=seed)
        alarms.append(result["checked_p_value"].item() <= 0.05)
    assert few(alarms)


def judged(table):
    return judge(design_of(table), 1.0, np.zeros(99))


@pytest.mark.parametrize(
    ("study", "start", "more", "words"),
    [
        (lambda n: recordings(*["ab"] * n), 4, 2, "2 more people"),
        (lambda n: recordings(*["aab"] * n), 2, 1, "1 more person"),
        (lambda n: recordings(*("ab" * n)[:n]), 4, 3, "3 more people (2 of “a”, 1 of “b”)"),
        (lambda n: recordings(("abc" * n)[:n]), 3, 4, "4 more recordings"),
        (lambda n: trials("".join(label * 10 for label in ("ab" * n)[:n])), 2, 5, "5 more blocks"),
    ],
)
def test_just_so_many_more_allow_a_test(study, start, more, words):
    judgement = judged(study(start))
    assert (judgement.kind, judgement.more_needed) == ("cannot tell", more) and words in judgement.needed
    assert not judged(study(start + more - 1)).can_tell and judged(study(start + more)).needed == ""


@pytest.mark.parametrize("people", [3, 6, 20])
def test_the_order_that_is_asked_for_allows_a_test(people):
    def study(blocks):
        return trials(*[("a" * 10 + "b" * 10) * (blocks // 2)] * people)

    judgement = judged(study(2))
    blocks = 2 + judgement.more_needed
    assert not judgement.can_tell and f"{blocks} blocks" in judgement.needed and judged(study(blocks)).can_tell


def test_what_the_band_search_asks_for_allows_for_its_folds():
    def searched(count):
        noise = np.random.default_rng(0).normal(0, 10, (count, 1, 1024))
        files = [ek.as_recording(each, 128, ["O1"]) for each in noise]
        cohort = ek.as_cohort(files, recordings(("ab" * count)[:count]))
        settings = {"population": 4, "generations": 1, "permutations": 19, "window_s": 1, "step_s": 1}
        return ek.methods.band_search.run(cohort, channels=["O1"], **settings)

    assert searched(2)["checked_more_needed"] == 7
    assert not searched(8)["checked_can_tell"] and searched(9)["checked_can_tell"]


def test_a_trend_of_ranks_asks_for_as_many_people_as_its_mirror_demands():
    def perfect(count):
        table = recordings(*("ab" * count)[:count])
        return by_ratios(table, np.outer(is_b(table)[:, 0] + np.arange(count) / 100, [1, 0, 0]), 0)

    assert perfect(6)["checked_more_needed"] == 2 and not perfect(7)["checked_can_tell"]
    assert perfect(8)["checked_can_tell"]
    assert (
        by_ratios(recordings("ab"), np.eye(2, 3), 0).attrs["checked_needed"].startswith("A test needs at least 5 more")
    )


@pytest.mark.parametrize(("people", "effect", "kind"), [(12, 3, "found"), (12, 0, "not shown"), (4, 3, "cannot tell")])
@pytest.mark.parametrize(("method", "settings"), [("power_ratios", {}), ("calmness", {"trim_s": 0})])
def test_verdict_card_and_summary_open_with_one_kind(method, settings, people, effect, kind):
    cohort = simulate("calmness", subjects=people, duration_s=8, effect=effect)
    result = getattr(ek.methods, method).run(cohort, target="condition", permutations=99, **settings)
    figures, card = ek.summary(result)["checked"], sides(result)[1].sentence
    assert figures["kind"] == result.attrs["checked_kind"] == kind and f">{kind}</span>" in ek.verdicts(result)
    assert card.startswith(f"{kind.capitalize()}: ") and figures["verdict"].startswith(f"{kind.capitalize()}: ")
    assert (figures["missed"] is not None) == ("could have been missed" in card) == (kind == "not shown")
    assert (figures["more_needed"] == 2) == ("2 more people" in card) == (kind == "cannot tell")
    if kind == "not shown":
        assert figures["missed"] == np.abs([result["checked_low"], result["checked_high"]]).max()


def test_a_finding_in_separate_files_says_that_their_order_is_not_known():
    for table, is_unknown in ((recordings(*["ab", "ba"] * 4), True), (trials(*["abba"] * 8), False)):
        result = classified(table, is_b(table) + np.random.default_rng(0).normal(0, 0.1, (len(table), 2)))
        card = ek.analysis.classifiers.checked_side(result).sentence
        assert card.startswith("Found") and ("order of recording" in card) == is_unknown
        assert ("is not known" in result.attrs["checked_verdict"]) == is_unknown


@pytest.mark.parametrize(("p_value", "kind"), [(0.0, "found"), (0.3, "not shown"), (np.nan, "cannot tell")])
def test_an_analysis_of_ones_own_gets_its_kind(p_value, kind):
    def compute(cohort, *, target="condition", seed=0):
        return xr.Dataset({"checked_p_value": p_value}, attrs={"checked_verdict": "By a t test."})

    result = ek.analysis.Analysis(name="mine", compute=compute).run(simulate("eyes").shuffled("condition"))
    assert result.attrs["checked_verdict"].startswith(f"{kind.capitalize()}: By a t test. The labels (condition) were")
    assert ("false alarm" in sides(result)[1].sentence) == (kind == "found")


def test_a_p_value_is_never_rounded_across_a_line():
    assert [p_text(p) for p in (0.0004, 0.05, 0.0502)] == ["p < 0.001", "p = 0.050", "p = 0.051"]
