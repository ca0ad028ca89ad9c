"""`ek.check` on eegmat beside scikit-learn's permutation test, on the same features and folds."""

import pandas as pd
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import permutation_test_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

import eegkit as ek
from eegkit.experiments.checking.ladder import ladder_of
from eegkit.experiments.checking.samples import measure, measured_samples

from .measure import race


def main():
    cohort = ek.datasets.eegmat()
    first = race(1, whole=lambda: ek.check(cohort))["whole"]
    samples = measured_samples(measure(cohort, cohort.channels, None, 5.0, 45.0), "condition")
    labels, subjects = samples.table["label"].to_numpy(str), samples.table["subject"].to_numpy(str)
    folds = ladder_of(samples.table, 5, 0).rungs["subjects"]
    table = pd.DataFrame(samples.features).add_prefix("x").assign(label=labels, subject=subjects)
    peer = make_pipeline(StandardScaler(), RidgeClassifier(100.0, class_weight="balanced"))
    scores = {}

    def scikit_learn():
        options = {"groups": subjects, "cv": folds, "n_permutations": 199, "scoring": "balanced_accuracy"}
        scores["peer"] = permutation_test_score(peer, samples.features, labels, **options)[0]

    with threadpool_limits(1):
        times = race(3, cohort=lambda: ek.check(cohort), table=lambda: ek.check(table), peer=scikit_learn)
    score = ek.check(cohort)["checked_balanced_accuracy"].item()
    print(f"{samples.features.shape} features; scores {score:.1%} and {scores['peer']:.1%}")
    print(f"permutation_test_score: {times['peer']:.1f} s")
    for name in ("cohort", "table"):
        print(f"ek.check on the {name}, whole ladder: {times[name]:.2f} s, {times['peer'] / times[name]:.0f}x")
    print(f"The first call, which also reads and measures the files: {first:.1f} s")
