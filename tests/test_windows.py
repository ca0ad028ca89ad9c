"""What Windows does differently, as far as another system can imitate it. mypy checks the types as for Windows."""

import ast
import errno
import io
import shutil
import sys
import types
import zipfile
from pathlib import Path, PureWindowsPath

import numpy as np
import psutil
import pytest

import eegkit as ek
from eegkit import cli
from eegkit._util import files, pycode
from eegkit.io import outputs, paths
from eegkit.io.cohorts.uploads import open_upload, store_upload
from eegkit.io.stored import Request
from eegkit.widgets.data.upload import Upload
from tests.helpers import FIXTURES, noise, write_edf


@pytest.fixture
def windows(monkeypatch):
    """Only the kit's modules are told so, since libraries would go looking for Windows' own."""
    for module in (files, outputs, paths):
        monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(files, "time", types.SimpleNamespace(sleep=lambda _: None))


def zipped(entries):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return content.getvalue()


def reads_in_the_systems_encoding(call):
    if not isinstance(call, ast.Call) or any(each.arg == "encoding" for each in call.keywords):
        return False
    name = getattr(call.func, "attr", None)
    modes = [each.value for each in call.args if isinstance(each, ast.Constant)]
    # Of the methods named open, a path's takes a mode or nothing.
    is_open = getattr(call.func, "id", None) == "open" or (name == "open" and len(modes) == len(call.args))
    return name == "read_text" or (is_open and not any("b" in str(mode) for mode in modes))


def test_no_text_is_opened_in_the_systems_encoding():
    examples = {"p.read_text()": True, "open(p, 'w')": True, "p.open()": True, "p.open('rb')": False}
    assert {code: reads_in_the_systems_encoding(ast.parse(code).body[0].value) for code in examples} == examples
    trees = {path: ast.parse(path.read_bytes()) for path in Path(ek.__file__).parent.rglob("*.py")}
    assert not [
        f"{path}:{node.lineno}"
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if reads_in_the_systems_encoding(node)
    ]


@pytest.mark.parametrize(("chosen", "printed"), [("", "Łódź ρ µV²".encode()), ("cp1252", b"\\u03c1 \xb5V\xb2")])
def test_redirected_output_takes_any_letter(chosen, printed, tmp_path, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(cli, "sys", types.SimpleNamespace(platform="win32", stdout=stream, stderr=None))
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    assert cli.main(["info", str(write_edf(tmp_path / "Łódź ρ µV².edf", noise(seconds=4)))]) == 0
    assert printed in stream.buffer.getvalue()


def test_a_long_lock_is_explained_and_a_short_one_waited_out(windows, tmp_path, monkeypatch):
    (target := tmp_path / "t.csv").write_bytes(b"old")
    replace, locks = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * 99

    def locked(self, target):
        if locks:
            raise locks.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(ek.EEGKitError, match="Close any program"):
        files.write_text(target, "new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
    del locks[3:]
    files.write_text(target, "new")
    assert target.read_bytes() == b"new"


def test_a_table_that_is_open_in_excel_is_found_before_the_work(windows, tmp_path, monkeypatch):
    (target := tmp_path / "t.csv").write_bytes(b"old")
    usual = Path.open

    def shared_for_reading(self, mode="r", *more, **options):
        if self == target and mode not in ("r", "rb"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return usual(self, mode, *more, **options)

    monkeypatch.setattr(Path, "open", shared_for_reading)
    with pytest.raises(ek.EEGKitError, match=r"Cannot write .*t\.csv.*Close any program"):
        outputs.require_writable(target)


def test_a_name_of_the_greatest_length_can_be_written(tmp_path):
    files.write_text(target := tmp_path / ("a" * 251 + ".csv"), "µ")
    assert target.read_bytes() == b"\xc2\xb5"


def test_a_zip_with_names_that_windows_forbids_is_stored_and_read(windows, tmp_path):
    names = ["con/rest 12:30.edf", "aux.edf", "why?/a.edf", "dots./a*.edf"]
    recordings = [write_edf(tmp_path / f"{seed}.edf", noise(seed, seconds=2)) for seed in range(len(names))]
    table = "file,subject\r\n" + "".join(f"{name},s{number}\r\n" for number, name in enumerate(names))
    entries = {name: path.read_bytes() for name, path in zip(names, recordings, strict=True)}
    (folder := tmp_path / "upload").mkdir()
    store_upload({"study.zip": zipped(entries | {"cohort.csv": table})}, folder)
    stored = {path.relative_to(folder).as_posix() for path in folder.rglob("*.edf")}
    assert stored == {"con_/rest 12_30.edf", "aux_.edf", "why_/a.edf", "dots_/a_.edf"}
    cohort = open_upload(folder, Request())
    for number, path in enumerate(recordings):
        np.testing.assert_array_equal(cohort.load(number), ek.read(path))


def test_a_name_that_is_too_long_is_not_blamed_on_a_password(tmp_path):
    with pytest.raises(ek.EEGKitError, match="shorter names"):
        store_upload({"study.zip": zipped({"a" * 300: b"x"})}, tmp_path)


def test_explorers_own_files_are_not_part_of_a_study(tmp_path):
    for name in ("a.edf", "desktop.ini", "Thumbs.db", "$RECYCLE.BIN/deleted.edf"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert paths.visible_files(tmp_path) == [tmp_path / "a.edf"]


def test_the_newest_upload_is_used_though_older_ones_cannot_be_deleted(monkeypatch):
    upload = Upload(lambda: None)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        for number in range(12):
            upload._uploaded({"new": [{"name": f"{number}.edf", "content": b"x"}]})
            assert [path.name for path in upload.folder().iterdir()] == [f"{number}.edf"]
    upload._uploaded({"new": [{"name": "last.edf", "content": b"x"}]})
    assert [path.name for path in upload.folder().parents[1].rglob("*.edf")] == ["last.edf"]


def test_a_recording_that_was_read_is_not_held_open(tmp_path):
    """Windows would not let anyone delete, rename or replace it."""
    np.save(tmp_path / "a.npy", noise(seconds=4).values)
    np.savez(tmp_path / "a.npz", data=noise(seconds=4).values)
    write_edf(tmp_path / "a.edf", noise(seconds=4))
    shutil.copy(FIXTURES / "formats" / "made_matrix.mat", tmp_path)
    recordings = [ek.io.reading.read_quietly(path, Request(sfreq=250, unit="uV")) for path in tmp_path.iterdir()]
    process = psutil.Process()
    held = [each.path for each in (*process.open_files(), *getattr(process, "memory_maps", list)())]
    assert len(recordings) == 4 and not [path for path in held if Path(path).is_relative_to(tmp_path)]


def test_a_windows_path_survives_in_a_script():
    path = PureWindowsPath(r"C:\Users\Zoë O'Neil\new\table.csv")
    assert ast.literal_eval(pycode.literal({"test_on": [path]})) == {"test_on": [str(path)]}
