"""The engine: what may be shuffled, how many ways there are, and that batched refits equal real ones."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score

from eegkit import validation
from eegkit.models import BalancedRidge, KNNClassifier
from eegkit.validation.design import design_of
from eegkit.validation.refitting import refit
from eegkit.validation.scores import balanced_accuracies
from eegkit.validation.splits import fold_numbers, hold_out
from eegkit.validation.verdicts import judge


def trials(*sessions):
    rows = [(str(who), label, onset) for who, labels in enumerate(sessions) for onset, label in enumerate(labels)]
    return pd.DataFrame(rows, columns=["subject", "label", "onset"]).assign(file=lambda table: table["subject"])


def recordings(*people):
    return trials(*people).drop(columns=["file", "onset"])


@pytest.mark.parametrize(
    ("table", "unit", "order", "arrangements", "smallest_p"),
    [
        (recordings("aa", "aa", "bb", "bb", "bb"), "subject", "mixed", 10, 1 / 10),
        (recordings("ab", "ba", "ab", "ba"), "recording", "mixed", 16, 2 / 16),
        (recordings(*["ab"] * 6), "recording", "listed", 64, 2 / 64),
        (recordings("abcabc"), "recording", "mixed", 90, 6 / 90),
        (trials("a" * 20 + "b" * 20, "b" * 20 + "a" * 20), "stretch", "mixed", 4, 2 / 4),
        (trials(*["a" * 10 + "b" * 10] * 3), "trial", "blocks", 6**3, 1 / 6**3),
        (trials("abbaabab"), "trial", "mixed", 70, 2 / 70),
    ],
)
def test_the_unit_the_order_and_the_arrangements(table, unit, order, arrangements, smallest_p):
    design = design_of(table)
    assert (design.unit, design.order, design.arrangements) == (unit, order, arrangements)
    assert design.smallest_p == pytest.approx(smallest_p)
    every, drawn = design.every_label_set(), design.label_sets(3000, 0)
    assert len(every) == arrangements and set(map(tuple, every)) == set(map(tuple, drawn))
    assert (every[0] == design.codes).all() and (drawn[0] == design.codes).all()
    assert stats.chisquare(np.unique(drawn, axis=0, return_counts=True)[1]).pvalue > 0.001


@pytest.mark.parametrize("seed", range(5))
def test_shuffles_keep_a_trend_however_the_rows_are_listed(seed):
    rng = np.random.default_rng(seed)
    table = trials(*np.where(rng.random((6, 40)) < np.linspace(0.1, 0.9, 40), "b", "a")).sample(frac=1, random_state=0)
    design = design_of(table)
    trends = np.corrcoef(table["onset"], design.label_sets(99, seed))[0, 1:]
    assert design.order == "trend" and trends[0] > 0.3 and abs(trends - trends[0]).max() < 0.05


@pytest.mark.parametrize("people", [8, 12, 40])
def test_folds_do_not_depend_on_which_shuffle_is_true(people):
    table = recordings(*["aaa", "bbb"] * (people // 2))
    folds, design = hold_out(design_of(table), table["subject"], 5, 0)
    fold_of = fold_numbers(folds)
    per_fold = design.label_sets(19, 0) @ (fold_of[:, None] == np.unique(fold_of))
    assert len(folds) == people or (per_fold == per_fold[0]).all()
    assert design.smallest_p <= 0.05 and (validation.fold_membership(folds, table["subject"]) < 3).all()


def test_a_design_too_small_never_reaches_the_level():
    judgement = judge(design_of(recordings("ab", "ba", "ab", "ba")), 1.0, np.zeros(99))
    assert judgement.p_value == 0.125 and not judgement.can_tell and "only 16 ways" in judgement.sentence


@pytest.mark.parametrize("model", [BalancedRidge(), KNNClassifier(3), LogisticRegression()])
def test_refitting_all_shuffles_equals_fitting_each(model):
    rng = np.random.default_rng(0)
    features, label_sets = rng.normal(size=(45, 6)), rng.integers(3, size=(23, 45))
    folds = validation.split_at_random(label_sets[0], 3)
    predicted = refit(model, features, label_sets, folds)
    for row in (0, 22):
        np.testing.assert_array_equal(predicted[row], validation.cross_predict(model, features, label_sets[row], folds))
    expected = list(itertools.starmap(balanced_accuracy_score, zip(label_sets, predicted, strict=True)))
    np.testing.assert_allclose(balanced_accuracies(label_sets, predicted), expected)
