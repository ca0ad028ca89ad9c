import numpy as np
import pytest

import eegkit as ek
from eegkit.acquisition.contact import contact, in_words, losses_in_words
from eegkit.acquisition.replay import SITES

RANGE_UV = 187_500


@pytest.fixture(scope="module")
def real(eyes):
    return ek.resample(eyes.load(1, ["O1"]), 250).values[0, 2000:3000]


def test_each_fault_is_named_on_top_of_real_eeg(real):
    time, rng = np.arange(1000) / 250, np.random.default_rng(0)
    blink = np.pad(300 * np.hanning(100), (400, 500))
    cases = [
        ("good", real + 90_000 + 200 * time),
        ("good", real + blink),
        ("good", np.where(rng.random(1000) < 0.02, np.nan, real)),
        ("flat", np.zeros(1000)),
        ("flat", np.full(1000, 312.5)),
        ("flat", rng.normal(0, 0.14, 1000)),  # a Cyton's shorted input
        ("railed", np.full(1000, -RANGE_UV)),
        ("railed", np.clip(40 * real, -1000, 999.5)),
        ("hum", real + 40 * np.sin(2 * np.pi * 50 * time)),
        ("hum", real + 4000 * np.sin(2 * np.pi * 60.1 * time)),
        ("noisy", real + rng.normal(0, 100, 1000)),
    ]
    assert contact(np.array([row for _, row in cases]), 250, RANGE_UV) == [state for state, _ in cases]


@pytest.mark.parametrize("name", ["eyes", "eegmat"])
def test_laboratory_eeg_is_nearly_always_good(request, name):
    cohort, states = request.getfixturevalue(name), []
    for position in range(8):
        x = cohort.load(position, list(SITES))
        rate = round(ek.sampling_rate(x))
        for second in range(4, 57, 4):
            states += contact(x.values[:, : second * rate], rate, RANGE_UV)
    assert np.mean(np.array(states) == "good") > 0.9


def test_the_words():
    assert in_words(["O1", "O2"], ["good", "good"]) == ["Every channel has good contact."]
    said = in_words(["Fp1", "O1", "O2"], ["hum", "good", "hum"])
    assert len(said) == 1 and said[0].startswith("Fp1, O2: hum")
    assert losses_in_words(25, 10_000) == "25 of 10,000 samples lost (0.2%)." and "closer" in losses_in_words(5, 100)
