"""BrainFlow's own drivers: its Cyton against an emulator, and its synthetic board. None opens a socket."""

import errno
import gc
import os
import signal
import subprocess
import sys
import threading
import time
from importlib.util import find_spec

import mne
import numpy as np
import pytest

import eegkit as ek
from eegkit.acquisition import recorder as recorder_module
from eegkit.acquisition.connecting import connect
from eegkit.acquisition.cueing import cues_for, follow, recording_of
from eegkit.acquisition.headsets import BOARDS
from eegkit.acquisition.protocols import Protocol
from eegkit.cli import main
from eegkit.core.notices import notice_of
from tests.acquisition.cyton import MICROVOLTS_A_COUNT, Cyton
from tests.helpers import allow_warnings, require

pytestmark = pytest.mark.slow  # They take as long as their recordings.
SITES = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]
NOISE = np.random.default_rng(0).normal(5000, 20, (8, 250 * 200))


@pytest.fixture(autouse=True)
def _needs_brainflow():
    require(find_spec("brainflow") and sys.platform == "linux", "needs the extra `record`, and Linux's terminals")


def first_of(cyton, path):
    """The number of the emulator's sample with which the file begins."""
    head = np.round(1e6 * mne.io.read_raw_bdf(path, verbose="error").get_data(stop=1)[:, 0] / MICROVOLTS_A_COUNT)
    (first,) = np.flatnonzero((cyton.counts == head[:, None]).all(axis=0))
    return first


@allow_warnings
@pytest.mark.parametrize("pace", [0.998, 1.002])
def test_real_eeg_in_bursts_gives_the_right_samples_gaps_and_marks(eyes, tmp_path, pace):
    eeg = ek.resample(eyes.load(1, SITES), 250).values + 20_000 * np.arange(-4, 4)[:, None]
    lost, stop = [900, *range(1230, 1290), *range(1700, 2000), 2600, 2603], threading.Event()
    with Cyton(eeg, lost=lost, pace=pace) as cyton, connect("cyton", cyton.port) as recorder:
        with recording_of("p01", recorder, tmp_path, "blocks", stop) as take:
            cues = cues_for(Protocol(["open", "closed"], 2.37, 2), recorder, take)
            assert follow(cues, recorder, stop, lambda _, cue: cue.at)
        assert recorder.lost[0] == take.lost == len(lost)
    x, first = ek.read(take.path), first_of(cyton, take.path)
    expected = cyton.counts.astype(float)
    expected[:, lost] = np.nan
    np.testing.assert_allclose(x / MICROVOLTS_A_COUNT, expected[:, first : first + x.sizes["time"]], atol=0.01)
    assert x.channel.values.tolist() == SITES and x.attrs["rate_source"] == "header"
    marks = mne.io.read_raw_bdf(take.path, verbose="error").annotations
    marks = marks[marks.description != "BAD_lost"]
    assert marks.description.tolist() == [cue.condition for cue in cues[:-1]]
    times = np.append(marks.onset, marks.onset[-1] + marks.duration[-1])
    assert np.abs(cyton.moment_of(first + 250 * times) - [cue.at for cue in cues]).max() < 0.02


def command(folder, *more):
    return ["record", "--blocks", "open,closed", "--subject", "ann", "-o", str(folder), *map(str, more)]


@allow_warnings
def test_a_killed_command_leaves_a_study(tmp_path):
    with Cyton(NOISE) as cyton:
        arguments = command(tmp_path, "--board", "cyton", "--port", cyton.port, "--block-s", 3, "--repeats", 20)
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-m", "eegkit", *arguments], **pipes) as process:
            cued = [process.stdout.readline().split()[-1] for _ in range(3)]
            process.send_signal(signal.SIGKILL)
    table = ek.read_cohort(tmp_path).table
    assert table["condition"].tolist()[:2] == cued[:2] and set(table["subject"]) == {"ann"}
    (path,) = tmp_path.glob("*.bdf")
    # The third block was cued 9 s into the take.
    assert mne.io.read_raw_bdf(path, verbose="error").times[-1] > 7 and b"ann" not in path.read_bytes()[:256]
    assert "ann" not in path.name and not ek.read(path).attrs["notes"]


@allow_warnings
def test_a_flat_battery_ends_the_command_and_loses_no_sample(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(recorder_module, "SILENT_S", 3)
    names = "O1,-,-,-,-,-,-,Oz"
    with Cyton(NOISE[:, :1790]) as cyton:
        assert main(command(tmp_path, "--board", "cyton", "--port", cyton.port, "--names", names)) == 2
    assert "has sent nothing for 3 s. Charge it" in (said := capsys.readouterr().err) and "s are safe in" in said
    (path,) = tmp_path.glob("*.bdf")
    x = ek.read(path).dropna("time")
    assert x.channel.values.tolist() == ["O1", "Oz"]
    np.testing.assert_allclose(x, NOISE[[0, 7], 1790 - x.sizes["time"] : 1790], atol=0.012)
    (block,) = ek.read_cohort(tmp_path).table.itertuples()
    assert block.onset + block.duration == pytest.approx(x.sizes["time"] / 250, abs=0.005)


@allow_warnings
def test_the_synthetic_board(tmp_path, capsys):
    assert main(command(tmp_path, "--board", "synthetic", "--block-s", 1, "--repeats", 1)) == 0
    assert "too few to test one person" in (said := capsys.readouterr().err) and "Use --repeats 4 or more" in said
    cohort = ek.read_cohort(tmp_path)
    assert cohort.simulated and sorted(cohort.table["condition"]) == ["closed", "open"] and len(cohort.channels) == 16
    # Its second channel is a sine of 10 Hz.
    assert ek.welch(cohort.load(0, "C3", whole=True), 1).sel(freq=slice(2, None)).idxmax("freq").item() == 10


def refusal(*arguments):
    with pytest.raises(ek.EEGKitError) as caught:
        connect(*arguments).close()
    return notice_of(caught.value)


def test_no_device(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    causes = {"": "needs a port", str(tmp_path / "ttyUSB9"): "no device at", str(tmp_path / "notes.txt"): "no serial"}
    for port, cause in causes.items():
        assert cause in (said := refusal("cyton", port)) and said.kind == "no_device" and said.remedies
    with Cyton(NOISE, is_on=False) as cyton:
        assert "Switch it off and on" in refusal("cyton", cyton.port)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_port_in_use_is_refused_and_is_free_afterwards():
    with Cyton(NOISE) as cyton:
        with connect("cyton", cyton.port) as first:
            assert refusal("cyton", cyton.port).kind == "port_in_use"
            first.wait_for(1.5)
        with connect("cyton", cyton.port) as second:
            del first
            gc.collect()  # BrainFlow's own finaliser would end the new connection too.
            second.wait_for(1.5)


@pytest.mark.parametrize(("number", "words"), [(errno.EACCES, "dialout"), (errno.EBUSY, "is in use. Close")])
def test_what_the_system_refuses(monkeypatch, number, words):
    def refuse(*_):  # Root, as in a container, is refused neither.
        raise OSError(number, os.strerror(number))

    with Cyton(NOISE) as cyton, monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert words in refusal("cyton", cyton.port)


@pytest.mark.parametrize("names", [["O1"], ["O1"] * 8, ["-"] * 8, [*SITES[:7], "=1+1"], ["T3", "T7", *SITES[2:]]])
def test_names_that_do_not_fit_the_pins(names):
    assert "has 8 inputs" in refusal("cyton", "", names)


@pytest.mark.parametrize("key", [key for key, board in BOARDS.items() if board.link in ("bluetooth", "wifi")])
@pytest.mark.parametrize(("port", "field"), [("Muse-1A2B", "serial_number"), ("00:55:DA:B0:1A:2B", "mac_address")])
def test_a_wireless_headset_is_asked_for_by_name_and_missed_with_a_remedy(monkeypatch, key, port, field):
    from brainflow import board_shim

    def not_there(shim):
        asked.append(shim.input_json)
        raise board_shim.BrainFlowError("", board_shim.BrainFlowExitCodes.BOARD_NOT_READY_ERROR)

    asked = []
    monkeypatch.setattr(board_shim.BoardShim, "prepare_session", not_there)
    assert f"{BOARDS[key].title} does not answer at {port}" in (said := refusal(key, port)) and "Switch" in said
    assert f'"{field}": "{port}"'.encode() in asked[0]


def test_setting_the_wall_clock_moves_no_arrival(monkeypatch):
    with connect("synthetic") as recorder:
        recorder.wait_for(3)
        wall = time.time
        monkeypatch.setattr(time, "time", lambda: wall() + 3600)
        recorder.wait_for(4)
        now = time.perf_counter()
        _, end, due = recorder.recent(now)
        assert recorder.lost[0] == 0 and abs(due - end) < 250 * 60
