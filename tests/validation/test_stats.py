import numpy as np
import pytest
import xarray as xr
from scipy import stats

import eegkit as ek
from eegkit.validation.stats import member_quantiles
from tests.helpers import noise


def test_the_correlogram_finds_a_shift():
    x = noise()[0]
    found = ek.stats.correlogram(x.copy(data=np.roll(x, 7)), x)
    assert found.r.idxmax().item() == 7
    assert ek.stats.correlogram(x, noise()[1]).r.sel(lag=0) == pytest.approx(np.corrcoef(noise())[0, 1])


def test_only_bartletts_limit_holds_for_independent_rhythms():
    taps = ek.design_bandpass((8, 13), 256, "hamming", 200)
    names = [str(n) for n in range(200)]
    found = ek.stats.correlogram(*(ek.apply_filter(noise(seed, names), taps) for seed in (1, 2)))
    peak = abs(found.r).max("lag")
    assert (peak > found.white_limit).mean() > 0.8
    assert (peak > found.bartlett_limit).mean() <= 0.05


@pytest.mark.parametrize("seed", range(20))
def test_wilcoxon_z_equals_scipy_with_ties_and_zeros(seed):
    differences = np.random.default_rng(seed).normal(0.3, 1, 25).round(1)
    expected = stats.wilcoxon(differences, correction=False, method="asymptotic", alternative="greater")
    assert ek.stats.wilcoxon_z(differences) == pytest.approx(expected.zstatistic)


@pytest.mark.parametrize("seed", range(10))
def test_outliers_follow_numpys_quartiles(seed):
    rng = np.random.default_rng(seed)
    values, groups = rng.standard_t(2, (40, 3)), rng.integers(3, size=40)
    for group in range(3):
        own = values[groups == group]
        low, high = np.quantile(own, [0.25, 0.75], axis=0)
        expected = (own < low - 1.5 * (high - low)) | (own > high + 1.5 * (high - low))
        assert (ek.stats.outliers(values, groups)[groups == group] == expected).all()


def test_group_means_have_t_intervals():
    values = xr.DataArray([1.0, 2, 6, 4, 5], dims="case", coords={"kind": ("case", ["high"] * 3 + ["low"] * 2)})
    high = ek.stats.group_means(values, "kind").sel(group="high")
    np.testing.assert_allclose([high.low, high.high], stats.ttest_1samp([1, 2, 6], 0).confidence_interval())


def test_quantiles_of_many_masks_equal_numpys():
    rng = np.random.default_rng(0)
    values, members = rng.normal(size=(30, 2)), rng.random((8, 30)) < 0.4
    expected = np.stack([np.quantile(values[mask], [0.25, 0.5], axis=0) for mask in members], axis=1)
    np.testing.assert_allclose(member_quantiles(values, members, [0.25, 0.5]), expected)
