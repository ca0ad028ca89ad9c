"""Rows that share signal share a fold, whatever the order of the table."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit import plots
from eegkit.core.settings import declared
from eegkit.experiments.checking import ladder_of
from eegkit.io.features import read_features
from tests.io.test_feature_tables import BANDS, people, windows
from tests.nulls.counting import counts
from tests.nulls.rows import ROWS
from tests.nulls.tables import TABLES

pytestmark = pytest.mark.filterwarnings("ignore::eegkit.EEGKitWarning")


def _clock(table):
    return table.assign(onset=10 * table["trial"] + table["onset"])


LAYOUTS = {
    "trial": lambda: windows(1, 20),
    "trials of several people": lambda: windows(4, 10),
    "session and trial": lambda: windows(1, 20).assign(session=lambda t: t.trial // 10, trial=lambda t: t.trial % 10),
    "recording": lambda: windows(1, 20).rename(columns={"trial": "recording"}),
    "epoch and time": lambda: windows(1, 20).rename(columns={"trial": "epoch", "onset": "time"}),
    "a clock alone": lambda: _clock(windows(1, 20)).drop(columns="trial"),
    "an unknown title": lambda: windows(1, 20).rename(columns={"trial": "zkouska"}),
    "no person": lambda: windows(1, 20).drop(columns="subject"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_shuffled_table_gives_the_same_result_and_keeps_trials_whole(layout):
    table = LAYOUTS[layout]()
    shuffled = table.sample(frac=1, random_state=0)
    xr.testing.assert_identical(ek.check(shuffled, permutations=19), ek.check(table, permutations=19))
    found = read_features(shuffled)
    trials = pd.Index(table["alpha"]).get_indexer(found.values[:, 1]) // 5
    ladder = ladder_of(found.samples, 5, 0)
    assert not any(set(trials[train]) & set(trials[test]) for train, test in ladder.rungs[ladder.strictest])
    assert (pd.Series(ladder.design.units).groupby(trials).nunique() == 1).all()


def test_where_no_column_shows_the_trials_the_order_of_rows_is_not_trusted():
    table = windows(8).drop(columns=["trial", "onset"]).sample(frac=1, random_state=0)
    assert ladder_of(read_features(table).samples, 5, 0).design.units.max() + 1 == 16
    assert ladder_of(read_features(table, group_by="row").samples, 5, 0).unconfined.units.max() + 1 == 240
    result = ek.check(table, permutations=19)
    assert result.sizes["suspect"] == 0 and len(plots.overview(result)) == 4


def test_trials_counted_anew_for_each_label_are_not_taken_to_alternate():
    table = windows(1, 20).sort_values("label")
    table["trial"] = table.groupby("label")["trial"].rank("dense")
    assert not ek.check(table, permutations=19).checked_can_tell


@pytest.mark.parametrize("make", [people, *LAYOUTS.values()])
def test_the_script_gives_the_result_again(make):
    result = ek.check(make().assign(age=30), permutations=19)
    exec(ek.reproducing_script(result), scope := {"cohort": make().assign(age=30)})
    xr.testing.assert_equal(scope["result"], result)
    assert scope["result"].parameters == result.parameters and "Features: theta, alpha, beta." in result.reading


def test_a_fact_about_the_person_is_a_rival_and_a_second_label_is_not():
    table = people().assign(alpha=lambda table: table["alpha"] + 3 * table["label"])
    aged = ek.check(table.assign(age=20 + 30 * table["label"] + 5 * table["beta"]), permutations=39)
    assert "column age alone scores 100%" in aged.checked_verdict and "duller" in str(ek.verdicts(aged))
    named = ek.check(table.assign(state=table["label"].map({0: "well", 1: "ill"})), permutations=39)
    assert "never be a feature" in named.checked_verdict and "duller" not in str(ek.verdicts(named))


def test_what_is_assumed_is_warned_of():
    with pytest.warns(ek.EEGKitWarning, match="each row is taken as one person.* with person="):
        result = ek.check(people(200).assign(label=lambda table: table["alpha"] > 0), permutations=19)
    assert "are ranges of alpha" in result.checked_verdict


def test_roles_are_for_tables():
    assert declared(ek.check)["person"].parse("none") == "none"
    with pytest.raises(ek.EEGKitError, match="and ignore=, which are for a table"):
        ek.check(ek.datasets.simulate("eyes", duration_s=10), ignore=BANDS)


def test_shuffled_windows_of_noise_raise_few_false_alarms_and_an_effect_is_found():
    def is_found(seed, effect):
        table = windows(1, 30, seed=seed).sample(frac=1, random_state=seed)
        table["alpha"] += effect * (table["label"] == "task")
        return ek.check(table, permutations=39, seed=seed).checked_p_value.item() <= 0.05

    # At a true rate of 5 %, five or more of 20 come once in 400 tries.
    assert np.sum([is_found(seed, 0) for seed in range(20)]) <= 4 and all(is_found(seed, 3) for seed in range(3))


@pytest.mark.slow
@pytest.mark.parametrize("design", list(TABLES)[:3])
def test_so_do_windows_of_real_rest(design, eegmat):
    assert counts(ROWS["check, table", design], 10)["found"] <= 3
    assert counts(ROWS["check, table", f"{design}; planted"], 2)["found"] == 2
