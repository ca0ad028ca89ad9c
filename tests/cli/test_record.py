import io
import sys

import pytest

import eegkit as ek
from eegkit.acquisition import cueing
from eegkit.cli import acquiring, main
from tests.helpers import allow_warnings


@pytest.fixture(autouse=True)
def without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    monkeypatch.setattr(cueing, "LEAD_IN_S", 0.5)
    monkeypatch.setattr(acquiring, "JUDGED_S", 1)


def record(folder, *more, board="replay"):
    return main(["record", "--board", board, "--block-s", "0.5", "--repeats", "1", "-o", str(folder), *more])


@allow_warnings
def test_two_people_make_one_study_and_begin_differently(tmp_path, capsys):
    assert record(tmp_path, "--subject", "ann") == record(tmp_path) == 0  # Reading the input would raise.
    printed = capsys.readouterr()
    table = ek.read_cohort(tmp_path).table
    assert (
        len(table) == 4 and "ann" in set(table["subject"]) and table.groupby("subject")["condition"].first().is_unique
    )
    assert printed.err.count("\a") >= 6 and "no person" in printed.err and "Block 2 of 2" in printed.out


@allow_warnings
@pytest.mark.parametrize(("typed", "status", "checks"), [("c\n\n", 0, 2), ("", 2, 1)])
def test_a_terminal_is_asked_first(tmp_path, monkeypatch, capsys, typed, status, checks):
    monkeypatch.setattr(sys, "stdin", type("Terminal", (io.StringIO,), {"isatty": lambda _: True})(typed))
    assert record(tmp_path) == status and capsys.readouterr().err.count("Enter starts") == checks
    assert len(list(tmp_path.iterdir())) == (status == 0)


@allow_warnings
def test_ctrl_c_keeps_the_blocks_so_far(tmp_path, monkeypatch):
    def ring(times):
        rung.append(times)
        if len(rung) == 3:
            raise KeyboardInterrupt

    rung = []
    monkeypatch.setattr(acquiring, "_ring", ring)
    assert record(tmp_path, "--repeats", "50") == 130
    assert ek.read_cohort(tmp_path).table["condition"].tolist() == [["open", "closed"][n - 1] for n in rung[:2]]


@allow_warnings
def test_the_replay_of_real_eeg_follows_the_cues(eyes, tmp_path):
    assert record(tmp_path, "--block-s", "2.5", board="replay-eegmmidb") == 0
    cohort = ek.read_cohort(tmp_path)
    closed, source = cohort.where(condition="closed").load(0, "O1").values[0], eyes.load(1, "O1").values[0]
    # Up to a look's worth of samples may lie on the other side of the cue.
    assert any(abs(closed[160:240] - source[at : at + 80]).max() < 0.012 for at in range(400))


@pytest.mark.parametrize(
    ("board", "more", "words"),
    [
        ("cyton", ["--port", "COM3"], 'pip install ".[record]"'),
        ("cython", [], "must be one of replay, "),
        ("replay", ["--port", "COM3"], "Leave out --port and --names"),
        ("replay", ["--blocks", "open,Open"], "Name each once in --blocks"),
        ("replay", ["--repeats", "0"], "repeats must be"),
    ],
)
def test_a_refusal_has_its_remedy_and_leaves_nothing(tmp_path, capsys, board, more, words):
    assert record(tmp_path / "study", *more, board=board) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert record(tmp_path / "file") == 2 and "Cannot write" in capsys.readouterr().err
    assert (tmp_path / "file").read_text() == "mine"
