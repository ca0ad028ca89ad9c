"""Marks, bad spans, bad channels, joins, epochs and positions in binary formats, against MNE, edfio and pyxdf."""

import json
import struct
import sys
from unittest.mock import Mock

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.core.channels import eeg_among, tidy_name
from eegkit.core.positions import positions_of
from eegkit.io import reading
from eegkit.io.formats.via_mne import mne_marks
from eegkit.io.marks import is_housekeeping
from eegkit.io.paths import parsing, visible_files
from eegkit.io.stored import Request
from tests.helpers import allow_warnings, noise, write_edf

NAMES = ["Fp1", "Fp2", "O1", "O2"]
X = noise(channels=NAMES, sfreq=100, seconds=10)


def raw_of(first_samp=0):
    return mne.io.RawArray(X.values * 1e-6, mne.create_info(NAMES, 100, "eeg"), first_samp, verbose="error")


def marks_of(path, **options):
    return [tuple(row) for row in ek.read_annotations(path, **options).to_numpy().tolist()]


def test_read_and_from_mne_agree_with_mne_and_each_other(tmp_path):
    raw = raw_of(first_samp=730).set_annotations(mne.Annotations([2, 6], [1.5, 2], ["BAD_muscle", "task"]))
    raw.info["bads"] = ["Fp2"]
    raw.set_eeg_reference(projection=True, verbose="error").save(tmp_path / "x_raw.fif", fmt="double", verbose="error")
    expected = raw.copy().apply_proj(verbose="error").get_data(["Fp1", "O1", "O2"], reject_by_annotation="NaN")
    with pytest.warns(ek.EEGKitWarning, match="projection.*left out Fp2.*1.5 s annotated as bad") as caught:
        from_file, from_object = ek.read(tmp_path / "x_raw.fif"), ek.from_mne(raw)
    assert str(caught[0].message).replace("x_raw.fif", "the MNE recording") == str(caught[1].message)
    for x in (from_file, from_object):
        np.testing.assert_allclose(x, expected * 1e6, atol=1e-5)
        assert x.bad_channels == "Fp2"
    assert not raw.proj and marks_of(tmp_path / "x_raw.fif") == [(2, 1.5, "BAD_muscle"), (6, 2, "task")]
    kept = reading.read_quietly(tmp_path / "x_raw.fif", Request(keep_bad=True))
    assert len(kept) == 4 and "Fp2" not in kept.notes


def test_from_mne_takes_a_unit():
    raw = raw_of().apply_function(lambda values: values * 1e6)
    with pytest.warns(ek.EEGKitWarning, match="implausible.*unit="):
        ek.from_mne(raw)
    with pytest.warns(ek.EEGKitWarning, match="using uV, although"):
        np.testing.assert_allclose(ek.from_mne(raw, unit="uV"), X)


@pytest.mark.parametrize("name", ["x_raw.fif", "x_raw.fif.gz", "x.set", "x.edf"])
def test_a_join_costs_one_sample(name, tmp_path):
    raw = mne.concatenate_raws([raw_of(), raw_of()], verbose="error")
    if ".fif" in name:
        raw.save(tmp_path / name, verbose="error")
    else:
        mne.export.export_raw(tmp_path / name, raw, verbose="error")
    with pytest.warns(ek.EEGKitWarning, match="paused or cut at 10 s"):
        x = ek.read(tmp_path / name)
    assert x.joins == (9.99,) and np.flatnonzero(x[0].isnull()).tolist() == [999] and x.sizes["time"] == 2000
    assert all(is_housekeeping(label) for _, _, label in marks_of(tmp_path / name))


@pytest.mark.parametrize("name", ["x-epo.fif", "x.set"])
def test_epochs_lie_end_to_end(name, tmp_path):
    events, metadata = np.array([[100, 0, 2], [400, 0, 1], [700, 0, 2]]), pd.DataFrame({"hand": ["l", None, "r"]})
    epochs = mne.Epochs(raw_of(), events, {"open": 1, "shut": 2}, 0, 1.99, None, metadata=metadata, verbose="error")
    assert mne_marks(epochs)["hand"].isna().tolist() == [False, True, False]
    path, expected = tmp_path / name, np.hstack([X.values[:, start : start + 200] for start in events[:, 0]])
    epochs.save(path, verbose="error") if ".fif" in name else epochs.load_data().export(path, verbose="error")
    whole = reading.read_quietly(path, Request(whole_epochs=True))
    np.testing.assert_allclose(whole, expected, atol=1e-4)
    assert whole.epoch_samples == 200 and not whole.notes and "joins" not in whole.attrs
    expected[:, [199, 399]] = np.nan
    with pytest.warns(ek.EEGKitWarning, match="3 epochs of 2 s"):
        for x in (ek.read(path), ek.from_mne(epochs)):
            np.testing.assert_allclose(x, expected, atol=1e-4)
    marks = ek.read_annotations(path)
    assert marks.attrs["epochs"] and marks.iloc[:, :3].to_numpy().tolist() == [
        [0, 2, "shut"],
        [2, 2, "open"],
        [4, 2, "shut"],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_status_triggers_equal_mnes(seed, tmp_path):
    rng, status = np.random.default_rng(seed), np.zeros(1000)
    for start in rng.choice(np.arange(10, 990, 10), 12, replace=False):
        status[start : start + rng.integers(1, 8)] = rng.integers(1, 2**16)
    limits = (-(2**23), 2**23 - 1)
    signals = [
        edfio.BdfSignal(X.values[0], 100, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status + 2**20 - 2**23, 100, label="Status", physical_range=limits, digital_range=limits),
    ]
    edfio.Bdf(signals).write(tmp_path / "x.bdf")
    raw = mne.io.read_raw_bdf(tmp_path / "x.bdf", preload=True, verbose="error")
    events = mne.find_events(raw, mask=2**16 - 1, shortest_event=1, verbose="error")
    expected = [(sample / 100, 0, str(code)) for sample, _, code in events]
    assert len(expected) == 12 and marks_of(tmp_path / "x.bdf") == expected
    assert [tuple(row) for row in mne_marks(raw).to_numpy().tolist()] == expected


def test_biosemis_pause_bit_is_a_join(tmp_path):
    status, limits = np.zeros(1000), (-(2**23), 2**23 - 1)
    status[:100] = status[600:700] = 2**16
    signals = [
        edfio.BdfSignal(X.values[0], 100, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status, 100, label="Status", physical_range=limits, digital_range=limits),
    ]
    edfio.Bdf(signals).write(tmp_path / "x.bdf")
    assert reading.read_quietly(tmp_path / "x.bdf", Request()).joins == (5.99,)


@allow_warnings
def test_marks_follow_the_segment_and_the_rate(tmp_path):
    annotations = [edfio.EdfAnnotation(0.5, 1, "first"), edfio.EdfAnnotation(9.5, None, "geöffnet")]
    path = write_edf(tmp_path / "x.edf", X, annotations=annotations)
    assert marks_of(path) == [(each.onset, each.duration or 0, each.text) for each in edfio.read_edf(path).annotations]
    assert marks_of(path, sfreq=200) == [(0.25, 0.5, "first"), (4.75, 0, "geöffnet")]
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace("ö".encode() + b"ffnet\x14", b"\xf6ffnet\x14\0")
    path = write_edf(
        path, X[:, :500], annotations=[edfio.EdfAnnotation(0.5, 1, "first"), edfio.EdfAnnotation(7.5, 1, "second")]
    )
    gap = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(gap.replace(b"+3\x14\x14", b"+7\x14\x14").replace(b"+4\x14\x14", b"+8\x14\x14"))
    assert marks_of(path) == [(0.5, 1, "first"), (7.5, 1, "second")]
    assert marks_of(path, segment=0) == [(0.5, 1, "first")] and marks_of(path, segment=1) == [(0.5, 1, "second")]
    assert ek.read(path, segment=1).start_s == 7
    path.write_bytes(content)
    with pytest.warns(ek.EEGKitWarning, match="Windows-1252"):
        assert marks_of(path)[1] == (9.5, 0, "geöffnet")


def xdf(stamps, markers, offset):
    """One EEG stream, and markers from a computer whose clock is ``offset`` behind."""

    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    def header(stream, kind, rate, form):
        fields = f"<name>{kind}</name><type>{kind}</type><channel_count>1</channel_count>"
        fields += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        return chunk(2, stream, f"<info>{fields}</info>".encode())

    values = np.random.default_rng(0).normal(0, 10, len(stamps))
    samples = b"".join(struct.pack("<Bdd", 8, *sample) for sample in zip(stamps, values, strict=True))
    texts = b"".join(struct.pack("<BdBB", 8, at - offset, 1, len(text)) + text.encode() for at, text in markers)
    out = b"XDF:" + header(1, "EEG", 100, "double64") + header(2, "Markers", 0, "string")
    out += chunk(3, 1, struct.pack("<BI", 4, len(stamps)) + samples) + chunk(
        3, 2, struct.pack("<BB", 1, len(markers)) + texts
    )
    for at in (stamps[0], stamps[-1]):
        out += chunk(4, 1, struct.pack("<dd", at, 0)) + chunk(4, 2, struct.pack("<dd", at - offset, offset))
    return out + chunk(6, 1, b"<info></info>") + chunk(6, 2, b"<info></info>")


@allow_warnings
@pytest.mark.parametrize("seed", range(3))
def test_xdf_marks_fall_on_their_samples_despite_drift_loss_and_another_clock(seed, tmp_path):
    rng = np.random.default_rng(seed)
    true_times = 500 + np.arange(6000) / 100.3
    marked = np.sort(rng.choice(np.r_[:2000, 2150:6000], 8, replace=False))
    stamps = np.delete(true_times + rng.uniform(-1e-3, 1e-3, 6000), np.s_[2000:2150])
    (tmp_path / "x.xdf").write_bytes(xdf(stamps, [(true_times[n], f"m{n}") for n in marked], offset=123.4))
    assert np.flatnonzero(ek.read(tmp_path / "x.xdf")[0].isnull()).tolist() == list(range(2000, 2150))
    marks = ek.read_annotations(tmp_path / "x.xdf")
    assert marks["label"].tolist() == [f"m{n}" for n in marked]
    np.testing.assert_allclose(marks["onset"] * 100, marked, atol=0.5)


def test_samples_that_come_late_are_not_lost(tmp_path):
    stamps = np.arange(2000) / 100
    stamps[700:740] += np.linspace(0.05, 0, 40)
    (tmp_path / "x.xdf").write_bytes(xdf(stamps, [], 0))
    x = ek.read(tmp_path / "x.xdf", unit="uV")
    assert x.shape == (1, 2000) and marks_of(tmp_path / "x.xdf") == []


def test_bids_sidecars_are_inherited_and_the_nearest_wins(tmp_path):
    folder = tmp_path / "sub-01" / "ses-a" / "eeg"
    folder.mkdir(parents=True)
    path = write_edf(folder / "sub-01_ses-a_task-rest_eeg.edf", X * 1e-3, unit="")
    sidecars = {
        tmp_path / "task-rest_channels.tsv": "name\ttype\tunits\tstatus\nFP1\tEEG\tmV\tn/a\nFp2\tEOG\tmV\tgood\n"
        "O1\tn/a\tmV\tgood\nO2\tEEG\tmV\tbad\n",
        folder / "sub-01_ses-a_task-rest_events.tsv": "onset\tduration\ttrial_type\tvalue\n1\tn/a\topen\t1\n"
        "n/a\t1\topen\t1\n3\t2\tn/a\t7\n6\t1\tBAD_move\tn/a\n8\t1\tbad\t2\n",
        folder / "sub-01_ses-a_space-CTF_electrodes.tsv": "name\tx\ty\tz\nFp1\t80\t30\t20\n"
        "O1\t-90\t30\t10\nO2\tn/a\tn/a\tn/a\n",
        folder / "sub-01_ses-a_space-CTF_coordsystem.json": json.dumps({"EEGCoordinateSystem": "CTF"}),
    }
    ignored = {tmp_path / "task-rest_events.tsv": "onset\n5\n", folder / "sub-01_task-other_channels.tsv": "name\n"}
    for file, text in (sidecars | ignored).items():
        file.write_text(text)
    assert set(reading.companions(path)) == {path, *sidecars}
    with pytest.warns(ek.EEGKitWarning, match="left out O2, marked as bad"):
        x = ek.read(path)
    np.testing.assert_allclose(x, X.sel(channel=["Fp1", "O1"]).where((X.time < 6) | (X.time >= 7)), atol=2e-3)
    np.testing.assert_allclose(positions_of(x), [[-0.03, 0.08, 0.02], [-0.03, -0.09, 0.01]])
    with pytest.warns(ek.EEGKitWarning, match="1 event.* onset is n/a"):
        marks = ek.read_annotations(path)
    assert marks.iloc[:, :3].to_numpy().tolist() == [[1, 0, "open"], [3, 2, "7"], [6, 1, "BAD_move"], [8, 1, "bad"]]


def test_positions_survive_the_way_through_mne():
    places = {name: np.random.default_rng(n).normal(0, 0.05, 3) for n, name in enumerate(NAMES)}
    raw = raw_of().set_montage(mne.channels.make_dig_montage(places, coord_frame="head"), verbose="error")
    back = ek.to_mne(ek.from_mne(raw)).get_montage().get_positions()["ch_pos"]
    np.testing.assert_allclose(list(back.values()), list(places.values()))


def test_gdf_and_egi_go_through_mne(tmp_path):
    digital = np.round(X.values * 10).astype("<i2")
    gdf = b"GDF 1.25" + b" " * 160 + b"2020010110000000" + struct.pack("<q", 256 * 5) + bytes(44)
    gdf += struct.pack("<q3I", 10, 1, 1, 4) + b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 320
    gdf += b"uV      " * 4 + struct.pack("<8d8q", *[-3000] * 4, *[3000] * 4, *[-30000] * 4, *[30000] * 4) + b" " * 320
    gdf += struct.pack("<8I", *[100] * 4, *[3] * 4) + bytes(128) + digital.reshape(4, 10, 100).swapaxes(0, 1).tobytes()
    (tmp_path / "x.gdf").write_bytes(gdf + struct.pack("<4BIIH", 1, 100, 0, 0, 1, 301, 769))
    np.testing.assert_allclose(ek.read(tmp_path / "x.gdf"), digital / 10, atol=1e-6)
    assert marks_of(tmp_path / "x.gdf") == [(3, 0, "769")]

    egi = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 10, 0, 0, 0, 100, 4, 1, 0, 0, 1000, 1) + b"stim"
    (tmp_path / "x.raw").write_bytes(egi + np.vstack([X.values, np.arange(1000) == 300]).T.astype(">f4").tobytes())
    np.testing.assert_allclose(ek.read(tmp_path / "x.raw"), X, atol=1e-4)
    assert marks_of(tmp_path / "x.raw") == [(3, 0, "stim")]


@pytest.mark.parametrize("counted", [1000, 0] if mne.utils.check_version("mne", "1.12") else [1000])
@pytest.mark.parametrize("width", ["<i2", "<i4"])
def test_neuroscan_of_either_width_whatever_its_header_counts(width, counted, tmp_path):
    digital, header = np.round(X.values * 10).astype(width), bytearray(900 + 75 * 4)
    header[:11], header[225:233], header[235:243] = b"Version 3.0", b"01/02/20", b"10:00:00"
    struct.pack_into("<H4xH", header, 370, 4, 100)
    struct.pack_into("<i", header, 864, counted)
    struct.pack_into("<ifi", header, 886, len(header) + digital.nbytes, 0, 1)
    for n, name in enumerate(NAMES):
        struct.pack_into("<10s9x2f32xf8xf", header, 900 + 75 * n, name.encode(), n % 2, n // 2, 204.8, 0.1)
    (tmp_path / "x.cnt").write_bytes(header + digital.T.tobytes() + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(ek.read(tmp_path / "x.cnt"), digital / 10, atol=1e-4)


def test_formats_and_companions_are_told_by_name(tmp_path):
    names = ["a.vhdr", "a.vmrk", "old.eeg", "b_raw.fif", "b_raw-1.fif", "c.FIF.gz", "d.mff/signal1.bin", "e.eeg"]
    (tmp_path / "d.mff").mkdir()
    for name in names:
        (tmp_path / name).write_text({"a.vhdr": "DataFile=old.eeg\n", "e.eeg": "EEG-1100A V01.00"}.get(name, "x"))
    formats = {path.name: reading.format_of(path) for path in visible_files(tmp_path)}
    assert [name for name, kind in formats.items() if kind not in reading.READERS] == ["a.vmrk", "old.eeg"]
    assert (formats["c.FIF.gz"], formats["d.mff"]) == (".fif.gz", ".mff")
    for name, others in {"a.vmrk": names[:3], "b_raw.fif": names[3:5], "d.mff": names[6:7], "gone.set": []}.items():
        assert set(reading.companions(tmp_path / name)) == {tmp_path / other for other in others}


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (PermissionError(13, "denied", "x.eeg"), "no permission to read x.eeg"),
        (MemoryError(), "not enough memory.*channels="),
        (UnicodeDecodeError("utf-8", b"\xff", 0, 1, "invalid"), "encoding"),
        (ImportError("No module named mffpy"), "not installed.*mffpy"),
    ],
)
def test_only_damage_is_called_damage(error, message, tmp_path):
    path = write_edf(tmp_path / "x.edf", X)
    with pytest.raises(ek.EEGKitError, match=message) as refusal, parsing(path):
        raise error
    assert "damaged" not in str(refusal.value)


def test_a_missing_package_is_named_whatever_mne_says(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    monkeypatch.setattr(mne.io, "read_raw_ant", Mock(side_effect=RuntimeError("Other words.")))
    (tmp_path / "x.cnt").write_bytes(b"RIFF")
    with pytest.raises(ek.EEGKitError, match=r"x.cnt needs a package .* pip install antio"):
        ek.read(tmp_path / "x.cnt")


@allow_warnings
@pytest.mark.parametrize("ending", [".fif", ".fif.gz"])
def test_a_fif_is_judged_by_its_blocks_whatever_mne_says(ending, tmp_path, monkeypatch):
    epochs = mne.make_fixed_length_epochs(raw_of(), 2, preload=True, verbose="error")
    for name, content in {"x-epo": epochs, "x-ave": epochs.average(), "x_raw": raw_of()}.items():
        content.save(tmp_path / f"{name}{ending}", verbose="error")
    monkeypatch.setattr(mne.io, "read_raw_fif", Mock(side_effect=ValueError("Other words.")))
    assert ek.read(tmp_path / f"x-epo{ending}").epoch_samples == len(epochs.times)
    for name, message in {"x-ave": "neither a continuous recording nor epochs", "x_raw": "damaged"}.items():
        with pytest.raises(ek.EEGKitError, match=message):
            ek.read(tmp_path / f"{name}{ending}")


@allow_warnings
def test_epochs_that_lack_only_their_closing_tags_are_read(tmp_path):
    path = tmp_path / "x-epo.fif"
    mne.make_fixed_length_epochs(raw_of(), 2, verbose="error").save(path, verbose="error")
    whole = ek.read(path)
    path.write_bytes(path.read_bytes()[:-50])
    assert ek.read(path).equals(whole)


def test_an_average_is_refused_as_what_it_is(tmp_path):
    mne.EvokedArray(X.values * 1e-6, raw_of().info).save(tmp_path / "x-ave.fif", verbose="error")
    with pytest.raises(ek.EEGKitError, match="neither a continuous recording nor epochs"):
        ek.read(tmp_path / "x-ave.fif")


@pytest.mark.parametrize(("scale", "drift_uv", "is_plausible"), [(0.03, 0, False), (1200, 0, False), (1, 15_000, True)])
def test_amplitudes_that_no_eeg_has_are_remarked_on(scale, drift_uv, is_plausible, tmp_path):
    path = write_edf(tmp_path / "x.edf", X * scale + drift_uv * X.time / 10)
    assert ("implausible" not in reading.read_quietly(path, Request()).notes) == is_plausible


def test_names_with_a_reference_and_banks():
    assert [tidy_name(name) for name in ("O1A2", "EEG C3:M2", "o1 - a2", "F10")] == ["O1-A2", "C3-M2", "O1-A2", "F10"]
    assert eeg_among(["EEG O1-Pz", "EEG O2-Pz", "EEG C3-Pz", "EEG A1-Pz", "EEG X1-Pz"]) == [True] * 3 + [False] * 2
    banks = [f"{bank}{n}" for bank in "ABCDEFGH" for n in range(1, 33)]
    assert eeg_among([*banks, "EXG1", "GSR1", "Erg2", "Plet"]) == [True] * 256 + [False] * 4
