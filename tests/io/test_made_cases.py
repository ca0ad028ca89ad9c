"""The made inputs in ``cases``, against the right values that come with them."""

import json

import numpy as np
import pytest

import eegkit as ek
from eegkit.io.marks import is_housekeeping
from tests.helpers import allow_warnings, require

pytestmark = allow_warnings
MICROVOLTS_A_COUNT = 3.3e6 / 41782 / 1024


@pytest.fixture
def cases(formats):
    require((formats.parent / "cases").is_dir(), "needs the made cases under EEGKIT_DATA")
    return formats.parent / "cases"


def test_recordings(cases):
    for name, entry in json.loads((cases / "recordings" / "expected.json").read_text(encoding="utf-8")).items():
        path, right = cases / "recordings" / name, entry["right"]
        path = min(path.rglob("*.edf")) if path.is_dir() else path
        if "annotations" in right:
            assert ek.read_annotations(path).iloc[:, :3].to_numpy().tolist() == right["annotations"], name
        if "channels" not in right:
            continue
        x = ek.read(path, right["sfreq"] if right.get("needs_rate") else None)
        good = [channel for channel in right["channels"] if channel not in right.get("bad_channels", ())]
        assert (x.channel.values.tolist(), ek.sampling_rate(x), x.sizes["time"]) == (
            good,
            right["sfreq"],
            right["samples"],
        )
        first = x.values[0, :3] / MICROVOLTS_A_COUNT + 512 if "first3_unit" in right else x.values[0, :3]
        np.testing.assert_allclose(first, right["first3"], rtol=1e-4, atol=0.011, err_msg=name)


@pytest.mark.parametrize(
    ("name", "shape", "rate", "missing"),
    [
        ("bad_span_raw.fif", (4, 2000), 100, 1000),
        ("bad_channel_raw.fif", (3, 2000), 100, 0),
        ("paused.vhdr", (4, 2000), 100, 1),
        ("boundary.set", (4, 2000), 100, 1),
        ("unicorn_recorder_19.csv", (8, 1750), 250, 0),
        ("unicorn_recorder_19_titled.csv", (8, 1750), 250, 0),
        ("openbci_gui_stamps.bdf", (8, 5000), 250, 0),
        ("openbci_gui_scale.bdf", (8, 2500), 250, 0),
        ("brainflow_cyton_lost_packets.csv", (8, 2500), 250, 120),
        ("openbci_gui_lost_packets.txt", (8, 2500), 250, 120),
        ("brainflow_muse_2pc_lost.csv", (4, 5124), 256, 108),
        ("muse_lsl_markers.csv", (4, 2560), 256, 0),
        ("late_but_whole.xdf", (4, 5000), 250, 0),
    ],
)
def test_devices(name, shape, rate, missing, cases):
    x = ek.read(cases / "devices" / name)
    assert (x.shape, ek.sampling_rate(x), int(x[0].isnull().sum())) == (shape, rate, missing)
    assert 5 < x[0].std() < 40 and (x.notes or not missing)


def test_devices_marks_and_names(cases):
    def marks(name, **options):
        table = ek.read_annotations(cases / "devices" / name, **options)
        return [row for row in table.to_numpy().tolist() if not is_housekeeping(row[2])]

    assert marks("biosemi_status.bdf") == [[2, 0, "1"], [5, 0, "2"]]
    assert marks("latin1_annotation.edf") == [[2, 0, "geöffnet"]]
    assert marks("discontinuous_marks.edf", segment=1) == [[2, 2, "beta"]]
    assert marks("paused.vhdr") == []
    assert ek.read(cases / "devices" / "brainflow_muse.csv").channel.values.tolist() == ["TP9", "AF7", "AF8", "TP10"]
    projected = ek.read(cases / "devices" / "average_projection_raw.fif")
    assert ek.band_power(ek.welch(projected)).sel(channel="Fp1", band="theta") < 0.1
