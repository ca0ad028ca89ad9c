import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import eegkit as ek
from tests.helpers import noise, sine


@pytest.mark.parametrize(
    ("window_s", "overlap", "window"),
    [(2, 0.5, "hamming"), (1.003, 0.25, "hann"), (4, 0, "boxcar"), (1, 0.75, "tukey")],
)
def test_welch_equals_scipy(window_s, overlap, window):
    x = noise() + 5000
    length = round(window_s * 256)
    freq, expected = signal.welch(x.values, 256, window, length, int(overlap * length))
    psd = ek.welch(x, window_s, overlap, window)
    np.testing.assert_allclose(psd.freq, freq)
    np.testing.assert_allclose(psd, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(("hz", "amplitude", "sfreq"), [(10, 20, 256), (10.3, 3, 500), (9.75, 150, 128)])
def test_a_sines_power_is_half_its_squared_amplitude(hz, amplitude, sfreq):
    psd = ek.welch(sine(hz, amplitude, sfreq))
    assert ek.band_power(psd).sel(band="alpha").item() == pytest.approx(amplitude**2 / 2, rel=1e-3)
    assert ek.spectral_centroid(psd).sel(band="alpha").item() == pytest.approx(hz, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_adjacent_bands_add_up(seed):
    edges = np.sort(np.random.default_rng(seed).uniform(0, 128, 6))
    psd = ek.welch(noise(seed))
    parts = ek.band_power(psd, {str(i): band for i, band in enumerate(itertools.pairwise(edges))})
    np.testing.assert_allclose(parts.sum("band"), ek.band_power(psd, {"all": edges[[0, -1]]})[:, 0])
    fine = np.linspace(*edges[:2], 20_001)
    assert parts[0, 0] == pytest.approx(np.trapezoid(np.interp(fine, psd.freq, psd[0]), fine), rel=1e-5)


def test_only_whole_windows_count():
    x = noise()
    x[0, 2560:2816] = np.nan
    expected = (9 * ek.welch(x[0, :2560]) + 8 * ek.welch(x[0, 2816:])) / 17
    np.testing.assert_allclose(ek.welch(x)[0], expected)
    x[1] = np.nan
    assert ek.band_power(ek.welch(x)).isnull().all("band").values.tolist() == [False, True]


def test_other_dims_carry_through():
    pieces = ek.segment(noise(), 5).transpose("time", "channel", "piece")
    power = ek.band_power(ek.welch(pieces))
    assert power.dims == ("channel", "piece", "band")
    np.testing.assert_allclose(power.sel(piece=5), ek.band_power(ek.welch(noise()[:, 1280:2560])))
    np.testing.assert_allclose(ek.spectrogram(noise()).mean("time"), ek.welch(noise()))


def test_each_filtered_wave_is_measured_in_its_own_band():
    psd = ek.welch(xr.concat([sine(6, 2), sine(10, 4)], "band").assign_coords(band=["theta", "alpha"]))
    np.testing.assert_allclose(ek.band_power(psd)[0], [2, 8], rtol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda psd: ek.band_power(psd, {"high": (100, 140)}), "Nyquist"),
        (lambda psd: ek.band_power(10 * np.log10(psd)), "dB"),
        (lambda psd: ek.spectral_centroid(-psd), "negative"),
        (lambda psd: ek.band_power(psd, {"alpha": (13, 8)}), "upwards"),
        (lambda psd: ek.spectral_centroid(psd, {"thin": (8.1, 8.2)}), "Too few bins"),
        (lambda psd: ek.welch(sine(seconds=1)), "less than one 2 s window"),
        (lambda psd: ek.welch(sine() * np.nan), "no clean stretch"),
        (lambda psd: ek.welch(sine(), window="square"), "window must be"),
        (lambda psd: ek.band_ratios(ek.band_power(psd), "new"), "original, revised, proposed"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ek.EEGKitError, match=message):
        call(ek.welch(noise()))


@pytest.mark.parametrize(
    ("equations", "expected"),
    [("original", [1 / 3, 2 / 7, 5 / 7]), ("revised", [1 / 8, 2 / 8, 5 / 8]), ("proposed", [1 / 3, 2 / 8, 5 / 7])],
)
def test_the_three_sets_of_ratios(equations, expected):
    power = xr.DataArray([9.0, 5, 2, 1], {"band": ["delta", "beta", "alpha", "theta"]})
    np.testing.assert_allclose(ek.band_ratios(power, equations), expected)


def test_slope_and_alpha_frequency_of_a_known_spectrum():
    freq = np.arange(0.5, 60, 0.25)
    background = xr.DataArray(30 * freq**-1.4, {"freq": freq})
    peaked = background + 20 * np.exp(-((freq - 9.25) ** 2))
    assert ek.aperiodic_fit(peaked).slope == pytest.approx(-1.4, abs=1e-3)
    assert ek.alpha_frequency(peaked) == pytest.approx(9.25, abs=0.01)
    assert np.isnan(ek.alpha_frequency(background))


def test_reference_values_on_real_eeg(eegmat):
    x = eegmat.load("Subject00_1.edf")
    assert x.shape == (19, 91000)
    np.testing.assert_allclose(ek.pick(x, "Fp1")[:3], [-3.6479, -4.2365, -4.9542], atol=1e-4)
    psd = ek.welch(ek.pick(x, ["Fp1", "Fp2", "O1"]))
    powers = [[9.45148, 35.02383, 11.08831], [12.42900, 43.09428, 15.31465], [14.32144, 80.98775, 24.88797]]
    centroids = [[5.94318, 10.75160], [5.91851, 10.73213], [5.80398, 10.94093]]
    np.testing.assert_allclose(ek.band_power(psd)[:, 1:4], powers, atol=3e-5)
    np.testing.assert_allclose(ek.spectral_centroid(psd)[:, 1:3], centroids, atol=1e-5)
    assert ek.asymmetry(ek.band_power(psd, {"alpha": (8, 12)})).item() == pytest.approx(0.20710, abs=1e-5)


def test_alpha_falls_during_arithmetic(eegmat):
    alpha = eegmat.map(lambda x: ek.band_power(ek.welch(x)).sel(band="alpha")[0], "O1")
    pairs = ek.stats.paired(alpha)
    assert (pairs["arithmetic"] < pairs["rest"]).sum() == 31
