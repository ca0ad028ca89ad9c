import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import eegkit as ek
from eegkit import plots
from tests.experiments.known_powers import OPTIONS, cohort_of, logs_in, people

O1 = ("O1", "alpha")


def correlate(cohort, *args, **settings):
    return ek.correlate(cohort, *args, **OPTIONS | settings)


def scored(count=24, slope=0.05, by_age=0.0, seed=0):
    """The score goes with age."""
    rng = np.random.default_rng(seed)
    age = rng.normal(40, 10, count)
    iq = (60 + age + rng.normal(0, 8, count)).round()
    logs = slope * (iq - 100) + by_age * (age - 40) + rng.normal(0, 0.3, count)
    return cohort_of(logs, subject=people(count), iq=iq, age=age)


def test_r_and_the_planned_test_are_scipys():
    cohort = scored(slope=0.01)
    result = correlate(cohort.with_table(cohort.table.drop(columns="age")), planned=O1)
    theirs = stats.pearsonr(logs_in(result), cohort.table["iq"])
    assert [result.checked_r, result.checked_p_value] == pytest.approx([theirs.statistic, theirs.pvalue])
    cell = result.sel(channel="O1", band="alpha")
    np.testing.assert_allclose([cell.r_low, cell.r_high], theirs.confidence_interval(), atol=0.005)
    assert result.checked_units == 24 and result.score == "iq"


def test_the_search_is_scipys_exact_test_of_the_largest_r():
    cohort = scored(6)
    result = correlate(cohort.with_table(cohort.table.drop(columns="age")))
    logs = np.log(result.case_power.values).reshape(6, -1)
    exact = stats.permutation_test(
        (result.case_score.values,),
        lambda scores: np.abs(np.corrcoef(scores, logs.T)[0, 1:]).max(),
        permutation_type="pairings",
        alternative="greater",
    )
    assert result.checked_p_value == pytest.approx(exact.pvalue)


def test_a_covariate_makes_it_a_partial_correlation():
    cohort = scored(by_age=0.05)
    result, table = correlate(cohort, "IQ", ["age"], O1), cohort.table
    left = [sm.OLS(each, sm.add_constant(table["age"])).fit().resid for each in (logs_in(result), table["iq"])]
    assert result.checked_r == pytest.approx(np.corrcoef(*left)[0, 1])
    theirs = sm.OLS(logs_in(result), sm.add_constant(table[["iq", "age"]])).fit()
    assert result.checked_p_value == pytest.approx(theirs.pvalues["iq"])


def test_age_explains_a_correlation_that_is_its_own():
    result = correlate(scored(slope=0, by_age=0.1), "iq")
    assert result.checked_kind == "explained by something else" and result.explained_by == "age"
    assert result.published_r > 0.5 and result.checked_p_value > 0.05
    assert correlate(scored(40), "iq").checked_kind == "found"


def test_classes_cut_from_the_score_explain_nothing():
    cohort = scored()
    table = cohort.table.drop(columns="age").assign(group=np.where(cohort.table["iq"] > 100, "high", "low"))
    result = correlate(cohort.with_table(table), "iq")
    assert result.checked_kind == "found" and result.allowed_for == ""


def test_four_people_are_told_how_many_more_a_search_needs():
    result = correlate(scored(4), "iq")
    assert result.checked_kind == "cannot tell" and "1 more person" in result.checked_verdict
    assert correlate(scored(5), "iq").checked_can_tell


def test_a_score_beside_one_recording_holds_for_the_person_and_one_condition_is_used():
    logs = np.random.default_rng(0).normal(size=14)
    iq = [value for score in ["90", "95", " 99", "104", "111", "120", ""] for value in ("", score)]
    cohort = cohort_of(logs, subject=people(7, 2), condition=["rest", "task"] * 7, iq=iq)
    with pytest.warns(ek.EEGKitWarning, match="take012, take013: no iq"):
        result = correlate(cohort, "iq", check=False)
    np.testing.assert_allclose(logs_in(result), logs[:12:2], atol=0.01)
    assert "Only the condition rest" in result.notes and "condition='rest'" in ek.reproducing_script(result)


@pytest.mark.parametrize(
    ("change", "target", "message"),
    [
        ({}, None, "Its scores are: iq, age"),
        ({"iq": ["n/a", *range(23)]}, "iq", "is no score: it holds n/a"),
        ({"subject": people(12, 2)}, "iq", "several values of iq"),
    ],
)
def test_what_is_no_score_of_a_person_is_refused(change, target, message):
    cohort = scored()
    with pytest.raises(ek.EEGKitError, match=message):
        correlate(cohort.with_table(cohort.table.assign(**change)), target)


def test_real_people_all_take_part(eegmat):
    result = ek.correlate(eegmat, "subtractions", channels=["O1", "O2", "Fz", "Cz"])
    rest = eegmat.where(condition="rest").table
    theirs = stats.pearsonr(logs_in(result), rest["subtractions"]).statistic
    assert result.checked_units == 36 and result.r.sel(channel="O1", band="alpha") == pytest.approx(theirs)
    assert result.checked_kind == "not shown" and len(plots.overview(result)) == 3
