import json

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import eegkit as ek
from eegkit.datasets import simulate, synthesis
from eegkit.methods import power_ratios
from tests.helpers import holds_level


@pytest.fixture(scope="module")
def planted():
    return simulate("iq", duration_s=40)


@pytest.mark.parametrize("design", ["hamming", "equiripple"])
def test_a_planted_effect_is_found_by_both(planted, design):
    result = power_ratios.run(planted, filter=design)
    assert result.published_pattern_holds and result.checked_p_value < 0.01
    ranks = [result.level.values.tolist().index(group) for group in result.group.values]
    np.testing.assert_allclose(
        result.checked_rho, [stats.spearmanr(ranks, ratio).statistic for ratio in result.ratio.values.T]
    )
    np.testing.assert_allclose(result["median"], result.ratio.groupby("group").median().sel(group=result.level.values))


def as_ratios(values, groups):
    coords = {"subject": ("case", np.arange(len(values)).astype(str)), "group": ("case", groups)}
    return xr.DataArray(values, coords | {"band": ["theta", "alpha", "beta"]}, ("case", "band"))


@pytest.mark.slow
def test_with_no_effect_the_test_holds_its_level_and_the_pattern_still_shows():
    groups = np.repeat(["low", "medium", "high"], [3, 8, 3])
    draws = [as_ratios(values, groups) for values in np.random.default_rng(0).random((150, 14, 3))]
    results = [power_ratios.trend_test(ratios, permutations=99, seed=seed) for seed, ratios in enumerate(draws)]
    assert holds_level([result.checked_p_value for result in results])
    seen = np.mean([power_ratios.pattern(ratios).published_pattern for ratios in draws])
    assert seen == pytest.approx(np.mean([result.checked_pattern_by_chance for result in results]), abs=0.05)
    assert seen > 0.1


def test_the_order_of_groups_can_be_given(planted):
    result = power_ratios.run(planted, groups=["HIGH", "medium", "low"])
    assert not result.published_pattern.any() and "against the prediction" in result.checked_verdict


def test_a_result_says_what_made_it(planted):
    result = power_ratios.run(planted, seed=3, check=False)
    assert (result.seed, result.eegkit_format, result.source) == (3, 1, planted.name)
    assert power_ratios.run(planted, **json.loads(result.parameters)).identical(result)
    assert ek.summary(result)["checked"] == {}


def test_eegmat_shows_no_trend_with_performance_but_a_change_with_condition(eegmat):
    result = power_ratios.run(eegmat)
    assert result.published_subjects == 36 and result.checked_p_value > 0.3
    assert power_ratios.run(eegmat, target="condition", channels="O1").checked_p_value < 0.01
    rest = eegmat.where(condition="rest")
    ratio = rest.map(lambda x: ek.band_ratios(ek.band_power(ek.welch(x))).sel(band="alpha")[0], "Fp1")
    assert tuple(stats.spearmanr(ratio, ratio.subtractions)) == pytest.approx((0.06, 0.72), abs=0.01)


def test_a_new_filter_cleans_nothing_again_and_still_warns(monkeypatch):
    cohort, cleanings = simulate(subjects=3, duration_s=20), []
    monkeypatch.setattr("eegkit.analysis.waves.clean", lambda x, **how: cleanings.append(1) or ek.clean(x, **how))

    def powers(cohort, kind):
        with pytest.warns(ek.EEGKitWarning, match="Much was rejected"):
            return power_ratios.band_powers(cohort, power_ratios.band_filters(kind), "O1", threshold=38, window_s=0.5)

    powers(cohort, "hamming")
    again = powers(cohort, "equiripple")
    assert len(cleanings) == 3
    xr.testing.assert_identical(again, powers(simulate(subjects=3, duration_s=20), "equiripple"))


def test_remembered_trials_do_not_push_out_their_file(monkeypatch):
    monkeypatch.setattr("eegkit._util.cache.RECORDINGS.most_bytes", 1)
    cohort, loads, load = simulate(subjects=1, duration_s=20), [], synthesis.Synthesiser.load
    monkeypatch.setattr(synthesis.Synthesiser, "load", lambda self, *what: loads.append(1) or load(self, *what))
    trials = cohort.with_table(cohort.table.loc[[0, 0, 0]].assign(onset=[0, 5, 10], duration=5))
    assert len(power_ratios.band_powers(trials, power_ratios.band_filters(), "O1")) == 3 and len(loads) == 1
