import numpy as np
import pandas as pd
import pytest
from scipy import stats

import eegkit as ek
from eegkit import plots
from tests.helpers import FIXTURES, allow_warnings, holds_level, noise, sine

simulate = ek.datasets.simulate


def stretches(labels, seed=0, amplitudes=None):
    """One person's file with a stretch of 4 s for each label."""
    x = noise(seed, ["O1"], 64, 4 * len(labels))
    x += sine(10, 1, 64, 4 * len(labels)).values * np.repeat(amplitudes or [0] * len(labels), 256)
    rows = {"file": "a", "subject": "ann", "onset": 4.0 * np.arange(len(labels)), "duration": 4.0, "condition": labels}
    return ek.as_cohort({"a": x}).with_table(rows)


def test_a_paired_contrast_equals_scipys():
    cohort = simulate("eyes", subjects=7, duration_s=8, effect=0.1)
    result = ek.contrast(cohort, channels=["O1", "Fz"], threshold=None)
    power = cohort.map(lambda x: ek.band_power(ek.welch(ek.clean(x, threshold=None))), ["O1", "Fz"])
    logs = np.log(power.values)
    change = (logs[1::2] - logs[::2]).reshape(7, -1)
    test = stats.ttest_1samp(change, 0)
    np.testing.assert_allclose(result.power, np.exp([logs[::2].mean(0), logs[1::2].mean(0)]), rtol=1e-5)
    np.testing.assert_allclose(np.log(result.ratio_low).values.ravel(), test.confidence_interval().low, atol=1e-5)
    np.testing.assert_allclose(result.effect_size.values.ravel(), test.statistic / 7**0.5, atol=1e-4)
    exact = stats.permutation_test(
        (np.arange(1, 8),),
        lambda signed: np.abs(stats.ttest_1samp(change * np.sign(signed)[:, None], 0).statistic).max(),
        permutation_type="samples",
        alternative="greater",
    )
    assert result.checked_p_value == pytest.approx(exact.pvalue)


def test_groups_are_compared_between_people():
    cohort = simulate("iq", subjects=12, duration_s=8)
    with pytest.raises(ek.EEGKitError, match=r"low, medium, high\. Name two"):
        ek.contrast(cohort, "group", levels=["low", "huge"])
    result = ek.contrast(cohort, "group", levels=["High", "medium"], channels="O1", threshold=None)
    logs = np.log(result.case_power.sel(channel="O1"))
    test = stats.ttest_ind(logs[logs.case_level == "medium"], logs[logs.case_level == "high"], equal_var=False)
    np.testing.assert_allclose(np.log(result.ratio_high[0]), test.confidence_interval().high, atol=1e-5)
    assert result.level.values.tolist() == ["high", "medium"] and "unit_ratio" not in result


@pytest.mark.parametrize("labels", [["open", "closed"], ["open"] * 6 + ["closed"] * 6])
def test_one_stretch_a_state_is_described_however_it_is_cut(labels):
    amplitudes = [40 if label == "open" else 120 for label in labels]
    result = ek.contrast(stretches(labels, amplitudes=amplitudes), bands={"alpha": (8, 13)})
    assert result.ratio.item() == pytest.approx(7215 / 815, rel=0.1)
    assert np.isnan(result.checked_p_value) and "nothing to test" in result.checked_verdict
    assert ek.summary(result)["checked"]["p_value"] is None and len(plots.overview(result)) == 3


@pytest.mark.parametrize(("each", "can_tell"), [(3, False), (4, True), (6, True)])
def test_four_stretches_of_each_are_the_least_that_can_be_tested(each, can_tell):
    cohort = stretches(["open", "closed"] * each, amplitudes=[5, 20] * each)
    result = ek.contrast(cohort, bands={"alpha": (8, 13)})
    assert (result.checked_p_value <= 0.05) == can_tell == ("too small" not in result.checked_verdict)


def test_more_rows_of_the_same_people_are_no_more_evidence():
    cohort = simulate("eyes", subjects=4, duration_s=12)
    rows = cohort.table.merge(pd.DataFrame({"onset": [0.0, 4.0, 8.0]}), how="cross")
    result = ek.contrast(cohort.with_table(rows.assign(duration=4.0)), channels="O1")
    assert result.checked_units == 4 and result.checked_p_value == 2 / 16


def test_someone_with_one_level_is_left_out_by_name():
    cohort = simulate("eyes", subjects=3, duration_s=6)
    with pytest.warns(ek.EEGKitWarning, match="Left out sim03, with only one"):
        assert ek.contrast(cohort.with_table(cohort.table[:5]), channels="O1").checked_units == 2


def test_a_file_with_marks_is_told_how_to_use_them(cases):
    with pytest.raises(
        ek.EEGKitError, match=r"marks open, closed\. To compare those, make rows of them with marks=True"
    ):
        ek.contrast(ek.read_cohort(cases / "recordings" / "annotated.edf"))


@pytest.mark.slow
@allow_warnings
def test_the_level_holds_on_real_signals_with_random_labels(eegmat):
    rest = eegmat.where(condition="rest")
    halves = rest.table.loc[rest.table.index.repeat(2)].assign(onset=np.tile([10.0, 40.0], 36), duration=20.0)
    paired, groups = [], []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        dealt = {
            "within": rng.permuted(np.tile(["a", "b"], (36, 1)), axis=1).ravel(),
            "between": rng.permutation(np.repeat(["a", "b"], [10, 26])).repeat(2),
        }
        for p_values, labels in zip((paired, groups), dealt.values(), strict=True):
            result = ek.contrast(
                rest.with_table(halves.assign(condition=labels)),
                channels=["Fp1", "Cz", "O1", "O2"],
                permutations=199,
                seed=seed,
            )
            p_values.append(result.checked_p_value.item())
    assert holds_level(paired) and holds_level(groups)


def test_a_stored_contrast_opens_whole():
    result = ek.read_result(FIXTURES / "format_1_more" / "contrast.nc")
    assert result.power.dims == ("level", "channel", "band") and result.preparation == "prepared(notch=True)"
    assert ek.summary(result)["checked"]["p_value"] == 2 / 64
    assert len(ek.result_table(result)) == 12 * 4 * 5 and len(plots.overview(result)) == 5
