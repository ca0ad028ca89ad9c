"""WAV files and their events, written by the standard library and by SciPy."""

import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

import eegkit as ek
from eegkit.core.notices import notices_in
from eegkit.datasets.source import Source
from eegkit.io.reading import companions
from tests.helpers import allow_warnings

pytestmark = allow_warnings
HEADER = "# Marker IDs can be arbitrary strings.\r\n# Marker ID,\tTime (in s)\r\n"
COUNTS = np.random.default_rng(0).integers(-100, 100, (3, 501))


def write_wav(path, counts, rate=1000, width=2):
    frames = np.atleast_2d(counts).T.astype("<i4", order="C") + 128 * (width == 1)
    with wave.open(str(path), "wb") as file:
        file.setparams((frames.shape[1], width, rate, 0, "NONE", ""))
        file.writeframes(np.ascontiguousarray(frames, "<i4").view("u1").reshape(-1, 4)[:, :width].tobytes())
    return path


def alpha(amplitude, rate, seconds):
    time = np.arange(rate * seconds) / rate
    return amplitude * (np.sin(2 * np.pi * 10 * time) + np.random.default_rng(0).normal(0, 0.02, len(time)))


def kinds(x):
    return [notice.kind for notice in notices_in(x.attrs)]


@pytest.mark.parametrize(("width", "rate"), [(1, 1000), (2, 10_000), (3, 44_100), (4, 10_000)])
def test_the_range_is_100_microvolts_unless_a_count_is_given(width, rate, tmp_path):
    path = write_wav(tmp_path / "x.wav", COUNTS, rate, width)
    x = ek.read(path)
    assert (ek.sampling_rate(x), x.channel.values.tolist()) == (rate, ["Ch1", "Ch2", "Ch3"])
    assert kinds(x) == ["range_assumed"] and "±100 µV" in x.attrs["notes"]
    np.testing.assert_allclose(x, COUNTS / 2 ** (8 * width - 1) * 100, rtol=1e-6)
    np.testing.assert_array_equal(ek.read(path, unit="uV"), COUNTS)
    x = ek.read(path, unit="0.25 µV")
    assert kinds(x) == []
    np.testing.assert_array_equal(x, COUNTS / 4)


@pytest.mark.parametrize(("dtype", "stored"), [("f4", COUNTS / 2**15), ("f8", COUNTS / 2**15), ("f4", COUNTS)])
def test_floats_read_like_the_counts_that_they_were_made_from(dtype, stored, tmp_path):
    wavfile.write(tmp_path / "x.wav", 1000, stored.T.astype(dtype))
    np.testing.assert_allclose(ek.read(tmp_path / "x.wav"), COUNTS / 2**15 * 100, rtol=1e-6)


@pytest.mark.parametrize("unit", ["0 uV", "-1uV", "0.05", "5 kg"])
def test_a_count_needs_a_size_and_a_unit(unit, tmp_path):
    with pytest.raises(ek.EEGKitError, match="size of a count"):
        ek.read(write_wav(tmp_path / "x.wav", COUNTS), unit=unit)


@pytest.mark.parametrize("amplitude", [20, 1000, 14_000])
def test_marks_give_a_contrast_at_any_gain(amplitude, tmp_path):
    path = write_wav(tmp_path / "box.wav", alpha(amplitude, 1000, 40) * np.repeat([1, 2, 1, 2], 10_000))
    (tmp_path / "box-events.txt").write_text(HEADER + "1,\t0.0\n2,\t10.0\n1,\t20.0\n2,\t30.0\n")
    assert ek.clean(ek.read(path)).attrs["share_kept"] == 1
    cohort = ek.read_cohort(path, marks=True)
    assert cohort.table[["onset", "condition"]].to_numpy().tolist() == [[0, "1"], [10, "2"], [20, "1"], [30, "2"]]
    power = cohort.map(lambda x: ek.band_power(ek.welch(ek.adaptive_clean(x))).sel(band="alpha")).values.ravel()
    np.testing.assert_allclose(power[1::2] / power[::2], 4, rtol=0.04)


def test_files_share_one_scale(tmp_path):
    quiet, loud = (ek.read(write_wav(tmp_path / f"{n}.wav", n * COUNTS)) for n in (1, 50))
    np.testing.assert_allclose(loud, 50 * quiet, rtol=1e-6)


def test_a_silent_channel_is_left_out(tmp_path):
    x = ek.read(write_wav(tmp_path / "x.wav", COUNTS[:2] * [[0], [1]]))
    assert (x.channel.values.tolist(), x.attrs["other_channels"]) == (["Ch2"], "Ch1")


def test_other_chunks_are_no_samples_and_an_unfinished_file_is_recovered(tmp_path):
    path = write_wav(tmp_path / "x.wav", COUNTS)
    whole, extra = path.read_bytes(), b"LIST" + struct.pack("<I", 5) + b"INFO;\0"
    path.write_bytes(whole[:36] + extra + whole[36:] + extra)
    x = ek.read(path, unit="uV")
    assert kinds(x) == []
    np.testing.assert_array_equal(x, COUNTS)
    for damaged in (whole[:-3], whole[:4] + bytes(4) + whole[8:40] + bytes(4) + whole[44:-3]):
        path.write_bytes(damaged)
        x = ek.read(path, unit="uV")
        assert kinds(x) == ["cut_short"]
        np.testing.assert_array_equal(x, COUNTS[:, :-1])


def test_what_is_no_plain_wav_is_refused(tmp_path):
    path = write_wav(tmp_path / "x.wav", COUNTS)
    whole = path.read_bytes()
    causes = {b"ID3" + whole: "no WAV header", whole[:20] + b"\7" + whole[21:]: "compressed", whole[:44]: "fewer than"}
    for content, cause in causes.items():
        path.write_bytes(content)
        with pytest.raises(ek.EEGKitError, match=rf"x\.wav .*{cause}"):
            ek.read(path)


def test_events_as_the_apps_and_spreadsheets_write_them(tmp_path):
    path = write_wav(tmp_path / "BYB_13.23.58.wav", COUNTS)
    assert ek.read_annotations(path).empty and companions(path) == [path]
    events = tmp_path / "BYB_13.23.58-Events.TXT"
    lines = ["1,\t0.1000", "# a remark", "", "_ch0_neuron0,\t0.15", "eyes, shut,\t0,2000", "2\t0.3", '"geöffnet";0,4;']
    events.write_text(HEADER + "\n".join(lines), encoding="utf-8-sig")
    marks = ek.read_annotations(path)
    assert marks["label"].tolist() == ["1", "eyes, shut", "2", "geöffnet"]
    assert marks["onset"].tolist() == [0.1, 0.2, 0.3, 0.4]
    events.write_text(HEADER + "1,\t0.1\n2,\tsoon\n", newline="")
    with pytest.raises(ek.EEGKitError, match=r"(?i)Line 4 of BYB_13\.23\.58-events\.txt"):
        ek.read_annotations(path)
    assert ek.read(path).shape == COUNTS.shape


def test_the_events_go_with_the_recording(tmp_path):
    path, events = write_wav(tmp_path / "x.wav", alpha(1000, 1000, 4)), tmp_path / "x-events.txt"
    events.write_text(HEADER + "1,\t0\n2,\t2\n")
    assert Source.files(path).inputs == [path, events]
    assert events in Source.upload(tmp_path).inputs
