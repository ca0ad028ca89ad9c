"""Clocks that pause, start again or disagree, and the figures that refusals give for the limits."""

import struct
import zipfile

import h5py
import numpy as np
import pytest

import eegkit as ek
from eegkit.core.notices import notice_of
from eegkit.io.formats import matrix
from tests.helpers import allow_warnings

pytestmark = allow_warnings


def write_xdf(path, stamps, markers, offsets=()):
    """EEG at 100 Hz and markers on one clock. Each of the ``offsets`` is a reading of it, and how far it is behind."""

    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    samples = np.rec.fromarrays([[8] * len(stamps), stamps, 10 * np.sin(np.arange(len(stamps)))], formats="u1,<f8,<f8")
    texts = b"".join(struct.pack("<BdBBc", 8, at, 1, 1, bytes([65 + n])) for n, at in enumerate(markers))
    streams = [("EEG", 100, "double64", len(stamps), samples.tobytes()), ("Markers", 0, "string", len(markers), texts)]
    content = b"XDF:"
    for number, (kind, rate, form, count, values) in enumerate(streams, 1):
        fields = {"name": kind, "type": kind, "channel_count": 1, "nominal_srate": rate, "channel_format": form}
        info = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        content += chunk(2, number, f"<info>{info}</info>".encode())
        content += chunk(3, number, struct.pack("<BI", 4, count) + values)
        content += b"".join(chunk(4, number, struct.pack("<dd", *offset)) for offset in offsets)
        content += chunk(6, number, b"<info></info>")
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("synchronized", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_marks_fall_on_their_samples_when_the_clock_starts_again(seed, synchronized, tmp_path):
    rng = np.random.default_rng(seed)
    join, pause = rng.integers(2500, 3500), rng.uniform(20, 60)
    is_later = np.arange(6000) >= join
    true = 9000 + np.arange(6000) / 100.2 + pause * is_later
    behind = np.where(is_later, true[join] - 20, 0)
    marked = [3, 150, 1500, join - 100, join - 2, join + 2, join + 100, 5850, 5996]
    offsets = [(true[n] - behind[n], behind[n]) for n in range(0, 6000, 200)] if synchronized else ()
    stamps = true - behind + rng.uniform(-1e-3, 1e-3, 6000)
    marks = ek.read_annotations(write_xdf(tmp_path / "x.xdf", stamps, (true - behind)[marked], offsets))
    np.testing.assert_allclose(100 * marks["onset"][marks["label"] != "boundary"], marked, atol=0.5)


def test_readings_that_come_twice_are_told_apart_by_their_order(tmp_path):
    stamps = np.r_[5 + np.arange(3000) / 100, 2 + np.arange(3000) / 100]
    marks = ek.read_annotations(write_xdf(tmp_path / "x.xdf", stamps, [10, 25, 12, 22]))
    assert marks[["onset", "label"]].to_numpy().tolist() == [
        [5, "A"],
        [20, "B"],
        [30, "boundary"],
        [40, "C"],
        [50, "D"],
    ]


@pytest.mark.parametrize(("eeg_at", "marks_at", "apart"), [(1.6e9, 5000, "1.6e9"), (5000, 5900, "900")])
def test_marks_on_another_clock_make_no_rows(eeg_at, marks_at, apart, tmp_path):
    path = write_xdf(tmp_path / "x.xdf", eeg_at + np.arange(4000) / 100, marks_at + 10 * np.arange(4))
    assert ek.read(path, unit="uV").size == 4000 and ek.read_annotations(path).empty
    with pytest.raises(ek.EEGKitError, match=f"about {apart} s apart") as refusal:
        ek.read_cohort(path, marks=True, unit="uV")
    assert not any("{marks}" in remedy.template for remedy in notice_of(refusal.value).remedies)


def test_a_mark_shortly_before_the_eeg_is_kept(tmp_path):
    path = write_xdf(tmp_path / "x.xdf", 500 + np.arange(1000) / 100, [470])
    assert ek.read_annotations(path)["onset"].tolist() == [-30]


@pytest.mark.parametrize("per_second", [1, 1000])
@pytest.mark.parametrize("pauses", [{3000: 20_000}, {3000: 3600}, {200: 600, 2000: 600, 4000: 600, 5900: 600}])
def test_pauses_do_not_hide_the_unit_of_a_time_column(pauses, per_second, tmp_path):
    rows = np.arange(6000)
    places = rows + sum(250 * seconds * (rows >= at) for at, seconds in pauses.items())
    table = np.c_[places / 250 * per_second, 10 * np.sin(rows)]
    np.savetxt(tmp_path / "x.csv", table, fmt="%.3f", delimiter=",", header="time,O1 (uV)", comments="")
    x = ek.read(tmp_path / "x.csv")
    assert ek.sampling_rate(x) == 250
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(x.values[0])), places)


def test_the_longest_header_is_the_one_that_the_refusal_names(tmp_path):
    samples = "O1,O2\n" + "".join(f"{10 * np.sin(n):.2f},{10 * np.cos(n):.2f}\n" for n in range(300))
    (tmp_path / "x.csv").write_text("a remark\n" * 2399 + samples)
    assert ek.read(tmp_path / "x.csv", 250).shape == (2, 300)
    (tmp_path / "x.csv").write_text("a remark\n" * 2400 + samples)
    with pytest.raises(ek.EEGKitError, match="in its first 2400 lines"):
        ek.read(tmp_path / "x.csv", 250)


def test_a_matlab_file_is_refused_by_its_unpacked_size(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w") as file:
        file.create_dataset("data", (8, 30_000_000), "f8", compression="gzip")
    with pytest.raises(ek.EEGKitError, match="unpacks to 1832 MB, over the limit of 1024 MB"):
        ek.read(tmp_path / "x.mat", 250)


def test_an_npz_file_is_told_of_megabytes(tmp_path, monkeypatch):
    monkeypatch.setattr(matrix, "MAX_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "x.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.npy", bytes(3 * 2**20))
    with pytest.raises(ek.EEGKitError, match="unpacks to 3 MB, over the limit of 1 MB"):
        ek.read(tmp_path / "x.npz", 250)
