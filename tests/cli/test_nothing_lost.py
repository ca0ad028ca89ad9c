"""A file that the user did not name is replaced only if the kit wrote it."""

import codecs
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit import server
from eegkit.cli import exporting, main
from eegkit.io.cohorts.folders import kind_of_table
from eegkit.io.outputs import require_writable
from eegkit.render.export.execution import Run, read_notebook
from eegkit.render.export.still_page import html_page
from eegkit.render.report import REPORT_FILES, require_report_folder, write_report
from tests.helpers import FIXTURES, noise, write_edf

SMALL = ["--set", "subjects=2", "--set", "duration_s=6", "--set", "channels=O1"]
RELEASED = FIXTURES / "released_2" / "report"
# The second release's page, less its style and scripts.
RELEASED_PAGE = """<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>a</title>
<style></style></head><body>
<p class="ek-note">A still copy of a.ipynb, made by eegkit 0.1.0. Its controls show their settings, and do not move.</p>
<div class="ek-prose"><blockquote>Why?</blockquote></div>
<script></script></body></html>"""


@pytest.fixture(autouse=True)
def quick_pages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eegkit.plots.overview", lambda result: [])
    monkeypatch.setattr("eegkit.render.bokehjs.scripts", lambda *_: [])


@pytest.fixture(scope="module")
def results():
    cohorts = (ek.datasets.simulate("eyes", subjects=2, duration_s=6, seed=seed) for seed in range(2))
    return [ek.contrast(cohort, channels=["O1"], check=False) for cohort in cohorts]


@pytest.fixture
def ran(monkeypatch):
    """The notebooks that an export has run, of a.ipynb and b.ipynb."""
    names = []

    def run(path, *_):
        names.append(path.name)
        return Run(read_notebook(path), {}, [], "")

    for name in "ab":
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell("> Why?")]), f"{name}.ipynb")
    Path("site").mkdir()
    monkeypatch.setattr(exporting, "run_notebook", run)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    return names


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def edit(path, old, new):
    content = Path(path).read_bytes()
    assert old in content
    Path(path).write_bytes(content.replace(old, new))


def export():
    return main(["export", "a.ipynb", "b.ipynb", "-o", "site"])


@pytest.mark.parametrize("name", ["index.html", "b.html"])
@pytest.mark.parametrize("origin", ["own", "edited", "saved", "saved by a release", "link"])
def test_a_site_spares_the_users_page(name, origin, ran, capsys):
    page = Path("site", name)
    if origin == "edited":
        assert export() == 0
        edit(page, b"Why?", b"Why not?")
        ran.clear()
    elif origin == "link":
        page.symlink_to("elsewhere.html")
    else:
        saved = html_page(read_notebook(Path("a.ipynb")), Path("a.ipynb"), {}, with_code=False)
        answered = RELEASED_PAGE.replace("</blockquote>", '</blockquote><p class="ek-typed"><b>My answer:</b> So.</p>')
        texts = {"own": "<html><body>Made with eegkit</body></html>", "saved": saved, "saved by a release": answered}
        page.write_bytes(texts[origin].encode())
    before = files_in("site")
    assert export() == 2 and not ran and files_in("site") == before
    said = capsys.readouterr().err
    assert f"{page} was not written by eegkit" in said and "Move or rename it" in said


def test_a_site_of_this_or_an_earlier_release_is_exported_again(ran):
    for name in ("index.html", "a.html"):
        Path("site", name).write_bytes(RELEASED_PAGE.encode())
    assert export() == 0 and len(first := files_in("site")) == 3 and first["a.html"] != RELEASED_PAGE.encode()
    edit("site/index.html", b"\n", b"\r\n")  # as git does on Windows
    assert export() == 0 and files_in("site") == first


def test_a_page_that_is_named_is_replaced_and_an_index_that_is_not_written_is_no_obstacle(ran):
    for name in ("index.html", "a.html"):
        Path("site", name).write_bytes(b"mine")
    assert main(["export", "a.ipynb", "-o", "site"]) == 2
    assert main(["export", "a.ipynb", "-o", "site/a.html"]) == 0
    assert main(["export", "a.ipynb", "-o", "site"]) == 0
    assert b"Why?" in files_in("site")["a.html"] and files_in("site")["index.html"] == b"mine"


def test_a_page_that_appears_during_the_export_is_spared(ran, monkeypatch):
    run = exporting.run_notebook
    monkeypatch.setattr(exporting, "run_notebook", lambda *a: (Path("site/b.html").write_bytes(b"mine"), run(*a))[1])
    assert export() == 2 and files_in("site")["b.html"] == b"mine"


def test_export_expands_the_star_and_the_tilde_that_windows_leaves(ran, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert main(["export", "*.ipynb", "-o", "~/site"]) == 0
    assert set(files_in("site")) == {"a.html", "b.html", "index.html"}


@pytest.mark.parametrize("name", REPORT_FILES)
def test_a_report_spares_the_users_file_and_says_so_before_the_work(name, results, monkeypatch, capsys):
    if name == "result.nc":
        xr.Dataset({"rain": 3.0}).to_netcdf(name, engine="h5netcdf")
    else:
        Path(name).write_bytes(b"file,subject,condition\na.edf,1,rest\n")
    before = files_in(".")
    monkeypatch.setattr(ek.Cohort, "map", lambda *_, **__: pytest.fail("The work began."))
    assert main(["run", "contrast", *SMALL, "--out", "."]) == 2
    assert f"{name} was not written by eegkit" in capsys.readouterr().err
    with pytest.raises(ek.EEGKitError, match="Move or rename it"):
        write_report(results[0], "", ".")
    assert files_in(".") == before


@pytest.mark.parametrize("is_released", [True, False])
def test_a_table_with_any_digit_changed_is_the_users(is_released, results):
    shutil.copytree(RELEASED, "out") if is_released else write_report(results[0], "", "out")
    table = Path("out/table.csv").read_bytes()
    digits = [at for at, byte in enumerate(table) if chr(byte).isdigit()]
    for at in np.random.default_rng(0).choice(digits, 3):
        Path("out/table.csv").write_bytes(table[:at] + b"%d" % ((int(chr(table[at])) + 1) % 10) + table[at + 1 :])
        with pytest.raises(ek.EEGKitError, match=r"table\.csv .* changed since"):
            require_report_folder("out")
    Path("out/table.csv").write_bytes(table.replace(b"\n", b"\r\n"))
    assert write_report(results[1], "", "out") is None


def test_an_edited_report_is_the_users(results):
    write_report(results[0], "", "out")
    edit("out/report.html", b"<h2>Figures", b"<p>My remark</p><h2>Figures")
    with pytest.raises(ek.EEGKitError, match=r"report\.html"):
        write_report(results[1], "", "out")


@pytest.mark.parametrize("gone", REPORT_FILES)
def test_a_report_that_lacks_a_file_is_written_again(gone, results):
    write_report(results[0], "# first", "out")
    Path("out", gone).unlink()
    write_report(results[1], "# second", "out")
    assert set(files_in("out")) >= set(REPORT_FILES) and files_in("out")["reproduce.py"] == b"# second"


@pytest.mark.parametrize("script", [b"", b"# mine\n"])
def test_a_killed_run_leaves_every_file_in_sight_and_the_next_one_tidies_up(script, results, monkeypatch):
    shutil.copytree(RELEASED, "out")
    with Path("out/reproduce.py").open("ab") as file:
        file.write(script)
    before, replace, moments = files_in("out"), Path.replace, []

    def watched(self, target):
        """What is on the disk at this moment is what a kill would leave."""
        moments.append(shutil.copytree("out", f"moment{len(moments)}"))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", watched)
        write_report(results[0], "# new", "out")
    after, kept = files_in("out"), {"reproduce_edited_1.py": before["reproduce.py"]} if script else {}
    assert len(moments) == len(after)
    for left in map(Path, moments):
        assert all(files_in(left)[name] in (before[name], after[name]) for name in REPORT_FILES)
        (unfinished,) = left.glob("eegkit-unfinished-*")
        assert files_in(unfinished / "old") == before
        write_report(results[1], "# newer", left)
        assert {path.name for path in left.iterdir()} == {*REPORT_FILES, *kept}
        assert kept.items() <= files_in(left).items()


def test_a_failed_run_adds_no_copy_of_an_edited_script(results, monkeypatch):
    write_report(results[0], "# first", "out")
    Path("out/reproduce.py").write_bytes(b"# mine")
    before, replace = files_in("out"), Path.replace

    def failing(self, target):
        if target.name == "report.html":
            raise PermissionError(13, "Permission denied")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(ek.EEGKitError, match="Cannot write out: Permission denied"):
        write_report(results[1], "# second", "out")
    assert files_in("out") == before and len(list(Path("out").iterdir())) == 4


@pytest.mark.parametrize(
    "content",
    [
        b"TimeStamp,Alpha_TP9\n" + b"2020-01-01 10:00:00.000,0.476\n" * 30,
        b"12,5\r\n-3,25\r\n" * 20,
        b"1.5 " * 100,
        b"O1,O2\n" + b"1.5,2.5\n" * 600 + b"\0\0\0" + b"1.5,2.5\n",
    ],
    ids=["band powers", "short", "one row", "damaged"],
)
def test_a_recording_that_cannot_be_read_is_spared_though_it_is_named(content, capsys):
    Path("session.csv").write_bytes(content)
    assert main(["sweep", "contrast", *SMALL, "--vary", "window_s=1,2", "--out", "session.csv"]) == 2
    assert "would be destroyed" in capsys.readouterr().err and files_in(".") == {"session.csv": content}


@pytest.mark.parametrize("name", ["grid.csv", "grid.xlsx"])
def test_a_sweeps_table_can_be_written_again(name):
    Path(name).write_bytes(b"a note")
    for seeds in ("0,1,2,3,4,5", "0,1"):
        assert main(["sweep", "contrast", *SMALL, "--vary", f"seed={seeds}", "--out", name]) == 0
    assert len(pd.read_csv(name) if name == "grid.csv" else pd.read_excel(name)) == 2


def test_a_recording_on_a_later_sheet_is_spared():
    with pd.ExcelWriter("session.xlsx") as book:
        pd.DataFrame({"About": ["Eyes closed"]}).to_excel(book, sheet_name="Cover", index=False)
        pd.DataFrame({"O1": np.arange(50) / 7}).to_excel(book, sheet_name="Samples", index=False)
    with pytest.raises(ek.EEGKitError, match="would be destroyed"):
        require_writable("session.xlsx")


def test_the_lab_keeps_a_notebook_and_a_link_to_one_on_a_missing_drive():
    Path("00_start.ipynb").write_bytes(b"mine")
    Path("13_glossary.ipynb").symlink_to("stick/glossary.ipynb")
    assert "01_recordings.ipynb" in server.copy_notebooks(Path())
    assert Path("00_start.ipynb").read_bytes() == b"mine" and Path("13_glossary.ipynb").is_symlink()


def test_a_script_with_an_infinite_setting_runs():
    assert main(["run", "contrast", *SMALL, "--set", "threshold=inf", "--out", "out"]) == 0
    xr.testing.assert_identical(runpy.run_path("out/reproduce.py")["result"], ek.read_result("out/result.nc"))
    assert Path("out/table.csv").read_bytes().startswith(codecs.BOM_UTF8)


@pytest.mark.parametrize("name", ["t.csv", "t.tsv"])
def test_a_table_tells_excel_its_encoding_and_is_still_the_kits(name):
    write_edf(Path("Zoë.edf"), noise(seconds=6))
    for _ in range(2):
        assert main(["features", "Zoë.edf", "-o", name]) == 0
    assert Path(name).read_bytes().startswith(codecs.BOM_UTF8) and kind_of_table(Path(name)) == "output"
    assert pd.read_csv(name, sep="\t" if "tsv" in name else ",")["file"][0] == "Zoë.edf"


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files as only POSIX can")
def test_a_full_disk_is_a_refusal_and_leaves_the_old_workbook():
    program = """
import resource, pandas as pd, eegkit as ek
from eegkit._util.files import write_table
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
for rows in (1, 100, 5000):
    try:
        write_table("t.xlsx", pd.DataFrame({"value": range(rows)}))
    except ek.EEGKitError as error:
        print(error)
"""
    Path("t.xlsx").write_bytes(b"old")
    done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.count("Cannot write t.xlsx") == 3 and not done.stderr and files_in(".") == {"t.xlsx": b"old"}
