import os
from pathlib import Path

import edfio
import numpy as np
import pytest

import eegkit as ek

FIXTURES = Path(__file__).parent / "fixtures"
ROOT = Path(__file__).parent.parent
allow_warnings = pytest.mark.filterwarnings("ignore::eegkit.errors.EEGKitWarning")


def require(present, reason):
    """Skip on a user's machine, and fail where everything is meant to be there."""
    if not present:
        (pytest.fail if os.environ.get("EEGKIT_NO_SKIPS") else pytest.skip)(reason)


def sine(hz=10.0, amplitude=20.0, sfreq=256, seconds=20):
    return ek.as_recording(amplitude * np.sin(2 * np.pi * hz * np.arange(seconds * sfreq) / sfreq), sfreq, ["Cz"])


def noise(seed=0, channels=("Fp1", "Fp2"), sfreq=256, seconds=20):
    return ek.as_recording(np.random.default_rng(seed).normal(0, 10, (len(channels), seconds * sfreq)), sfreq, channels)


def write_edf(path, x, unit="uV", **options):
    signals = [
        edfio.EdfSignal(row.values, ek.sampling_rate(x), label=row.channel.item(), physical_dimension=unit) for row in x
    ]
    edfio.Edf(signals, **options).write(path)
    return path


def holds_level(p_values):
    """Whether as many p-values reach 0.05 as chance allows, and the rest are spread out."""
    from scipy.stats import binom

    p_values = np.asarray(p_values)
    count = len(p_values)
    rejected = np.sum(p_values <= 0.05)
    return (
        binom.ppf(0.005, count, 0.05) <= rejected <= binom.isf(0.005, count, 0.05)
        and abs(p_values.mean() - 0.5) < 1 / count**0.5
    )
