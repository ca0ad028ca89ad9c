import numpy as np
import pytest

import eegkit as ek
from eegkit.core.channels import could_be_eeg, tidy_name, unique_names
from tests.helpers import noise


@pytest.mark.parametrize("sfreq", [100, 173.61, 256, 500, 2048])
def test_the_rate_follows_slicing(sfreq):
    x = ek.as_recording(np.zeros(5000), sfreq)
    assert ek.sampling_rate(x) == ek.sampling_rate(x[:, 1234:4000]) == sfreq
    assert ek.sampling_rate(x[:, ::2]) == sfreq / 2


def test_samples_glued_across_a_cut_are_refused():
    with pytest.raises(ek.EEGKitError, match="not evenly spaced"):
        ek.welch(noise().isel(time=np.r_[0:1000, 2000:4000]))


@pytest.mark.parametrize(
    ("label", "name"),
    [("EEG Fp1-Ref", "Fp1"), ("FP1", "Fp1"), ("Fp1.", "Fp1"), ("Cz..", "Cz"), ("Fcz.", "FCz"), ("EEG.AF3", "AF3"),
     ("RAW_TP9", "TP9"), (" eeg t3-LE ", "T3"), ("Iz", "Iz"), ("my lead", "my lead")],
)  # fmt: skip
def test_names_are_tidied(label, name):
    assert tidy_name(label) == name


def test_repeated_names_are_numbered():
    assert unique_names(["F1", "EEG F1-Ref", "f1", ""]) == ["F1", "F1_2", "F1_3", "Ch4"]


@pytest.mark.parametrize(
    "label",
    ["ECG ECG", "EEG A2-A1", "VEOG", "EEG.Counter", "CQ.AF3", "Marker0", "Right AUX", "Accel Channel 0", "accX",
     "Gyroscope X", "STI 014", "Status", "Delta_TP9", "HSI_AF7", "Timestamp", "eyeDetection", "EXG1"],
)  # fmt: skip
def test_other_things_are_not_eeg(label):
    assert not could_be_eeg(label)


def test_picking_ignores_case_and_knows_old_names():
    x = noise(channels=["T7", "P8", "Fp1-A1"])
    assert ek.pick(x, ["t6", "T3", "fp1"]).channel.values.tolist() == ["P8", "T7", "Fp1-A1"]
    assert ek.pick(x, "T3").dims == ("time",)


def test_a_missing_channel_names_file_cause_and_remedy():
    with pytest.raises(ek.EEGKitError, match=r"rest.csv has no channel AF3. It has Fp1, Fp2; .* channels="):
        ek.pick(noise().assign_attrs(source="rest.csv"), "AF3")


def test_recordings_do_not_share_mutable_labels():
    first, second = noise(), noise()
    first["channel"].attrs["mine"] = 1
    first["channel"] = ["a", "b"]
    assert second.channel.values.tolist() == ["Fp1", "Fp2"]
    assert not second.channel.attrs
    assert second.sel(channel="Fp2", time=slice(1, 2)).size == 257
