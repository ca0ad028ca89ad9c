import numpy as np
import pytest

import eegkit as ek
from eegkit.core.notices import notice_of
from tests.helpers import noise, sine


def rejected_seconds(x):
    return np.unique(x.time[x.isnull()].astype(int)).tolist()


def test_offset_and_drift_go_and_the_rhythm_stays():
    x = sine()
    cleaned = ek.clean(x + 60_000 + 20 * x.time)
    np.testing.assert_allclose(cleaned[:, 768:-768], x[:, 768:-768], atol=0.3)
    assert cleaned.share_kept == 1


def test_blinks_flat_railed_and_missing_stretches_are_rejected_in_place():
    x = noise()
    x[0, 800:880] += 300 * np.hanning(80)
    x[0, 1600:1700] = 3.0
    x[1, 2600:2610] = 60.0
    x[1, 4000] = np.nan
    before = x.copy()
    cleaned = ek.clean(x)
    assert rejected_seconds(cleaned[0]) == [3, 6]
    assert cleaned[1, 2560:2816].isnull().all() and cleaned[1].isnull().sum() == 257
    assert x.identical(before)
    np.testing.assert_allclose(ek.share_kept(cleaned), [0.9, 1 - 257 / 5120])


def test_a_huge_spike_costs_only_its_own_second():
    x = noise()
    x[:, 2000] = 700_000
    assert rejected_seconds(ek.clean(x)[0]) == [7]


def test_eegmats_padding_is_rejected(eegmat):
    cleaned = ek.clean(eegmat.load("Subject00_1.edf"))
    assert cleaned[:, -1000:].isnull().all()
    assert cleaned.share_kept > 0.98


@pytest.mark.parametrize("method", ["hamming", "equiripple"])
@pytest.mark.parametrize("seed", range(3))
def test_rejecting_a_fifth_moves_band_power_by_under_five_percent(method, seed):
    x = noise(seed, ["Cz"], seconds=1200)
    gaps = np.repeat(np.random.default_rng(seed).permutation(1200) < 240, 256)
    filters = ek.methods.power_ratios.band_filters(method)
    whole, cut = (ek.band_power(ek.welch(ek.split_bands(each, filters))) for each in (x, x.where(~gaps)))
    np.testing.assert_allclose(cut, whole, rtol=0.05)


def test_keep_clean_counts_clean_seconds_and_refuses_too_little():
    x = noise()
    x[0, 256:768] = np.nan
    assert ek.keep_clean(x, 5).sizes["time"] == 7 * 256
    assert ek.keep_clean(x, 150).sizes["time"] == 20 * 256
    x[0, 768:] = np.nan
    with pytest.raises(ek.EEGKitError, match="only 5% of a channel"):
        ek.keep_clean(x, 5)


@pytest.mark.parametrize(("old", "new"), [(500, 256), (128, 250), (160, 128)])
def test_resampling_keeps_the_wave_and_its_gaps(old, new):
    x = sine(sfreq=old)
    x[0, 5 * old : 6 * old] = np.nan
    resampled = ek.resample(x, new)
    assert ek.sampling_rate(resampled) == new
    assert abs(resampled.isnull().sum() - new) <= 2
    np.testing.assert_allclose(resampled[0, 7 * new : -new], sine(sfreq=new)[0, 7 * new : -new], atol=0.1)


def test_resampling_does_not_alias():
    assert ek.resample(sine(118, sfreq=500), 128)[0, 128:-128].std() < 0.1


@pytest.mark.parametrize("snr_db", [0, 30])
def test_noise_has_the_requested_power(snr_db):
    x = sine(seconds=200)
    added = ek.add_noise(x, snr_db, seed=3) - x
    assert 10 * np.log10(200 / added.var()) == pytest.approx(snr_db, abs=0.1)


def test_quality_names_each_fault():
    x = noise(channels=["Fz", "Cz", "Pz", "C3", "C4", "O1", "O2"])
    x[1] = 4.0
    x[2] = (x[2] + 80 * sine(0.5, 1)[0].values).clip(max=40)
    x[3] *= 6
    x[4] += sine(50, 22)[0].values
    verdicts = ek.quality(x)["verdict"].tolist()
    assert verdicts[0] == "good"
    assert all(
        word in verdict for word, verdict in zip(["flat", "railed", "noisy", "line noise"], verdicts[1:5], strict=True)
    )


@pytest.mark.parametrize(
    ("refused", "argument"),
    [
        (lambda x: ek.welch(x, 30), "window_s"),
        (lambda x: ek.welch(x.where(x.time % 1 < 0.5)), "window_s"),
        (lambda x: ek.welch(ek.clean(10 * x)), "threshold"),
        (lambda x: ek.keep_clean(ek.clean(10 * x), 5), "threshold"),
        (lambda x: ek.keep_clean(x.where(x.time < 1), 5), "threshold"),
        (lambda x: ek.band_power(ek.welch(x), {"high": (100, 200)}), "bands"),
        (lambda x: ek.pick(x, "O1"), "channels"),
    ],
)
def test_a_refusal_knows_its_file_and_its_remedy(refused, argument):
    with pytest.raises(ek.EEGKitError) as caught:
        refused(sine().assign_attrs(source="unit=2.edf"))
    notice = notice_of(caught.value)
    worded = notice.worded(lambda remedy: remedy.filled(lambda each: f"<{each.name}>"))
    assert notice.about == "unit=2.edf" and f"<{argument}>" in worded and "=" not in worded.replace(notice.about, "")
