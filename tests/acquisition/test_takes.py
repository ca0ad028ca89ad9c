"""The file of a take, as MNE and edfio read it."""

import errno
import os
from datetime import datetime

import edfio
import mne
import numpy as np
import pytest

import eegkit as ek
from eegkit.acquisition import takes
from eegkit.acquisition.bdf_writer import BdfWriter
from eegkit.acquisition.headsets import BOARDS
from eegkit.acquisition.timeline import Timeline
from tests.acquisition.radio import START, Radio, Wired, record
from tests.helpers import allow_warnings

NAMES = ("Fp1", "O1")
MARKS = [("Augen geöffnet", 750, 2000), ("=closed", 2000, 3250)]
SIGNAL = np.random.default_rng(0).normal([[-90_000], [30]], 20, (2, 3500))


def annotations(raw):
    found = raw.annotations
    spans = np.column_stack([found.onset, found.onset + found.duration]) * raw.info["sfreq"]
    return [
        (str(label), *span) for label, span in zip(found.description, spans.round().astype(int).tolist(), strict=True)
    ]


@allow_warnings
def test_three_readers_agree_on_samples_gaps_and_marks(tmp_path):
    lost = [10, *range(1100, 1700), 2500, 2501]
    take = record(tmp_path, SIGNAL, MARKS, names=NAMES, sent=(sent := np.delete(np.arange(3500), lost)))
    raw = mne.io.read_raw_bdf(take.path, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"], raw.info["subject_info"]["his_id"]) == (list(NAMES), 250, "p01")
    assert np.abs(1e6 * raw.get_data()[:, sent] - SIGNAL[:, sent]).max() < 0.012  # half a count
    gaps = [("BAD_lost", 10, 11), ("BAD_lost", 1100, 1700), ("BAD_lost", 2500, 2502)]
    assert annotations(raw) == sorted([*MARKS, *gaps], key=lambda mark: mark[1]) and take.lost == len(lost)
    other = edfio.read_bdf(take.path)
    assert len(other.annotations) == 5 and np.allclose(other.signals[0].data, 1e6 * raw.get_data()[0])
    assert np.flatnonzero(ek.read(take.path)[0].isnull()).tolist() == lost
    # A reader that ignores the annotations meets no step.
    assert np.abs(np.diff(other.signals[0].data)).max() < 200


@allow_warnings
def test_a_hail_of_losses_and_marks_leaves_nothing_unmarked(tmp_path):
    sent = np.delete(np.arange(3500), slice(1000, 1500, 3))
    marks = [("𝄞" * 40, 1100 + at, 1101 + at) for at in range(8)]
    path = record(tmp_path, SIGNAL, marks, names=NAMES, sent=sent).path
    assert set(np.flatnonzero(ek.read(path)[0].notnull())) <= set(sent)
    assert [mark for mark in annotations(mne.io.read_raw_bdf(path, verbose="error")) if mark[0][0] != "B"] == marks


def test_the_file_is_whole_and_nearly_complete_at_every_moment(tmp_path):
    radio, timeline = Radio(14, jitter_s=0.001), Timeline(250, BOARDS["cyton"].counter)
    take = takes.Take(tmp_path, "p01", "blocks", Wired(names=list(NAMES)), timeline, START)
    for label, *span in MARKS:
        take.mark(label, *radio.moment_of(span))
    for chunk in radio.chunks(signal=SIGNAL):
        take.add(timeline.add(chunk))
        if timeline.length >= 125:
            raw = mne.io.read_raw_bdf(take.path, verbose="error")
            assert timeline.length - raw.n_times < 125 and edfio.read_bdf(take.path).duration == take.seconds
            begun = [mark for mark in MARKS if mark[1] + 2 < raw.n_times]
            assert [mark[0] for mark in annotations(raw)][: len(begun)] == [mark[0] for mark in begun]


def test_a_take_that_is_stopped_ends_its_last_block_there(tmp_path):
    take = record(tmp_path, SIGNAL, [*MARKS, ("never cued", 4000, 5000)], names=NAMES, close=False)
    take.close(Radio().moment_of(3000))
    assert annotations(mne.io.read_raw_bdf(take.path, verbose="error")) == [MARKS[0], ("=closed", 2000, 3000)]


def test_nothing_is_overwritten(tmp_path, monkeypatch):
    class OneMoment(datetime):
        now = staticmethod(lambda: datetime(2026, 5, 4, 3, 2, 1))

    monkeypatch.setattr(takes, "datetime", OneMoment)
    first = record(tmp_path, SIGNAL, MARKS, names=NAMES).path
    before, second = first.read_bytes(), record(tmp_path, -SIGNAL, MARKS, names=NAMES).path
    assert (first.name, second.name) == ("p01_2026-05-04_030201.bdf", "p01_2026-05-04_030201_2.bdf")
    assert first.read_bytes() == before


@pytest.mark.parametrize("room", [100, 1500, 20_000])
def test_a_full_disk_leaves_a_whole_file_or_none(tmp_path, monkeypatch, room):
    write = BdfWriter._write

    def until_full(self, place, content):
        write(self, place, content[: max(0, room - place)])
        if place + len(content) > room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return len(content)

    monkeypatch.setattr(BdfWriter, "_write", until_full)
    radio, timeline, take = Radio(14), Timeline(250, BOARDS["cyton"].counter), None
    with pytest.raises(ek.EEGKitError, match=r"No space left.*Make room"):
        take = takes.Take(tmp_path, "p01", "blocks", Wired(names=list(NAMES)), timeline, START)
        for chunk in radio.chunks(signal=SIGNAL):
            take.add(timeline.add(chunk))
    if take:
        take.close(radio.moment_of(3000))
    if room < 20_000:
        assert not list(tmp_path.iterdir())
    else:
        assert timeline.length - ek.read(take.path).sizes["time"] <= 250


def test_a_replay_says_so_in_its_name_header_and_marks(tmp_path):
    path = record(tmp_path, SIGNAL, MARKS, names=NAMES, key="replay").path
    raw = mne.io.read_raw_bdf(path, verbose="error")
    assert path.name.startswith("replay_") and b"REPLAY" in path.read_bytes()[:88]
    assert "replay of simulated EEG, no person" in raw.annotations.description[0]
