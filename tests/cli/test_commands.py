import inspect
import json
import runpy
import signal
import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit.cli import main
from eegkit.server import copy_notebooks
from tests.helpers import FIXTURES, noise, write_edf
from tests.notebook_runner import NOTEBOOKS

QUICK = {
    "power-ratios": ["duration_s=20"],
    "spectral-centroid": ["duration_s=20", "permutations=19", "channels=Fp1,Fp2"],
    "calmness": ["duration_s=45", "permutations=19"],
    "band-search": ["generations=3", "permutations=19", "hidden=11,5"],
    "eiq": ["duration_s=4", "layers=30", "units=30"],
}


def run(method, *extra):
    return main(["run", method, *(f"--set={setting}" for setting in QUICK[method]), *map(str, extra)])


@pytest.mark.parametrize("method", QUICK)
def test_json_and_the_report_folder(method, tmp_path, capsys):
    assert run(method, "--json", "--set", "seed=2", "--out", tmp_path) == 0
    figures = json.loads(capsys.readouterr().out)
    assert list(figures) == ["as_published", "checked"] and 0 < figures["checked"]["p_value"] <= 1
    if method not in ("power-ratios", "calmness"):
        assert "accuracy" in figures["as_published"] and {"accuracy", "balanced_accuracy", "chance"} <= set(
            figures["checked"]
        )
    stored = ek.read_result(tmp_path / "result.nc")
    assert "seed 2" in stored.source and len(pd.read_csv(tmp_path / "table.csv"))
    xr.testing.assert_identical(runpy.run_path(tmp_path / "reproduce.py")["result"], stored)
    assert ek.__version__ in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("method", QUICK)
def test_every_method_runs_on_eegmat(method, eegmat, capsys):
    settings = [f"--set={setting}" for setting in QUICK[method] if "duration" not in setting]
    assert main(["run", method, "--data", "eegmat", *settings]) == 0
    output = capsys.readouterr()
    # The band search takes one person, whose one recording a class cannot be tested.
    finding, names_others = ("too small to test", True) if method == "band-search" else ("p = ", False)
    assert "As published" in output.out and finding in output.out and ("Left out" in output.err) == names_others


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nothing", "method must be one of"),
        ("run calmness --set radios=1", "Did you mean radius"),
        ("run calmness --set radius", "name=value"),
        ("run calmness --set check=maybe", "check must be true or false"),
        ("run calmness --data nowhere", "no folder nowhere"),
        ("run eiq --data eegmat --set effect=0", "needs --data simulated"),
        ("run power-ratios --target height", "no column height"),
        ("run power-ratios --set channels=Q9", "no channel Q9"),
        ("run power-ratios --jobs 0", "jobs must be"),
        ("info missing.edf", "missing.edf is not a file"),
        ("serve --data nowhere", "no folder nowhere"),
    ],
)
def test_a_refusal_is_one_message_and_status_2(arguments, message, capsys):
    assert main(arguments.split()) == 2
    output = capsys.readouterr()
    assert not output.out and message in output.err and "Traceback" not in output.err


@pytest.mark.parametrize("method", QUICK)
@pytest.mark.parametrize("value", ["wrong", "-1", "nan"])
def test_every_wrong_value_is_refused_by_name(method, value, capsys):
    small = {"band-search": [], "eiq": ["--set=subjects=1"]}.get(method, ["--set=subjects=26"])
    for name in list(inspect.signature(ek.methods.get(method).run).parameters)[1:]:
        if (name, value) != ("snr_db", "-1"):  # Decibels may be negative.
            assert run(method, *small, f"--set={name}={value}") == 2, name
            refusal = capsys.readouterr().err.splitlines()[-1]
            assert name in refusal or value in refusal


def test_info(capsys):
    assert main(["info", str(FIXTURES / "formats" / "made_matrix.mat"), "--sfreq", "200"]) == 0
    output = capsys.readouterr()
    assert "6 EEG channels, 1600 samples, 8 s" in output.out and "microvolts are assumed" in output.err


def test_features_keep_users_text_inert(tmp_path):
    write_edf(tmp_path / "a.edf", noise(channels=["Fp1", "@evil"]).sel(channel=["@evil"]))
    (tmp_path / "cohort.csv").write_text("file,subject,group\na.edf,01,=1+1\n")
    assert main(["features", str(tmp_path), "-o", str(tmp_path / "out.csv"), "--no-clean"]) == 0
    row = pd.read_csv(tmp_path / "out.csv", dtype={"subject": str}).iloc[0]
    assert row[["subject", "group", "channel"]].tolist() == ["01", "'=1+1", "'@evil"]
    assert row["alpha_power"] == pytest.approx(100 * 5 / 128, rel=0.2)


def test_sweep(capsys):
    assert main(["sweep", "power-ratios", "--set", "duration_s=20", "--vary", "equations=original,revised"]) == 0
    assert "revised" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT to send")
def test_interrupted_features_leave_the_old_table(tmp_path):
    (tmp_path / "table.csv").write_text("old")
    command = [sys.executable, "-m", "eegkit", "features", "simulated", "-o", tmp_path / "table.csv"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        process.stderr.read(5)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read() and process.wait() == 130
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("table.csv", "old")]


def test_lab_never_overwrites_an_edit(tmp_path):
    assert len(copy_notebooks(tmp_path / "mine")) == len(NOTEBOOKS)
    (tmp_path / "mine" / "03_power_ratios.ipynb").write_text("my work")
    (tmp_path / "mine" / "00_start.ipynb").unlink()
    assert copy_notebooks(tmp_path / "mine") == ["00_start.ipynb"]
    assert (tmp_path / "mine" / "03_power_ratios.ipynb").read_text() == "my work"
