"""`aperiodic_fit` warns of a low-pass filter within its span, and of nothing else."""

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import eegkit as ek
from eegkit.core.notices import notice_of

FREQ = np.fft.rfftfreq(256 * 30, 1 / 256)


def spectrum(power, seed=0, lowpass=None):
    samples = np.fft.irfft(np.sqrt(power) * np.fft.rfft(np.random.default_rng(seed).normal(size=256 * 30)))
    if lowpass:
        samples = signal.sosfiltfilt(signal.butter(4, lowpass, fs=256, output="sos"), samples)
    return ek.welch(ek.as_recording(samples, 256))


PINK = 1 / (0.1 + FREQ)


@pytest.mark.parametrize("cutoff", [15, 20, 25, 30])
def test_a_filter_in_the_span_is_noticed_and_the_remedy_works(cutoff):
    psd = spectrum(PINK, lowpass=cutoff)
    with pytest.warns(ek.EEGKitWarning, match="low-pass filter.*span=") as caught:
        assert ek.aperiodic_fit(psd)["slope"].item() < -1.5
    assert notice_of(caught[0].message).kind == "low_pass_in_span"
    assert ek.aperiodic_fit(psd, (1, 0.7 * cutoff), (0, 0))["slope"].item() == pytest.approx(-1, abs=0.2)


def test_a_filter_above_the_span_and_a_notch_within_it_are_no_concern():
    assert ek.aperiodic_fit(spectrum(PINK, lowpass=45))["slope"].item() == pytest.approx(-1, abs=0.15)
    notched = spectrum(PINK * np.where(abs(FREQ - 50) < 3, 1e-3, 1))
    assert ek.aperiodic_fit(notched, (2, 70))["slope"].item() < -1


def test_one_filtered_recording_among_several_is_noticed():
    psd = xr.concat([spectrum(PINK, seed, 30 if seed == 2 else None) for seed in range(5)], "recording")
    with pytest.warns(ek.EEGKitWarning, match="1 of 5 spectra"):
        ek.aperiodic_fit(psd)


def test_the_alpha_frequency_needs_no_warning():
    psd = spectrum(PINK * (1 + 20 * np.exp(-((FREQ - 10) ** 2))), lowpass=30)
    assert ek.alpha_frequency(psd).item() == pytest.approx(10, abs=0.3)


def test_peaks_and_knees_are_no_filter():
    rng, spectra = np.random.default_rng(0), []
    for seed in range(200):
        exponent, knee = rng.uniform(0.5, 3), rng.uniform(0.1, 20)
        alpha = rng.uniform(0, 1.8) * np.exp(-(((FREQ - rng.uniform(8, 12)) / rng.uniform(0.5, 2)) ** 2) / 2)
        beta = rng.uniform(0, 0.9) * np.exp(-(((FREQ - rng.uniform(15, 28)) / rng.uniform(1, 5)) ** 2) / 2)
        spectra.append(spectrum(10 ** (alpha + beta) / (knee**exponent + FREQ**exponent), seed))
    # A warning would fail the test.
    assert ek.aperiodic_fit(xr.concat(spectra, "recording"))["slope"].notnull().all()
