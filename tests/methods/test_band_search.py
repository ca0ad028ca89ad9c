import numpy as np
import pytest
import xarray as xr
from scipy import linalg, signal

import eegkit as ek
from eegkit.datasets import simulate
from eegkit.methods import band_search


@pytest.fixture(scope="module")
def planted():
    return simulate("mental_tasks")


@pytest.fixture(scope="module")
def data(planted):
    return band_search.windows(planted, "task")


@pytest.fixture(scope="module")
def result(planted):
    return band_search.run(planted)


def test_the_job_has_the_papers_size(data):
    split = band_search.random_split(data)
    assert (len(split.train), len(split.test)) == (1524, 380)
    assert data.features(data.fixed_limits()).shape == (1, 42, 1904) and data.autoregression.shape == (36, 1904)


@pytest.mark.parametrize("seed", range(5))
def test_running_sums_equal_direct_sums(planted, data, seed):
    rng = np.random.default_rng(seed)
    limits, window = rng.uniform(*data.bounds.T), rng.integers(1904)
    samples = planted.load(window // 119, band_search.PAPER_CHANNELS).values[:, window % 119 * 26 :][:, :2048]
    freq, psd = signal.periodogram(samples, 256, "hamming")
    edges = [*np.round(limits * 8) / 8, np.inf]
    direct = np.array([psd[:, (freq >= edges[n]) & (freq < edges[n + 1])].sum(axis=1) for n in range(7)])
    np.testing.assert_allclose(data.features(limits)[0, :, window], (direct / direct.sum(axis=0)).ravel(), rtol=1e-4)
    centred = samples[0] - samples[0].mean()
    lagged = np.correlate(centred, centred, "full")[2047:2054]
    np.testing.assert_allclose(
        data.autoregression[:6, window], linalg.solve_toeplitz(lagged[:-1], lagged[1:]), atol=1e-4
    )


@pytest.mark.parametrize(("sfreq", "window_s"), [(50, 1), (100, 2), (160, 2)])
def test_bands_are_never_empty_or_overlapping_at_any_rate(planted, sfreq, window_s):
    class Resampled:
        identify = planted.loader.identify

        def load(self, row, channels):
            return ek.resample(planted.loader.load(row, channels), sfreq)

    data = band_search.windows(ek.Cohort(planted.table[::4], Resampled(), "slow"), "task", ["C3"], window_s=window_s)
    for limits in (*np.random.default_rng(0).uniform(*data.bounds.T, (50, 7)), [5] * 7, [500] * 7, data.fixed_limits()):
        assert (np.diff(data.bins(limits)) > 0).all() and (data.features(limits) > 0).all()
        assert all(low < high <= sfreq / 2 for low, high in data.as_bands(limits).values())


def test_the_same_seed_gives_the_same_search(planted):
    first, again, other = (band_search.run(planted, generations=8, check=False, seed=seed) for seed in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert not first.genes.equals(other.genes)


@pytest.mark.slow
def test_the_checked_search_finds_the_planted_limits(result):
    assert result.genes.shape == (150, 15, 7)
    assert result.checked_p_value <= 0.05 and result.checked_gain > 0.1
    found = result.checked_limits.median("fold").sel(limit=["alpha2", "beta2"])
    assert (abs(found - list(ek.datasets.TRUE_LIMITS)) < [0.4, 2]).all()


@pytest.mark.slow
def test_with_no_effect_only_the_checked_score_is_at_chance():
    results = [
        band_search.run(simulate("mental_tasks", effect=0, seed=seed), generations=10, permutations=19, seed=seed)
        for seed in range(8)
    ]
    assert min(result.published_accuracy for result in results) > 0.9
    assert np.mean([result.checked_balanced_accuracy for result in results]) == pytest.approx(0.25, abs=0.07)
    assert sum(result.checked_p_value <= 0.05 for result in results) <= 2


@pytest.mark.parametrize("unit", ["recording", "block"])
def test_no_training_window_shares_a_sample_with_a_test_window(unit):
    cohort = simulate("mental_tasks", duration_s=20 if unit == "recording" else 70)
    data = band_search.windows(cohort if unit == "recording" else cohort.with_table(cohort.table[::4]), "task", ["C3"])
    folds, _, held_out = band_search.held_out_folds(data)
    assert held_out == unit
    for train, test in folds:
        overlap = abs(data.starts[train, None] - data.starts[test]) < data.window_s
        assert len(set(data.codes[test])) == 4 and not (overlap & (data.files[train, None] == data.files[test])).any()


@pytest.mark.slow
def test_searched_limits_work_as_bands_anywhere(result, tmp_path):
    ek.save_bands(band_search.searched_bands(result), path := tmp_path / "bands.json")
    small = simulate("calmness", subjects=6, duration_s=40)
    assert ek.band_power(ek.welch(small.load(0)), path).sizes["band"] == 7
    assert "alpha_ratio" in ek.feature_table(small, channels=["Cz"], bands=path)
    for method, options in (
        ("power_ratios", {}),
        ("calmness", {}),
        ("spectral_centroid", {"channels": "Fp1", "group_size": 0}),
    ):
        moved, usual = (
            ek.methods.get(method).run(small, check=False, bands=bands, **options) for bands in (path, None)
        )
        assert not moved.equals(usual)
    assert (
        band_search.run(simulate("mental_tasks"), bands=path, generations=1, check=False).published_fixed_accuracy > 0.9
    )


@pytest.mark.slow
def test_real_data(eegmmidb, eegmat):
    movements = band_search.run(eegmmidb, generations=10, permutations=19)
    assert movements.checked_units == 90 and movements.published_accuracy > movements.checked_high + 0.2
    # A run holds two of the four movements, so shuffles within runs score above a quarter.
    assert movements.checked_chance == movements.null.mean() > 0.27
    states = band_search.run(eegmat, subject="Subject03", generations=5, permutations=19)
    assert "confounded" in states.checked_verdict and not states.checked_can_tell


def test_two_classes_of_four_recordings_are_too_few_and_the_subject_is_named():
    cohort = simulate("mental_tasks", subjects=3, duration_s=6).where(task=["HandR", "Relax"])
    with pytest.warns(ek.EEGKitWarning, match="took sim01. Left out: sim02, sim03"):
        result = band_search.run(cohort, channels=["C3"], window_s=2, step_s=1, generations=2)
    assert "only 16 ways" in result.checked_verdict and result.checked_p_value >= 2 / 16
    assert "sim01" in result.published_verdict and "sim01" in result.checked_verdict and "sim03" in result.dropped
