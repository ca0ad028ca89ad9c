"""Spectra that were saved as a table are noticed, and signals on an offset are not taken for them."""

import numpy as np
import pytest
from scipy import signal
from scipy.io import savemat

import eegkit as ek
from eegkit.core.notices import notices_in
from tests.helpers import allow_warnings

pytestmark = allow_warnings
TIME = np.arange(5000) / 250


def eeg(rng, channels):
    background = signal.lfilter([1], [1, -0.95], rng.normal(0, 4, (channels, len(TIME))))
    return background + rng.uniform(0, 20, (channels, 1)) * np.sin(2 * np.pi * 10 * TIME)


def kinds(path, rows):
    if path.suffix == ".csv":
        np.savetxt(path, rows, fmt="%.5g", delimiter=",")
    elif path.suffix == ".mat":
        savemat(path, {"data": rows})
    else:
        np.save(path, rows)
    return [notice.kind for notice in notices_in(ek.read(path, sfreq=250).attrs)]


@pytest.mark.parametrize("ending", [".csv", ".npy", ".mat"])
def test_spectra_get_a_warning_in_any_format_and_scale(ending, tmp_path):
    x = eeg(np.random.default_rng(0), 16)
    power = signal.welch(x, 250, nperseg=254)[1]
    frames = signal.spectrogram(x[0], 250, nperseg=64, noverlap=32)[2]
    for rows in (power, power.T, power[:1], 1e-12 * power, abs(np.fft.rfft(x[:, :256])), 10 * np.log10(power), frames):
        assert kinds(tmp_path / f"x{ending}", rows) == ["looks_like_spectra"]


def test_without_a_rate_the_refusal_names_the_spectra(tmp_path):
    np.save(tmp_path / "x.npy", signal.welch(eeg(np.random.default_rng(0), 4))[1])
    with pytest.raises(ek.EEGKitError, match=r"x\.npy: all values are positive and look like spectra.*sfreq="):
        ek.read(tmp_path / "x.npy")


@pytest.mark.parametrize("seed", range(15))
def test_positive_signals_are_no_spectra(seed, tmp_path):
    rng = np.random.default_rng(seed)
    x = eeg(rng, channels := (1, 4, 8)[seed % 3])
    hum = 10 ** rng.uniform(0, 3, (channels, 1)) * np.sin(2 * np.pi * 50 * TIME)
    offsets = 10 ** rng.uniform(3.1, 5, (channels, 1))
    recordings = {
        "Emotiv": x + 4200,
        "a railing Muse": (30 * x + 840).clip(0, 1682),
        "OpenBCI": x + hum + offsets,
        "settling electrodes": x + hum + 1200 + offsets * np.exp(-TIME / rng.uniform(1, 10)),
        "an Arduino": (8 * x + 200).clip(0, 1023).round(),
        "shifted to zero": x - x.min(),
        "one second": x[:, :250],
    }
    assert [name for name, rows in recordings.items() if "looks_like_spectra" in kinds(tmp_path / "x.npy", rows)] == []
