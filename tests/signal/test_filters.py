import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, signal

import eegkit as ek
from eegkit.signal import filters
from eegkit.signal.cleaning import butterworth
from tests.helpers import noise, sine


def gain_db(taps, freq):
    return 20 * np.log10(abs(signal.freqz(taps.values, worN=np.atleast_1d(freq), fs=ek.sampling_rate(taps))[1]))


@pytest.mark.parametrize(
    ("sfreq", "order", "transition", "attenuation", "ripple"),
    [(256, 1264, 0.2, 44.7, 6), (256, 1264, 0.4, 59, 1.1), (128, 1264, 0.2, 59, 1.1), (256, 2528, 0.2, 59, 1.1)],
)
def test_what_the_papers_order_achieves(sfreq, order, transition, attenuation, ripple):
    taps = ek.design_bandpass((4, 8), sfreq, "equiripple", order, transition)
    stop = np.r_[np.linspace(0, 4 - transition, 2000), np.linspace(8 + transition, sfreq / 2, 30_000)]
    assert -gain_db(taps, stop).max() == pytest.approx(taps.measured_attenuation, abs=0.05)
    assert taps.measured_attenuation == pytest.approx(attenuation, abs=0.7)
    assert taps.measured_ripple == pytest.approx(ripple, rel=0.1)
    assert not taps.meets_request


def test_the_hamming_theta_filter_leaks():
    taps = ek.design_bandpass((4, 8), 256, "hamming", 74)
    np.testing.assert_allclose(gain_db(taps, [2, 10.5]), [-8.5, -11], atol=0.3)
    np.testing.assert_allclose(ek.frequency_response(taps).sel(freq=2), gain_db(taps, 2)[0])


def test_without_an_order_the_request_is_met():
    assert ek.design_bandpass((8, 13), 128).meets_request
    assert 2450 < ek.estimate_order(256, 0.2) < 2750


@pytest.mark.parametrize(
    ("band", "options", "message"),
    [
        ((8, 13), {"order": 1264, "transition": 2}, "far more than"),
        ((8, 13), {"transition": 0.01}, "limit is 5000"),
        ((8, 13), {"order": 10**6}, "from 4 to 5000"),
        ((8, 13), {"order": 75}, "even"),
        ((100, 130), {}, "Nyquist"),
        ((0.2, 4), {}, "does not fit"),
        ((8, 13), {"method": "butter"}, "hamming, equiripple"),
    ],
)
def test_impossible_designs_are_refused(band, options, message):
    with pytest.raises(ek.EEGKitError, match=message):
        ek.design_bandpass(band, 256, **options)


def test_a_design_that_never_converges_is_stopped(monkeypatch):
    monkeypatch.setattr(filters, "_DESIGN_TIMEOUT_S", 1)
    with pytest.raises(ek.EEGKitError, match="No usable"):
        ek.design_bandpass((10, 10.1), 256, order=1264, transition=0.9)


@pytest.mark.parametrize("seed", range(25))
def test_any_design_is_sound_or_refused(seed, monkeypatch):
    monkeypatch.setattr(filters, "_DESIGN_TIMEOUT_S", 2)
    rng = np.random.default_rng(seed)
    low, order = rng.uniform(2, 30), 2 * int(10 ** rng.uniform(0.7, 2.9))
    try:
        taps = ek.design_bandpass(
            (low, low + 10 ** rng.uniform(-1.5, 1.3)), 256, order=order, transition=rng.uniform(0.1, 1.9)
        )
    except ek.EEGKitError as error:
        assert "order" in str(error).lower()
    else:
        assert ek.frequency_response(taps).max() < 6.1
        np.testing.assert_allclose(taps.values, taps.values[::-1], atol=1e-12)


@pytest.mark.parametrize(("method", "order", "hz"), [("hamming", 74, 10.5), ("equiripple", 1264, 6)])
def test_the_gain_shown_is_the_gain_applied_without_delay(method, order, hz):
    taps, x = ek.design_bandpass((4, 8), 256, method, order), sine(hz)
    np.testing.assert_allclose(
        ek.apply_filter(x, taps)[:, 700:-700], 10 ** (gain_db(taps, hz) / 20) * x[:, 700:-700], atol=1e-6
    )


def test_gaps_stay_as_they_are():
    x = noise()
    x[0, 1000:1256] = np.nan
    assert ek.apply_filter(x, ek.design_bandpass((8, 13), 256)).isnull().equals(x.isnull())


def test_a_filter_for_another_rate_is_refused():
    with pytest.raises(ek.EEGKitError, match="is for 128 Hz"):
        ek.apply_filter(noise(), ek.design_bandpass((8, 13), 128))


@pytest.mark.parametrize(
    ("method", "peaks", "tolerance"),
    [("hamming", [0.51, 0.38, 0.10], 0.02), ("equiripple", [0.028, 0.016, 0.001], 0.004)],
)
def test_leakage_on_real_eeg(eegmat, method, peaks, tolerance):
    x = ek.methods.prepare(eegmat.load("Subject00_1.edf", "Fp1"), 256)[0]
    found = ek.stats.band_correlograms(ek.split_bands(x, ek.methods.power_ratios.band_filters(method)))
    np.testing.assert_allclose(abs(found.r).max("lag"), peaks, atol=tolerance)
    np.testing.assert_allclose(found.white_limit, 0.010, atol=1e-4)


@pytest.mark.parametrize("length", [2, 40, 9000])
def test_filters_equal_scipys(length):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(2, length))
    sections = np.vstack([signal.butter(4, hz, kind, fs=256, output="sos") for hz, kind in ((1, "high"), (30, "low"))])
    plain = signal.sosfiltfilt(sections, values, padtype="even", padlen=min(length - 1, 768))
    np.testing.assert_allclose(butterworth(values, {"highpass": 1, "lowpass": 30}, 256), plain, atol=1e-12)

    values[0, 10:30] = np.nan
    kernels = {str(size): rng.normal(size=size) for size in (6, 75, 1265)}
    filters = {name: xr.DataArray(taps, {"time": np.arange(len(taps)) / 256}) for name, taps in kernels.items()}
    weights = ndimage.uniform_filter1d(ndimage.minimum_filter1d(np.isfinite(values), 7).astype(float), 7)
    for wave, taps in zip(ek.split_bands(ek.as_recording(values, 256), filters), kernels.values(), strict=True):
        plain = signal.oaconvolve(np.nan_to_num(values) * weights, taps[None], "same", axes=1)
        np.testing.assert_allclose(wave, plain + 0 * values, atol=1e-10)
