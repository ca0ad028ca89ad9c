"""The least squares behind contrast and correlate, against SciPy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from eegkit.experiments.cellwise.regression import Terms, equivalent_t, regress
from eegkit.validation.drift import drift_of


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("is_pooled", [False, True])
def test_slopes_and_errors_equal_statsmodels_under_every_shuffle_and_gap(seed, is_pooled):
    rng = np.random.default_rng(seed)
    count = rng.integers(14, 30)
    values = rng.normal(size=(count, 4)) * rng.uniform(0.5, 3, (count, 1))
    values[rng.integers(count, size=2), [1, 2]] = np.nan
    second = rng.permuted(np.tile(np.arange(count) < 5, (3, 1)), axis=1)
    others = np.column_stack([np.ones(count), rng.normal(size=(count, 2))])
    fit = regress(values, Terms(1.0 * second, others, (~second, second), is_pooled))
    for row, cell in np.ndindex(3, 4):
        model = sm.OLS(values[:, cell], np.column_stack([second[row], others]), missing="drop")
        theirs = model.fit(cov_type="nonrobust" if is_pooled else "HC2")
        ours = [each[row, cell] for each in (fit.slope, fit.error, fit.spread)]
        np.testing.assert_allclose(ours, [theirs.params[0], theirs.bse[0], theirs.scale**0.5], rtol=1e-8)
        assert 1 <= fit.freedom[row, cell] <= theirs.df_resid


@pytest.mark.parametrize("sizes", [(2, 2), (3, 11), (30, 6)])
def test_two_groups_get_welchs_test(sizes):
    second = np.repeat([False, True], sizes)[None]
    values = np.random.default_rng(1).normal(size=(sum(sizes), 3)) * (1 + second.T)
    fit = regress(values, Terms(1.0 * second, np.ones((sum(sizes), 1)), (~second, second)))
    theirs = stats.ttest_ind(values[second[0]], values[~second[0]], equal_var=False)
    np.testing.assert_allclose([fit.t[0], fit.freedom[0]], [theirs.statistic, theirs.df])


def test_a_term_that_the_others_account_for_has_no_slope():
    second = np.repeat([False, True], 4)[None]
    others = np.column_stack([np.ones(8), 1 - 3.0 * second[0]])
    assert np.isnan(regress(np.arange(8.0)[:, None], Terms(1.0 * second, others, (~second, second))).slope).all()


@pytest.mark.parametrize(("t", "freedom", "other"), [(2, 5, 36), (8, 5, 36), (3.5, 30, 4)])
def test_an_equivalent_t_is_about_as_rare(t, freedom, other):
    same = equivalent_t(np.array(t), freedom, other)
    assert np.log(stats.t.sf(same, other)) == pytest.approx(np.log(stats.t.sf(t, freedom)), rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_sessions_drift_is_the_slope_of_least_squares(seed):
    rng = np.random.default_rng(seed)
    codes, sessions = np.array([0, 1, 2, 0, 1, 2, 0, 0, 0, 1, 1]), np.repeat([0, 1], [7, 4])
    times, values = np.sort(rng.uniform(0, 100, 11)), rng.normal(size=(11, 2))
    values[3, 1] = np.nan
    drift = drift_of(values, codes, sessions, times)
    for cell in range(2):
        terms = np.column_stack([times[:7], np.eye(3)[codes[:7]]])
        slope = sm.OLS(values[:7, cell], terms, missing="drop").fit().params[0]
        np.testing.assert_allclose(drift[:7, cell], slope * (times[:7] - times[:7].mean()))
    assert not drift[7:].any()  # No label comes back in the second session.
