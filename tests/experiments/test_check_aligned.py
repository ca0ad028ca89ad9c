"""Each person's mean is taken off without the labels, and only where people are held out."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

import eegkit as ek
from eegkit import plots
from eegkit.core.kinds import Kind
from eegkit.experiments.checking.aligning import aligned
from eegkit.experiments.checking.table_rows import table_samples

pytestmark = pytest.mark.filterwarnings("ignore::eegkit.EEGKitWarning")
FEATURES = ["x0", "x1", "x2"]


def study(effect=3.0, seed=0, count=10, offset=0.0):
    """People who differ far more than their two recordings do. Rest is three times as long as the task."""
    rng, person, is_task = np.random.default_rng([seed, 9]), np.arange(count).repeat(8), np.arange(8 * count) % 8 > 5
    recording = 2 * person + is_task
    values = 20 * rng.normal(size=(count, 3))[person] + 0.5 * rng.normal(size=(2 * count, 3))[recording]
    values += 0.3 * rng.normal(size=values.shape) + effect * is_task[:, None] + offset
    names = [f"s{seed}-{n}" for n in person]
    labels = np.where(is_task, "task", "rest")
    return pd.DataFrame(values, columns=FEATURES).assign(subject=names, recording=recording, condition=labels)


def check(table, **options):
    return ek.check(table, align="subject", permutations=39, **options)


def centred(table):
    samples = table_samples(table, None)[0]
    return pd.DataFrame(aligned(samples).features).assign(**samples.table[["subject", "label"]])


def test_the_score_is_scikit_learns_on_features_centred_by_hand():
    table, model = study(1, count=5), KNeighborsClassifier(1)
    means = table.groupby(["subject", "recording"])[FEATURES].mean().groupby("subject").mean()
    by_hand = table[FEATURES] - means.loc[table["subject"]].to_numpy()
    predicted = cross_val_predict(model, by_hand, table["condition"], groups=table["subject"], cv=LeaveOneGroupOut())
    score = balanced_accuracy_score(table["condition"], predicted)
    assert check(table, model=model).checked_balanced_accuracy == pytest.approx(score)


def test_both_scores_are_held_and_the_lower_rungs_stay_as_they_were():
    other = study(seed=1, offset=200)
    result, plain = check(study(), test_on=other), ek.check(study(), test_on=other, permutations=39)
    np.testing.assert_allclose(result.unaligned, plain.ladder)
    np.testing.assert_allclose(result.ladder[:3], plain.ladder[:3])
    assert (result.ladder[3:] > 0.95).all() and (plain.ladder[3:] < 0.7).all() and result.checked_kind == Kind.FOUND
    assert "unlabelled recordings of every class" in result.checked_verdict and len(plots.overview(result)) == 5


def test_files_weigh_the_same_and_so_do_the_trials_of_one_file():
    table = study()
    for layout in (table, table.assign(trial=range(len(table))), table.rename(columns={"recording": "trial"})):
        means = centred(layout).groupby(["subject", "label"]).mean().groupby("subject").sum()
        np.testing.assert_allclose(means, 0, atol=1e-9)


def test_labels_do_not_stand_in_for_a_missing_column_of_recordings():
    table = study().drop(columns="recording")
    np.testing.assert_allclose(centred(table).drop(columns="label").groupby("subject").mean(), 0, atol=1e-9)
    assert "each of a person's rows weighs the same" in check(table).checked_verdict


def test_a_label_of_the_person_is_refused_and_single_such_people_are_named():
    table = study()
    grouped = table.assign(condition=np.where(table["recording"] < 10, "rest", "task"))
    for options in ({"table": grouped}, {"table": table, "test_on": grouped}):
        with pytest.raises(ek.EEGKitError, match=r"belongs to the person.*Do without align="):
            check(**options)
    result = check(table[table["recording"] != 1])
    assert "s0-0 of the table: a person with only one class" in result.dropped
    xr.testing.assert_equal(result, check(table[table["subject"] != "s0-0"]))


def test_one_person_is_aligned_only_to_meet_others():
    assert "Nothing was aligned" in check(study(count=1)).checked_verdict
    assert check(study(count=1), test_on=study(seed=1, offset=200)).ladder[-1] > 0.95


def test_mirror_images_raise_few_false_alarms():
    results = [check(study(0, seed), seed=seed) for seed in range(20)]
    # At a true rate of 5 %, five or more of 20 come once in 400 tries.
    assert sum(each.checked_kind == Kind.FOUND for each in results) <= 4
    assert sum(bool(each.checked_low <= 0.5 <= each.checked_high) for each in results) >= 16


def test_another_lab_may_have_another_gain_rate_and_set_of_channels():
    def lab(names, sfreq, gain):
        rng, at_back = np.random.default_rng(sfreq), np.equal(names, "O1")[:, None]
        samples = [gain * (1 + at_back * more) * rng.normal(size=(len(names), 5 * sfreq)) for more in (1, 0) * 4]
        rows = {"subject": [f"{sfreq}-{n // 2}" for n in range(8)], "condition": ["rest", "task"] * 4}
        return ek.as_cohort([ek.as_recording(each, sfreq, names) for each in samples], rows)

    result = check(lab(["T3", "Cz", "O1"], 128, 2), test_on=lab(["O1", "Pz", "T7"], 200, 10))
    assert result.ladder[-1] == 1 and result.unaligned[-1] < 0.7 and "Left out Cz" in result.notes
