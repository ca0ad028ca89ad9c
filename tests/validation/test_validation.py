import numpy as np
import pytest
from sklearn import metrics
from sklearn.base import BaseEstimator, ClassifierMixin

import eegkit as ek
from eegkit import validation
from eegkit.core.labels import label_shuffler

SUBJECTS = np.repeat(np.arange(20), 6)
BETWEEN = np.array(["a", "b"])[SUBJECTS % 2]
WITHIN = np.tile(["a", "a", "a", "b", "b", "b"], 20)


@pytest.mark.parametrize("labels", [BETWEEN, WITHIN])
def test_groups_stay_on_one_side_and_random_folds_leak(labels):
    folds = validation.split_by_group(labels, SUBJECTS, seed=3)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(120))
    assert all(np.mean(labels[test] == "a") == 0.5 for _, test in folds)
    assert (validation.fold_membership(folds, SUBJECTS) < 3).all()
    assert (validation.fold_membership(validation.split_at_random(labels), SUBJECTS) == 3).mean() > 0.5


@pytest.mark.parametrize("seed", range(10))
def test_blocks_of_time_keep_their_gap(seed):
    rng = np.random.default_rng(seed)
    length, gap = rng.uniform(1, 8), rng.uniform(0, 4)
    starts = np.tile(np.arange(0, 90, rng.uniform(0.1, 1)), 2)
    recordings = np.repeat(["x", "y"], len(starts) // 2)
    for train, test in validation.split_by_time(starts, length, recordings, 4, gap_s=gap):
        assert len(test)
        assert np.abs(starts[train][:, None] - starts[test]).min() >= length + gap - 1e-9


def test_a_model_is_fitted_on_the_training_part_only():
    class Remembers(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            self.seen_, self.classes_ = set(X[:, 0]), np.unique(y)
            return self

        def predict(self, X):
            return np.array(["a" if subject in self.seen_ else "b" for subject in X[:, 0]])

    folds = validation.split_by_group(WITHIN, SUBJECTS)
    assert set(validation.cross_predict(Remembers(), SUBJECTS[:, None], WITHIN, folds)) == {"b"}


def test_metrics_equal_scikit_learns():
    actual, predicted = np.random.default_rng(0).choice(["a", "b", "c"], (2, 200), p=[0.6, 0.3, 0.1])
    found = validation.class_metrics(validation.confusion_matrix(actual, predicted))
    precision, recall, *_ = metrics.precision_recall_fscore_support(actual, predicted)
    np.testing.assert_allclose([found.positive_predictivity, found.sensitivity], [precision, recall])
    assert found.specificity[0] == pytest.approx(metrics.recall_score(actual != "a", predicted != "a"))
    assert validation.balanced_accuracy(actual, predicted) == pytest.approx(
        metrics.balanced_accuracy_score(actual, predicted)
    )


def test_the_interval_counts_units_not_windows():
    labels = np.tile(["a", "b"], 15)
    predicted = np.where(np.arange(30) < 22, labels, "c")
    once = validation.score_interval(labels, predicted, np.arange(30))
    repeated = validation.score_interval(*(np.repeat(each, 50) for each in (labels, predicted, np.arange(30))))
    np.testing.assert_allclose(repeated, once, atol=0.01)
    assert validation.score_interval(labels, labels, np.arange(30)) == pytest.approx((0.886, 1), abs=1e-3)


def test_the_interval_covers_the_truth():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        right = rng.random(120) < rng.beta(2.1, 0.9, 20)[SUBJECTS]
        low, high = validation.score_interval(BETWEEN, np.where(right, BETWEEN, "c"), SUBJECTS)
        covered += low <= 0.7 <= high
    assert 180 <= covered <= 198


def test_shuffles_keep_the_design():
    rng, recordings = np.random.default_rng(0), np.arange(120) // 3
    between = label_shuffler(BETWEEN, SUBJECTS)(rng).reshape(20, 6)
    within = label_shuffler(WITHIN, SUBJECTS, recordings)(rng).reshape(20, 2, 3)
    assert (between == between[:, :1]).all() and (between == "a").mean() == 0.5 and (between.ravel() != BETWEEN).any()
    assert (
        (within == within[..., :1]).all() and (within[:, 0] != within[:, 1]).all() and (within.ravel() != WITHIN).any()
    )


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (np.full(120, "a"), r"only one class \(a\)"),
        (np.where(SUBJECTS < 3, "rare", "b"), "Class rare has 3 subject.*5 folds"),
    ],
)
def test_unusable_classes_are_named(labels, message):
    with pytest.raises(ek.EEGKitError, match=message):
        validation.split_by_group(labels, SUBJECTS, unit="subject")
