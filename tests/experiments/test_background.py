"""Changes of gain and slope, planted in real recordings, are told from changes in a rhythm."""

import numpy as np
import pytest
import xarray as xr
from mne.stats import permutation_t_test

import eegkit as ek
from eegkit.core.kinds import Kind
from eegkit.experiments.cellwise.background import background_change, peaks_of
from tests.experiments.real_noise import blocks, filtered, rise, spectra, study, tilt
from tests.helpers import allow_warnings

pytestmark = allow_warnings
FREQ = np.arange(91) / 2
CHANGES = {
    "gain": lambda freq: np.full(len(freq), 2.0),
    "slope": lambda freq: tilt(freq, -0.5),
    "alpha": lambda freq: rise(freq, "alpha", 3),
    "alpha and gain": lambda freq: 2 * rise(freq, "alpha", 3),
}


def along_freq(values):
    return xr.DataArray(values, {"freq": FREQ}, "freq")


def explanation(differences, band):
    """From the (unit, freq) changes of log power."""
    error = differences.std(axis=0, ddof=1) / np.sqrt(len(differences))
    return background_change(along_freq(differences.mean(axis=0)), along_freq(error), ek.BANDS, band)


def explanations(change, count, band):
    """Of 100 classes, in which each person has two blocks of 30 s at a channel drawn at random."""
    rng, logs = np.random.default_rng(0), np.log(spectra()[0].values)
    for _ in range(100):
        people, channel = rng.choice(len(logs), count, replace=False), rng.integers(logs.shape[2])
        first, second = np.transpose([rng.choice(logs.shape[1], 2, replace=False) for _ in people])
        yield explanation(logs[people, second, channel] - logs[people, first, channel] + np.log(change), band)


def test_a_peak_is_counted_in_backgrounds():
    spectrum = along_freq(7 * tilt(FREQ, -1.3) * rise(FREQ, "alpha", 5)).where(FREQ <= 32)
    found = peaks_of(spectrum, {"slow": (0, 4), "alpha": (8, 13), "beta": (14, 30), "gamma": (30, 45), "far": (50, 60)})
    assert found.values == pytest.approx([1, 5, 1, np.nan, np.nan], nan_ok=True)


def test_windows_too_short_for_a_background_are_refused():
    with pytest.raises(ek.EEGKitError, match=r"10 Hz apart.*window_s="):
        peaks_of(along_freq(tilt(FREQ, -1))[::20], ek.BANDS)


def test_a_line_is_measured_exactly():
    gain = background_change(along_freq(np.full(91, np.log(3))), along_freq(np.zeros(91)), ek.BANDS, "beta")
    assert (gain.is_slope, gain.gain, gain.slope) == pytest.approx((False, 3, 0))
    tilted = background_change(along_freq(np.log(tilt(FREQ, -0.4))), along_freq(np.full(91, 0.05)), ek.BANDS, "gamma")
    assert tilted.is_slope and tilted.slope == pytest.approx(-0.4)


@pytest.mark.parametrize(("error", "band"), [(np.nan, (8, 13)), (0.1, (0.5, 45)), (0.1, (50, 60)), (2.0, (8, 13))])
def test_nothing_is_explained_without_evidence_from_other_frequencies(error, band):
    assert background_change(along_freq(np.ones(91)), along_freq(np.full(91, error)), {"own": band}, "own") is None


@pytest.mark.parametrize("count", [6, 35])
@pytest.mark.parametrize(
    ("name", "band"), [("gain", "alpha"), ("gain", "gamma"), ("slope", "delta"), ("slope", "gamma")]
)
def test_gain_and_slope_are_named(name, band, count):
    found = explanations(CHANGES[name](FREQ), count, band)
    assert np.mean([each is not None and each.is_slope == (name == "slope") for each in found]) >= 0.9


@pytest.mark.parametrize("count", [3, 12])
@pytest.mark.parametrize("times", [1.5, 10])
@pytest.mark.parametrize("band", ek.BANDS)
def test_one_band_alone_is_not_the_background(band, times, count):
    assert np.mean([each is not None for each in explanations(rise(FREQ, band, times), count, band)]) <= 0.05


@pytest.mark.parametrize("channel", ["O1", "Oz", "O2"])
def test_closing_the_eyes_is_not_the_background(eyes, channel):
    result = ek.contrast(eyes, channels=["O1", "Oz", "O2"], planned=(channel, "alpha"))
    assert result.checked_kind == Kind.FOUND and "gain" not in result.checked_verdict
    assert "slope" not in result.checked_verdict


@pytest.mark.parametrize("name", ["gain", "slope"])
def test_gain_and_slope_raise_no_alarm_among_the_peaks(name):
    def log_peaks(change):
        halves = [[xr.concat(own[half::2], "time").values for half in (0, 1)] for own in blocks()]
        recordings = [filtered(ek.as_recording(half, 128), change) for own in halves for half in own]
        found = peaks_of(xr.concat([ek.welch(x) for x in recordings], "case"), ek.BANDS)
        return np.log(found.values).reshape(len(halves), 2, -1)

    plain, changed = log_peaks(np.ones_like), log_peaks(CHANGES[name])
    rng, alarms = np.random.default_rng(0), []
    for count in rng.integers(12, len(plain) + 1, 300):
        people, half = rng.choice(len(plain), count, replace=False), rng.integers(2, size=count)
        differences = changed[people, half] - plain[people, 1 - half]
        alarms.append(permutation_t_test(differences, 200, seed=0, verbose=False)[1].min() <= 0.05)
    assert np.mean(alarms) <= 0.075


@pytest.mark.parametrize(("design", "count"), [("paired", 8), ("blocks", 10)])
@pytest.mark.parametrize("name", CHANGES)
def test_a_contrast_says_which_it_is(name, design, count):
    result = ek.contrast(study(design, count, CHANGES[name], seed=1), permutations=199)
    is_background = name in ("gain", "slope")
    assert result.checked_kind == (Kind.EXPLAINED if is_background else Kind.FOUND)
    assert [word for word in ("gain", "slope") if word in result.checked_verdict] == [name] * is_background


def test_the_peaks_keep_a_rise_in_alpha_and_lose_the_gain():
    plain, raised = (
        ek.contrast(study("paired", 8, change, seed=1), peaks=True, threshold=None, check=False)["ratio"]
        for change in (np.ones_like, CHANGES["alpha and gain"])
    )
    # Theta is left out, since the planted rise begins on its upper edge.
    assert (raised / plain).mean("channel").drop_sel(band="theta").values == pytest.approx([1, 3, 1, 1], rel=0.1)
