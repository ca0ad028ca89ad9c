"""A column of the table explains a score only if it can, and a real effect beside it is still found."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit.core.kinds import Kind
from eegkit.experiments.checking.levels import within_levels
from eegkit.validation.design import design_of

pytestmark = pytest.mark.filterwarnings("ignore::eegkit.EEGKitWarning")
FEATURES = ["x0", "x1", "x2", "x3"]


def study(at_site=4.0, effect=0.0, seed=0, paired=False):
    """48 people, or 24 in both classes. Three in four of each class were recorded at that class's usual site."""
    rng, units = np.random.default_rng([seed, 9]), np.arange(48)
    label, site = units % 2, units % 2 ^ (units < 12)
    values = rng.normal(size=(48, 4)) + np.outer(site, [at_site, at_site, 0, 0]) + np.outer(label, [0, 0, effect, 0])
    table = pd.DataFrame(values.repeat(2, axis=0) + 0.1 * rng.normal(size=(96, 4)), columns=FEATURES)
    known = {
        "subject": units // (1 + paired),
        "recording": units,
        "label": np.array(["a", "b"])[label],
        "site": np.array(["north", "south"])[site],
    }
    return table.assign(**{name: each.repeat(2) for name, each in known.items()})


def check(table, **options):
    return ek.check(table, target="label", permutations=99, **options)


@pytest.mark.parametrize("paired", [False, True])
def test_a_site_explains_a_score_but_not_an_effect_beside_it(paired):
    table = study(paired=paired)
    assert check(table, ignore="site").checked_kind == Kind.FOUND
    result = check(table)
    assert (result.checked_kind, result.allowed_for) == (Kind.EXPLAINED, "site")
    assert result.checked_can_tell and result.checked_p_value > 0.05 and result.checked_chance > 0.6
    assert result.ladder[-1] == result.checked_balanced_accuracy and "order in time" not in result.checked_verdict
    assert "Explained by something else: the classes differ in site" in ek.summary(result)["checked"]["verdict"]
    real = check(study(effect=5, paired=paired))
    assert (real.checked_kind, real.allowed_for) == (Kind.FOUND, "site") and "column site" not in real.checked_verdict


def test_a_confound_seldom_passes_for_a_finding():
    kinds = [check(study(seed=seed)).checked_kind for seed in range(20)]
    # At a true rate of 5 %, five or more of 20 come once in 400 tries.
    assert kinds.count(Kind.FOUND) <= 4 and kinds.count(Kind.EXPLAINED) >= 12 and Kind.CANNOT_TELL not in kinds


def test_a_number_is_allowed_for_in_bins():
    table = study(at_site=0).drop(columns="site")
    age = 40 + 12 * (table["label"] == "b") + 8 * np.random.default_rng(0).normal(size=48).repeat(2)
    result = check(table.assign(age=age, x0=table["x0"] + age, x1=table["x1"] + age))
    assert (result.checked_kind, result.allowed_for) == (Kind.EXPLAINED, "age")


def test_idle_columns_leave_a_finding_as_it_is():
    table, rng = study(at_site=0).drop(columns="site"), np.random.default_rng(0)
    sums = rng.normal(size=48).repeat(2)
    table = table.assign(x0=table["x0"] + 2 * sums, label=np.where(sums > 0, "good", "bad"))
    idle = table.assign(
        sums=sums,
        thirds=pd.qcut(sums, 3, ["few", "some", "many"]).astype(str),
        copy=table["label"].str.upper(),
        sex=rng.choice(["f", "m"], 48).repeat(2),
        remark=[f"note {n}" for n in table["subject"]],
    )
    result = check(idle)
    assert result.checked_kind == Kind.FOUND and "allowed_for" not in result.attrs
    xr.testing.assert_equal(result.null, check(table).null)
    assert set(result.suspect[result.checked_suspect_restates].values) == {"sums", "thirds", "copy"}


def test_one_site_for_each_class_cannot_be_told_from_the_label():
    table = study(effect=5)
    result = check(table.assign(site=table["label"].map({"a": "north", "b": "south"})))
    assert result.checked_kind == Kind.CANNOT_TELL and not result.checked_can_tell
    assert "four subjects of each class that are alike in site" in str(ek.verdicts(result))


def test_a_stated_column_is_no_feature_and_is_allowed_for():
    table = study().groupby("subject", as_index=False).first().drop(columns="recording")
    table["x4"] = (table.pop("site") == "south") + 0.01 * np.random.default_rng(0).normal(size=48)
    assert check(table).checked_kind == Kind.FOUND
    result = check(table, covariates="X4")
    assert result.checked_kind == Kind.EXPLAINED and "Features: x0, x1, x2, x3." in result.reading
    exec(ek.reproducing_script(result), scope := {"cohort": table})
    xr.testing.assert_equal(scope["result"], result)
    for name, message in (("weight", "no column weight"), ("label", "label is the target")):
        with pytest.raises(ek.EEGKitError, match=message):
            check(table, covariates=[name])


def test_a_cohorts_columns_are_suspects_too(tmp_path):
    rows, rng = study().groupby("subject", as_index=False).first(), np.random.default_rng(0)
    signals = [ek.as_recording(rng.normal(0, 3 + 6 * (site == "south"), 640), 128) for site in rows["site"]]
    cohort = ek.as_cohort(signals, rows[["subject", "label", "site"]])
    result = check(cohort)
    assert result.checked_kind == Kind.EXPLAINED and "muscle" not in result.checked_verdict
    xr.testing.assert_equal(check(cohort, covariates=["Site"]), result)
    assert check(ek.feature_table(cohort)).checked_kind == Kind.EXPLAINED
    ek.save_result(result, tmp_path / "check.nc")
    assert ek.summary(ek.read_result(tmp_path / "check.nc")) == ek.summary(result)


def test_people_who_exchange_their_labels_keep_the_tie_to_the_column():
    rows = study(paired=True).iloc[:64:2]
    site = (rows["site"] == "south").to_numpy()
    design = within_levels(design_of(rows), [site])
    shuffled = design.label_sets(99, 0)
    # Of 16 people, any six could be those with the sites the other way round.
    assert design.arrangements == 8008 and len(np.unique(shuffled, axis=0)) > 90
    assert ((shuffled == site).sum(axis=1) == 20).all() and (shuffled[:, ::2] != shuffled[:, 1::2]).all()


def test_four_and_four_blocks_that_are_all_right_are_found_at_every_seed():
    block = np.arange(8).repeat(3)
    label = np.array(list("abbabaab"))[block]
    values = np.random.default_rng(0).normal(size=(24, 4)) + 9 * (label == "a")[:, None]
    table = pd.DataFrame(values, columns=FEATURES).assign(subject="ann", trial=block, label=label)
    for seed in range(8):
        assert check(table, seed=seed).checked_p_value == pytest.approx(2 / 70)
