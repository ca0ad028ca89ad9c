import re
import struct
from pathlib import Path

import edfio
import h5py
import mne
import numpy as np
import pytest
import pyxdf
from scipy.io import loadmat, savemat

import eegkit as ek
from eegkit.io.reading import READERS
from eegkit.io.stored import Request, Stored
from tests.helpers import ROOT, allow_warnings, noise, write_edf

X = noise(channels=["Fp1", "Fp2", "Cz"], sfreq=250, seconds=4)


def is_x(x, tolerance=1e-3):
    return (
        x.channel.values.tolist() == ["Fp1", "Fp2", "Cz"]
        and ek.sampling_rate(x) == 250
        and np.allclose(x, X, atol=tolerance)
    )


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_equal_edfio_and_mne(kind, tmp_path):
    signal, path = getattr(edfio, f"{kind}Signal"), tmp_path / f"x.{kind.upper()}"
    signals = [
        signal(row.values / 1000, 250, label=f"EEG {row.channel.item()}-Ref", physical_dimension="mV") for row in X
    ]
    signals += [
        signal(np.arange(4.0), 1, label="Temp", physical_dimension="degC"),
        signal(X.values[0], 250, label="ECG", physical_dimension="uV"),
    ]
    getattr(edfio, kind)(signals, annotations=[edfio.EdfAnnotation(1.5, 2, "task")]).write(path)
    x = ek.read(path)
    assert is_x(x, 2e-3)
    np.testing.assert_allclose(x[1], 1000 * getattr(edfio, f"read_{kind.lower()}")(path).signals[1].data, atol=1e-4)
    np.testing.assert_allclose(x, 1e6 * mne.io.read_raw(path, verbose="error").get_data()[:3], atol=1e-4)
    assert ek.read(path, channels="ecg").shape == (1, 1000)
    assert ek.read_annotations(path).to_numpy().tolist() == [[1.5, 2, "task"]]


def test_edf_plus_d_is_judged_by_its_onsets(tmp_path):
    content = write_edf(tmp_path / "x.edf", X, annotations=[]).read_bytes().replace(b"EDF+C", b"EDF+D")
    (tmp_path / "x.edf").write_bytes(content)
    assert is_x(ek.read(tmp_path / "x.edf"), 2e-3)
    (tmp_path / "x.edf").write_bytes(
        content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14\x14", b"+8\x14\x14")
    )
    with pytest.raises(ek.EEGKitError, match="0: 2 s from 0 s, 1: 2 s from 7 s"):
        ek.read(tmp_path / "x.edf")
    np.testing.assert_allclose(ek.read(tmp_path / "x.edf", segment=1), X[:, 500:], atol=2e-3)


def test_a_cut_edf_gives_its_whole_records_and_says_so(tmp_path):
    path = write_edf(tmp_path / "x.edf", X)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.warns(ek.EEGKitWarning, match="cut short"):
        np.testing.assert_allclose(ek.read(path), X[:, :750], atol=2e-3)


def test_limits_are_checked_before_reading(tmp_path):
    path = write_edf(tmp_path / "x.edf", X)
    header = path.read_bytes()[:1024]
    path.write_bytes(header[:252] + b"9999" + header[256:])
    with pytest.raises(ek.EEGKitError, match="limit is 512"):
        ek.read(path)
    with path.open("wb") as file:
        file.write(header)
        file.truncate(600 * 2**20)
    with pytest.raises(ek.EEGKitError, match="limit is 250,000,000"):
        ek.read(path)


def brainvision(
    folder, *, data_file="x.eeg", vectorised=False, first_line="Brain Vision Data Exchange Header File Version 1.0"
):
    (X.values if vectorised else X.values.T).astype("<f4").tofile(folder / "x.eeg")
    (folder / "x.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\n[Marker Infos]\nMk1=Stimulus,S  "
        "1,251,1,0\n"
    )
    channels = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(X.channel.values, 1))
    (folder / "x.vhdr").write_bytes(
        f"{first_line}\n[Common Infos]\nDataFile={data_file}\nMarkerFile=x.vmrk\nDataFormat=BINARY\n"
        f"DataOrientation={'VECTORIZED' if vectorised else 'MULTIPLEXED'}\nNumberOfChannels=3\nDataPoints=1000\n"
        f"SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}".encode(
            "latin-1"
        )
    )
    return folder / "x.vhdr"


@pytest.mark.parametrize("options", [{}, {"vectorised": True}, {"data_file": "old name.eeg"}, {"data_file": "X.EEG"}])
def test_brainvision_in_latin_1(options, tmp_path):
    path = brainvision(tmp_path, **options)
    assert is_x(ek.read(path)) and is_x(ek.read(tmp_path / "x.eeg"))
    assert ek.read_annotations(path)["onset"].tolist() == [1]


@pytest.mark.parametrize("name", ["../x.eeg", "..\\x.eeg", "ABSOLUTE"])
def test_a_header_cannot_point_outside_its_folder(name, tmp_path):
    brainvision(tmp_path)
    (tmp_path / "inner").mkdir()
    with pytest.raises(ek.EEGKitError, match="outside its own folder"):
        ek.read(brainvision(tmp_path / "inner", data_file=name.replace("ABSOLUTE", str(tmp_path / "x.eeg"))))


def test_missing_companions_are_named(tmp_path):
    path = brainvision(tmp_path)
    (tmp_path / "x.vmrk").unlink()
    assert is_x(ek.read(path))
    (tmp_path / "x.eeg").rename(tmp_path / "y.eeg")
    with pytest.raises(ek.EEGKitError, match=r"x\.vhdr needs its companion file x\.eeg"):
        ek.read(path)
    with pytest.raises(ek.EEGKitError, match=r"y\.eeg needs its header y\.vhdr"):
        ek.read(tmp_path / "y.eeg")


def test_eeglab_with_and_without_fdt(tmp_path):
    path = tmp_path / "x.set"
    mne.export.export_raw(path, ek.to_mne(X), verbose="error")
    assert is_x(ek.read(path))
    fields = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    savemat(path, fields | {"data": "x.fdt"})
    with pytest.raises(ek.EEGKitError, match=r"companion file x\.fdt"):
        ek.read(path)
    X.values.T.astype("<f4").tofile(tmp_path / "x.fdt")
    assert is_x(ek.read(path))
    assert is_x(ek.read(path.rename(tmp_path / "X.SET")))
    savemat(tmp_path / "y.set", fields | {"data": "../x.fdt"})
    with pytest.raises(ek.EEGKitError, match="outside its own folder"):
        ek.read(tmp_path / "y.set")


def test_fif_and_mne_round_trip(tmp_path):
    ek.to_mne(X).save(tmp_path / "x_raw.fif", verbose="error")
    assert is_x(ek.read((tmp_path / "x_raw.fif").rename(tmp_path / "X.FIF")))
    gapped = X.where((X.time < 1) | (X.time >= 2))
    raw = ek.to_mne(gapped)
    assert (raw.annotations.onset[0], raw.annotations.duration[0]) == (1, 1)
    with pytest.warns(ek.EEGKitWarning, match="1 s annotated as bad"):
        np.testing.assert_allclose(ek.from_mne(raw), gapped)


def xdf(streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    out = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (kind, names) in enumerate(streams, 1):
        channels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in names)
        out += chunk(2, struct.pack("<I", number) + (
            f"<info><name>s{number}</name><type>{kind}</type><channel_count>3</channel_count>"
            "<nominal_srate>250</nominal_srate>"
            f"<channel_format>double64</channel_format><desc><channels>{channels}</channels></desc></info>"
        ).encode())  # fmt: skip
    for start in range(0, 1000, 100):
        samples = b"".join(struct.pack("<B4d", 8, 50 + n / 250, *X.values[:, n]) for n in range(start, start + 100))
        out += b"".join(
            chunk(3, struct.pack("<IBB", number, 1, 100) + samples) for number in range(1, len(streams) + 1)
        )
    return out + b"".join(
        chunk(6, struct.pack("<I", number) + b"<info></info>") for number in range(1, len(streams) + 1)
    )


def test_xdf_takes_the_eeg_stream_and_recovers_a_cut_file(tmp_path):
    path, content = tmp_path / "x.xdf", xdf([("Accelerometer", "xyz"), ("eeg", X.channel.values)])
    path.write_bytes(content)
    assert is_x(ek.read(path))
    path.write_bytes(content[:-1000])
    with pytest.warns(ek.EEGKitWarning, match="recovered its first 900"):
        np.testing.assert_array_equal(ek.read(path), X[:, :900])
    path.write_bytes(xdf([("Gaze", "xyz")]))
    with pytest.raises(ek.EEGKitError, match=r"only: s1 \(Gaze\)"):
        ek.read(path)


def test_pyxdf_is_quiet_about_its_clock_only_while_eegkit_reads(tmp_path, caplog):
    path = tmp_path / "x.xdf"
    path.write_bytes(xdf([("eeg", X.channel.values)]))
    ek.read_annotations(path)
    assert not caplog.records
    pyxdf.load_xdf(path, dejitter_timestamps=False)
    assert caplog.records


def test_the_documented_reader_needs_only_its_entry(tmp_path, monkeypatch):
    recipe = re.search(r"def read_acme.*?(?=```)", (ROOT / "docs/formats.md").read_text(encoding="utf-8"), re.S)[0]
    names = {"np": np, "Path": Path, "Request": Request, "Stored": Stored, "EEGKitError": ek.EEGKitError}
    exec(recipe, names)
    monkeypatch.setitem(READERS, ".acme", names["read_acme"])
    (tmp_path / "s1.acme").write_bytes(b"ACME" + (X.values[:2].T / 1000).astype("<f4").tobytes())
    with pytest.warns(ek.EEGKitWarning, match="guessed"):
        x = ek.read_cohort(tmp_path).load(0)
    assert (x.source, ek.sampling_rate(x)) == ("s1.acme", 300)
    np.testing.assert_allclose(x, X[:2], rtol=1e-5)


def test_matrices(tmp_path):
    names = X.channel.values.tolist()
    np.save(tmp_path / "x.npy", X.values.T)
    np.savez(tmp_path / "x.npz", data=X.values, sfreq=250, ch_names=names, unit="uV")
    savemat(
        tmp_path / "x.mat",
        {"rec": {"EEG": X.values, "Fs": 250, "labels": np.array(names, dtype=object), "t": X.time.values}},
        do_compression=True,
    )
    assert is_x(ek.read(tmp_path / "x.npy", 250, "uV", names=names))
    assert is_x(ek.read(tmp_path / "x.npz")) and is_x(ek.read(tmp_path / "x.mat", unit="uV"))


def test_matrices_neither_unpickle_nor_follow_links(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{"a": 1}], dtype=object))
    with pytest.raises(ek.EEGKitError, match=r"x\.npy cannot be read"):
        ek.read(tmp_path / "x.npy", 250)
    with h5py.File(tmp_path / "x.mat", "w") as file:
        file.create_dataset("data", (100,), "u1", external=[(str(tmp_path / "x.npy"), 0, 100)])
    with pytest.raises(ek.EEGKitError, match="points to other files"):
        ek.read(tmp_path / "x.mat", 250)


@allow_warnings
@pytest.mark.parametrize("name", ["x.edf", "x.xdf", "x.vhdr", "x.npz"])
def test_mangled_files_load_or_are_refused(name, tmp_path):
    write_edf(tmp_path / "x.edf", X, annotations=[])
    (tmp_path / "x.xdf").write_bytes(xdf([("EEG", X.channel.values)]))
    np.savez(tmp_path / "x.npz", data=X.values, sfreq=250)
    brainvision(tmp_path)
    whole, rng, refused = (tmp_path / name).read_bytes(), np.random.default_rng(0), 0
    for trial in range(60):
        at = int(rng.integers(min(len(whole), 1400)))
        (tmp_path / name).write_bytes(whole[:at] + (rng.bytes(4) + whole[at + 4 :] if trial % 2 else b""))
        try:
            assert ek.read(tmp_path / name).dims == ("channel", "time")
        except ek.EEGKitError:
            refused += 1
    assert refused > 15
