from functools import partial

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit import validation
from eegkit.datasets import simulate
from eegkit.methods import eiq
from eegkit.validation.refitting import refit

SMALL = {"layers": (40,), "units": 40, "ridge": 1.0}


@pytest.fixture(scope="module")
def planted():
    return simulate("eiq")


def test_every_figure_from_the_papers_tables():
    questions, printed = ek.datasets.kadam_questions(), ek.datasets.kadam_subjects()
    confusion = validation.confusion_matrix(questions["label"], questions["predicted"])
    assert confusion.values.tolist() == [[55, 6, 7], [14, 80, 14], [5, 2, 57]]
    rates = validation.class_metrics(confusion)
    np.testing.assert_allclose(rates.sensitivity, [0.8088, 0.7407, 0.8906], atol=5e-5)
    np.testing.assert_allclose(
        [*rates.specificity, rates.specificity.mean()], [0.8895, 0.9394, 0.8807, 0.9032], atol=5e-5
    )
    card = eiq.score_card(questions)
    assert card["total"].tolist() == [115, 115, 131, 123] == questions.groupby("subject")["score"].sum().tolist()
    assert set(card["category"]) == {"average"}
    for totals, expected in ((printed["printed_total"], [-0.7689, 0.4979]), (card["total"], [0.2315, 0.8318])):
        np.testing.assert_allclose(
            ek.stats.paired_test(totals, printed["wechsler"])[["t", "p_value"]], expected, atol=5e-5
        )


@pytest.mark.parametrize(
    ("total", "category"),
    [(60, "very low"), (83, "very low"), (84, "low"), (131, "average"), (132, "high"), (180, "very high")],
)
def test_categories_are_steps_of_24(total, category):
    points = 1 + (np.arange(60) < total - 60).astype(int) + (np.arange(60) < total - 120)
    questions = pd.DataFrame(
        {"subject": "a", "test": eiq.TESTS * 20, "predicted": np.array(["", "low", "average", "high"])[points]}
    )
    assert eiq.score_card(questions).loc["a", ["total", "category"]].tolist() == [total, category]


@pytest.mark.slow
def test_the_published_job_scores_its_own_training_set(planted):
    tests = eiq.trials(planted, "label")
    assert {name: test.features().shape for name, test in tests.items()} == {
        "memory": (80, 1304),
        "arithmetic": (80, 978),
        "linguistic": (80, 652),
    }
    result = eiq.run(planted)
    assert result.trained_on.sum() == 192 and result.published_pooled_accuracy > 0.8
    assert result.checked_low < 1 / 3 < result.checked_high
    assert (result.published_total == result.published_points.sum("part")).all()
    assert {"published_t", "checked_t", "checked_subjects_total"} <= set(result)


@pytest.mark.slow
@pytest.mark.parametrize("features", ["packets", "best-basis"])
def test_energies_find_the_planted_effect(planted, features):
    result = eiq.run(planted, features=features, **SMALL)
    assert result.checked_p_value < 0.01 and result.checked_linear_accuracy > 0.5


def test_the_shortcut_for_shuffles_equals_refitting(planted):
    tests = {"memory": eiq.trials(planted, "label")["memory"]}
    model, extract = ek.models.HELMClassifier((30,), 30), partial(eiq.Trials.features, kind="packets")
    features, folds = extract(tests["memory"]), validation.split_at_random(tests["memory"].table["label"])
    label_sets = np.random.default_rng(0).integers(3, size=(3, 80))
    refitted = [validation.cross_predict(model, features, labels, folds) for labels in label_sets]
    np.testing.assert_array_equal(refit(model, features, label_sets, folds), refitted)


def test_answers_that_follow_the_clock_are_not_taken_for_an_effect():
    cohort = simulate("eiq", effect=0, subjects=4, duration_s=2).where(test="linguistic")
    in_blocks = cohort.with_table(cohort.table.assign(label=np.where(cohort.table["question"] > 10, "high", "low")))
    result = eiq.run(in_blocks, features="packets", permutations=99, **SMALL)
    assert not result.checked_can_tell and "cannot tell them from a slow drift" in result.checked_verdict


@pytest.mark.slow
def test_eegmat_has_no_total_and_is_checked_by_subject(eegmat):
    result = eiq.run(eegmat, features="packets", **SMALL)
    assert "No EIQ total" in result.published_verdict and "published_total" not in result
    assert result.checked_units == 36 and result.checked_linear_accuracy > 0.55
    assert set(eiq.run(eegmat, target="performance", check=False, **SMALL).sample_recording.str[-5].values) == {"2"}
