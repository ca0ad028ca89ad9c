"""Planned tests, drift, covariates, suspects and more than two levels."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import eegkit as ek
from eegkit.analysis.registry import sides
from eegkit.experiments.contrasts import case_table
from tests.experiments.known_powers import OPTIONS, cohort_of, logs_in, people
from tests.helpers import allow_warnings

O1 = ("O1", "alpha")


def contrast(cohort, *args, **settings):
    return ek.contrast(cohort, *args, **OPTIONS | settings)


def noise(count, seed=0, spread=0.2):
    return np.random.default_rng(seed).normal(0, spread, count)


def in_pairs(count, rise, seed=0, **columns):
    logs = noise(2 * count, seed) + np.tile([0, rise], count)
    return cohort_of(logs, subject=people(count, 2), condition=["a", "b"] * count, **columns)


def alternating(count, blocks, rise=0.0, drift=1.0, seed=0, **columns):
    """Everyone begins with a, while log power climbs by ``drift``."""
    second, time = np.arange(blocks) % 2, np.arange(blocks) / blocks
    logs = noise(count * blocks, seed, 0.05) + np.tile(rise * second + drift * time, count)
    names = people(count, blocks)
    return cohort_of(
        logs, subject=names, condition=np.tile(np.where(second, "b", "a"), count), **columns or {"file": names}
    )


def at_two_sites(rise, site_effect, seed=0):
    """Three in four of group b were recorded in the north, and one in four of group a."""
    second, north = np.repeat([0, 1], 16), np.repeat([1, 0, 1, 0], [4, 12, 12, 4])
    columns = {
        "group": np.where(second, "b", "a"),
        "site": np.where(north, "north", "south"),
        "age": np.random.default_rng(seed).integers(18, 60, 32),
        "remark": [f"note {number}" for number in range(32)],
    }
    return cohort_of(noise(32, seed + 1) + rise * second + site_effect * north, subject=people(32), **columns)


@pytest.mark.parametrize("count", [3, 4, 9])
def test_a_planned_test_of_pairs_is_scipys(count):
    result = contrast(in_pairs(count, 2.3), planned=("o1", "Alpha"))
    theirs = stats.ttest_rel(logs_in(result)[1::2], logs_in(result)[::2])
    assert result.checked_p_value == pytest.approx(theirs.pvalue)
    np.testing.assert_allclose(np.log([result.checked_low, result.checked_high]), theirs.confidence_interval())
    assert result.checked_verdict.startswith("Found: alpha at O1") and "assumes" in result.checked_verdict
    assert result.planned == "beforehand" and result.published_ratio == pytest.approx(result.checked_ratio)


def test_a_planned_test_of_groups_is_welchs_on_the_mean_of_its_channels():
    logs = np.random.default_rng(0).normal(size=(11, 2, 2))
    cohort = cohort_of(logs, subject=people(11), group=["a"] * 8 + ["b"] * 3)
    mean = logs[:, :, 1].mean(axis=1)
    theirs = stats.ttest_ind(mean[8:], mean[:8], equal_var=False)
    for planned in [(["O1", "O2"], "beta"), ["O1", "O2", "beta"]]:
        result = contrast(cohort, planned=planned, channels="O1")
        assert result.checked_p_value == pytest.approx(theirs.pvalue, rel=1e-2) and result.checked_channels == "O1,O2"


def test_a_planned_test_of_one_persons_blocks_is_students():
    result = contrast(alternating(1, 6, rise=2.3, drift=0), planned=O1)
    assert result.checked_p_value == pytest.approx(stats.ttest_ind(logs_in(result)[1::2], logs_in(result)[::2]).pvalue)
    assert sides(result)[1].sentence.endswith("in this one person.")


def test_a_test_chosen_after_looking_is_marked_and_corrected():
    cohort = in_pairs(8, 0.25)
    result, search = contrast(cohort, planned=O1, after_looking=True), contrast(cohort)
    assert result.checked_p_value == search.p_value.sel(channel="O1", band="alpha")
    assert result.checked_p_value > contrast(cohort, planned=O1).checked_p_value
    assert "after looking" in result.checked_verdict and "after looking" in sides(result)[1].sentence
    assert "after_looking=True" in ek.reproducing_script(result)


@pytest.mark.parametrize(
    ("planned", "message"),
    [(("O1",), "channels and then one band"), (("O1", "mu"), "no band mu"), (("Pz", "alpha"), "no channel Pz")],
)
def test_a_plan_that_names_nothing_is_refused(planned, message):
    with pytest.raises(ek.EEGKitError, match=message):
        contrast(in_pairs(3, 1), planned=planned)


@allow_warnings
def test_the_four_real_people_are_found_by_a_planned_test_and_told_what_a_search_needs(eyes):
    planned, search = ek.contrast(eyes, planned=O1), ek.contrast(eyes)
    assert planned.checked_kind == "found" and planned.checked_ratio == pytest.approx(9.05, abs=0.05)
    assert search.checked_kind == "cannot tell" and "2 more people" in search.checked_verdict
    assert "beta" not in search.checked_verdict and search.largest_band == "alpha"


@pytest.mark.parametrize("planned", [None, O1])
@pytest.mark.parametrize(
    "study",
    [
        lambda more: in_pairs(2 + more, 3),
        lambda more: alternating(1, 3 + more, 3, drift=0),
        lambda more: cohort_of(
            noise(4 + more) + 3 * (np.arange(4 + more) % 2),
            subject=people(4 + more),
            group=(["a", "b"] * 9)[: 4 + more],
        ),
    ],
)
def test_just_as_many_more_as_it_asks_for_allow_a_test(study, planned):
    result = contrast(study(0), planned=planned)
    needed = result.checked_more_needed.item()
    assert result.checked_kind == "cannot tell" and f"Record {needed} more" in sides(result)[1].sentence
    assert contrast(study(needed), planned=planned).checked_can_tell
    assert not contrast(study(needed - 1), planned=planned).checked_can_tell


def test_a_miss_says_what_could_have_been_missed():
    logs = np.zeros(12)
    logs[1::2] = [5, 4, 4, 2, -0.6, -0.6]
    result = contrast(cohort_of(logs, subject=people(6, 2), condition=["a", "b"] * 6))
    assert result.checked_kind == "not shown" and result.published_ratio == pytest.approx(10, rel=0.01)
    assert result.checked_missed >= result.ratio_high.sel(channel="O1", band="alpha") > 10
    assert "alpha at O1" in sides(result)[1].sentence and "could have been missed" in sides(result)[1].sentence


@pytest.mark.parametrize("seed", range(12))
def test_the_headline_is_one_comparison_and_its_interval_agrees_with_its_test(seed):
    rng = np.random.default_rng(seed)
    count, logs = 8 + seed % 3, rng.normal(size=(20, 2, 2))
    logs[1::2, :, 0] += rng.uniform(0, 2.2)
    labels = {
        "subject": people(count, 2 - seed % 2) if seed % 2 == 0 else people(2 * count),
        "condition": ["a", "b"] * count,
    }
    result = contrast(cohort_of(logs[: 2 * count], **labels), permutations=199)
    cell = result.sel(channel=result.checked_channels, band=result.checked_band)
    assert cell.p_value == result.checked_p_value == result.p_value.min()
    assert cell.ratio == pytest.approx(result.checked_ratio)
    is_found = result.checked_p_value <= 0.05
    assert (result.checked_kind == "found") == is_found
    reach = float(np.log(result.checked_low) * np.log(result.checked_high))
    assert reach >= 0 if is_found else reach <= 0
    assert result.checked_verdict.lower().startswith(result.checked_kind)


@pytest.mark.parametrize("blocks", [4, 6, 8])
def test_a_class_that_alternates_alike_finds_an_effect_and_not_its_drift(blocks):
    drifting, real = (contrast(alternating(10, blocks, rise)) for rise in (0, -0.3))
    assert drifting.checked_kind == "not shown" and drifting.allowed_for == "drift"
    assert drifting.published_ratio == pytest.approx(np.exp(1 / blocks), rel=0.04)
    assert real.checked_kind == "found" and real.checked_ratio == pytest.approx(np.exp(-0.3), rel=0.04)


def test_a_column_that_counts_the_blocks_of_separate_files_is_a_suspect_or_a_covariate():
    block = np.tile(np.arange(6), 10)
    drifting = alternating(10, 6, block=block)
    assert contrast(drifting).explained_by == "block"
    assert contrast(drifting, covariates="block").checked_kind == "not shown"
    real = contrast(alternating(10, 6, 1.0, block=block))
    assert real.checked_kind == "found" and real.checked_ratio == pytest.approx(np.e, rel=0.04)
    assert "cannot be told" not in sides(real)[1].sentence


@pytest.mark.parametrize(("reversed_", "kind"), [(0, "cannot tell"), (3, "not shown"), (6, "not shown")])
def test_two_blocks_each_can_be_tested_once_some_people_reverse_them(reversed_, kind):
    labels = ["b", "a"] * reversed_ + ["a", "b"] * (12 - reversed_)
    cohort = cohort_of(
        noise(24, 0, 0.1) + np.tile([0, 1], 12), subject=people(12, 2), file=people(12, 2), condition=labels
    )
    result = contrast(cohort)
    assert result.checked_kind == kind and not (result.p_value <= 0.05).any()
    assert ("6 of the 12 people" in result.checked_verdict) == (kind == "cannot tell")


def test_covariates_are_allowed_for_as_in_statsmodels():
    cohort = at_two_sites(0.5, 1)
    result, table = contrast(cohort, "group", covariates=["Site", "age"], planned=O1), cohort.table
    terms = np.column_stack([table["group"] == "b", table["site"] == "north", table["age"], np.ones(32)])
    theirs = sm.OLS(logs_in(result), terms).fit(cov_type="HC2")
    assert [np.log(result.checked_ratio), result.checked_t] == pytest.approx([theirs.params[0], theirs.tvalues[0]])
    assert result.ratio.sel(channel="O1", band="alpha") == pytest.approx(result.checked_ratio)
    assert result.allowed_for == "site,age"


def test_a_covariate_that_changes_within_people_is_taken_from_their_differences():
    tiredness = np.random.default_rng(3).normal(size=20)
    result = contrast(in_pairs(10, 0.5, tiredness=tiredness), covariates="tiredness", planned=O1)
    change = np.diff(logs_in(result))[::2]
    theirs = sm.OLS(change, sm.add_constant(np.diff(tiredness)[::2])).fit(cov_type="HC2")
    assert [np.log(result.checked_ratio), result.checked_t] == pytest.approx([theirs.params[0], theirs.tvalues[0]])


@pytest.mark.parametrize("planned", [None, O1])
def test_a_site_explains_a_finding_but_not_a_real_effect_beside_it(planned):
    false, real = (contrast(at_two_sites(rise, 2), "group", planned=planned) for rise in (0, 1))
    assert false.checked_kind == "explained by something else" and false.explained_by == "site"
    assert false.checked_p_value > 0.05 and not (false.p_value <= 0.05).any() and "site" in sides(false)[1].sentence
    assert real.checked_kind == "found" and real.checked_ratio == pytest.approx(np.e, rel=0.2)
    assert contrast(at_two_sites(1, 0), "group", planned=planned).allowed_for == ""


def test_a_column_that_divides_people_as_the_label_does_is_a_doubt_or_if_it_is_plainly_another_thing_a_bar():
    cohort = at_two_sites(1, 0)

    def with_twin(name, **settings):
        return contrast(
            cohort.with_table(cohort.table.assign(**{name: cohort.table["group"] + "2"})), "group", **settings
        )

    assert sides(with_twin("arm"))[1].sentence.endswith("but it cannot be told from arm.")
    for barred in (with_twin("arm", covariates="arm"), with_twin("room")):
        assert barred.checked_kind == "cannot tell" and barred.ratio.notnull().all() and barred.p_value.isnull().all()


def test_a_rating_may_be_a_result_of_the_condition_so_it_explains_nothing_unless_it_is_stated():
    rating = noise(24, 5, 1) + np.tile([0, 2], 12)
    cohort = cohort_of(rating + noise(24), subject=people(12, 2), condition=["a", "b"] * 12, rating=rating)
    assert "cannot be told from rating" in sides(contrast(cohort, planned=O1))[1].sentence
    assert contrast(cohort, planned=O1, covariates="rating").checked_kind == "not shown"


def test_a_covariate_must_be_another_label_and_someone_without_it_is_named():
    cohort = at_two_sites(1, 0)
    with pytest.raises(ek.EEGKitError, match="group cannot be allowed for"):
        contrast(cohort, "group", covariates="group")
    gappy = cohort.with_table(cohort.table.assign(age=cohort.table["age"].where(cohort.table.index > 0)))
    with pytest.warns(ek.EEGKitWarning, match="take000: no age"):
        assert contrast(gappy, "group", covariates="age").checked_units == 31


def test_three_levels_are_one_test_of_every_pair():
    logs = np.random.default_rng(2).normal(size=(9, 2, 2)) + np.tile([0, 0.5, 3], 3)[:, None, None]
    result = contrast(cohort_of(logs, subject=people(3, 3), condition=["a", "b", "c"] * 3))
    own = np.log(result.case_power.values).reshape(3, 3, 4)

    def largest(*levels):
        return max(
            np.abs(stats.ttest_rel(own[range(3), one], own[range(3), other]).statistic).max()
            for one, other in itertools.combinations(np.array(levels), 2)
        )

    exact = stats.permutation_test(
        np.repeat([[0], [1], [2]], 3, axis=1),
        largest,
        permutation_type="samples",
        alternative="greater",
        vectorized=False,
    )
    assert result.checked_p_value == pytest.approx(exact.pvalue) and result.checked_p_value == result.pair_p_value.min()
    assert result.level.values.tolist() == ["a", "b", "c"] and result.pair.values.tolist() == [
        "b / a",
        "c / a",
        "c / b",
    ]
    np.testing.assert_allclose(result.ratio, result.power / result.power.sel(level="a"))
    np.testing.assert_allclose(result.pair_ratio[2], result.power[2] / result.power[1])


@allow_warnings
def test_someone_who_lacks_one_of_three_levels_counts_in_the_others():
    cohort = cohort_of(noise(18) + np.tile([0, 0, 2], 6), subject=people(6, 3), condition=["a", "b", "c"] * 6)
    result = contrast(cohort.with_table(cohort.table[1:]), planned=O1)
    assert result.checked_units == 6 and result.checked_to == "c"
    table = case_table(result, *O1).set_index("subject")
    assert table.isna().sum(axis=1).tolist() == [2, 0, 0, 0, 0, 0]
    both = np.log(result.unit_ratio.sel(channel="O1", band="alpha", level="c").dropna("unit"))
    assert np.log(result.ratio.sel(channel="O1", band="alpha", level="c")) == pytest.approx(both.mean())


def test_a_planned_test_of_three_groups_is_corrected_for_its_pairs():
    groups = np.repeat(["a", "b", "c"], 5)
    result = contrast(cohort_of(noise(15) + 0.8 * (groups == "c"), subject=people(15), group=groups), planned=O1)
    first, second = (logs_in(result)[groups == level] for level in (result.checked_from, result.checked_to))
    assert result.checked_p_value == pytest.approx(3 * stats.ttest_ind(first, second, equal_var=False).pvalue)
    assert result.checked_headline.startswith(result.published_headline)
