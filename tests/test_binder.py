"""binder/postBuild, with stand-ins for the programs that would install or download."""

import os
import shlex
import shutil
import subprocess

import pytest

import eegkit as ek
from eegkit.cli import main
from tests.helpers import ROOT


def built(folder, failing=""):
    """What the script printed, and the arguments of each of its calls of eegkit."""
    shutil.copytree(ROOT / "binder", folder / "binder")
    (folder / "binder" / "configure").write_text("")
    (folder / "bin").mkdir()
    for name, body in {"python": "", "eegkit": f'echo "$@" >>calls; [ "$2" != "{failing}" ]'}.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{body}\n")
        (folder / "bin" / name).chmod(0o755)
    env = os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output(["bash", "binder/postBuild"], cwd=folder, env=env, text=True)
    return printed, [shlex.split(line) for line in (folder / "calls").read_text().splitlines()]


@pytest.mark.parametrize("failing", ["eegmat", "eegmmidb-eyes"])
def test_a_failed_download_stops_neither_the_build_nor_the_other(tmp_path, failing):
    printed, calls = built(tmp_path, failing)
    assert calls == [["fetch", "eegmat"], ["fetch", "eegmmidb-eyes"]]
    assert printed == f"{failing} could not be fetched; going on without it.\n"


def test_the_image_holds_the_four_people_that_a_page_then_finds(tmp_path, monkeypatch):
    printed, calls = built(tmp_path)
    monkeypatch.setenv("EEGKIT_DATA", str(tmp_path / "data"))
    (tmp_path / "data" / "eegmmidb").mkdir(parents=True)
    monkeypatch.setattr("eegkit.datasets.download._fetch", lambda file, url, checksum: file.touch())
    main(calls[-1])
    assert not printed and ek.datasets.eegmmidb_eyes().classes("subject") == ["S001", "S002", "S026", "S079"]
