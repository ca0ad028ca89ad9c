"""No command destroys its inputs, and what it writes is whole."""

import io
import json
import runpy
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit.cli import main
from tests.cohort.test_prepared import O1_ALPHA_RATIOS
from tests.experiments.test_check import people
from tests.helpers import noise, sine, write_edf

CONTRAST = ["run", "contrast", "--set", "subjects=2", "--set", "duration_s=6", "--set", "channels=O1"]


def write_csv(path, x):
    table = pd.DataFrame(x.values.T.round(2), columns=[f"{name} (uV)" for name in x.channel.values])
    path.write_text(f"Sample rate: {ek.sampling_rate(x):g}\n" + table.to_csv(index=False))


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := Path("study")).mkdir()
    for seed, name in enumerate(("a", "table")):
        write_csv(folder / f"{name}.csv", noise(seed, seconds=6))
    (folder / "cohort.csv").write_text("file,subject,condition\na.csv,01,=x\ntable.csv,01,y\n")
    Path("link.csv").symlink_to(folder / "a.csv")
    Path("hard.csv").hardlink_to(folder / "a.csv")
    Path("alias").symlink_to(folder)
    ek.save_bands(ek.BANDS, "bands.json")
    return folder


def snapshot(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "features study/a.csv -o study/a.csv",
        "features study -o study/cohort.csv",
        "features study/a.csv -o study/cohort.csv",
        "features study/a.csv -o study/table.csv",
        "features study -o new/../study/./a.csv",
        "features study -o link.csv",
        "features study -o hard.csv",
        "features study -o alias/a.csv",
        "features study --bands bands.json -o bands.json",
        "run contrast --data study --out alias",
        "sweep power-ratios --data study --vary window_s=1,2 --out study/a.csv",
        "sweep power-ratios --data study --vary bands=bands.json --out bands.json",
    ],
)
def test_no_command_writes_over_data(command, study, capsys):
    before = snapshot()
    assert main(command.split()) == 2
    assert "would be destroyed" in capsys.readouterr().err and snapshot() == before and not Path("new").exists()


@pytest.mark.parametrize("output", ["study", "bands.json/t.csv", "t.ods"])
def test_an_impossible_output_is_found_before_the_work(output, study, monkeypatch):
    monkeypatch.setattr(ek.Cohort, "map", lambda *_, **__: pytest.fail("The work began."))
    assert main(["features", "study", "-o", output]) == 2
    assert main(["run", "contrast", "--data", "study", "--out", "bands.json"]) == 2


@pytest.mark.parametrize("name", ["t.xlsx", "t.tsv", "t.csv"])
def test_a_table_is_written_as_its_ending_says_and_can_be_written_again(name, study):
    for _ in range(2):
        assert main(["features", "study", "-o", f"study/{name}"]) == 0
    if name == "t.xlsx":
        row = openpyxl.load_workbook(study / name).active[2]
        assert [(cell.value, cell.data_type) for cell in row[1:3]] == [("01", "s"), ("=x", "s")]
        assert row[4].value == 1
    else:
        assert pd.read_csv(study / name, sep="\t" if "tsv" in name else ",").shape == (4, 18)


@pytest.mark.parametrize("failing", range(4))
def test_a_report_is_replaced_whole_or_not_at_all(failing, tmp_path, monkeypatch):
    monkeypatch.setattr("eegkit.render.report.html_report", lambda result, script: ek.markup.folded("", script))
    assert main([*CONTRAST, "--out", str(tmp_path)]) == 0
    before, rename, calls = snapshot(tmp_path), Path.replace, []

    def interrupted(self, target):
        calls.append(self)
        if len(calls) == failing + 1:
            raise KeyboardInterrupt
        return rename(self, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    assert main([*CONTRAST, "--set", "seed=1", "--out", str(tmp_path)]) == 130
    assert snapshot(tmp_path) == before and len(list(tmp_path.iterdir())) == 4


def test_an_edited_script_and_other_files_survive_a_new_report(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    for seed in (0, 1):
        assert main([*CONTRAST, "--set", f"seed={seed}", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.iterdir())) == 5
    (tmp_path / "reproduce.py").write_text(edited := (tmp_path / "reproduce.py").read_text() + "print(result)\n")
    assert main([*CONTRAST, "--out", str(tmp_path)]) == 0
    assert (tmp_path / "reproduce_edited_1.py").read_text() == edited and (tmp_path / "mine.txt").exists()


def test_marks_and_preparation_reach_the_script(tmp_path, capsys):
    import edfio

    marks = [edfio.EdfAnnotation(2.5 * n, None, f"T{n % 2}") for n in range(8)]
    file = write_edf(tmp_path / "a.edf", noise(channels=["Fz", "Cz", "Pz"]), annotations=marks)
    options = ["--prepare", "notch=50,reference=Fz,Cz", "--out", str(tmp_path / "out"), "--json"]
    assert main(["run", "--marks", "contrast", "--data", str(file), "--marks", "T0=rest,T1=task", *options]) == 0
    assert json.loads(capsys.readouterr().out)["checked"]["units"] == 8
    stored = ek.read_result(tmp_path / "out" / "result.nc")
    assert stored.preparation == "prepared(notch=50, reference=('Fz', 'Cz'))"
    xr.testing.assert_identical(runpy.run_path(tmp_path / "out" / "reproduce.py")["result"], stored)


def test_remedies_name_options_that_exist(tmp_path, capsys):
    write_csv(tmp_path / "hum.csv", sine() + sine(60, 900))
    features = ["features", str(tmp_path / "hum.csv"), "-o", str(tmp_path / "t.csv")]
    assert main([*features, "--set", "threshold=100"]) == 2
    assert "mains hum. Remove it with --prepare notch=true" in capsys.readouterr().err
    for extra in ([], ["--set", "threshold=100", "--prepare", "notch=true"]):
        assert main([*features, *extra]) == 0
        assert pd.read_csv(tmp_path / "t.csv")["alpha_power"].item() == pytest.approx(200, rel=0.01)


def test_the_eyes_closed_lab(eyes, tmp_path, capsys):
    assert main(["run", "contrast", "--data", "eegmmidb-eyes", "--set", "channels=O1", "--out", str(tmp_path)]) == 0
    printed = pd.read_csv(
        io.StringIO(capsys.readouterr().out.split("(kept %)\n")[1]), sep=r"\s+", header=None, index_col=0
    )
    assert printed[3][list(O1_ALPHA_RATIOS)].to_dict() == pytest.approx(O1_ALPHA_RATIOS, rel=0.05)
    assert pd.read_csv(tmp_path / "table.csv")["case_kept"].min() > 0.7


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run spectral-centroid --set shuffle=no", "shuffle must be"),
        ("features simulated -o t.csv --set cleaned=no", "cleaned must be"),
        ("run contrast --prepare notch=no", "notch must be"),
        ("run contrast --prepare blink=ica", "Did you mean blinks"),
        ("run contrast --marks", "Leave out --marks"),
        ("run contrast --data study/a.csv", "no two conditions"),
        ("sweep power-ratios --vary window_s=1,2 --vary window_s=4,8", "twice"),
    ],
)
def test_a_wrong_setting_is_refused(command, message, study, capsys):
    assert main(command.split()) == 2 and message in capsys.readouterr().err


def test_a_file_that_is_named_like_an_argument_keeps_its_name(tmp_path, capsys):
    (tmp_path / "unit=2.edf").write_text("no recording")
    assert main(["info", str(tmp_path / "unit=2.edf")]) == 2
    assert "unit=2.edf" in capsys.readouterr().err


def test_the_advice_to_download_names_the_command_and_no_argument(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EEGKIT_DATA", str(tmp_path))
    assert main(["run", "contrast", "--data", "eegmmidb-eyes"]) == 2
    assert "Run `eegkit fetch eegmmidb-eyes`. Or download S001R01.edf" in capsys.readouterr().err


def test_both_tables_of_a_check_reach_the_script_and_cannot_be_written_over(tmp_path, capsys):
    first, second, out = tmp_path / "first.csv", tmp_path / "table.csv", tmp_path / "out"
    for seed, path in enumerate((first, second)):
        people(9, seed=seed).to_csv(path, index=False)
    command = ["run", "check", "--data", str(first), "--set", f"test_on={second}", "--set", "permutations=19", "--out"]
    assert main([*command, str(tmp_path)]) == 2 and "would be destroyed" in capsys.readouterr().err
    assert main([*command, str(out)]) == 0
    xr.testing.assert_identical(runpy.run_path(out / "reproduce.py")["result"], ek.read_result(out / "result.nc"))
