"""Readers' notes and refusals are data, and name a file as the cohort's table does."""

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.cohort.rows import CanNarrow, HasMarks, SuitsThreads
from eegkit.core.notices import notice_of, notices_in
from eegkit.core.remedies import CONFIRM_GUESS
from eegkit.io.cohorts.loader import FileLoader
from eegkit.io.cohorts.trials import marks_of
from eegkit.io.reading import HEADER_OF, READERS
from tests.helpers import allow_warnings
from tests.io.exports import EEG, table

SAMPLES = table([["O1", "O2"], *EEG[:2].T], ",")


def loader_of(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return FileLoader(folder)


def refusal_of(loader, row, channels=None):
    with pytest.raises(ek.EEGKitError) as refusal:
        loader.load(row, channels)
    return notice_of(refusal.value)


def test_a_loaded_recording_and_its_notes_have_the_file_with_its_folder(tmp_path):
    loader = loader_of(tmp_path, {"rest/s1.csv": ("Müller\n" + SAMPLES + "Total\n").encode("cp1252")})
    x = loader.load({"file": "rest/s1.csv", "sfreq": 200}, None)
    notes = notices_in(x.attrs)
    assert x.source == "rest/s1.csv"
    assert [note.kind for note in notes] == ["legacy_encoding", "footer", "unit_assumed"]
    assert all(note.about == x.source and note.startswith(x.source) for note in notes)


@pytest.mark.parametrize("ending", [ending for ending in sorted({*READERS, *HEADER_OF, ".doc"}) if " " not in ending])
@pytest.mark.parametrize("content", [None, b"", b"no recording\n"], ids=["missing", "empty", "damaged"])
def test_every_format_refuses_a_file_under_the_tables_name(tmp_path, ending, content):
    file = f"rest/s1{ending}"
    refusal = refusal_of(loader_of(tmp_path, {} if content is None else {file: content}), {"file": file})
    assert refusal.about == file and file in refusal


@pytest.mark.parametrize(
    ("cells", "channels"),
    [
        ({}, None),
        ({"sfreq": -1}, None),
        ({"sfreq": 200, "unit": "kg"}, None),
        ({"sfreq": 200, "channel_names": "Cz"}, None),
        ({"sfreq": 200}, ["Cz"]),
        ({"sfreq": 200}, ["O1", "o1"]),
    ],
)
def test_a_wrong_request_names_the_file_too(tmp_path, cells, channels):
    refusal = refusal_of(loader_of(tmp_path, {"rest/s1.csv": SAMPLES}), {"file": "rest/s1.csv", **cells}, channels)
    assert refusal.count("rest/s1.csv") == 1 and refusal.about == "rest/s1.csv"


def test_a_faulty_sidecar_is_named_after_its_recording(tmp_path):
    loader = loader_of(tmp_path, {"a/sub-1_eeg.csv": SAMPLES, "a/sub-1_channels.tsv": "type\nEEG\n"})
    assert refusal_of(loader, {"file": "a/sub-1_eeg.csv"}).startswith("a/sub-1_eeg.csv: sub-1_channels.tsv has no")


def test_a_remedy_is_worded_apart_from_a_name_that_looks_like_an_argument(tmp_path):
    refusal = refusal_of(loader_of(tmp_path, {"unit={2}.csv": SAMPLES}), {"file": "unit={2}.csv"})
    said = refusal.worded(lambda remedy: remedy.filled(lambda argument: f"--{argument.name}"))
    assert said == "unit={2}.csv does not state its sampling rate. Give it in Hz with --sfreq."


def test_a_recording_in_memory_has_its_notes_under_its_name_in_the_cohort(tmp_path):
    loader_of(tmp_path, {"s1.csv": SAMPLES})
    with pytest.warns(ek.EEGKitWarning) as caught:
        x = ek.read(tmp_path / "s1.csv", 200)
    assert notice_of(caught[0].message).remedies and caught[0].filename == __file__
    (note,) = notices_in(ek.as_cohort({"ann": x}).first.attrs)
    assert (note.kind, note.about) == ("unit_assumed", "ann") and note.startswith("ann: s1.csv states no")


def test_guessed_subjects_are_announced_as_data(tmp_path):
    loader_of(tmp_path, {"rest/s1.csv": SAMPLES, "task/s1.csv": SAMPLES, "people.csv": "subject,age\ns1,20\n"})
    with pytest.warns(ek.EEGKitWarning) as caught:
        cohort = ek.read_cohort(tmp_path, sfreq=200)
    assert [note.kind for note in cohort.notes] == ["guessed_subjects", "people_matched"]
    assert notice_of(caught[0].message).remedies == [CONFIRM_GUESS] and tmp_path.name not in cohort.notes[0]


@allow_warnings
def test_a_loader_needs_only_load_and_identify():
    class Plain:
        def load(self, row, channels):
            return ek.as_recording(EEG[:1], 200, ["O1"], source=row["file"])

        def identify(self, row):
            return row["file"]

    cohort = ek.Cohort(pd.DataFrame({"file": ["a", "b"], "subject": ["a", "b"]}), Plain(), "mine")
    assert not isinstance(cohort.loader, HasMarks | CanNarrow | SuitsThreads)
    assert np.isfinite(cohort.map(ek.welch)).all() and marks_of(cohort, {"file": "a"}).empty
    assert isinstance(ek.as_cohort(cohort.first).loader, CanNarrow)
    assert isinstance(ek.datasets.simulate().loader, SuitsThreads)


def test_a_recording_keeps_its_name_in_a_cohort_however_it_begins():
    named, nameless = ek.as_recording(EEG, 200, source="the first.csv"), ek.as_recording(EEG, 200)
    assert ek.as_cohort([named, nameless], {"subject": "ann"}).names == ["the first.csv", "recording 2"]
