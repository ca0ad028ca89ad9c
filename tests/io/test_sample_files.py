"""Real exports, against the values that their ``expected.json`` lists."""

import json
import warnings

import numpy as np
import pytest

import eegkit as ek
from eegkit.core.channels import unique_names
from tests.helpers import FIXTURES, allow_warnings

REFUSED = {
    "discontinuous_gap.edf": (r"0: 6 s from 0 s, 1: 6 s from 43200 s.*segment=", None),
    "damaged_crlf.edf": ("damaged.*text mode", None),
    "mind_monitor_1hz.csv": ("per second.*Constant", None),
    "EEG Eye State.arff": ("sfreq=", 128),
    "made_matrix.mat": ("sfreq=", 200),
}
UNNAMED = {"made_brainflow_cyton.csv": 8, "made_matrix.mat": 6, "biosemi_1s.bdf": 64}


def test_every_sample_file_behaves_as_listed(formats):
    for entry in json.loads((formats / "expected.json").read_text(encoding="utf-8")):
        name, options = entry["file"], {}
        assert (name in REFUSED) == (entry["expect"] != "load")
        if name in REFUSED:
            with pytest.raises(ek.EEGKitError, match=REFUSED[name][0]) as refusal:
                ek.read(formats / name)
            assert name in str(refusal.value)
            if REFUSED[name][1] is None:
                continue
            options = {"sfreq": REFUSED[name][1], "unit": "uV"}
        x = ek.read(formats / name, **options)
        assert (ek.sampling_rate(x), x.sizes["time"]) == (entry["sfreq"], entry["n_samples"]), name
        np.testing.assert_allclose(x[0, :3], entry["first3_uV"], atol=1e-4, err_msg=name)
        if name in UNNAMED:
            assert len(x) == UNNAMED[name]
        else:
            assert x.channel.values.tolist() == unique_names(entry["eeg_channels_as_written"])


def test_a_segment_loads_and_its_unit_is_asked_for(formats):
    with pytest.warns(ek.EEGKitWarning, match="unit="):
        x = ek.read(formats / "discontinuous_gap.edf", segment=0)
    assert x.shape == (128, 3072)
    np.testing.assert_allclose(x[0, :3], [-15.001, -3.0008, -3.0008], atol=1e-4)


def test_all_openbci_versions_load_alike(formats, tmp_path):
    lines = (formats / "openbci_gui_v6.txt").read_text().splitlines()
    lines[4] = ",".join(["0.0"] * 24)
    (tmp_path / "v5.txt").write_text("\n".join(lines))
    old, v5, v6 = (
        ek.read(path) for path in (formats / "openbci_gui_old.txt", tmp_path / "v5.txt", formats / "openbci_gui_v6.txt")
    )
    assert old.equals(v6) and v5.equals(v6)


@allow_warnings
def test_spikes_do_not_swamp_a_cleaned_spectrum(formats):
    x = ek.clean(ek.read(formats / "EEG Eye State.arff", 128))
    assert x.share_kept > 0.8 and ek.band_power(ek.welch(x)).sel(band="beta").max() < 100


@pytest.mark.parametrize("path", sorted((FIXTURES / "formats").iterdir()), ids=lambda path: path.name)
def test_made_exports_hold_their_sine(path):
    x = ek.read(path, **{"sfreq": 200, "unit": "uV"} if path.suffix == ".mat" else {})
    np.testing.assert_allclose(ek.band_power(ek.welch(x)).sel(band="alpha"), 200, rtol=0.03)


@pytest.mark.parametrize(
    "name", ["made_brainflow_cyton.csv", "made_emotivpro.csv", "made_mind_monitor.csv", "made_unicorn.csv"]
)
def test_truncated_and_mangled_text_loads_right_or_is_refused(name, tmp_path):
    whole = b"".join((FIXTURES / "formats" / name).read_bytes().splitlines(keepends=True)[:400])
    (tmp_path / name).write_bytes(whole)
    original, rng, loaded = ek.read(tmp_path / name), np.random.default_rng(0), 0
    for trial in range(120):
        at = int(rng.integers(len(whole) if trial % 3 else 700))
        junk = bytes(rng.choice(list(b'\0\xff\t\n\r,;"e-.9 x%#'), 1).tolist())
        content = [
            whole[:at],
            whole[:at] + junk + whole[at + 1 :],
            whole[:at] + junk + whole[at:],
            whole[:at] + whole[at + 1 :],
        ][trial % 4]
        (tmp_path / name).write_bytes(content)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ek.EEGKitWarning)
                x = ek.read(tmp_path / name)
        except ek.EEGKitError as error:
            assert name in str(error)
            continue
        loaded += 1
        # One mangled byte can change one sample or one title. Anything more must have been said aloud.
        shared = [channel for channel in x.channel.values if channel in original.channel]
        length = min(x.sizes["time"], original.sizes["time"])
        wrong = (x.sel(channel=shared).values[:, :length] != original.sel(channel=shared).values[:, :length]).any(
            axis=0
        )
        assert x.notes or (wrong.sum() <= 1 and ek.sampling_rate(x) == ek.sampling_rate(original)), (
            trial,
            content[max(0, at - 30) : at + 30],
        )
    assert loaded > 40
