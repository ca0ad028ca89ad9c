import json

import numpy as np
import pytest
from scipy import stats

import eegkit as ek
from eegkit.datasets import simulate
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


def test_with_no_effect_the_test_holds_its_level_and_the_pattern_still_shows():
    results = [
        power_ratios.run(
            simulate("iq", effect=0, seed=seed, subjects=14, duration_s=8), permutations=99, seed=seed, threshold=None
        )
        for seed in range(150)
    ]
    assert holds_level([result.checked_p_value for result in results])
    seen = np.mean([result.published_pattern.sel(band="alpha") for result in results])
    assert seen > 0.1
    assert seen == pytest.approx(
        np.mean([result.checked_pattern_by_chance.sel(band="alpha") for result in results]), abs=0.08
    )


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
