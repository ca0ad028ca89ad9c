"""An upload that the host has no memory for is refused under its step, before the memory is taken."""

import io
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io

import eegkit as ek
from eegkit._util import memory
from eegkit.core import room
from eegkit.core.notices import notice_of
from eegkit.widgets import Lesson
from tests.helpers import allow_warnings, noise, write_edf
from tests.notebook_runner import errors

pytestmark = allow_warnings
BASE_MB = room._KERNEL_MB + memory.SERVER_MB
CHANNELS = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]


@pytest.fixture
def host(monkeypatch):
    """Set the MB that the host has for data, and those that are free. Small files then stand in for large ones."""

    def has(data_mb, free_mb=10_000):
        monkeypatch.setenv("MEM_LIMIT", str((BASE_MB + data_mb) * 2**20))
        monkeypatch.setattr(memory, "within_reach_mb", lambda: room._KERNEL_MB + free_mb)

    monkeypatch.setattr(room, "_UNCHECKED_MB", 1)
    return has


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The long one needs 18 MB to work with, and 22 MB to prepare."""
    folder = tmp_path_factory.mktemp("study")
    write_edf(folder / "ann_rest.edf", noise(0, CHANNELS, seconds=4))
    write_edf(folder / "bob_rest.edf", noise(1, CHANNELS, seconds=480))
    (folder / "cohort.csv").write_text("file,subject\nann_rest.edf,ann\nbob_rest.edf,bob\n")
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def page_with(files):
    lesson = Lesson("mine")
    lesson.pick_data("eyes", quality=False)

    @lesson.step
    def result(cohort):
        return None if cohort.simulated else cohort.map(ek.welch)

    lesson.set(source="upload")
    sent = [
        {"name": name, "type": "", "size": len(content), "last_modified": 0, "content": memoryview(content)}
        for name, content in files.items()
    ]
    lesson.picker.files.widget.set_state({"value": sent})
    lesson.graph.wait()
    return lesson


def packed(kind):
    """A small file that takes over 30 MB to read."""
    samples, file = np.tile(noise(0, CHANNELS, 250, 2).values, 1000), io.BytesIO()
    if kind == "mat":
        scipy.io.savemat(file, {"data": samples}, do_compression=True)
    elif kind == "npz":
        np.savez_compressed(file, data=samples)
    else:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", "O1\n" + "12\n" * 300_000)
    return file.getvalue()


@pytest.mark.parametrize(("kind", "name"), [("mat", "a.mat"), ("npz", "a.npz"), ("zip", "a.csv")])
def test_what_unpacks_to_too_much_is_refused_unread(host, kind, name):
    host(30)
    upload = {f"a.{kind}": packed(kind)}
    lesson = page_with(upload)
    tracemalloc.start()
    try:
        lesson.set(file_rate="250")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    said = notice_of(errors(lesson)["cohort"])
    needed = re.match(rf"Reading {name} needs about (\d+) MB of memory, and this host has 480 MB for a page\.", said)
    assert said.kind == "too_large_for_host" and int(needed[1]) > 480 and "export it as EDF" in said
    assert peak < 30 * 2**20


def test_a_large_file_stops_the_result_and_is_not_just_left_out(host, files):
    host(15)
    (step, error), *others = errors(page_with(files)).items()
    assert step == "result" and not others
    assert str(error).startswith("Working with bob_rest.edf needs about 468 MB") and "fewer channels" in str(error)


def test_a_preparation_that_does_not_fit_is_refused_and_can_be_taken_back(host, files, monkeypatch):
    host(20)
    lesson = page_with({"bob_rest.edf": files["bob_rest.edf"]})
    assert not errors(lesson)
    monkeypatch.setattr("eegkit.signal.preparation.Preparation.apply", lambda *_: pytest.fail("It was prepared."))
    lesson.set(prepare_blinks="ica")
    said = str(errors(lesson)["cohort"])
    assert re.match(r"Preparing bob_rest.edf needs about 47\d MB .* has 470 MB .* switch off .*ICA", said)
    lesson.set(prepare_blinks="")
    assert not errors(lesson)


def test_a_busy_host_says_so_and_gives_the_whole_result_later(host, files):
    host(1000, free_mb=10)
    lesson = page_with(files)
    said = notice_of(errors(lesson)["result"])
    assert said.kind == "host_is_busy" and "only 460 MB are free just now. Close other lessons" in said
    host(1000)
    lesson.set(file_unit="uV")
    assert lesson["result"].subject.values.tolist() == ["ann", "bob"]


def test_a_file_that_is_only_tried_out_is_not_taken_for_a_stray(host, files):
    host(30)
    lesson = page_with({"ann_rest.edf": files["ann_rest.edf"], "cy_rest.csv": b"O1\n" + b"12\n13\n" * 150_000})
    assert notice_of(errors(lesson)["cohort"]).about == "cy_rest.csv"


def test_scripts_and_small_uploads_are_never_refused(host, files, tmp_path):
    host(-400, free_mb=-400)
    assert not errors(page_with({"ann_rest.edf": files["ann_rest.edf"]}))
    (path := tmp_path / "a.edf").write_bytes(files["bob_rest.edf"])
    assert ek.read_cohort(path).prepared(reference="average").load(0).shape == ek.read(path).shape
