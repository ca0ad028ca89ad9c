"""Cohort tables and folders as people make them."""

import os
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest

import eegkit as ek
from eegkit.io.cohorts import loader, uploads
from eegkit.io.stored import Request
from tests.helpers import allow_warnings, noise, write_edf
from tests.io.test_cohorts import zipped


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate("abcd"):
        write_edf(tmp_path / f"{name}.edf", noise(seed, seconds=4))
    return tmp_path


def columns(cohort, *titles):
    return [" ".join(row) for row in cohort.table[list(titles)].astype(str).to_numpy()]


@allow_warnings
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("labels.csv", "file,subject,group\na.edf,1,x\nb.edf,2,y\n"),
        ("cohort.csv", "EEG file,ID,group\na.edf,1,x\nb.edf,2,y\n"),
        ("cohort.csv", "File name;Participant;group\na;1;x\nB;2;y\n"),
        ("Meine Studie.tsv", "Aufnahme\tsubject\tgroup\na.edf\t1\tx\nb.edf\t2\ty\n"),
    ],
)
def test_other_names_titles_and_endings(name, text, folder):
    (folder / name).write_text(text)
    for place in (folder, folder / name):
        assert columns(ek.read_cohort(place), "file", "subject", "group") == ["a.edf 1 x", "b.edf 2 y"]
    assert len(list(folder.iterdir())) == 5


def test_a_wide_table_has_a_column_for_each_condition(folder):
    (folder / "cohort.csv").write_text("subject,age,rest file,task file\n1,20,a.edf,b.edf\n2,30,c,\n")
    with pytest.warns(ek.EEGKitWarning, match="taken as a condition"):
        cohort = ek.read_cohort(folder)
    assert columns(cohort, "file", "subject", "condition", "age") == [
        "a.edf 1 rest 20",
        "b.edf 1 task 20",
        "c.edf 2 rest 30",
    ]


def test_a_table_on_the_second_sheet(folder):
    book = openpyxl.Workbook()
    book.active.append(["About this study"])
    sheet = book.create_sheet("People")
    for row in (["file", "subject"], ["a.edf", "1"]):
        sheet.append(row)
    book.save(folder / "cohort.xlsx")
    assert ek.read_cohort(folder).names == ["a.edf"]


@allow_warnings
def test_a_table_of_people_is_matched_to_the_file_names(tmp_path):
    for name in ("S01_rest", "S01_task", "S02_rest"):
        write_edf(tmp_path / f"{name}.edf", noise(seconds=2))
    (tmp_path / "info.csv").write_text("ID,duration,sex\n1,12,f\n2,3,m\n")
    cohort = ek.read_cohort(tmp_path)
    assert columns(cohort, "subject", "condition", "sex", "duration_of_participant")[1:] == [
        "S01 task f 12",
        "S02 rest m 3",
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"x.csv": "file,subject\na.edf,1\n", "y.csv": "file,subject\nb.edf,1\n"}, "x.csv, y.csv.* as cohort.csv"),
        ({"cohort.csv": "file,id,patient\na.edf,1,1\n"}, "titles are file, id, patient. Rename to subject"),
        ({"cohort.csv": "file,subject\na,1\n", "a.bdf": "x"}, "could be a.bdf, a.edf"),
        ({"cohort.csv": "subject,group\n1,x\n"}, "titles are subject, group. Rename to file"),
    ],
)
def test_what_is_ambiguous_is_listed(tables, message, folder):
    for name, text in tables.items():
        (folder / name).write_text(text)
    with pytest.raises(ek.EEGKitError, match=message):
        ek.read_cohort(folder)


@allow_warnings
@pytest.mark.parametrize("heading", ["File,monday.rec\nO1,O2,Cz", "Subject,Ann\nO1,O2", "O1,O2,subject", "O1,O2,file"])
def test_a_recording_that_mentions_its_file_or_subject_is_no_table(heading, tmp_path):
    last = {"Cz": ",1.5", "subject": ",7", "file": ",monday"}.get(heading.split(",")[-1], "")
    rows = "".join(f"{first:.2f},{second:.2f}{last}\n" for first, second in noise(seconds=2).values.T)
    (tmp_path / "a.csv").write_text(f"{heading}\n{rows}")
    for place in (tmp_path / "a.csv", tmp_path):
        assert ek.read_cohort(place, sfreq=256).channels[:2] == ["O1", "O2"]


def test_nameless_matrices_get_names_from_a_column_or_a_list(tmp_path):
    np.save(tmp_path / "a.npy", noise().values)
    (tmp_path / "cohort.csv").write_text('file,subject,channels\na.npy,1,"O1, O2"\n')
    assert ek.read_cohort(tmp_path, sfreq=256).channels == ["O1", "O2"]
    (tmp_path / "cohort.csv").write_text("file,subject\na.npy,1\n")
    (tmp_path / "channels.txt").write_text("1 C3\n2 C4\n")
    assert ek.read_cohort(tmp_path, sfreq=256).load(0, "C4").shape == (1, 5120)


def test_guessed_subjects_keep_their_warning_until_the_table_is_edited(tmp_path):
    for name in ("rest/s1", "rest/s2", "task/s1", "task/s2"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_edf(tmp_path / f"{name}.edf", noise(seconds=4))
    for _ in range(2):
        with pytest.warns(
            ek.EEGKitWarning, match=r"guessed: .* 2 subject\(s\) \(s1, s2\), in the conditions rest, task"
        ):
            cohort = ek.read_cohort(tmp_path)
    assert "guessed" in ek.contrast(cohort).notes
    table = tmp_path / "cohort.csv"
    table.write_text(table.read_text().replace(",\n", ",x\n"))
    assert ek.read_cohort(tmp_path).table["subject"].nunique() == 2
    table.write_text("file,subject,condition,group\nrest/s1.edf,rest/s1,rest,\ntask/s1.edf,task/s1,task,\n")
    with pytest.warns(ek.EEGKitWarning, match="still its own subject.*does not list rest/s2.edf, task/s2.edf"):
        ek.read_cohort(tmp_path)


def test_a_duration_without_an_onset_says_that_it_cuts(folder):
    (folder / "cohort.csv").write_text("file,subject,Duration,Unit\na.edf,1,3,ward\n")
    with pytest.warns(ek.EEGKitWarning, match="unit_label.*to their first 3 s"):
        assert ek.read_cohort(folder).load(0).shape == (2, 768)


@allow_warnings
def test_bids_participants_channels_and_inheritance(cases):
    cohort = ek.read_cohort(cases / "devices" / "bids_participant_duration")
    assert [cohort.load(row).sizes["time"] for row in (0, 1)] == [6000, 6000]
    for name in ("bids_bad_channel", "bids_inherited_channels"):
        assert ek.read_cohort(cases / "devices" / name).channels == ["Fp1", "O1", "O2"]


@allow_warnings
@pytest.mark.parametrize("title", ["recording", "band", "channel", "sample", "self", "piece", "a/b", "alpha_power"])
def test_any_title_gives_the_same_figures(title):
    cohort = ek.datasets.simulate("eyes", subjects=4, duration_s=8)
    renamed = cohort.with_table(cohort.table.rename(columns={"condition": title}))
    runs = {
        ek.contrast: {"channels": "O1"},
        ek.methods.power_ratios.run: {"permutations": 19},
        ek.methods.spectral_centroid.run: {
            "permutations": 19,
            "channels": "O1",
            "folds": 2,
            "group_size": 6,
            "max_k": 1,
        },
        ek.methods.calmness.run: {"check": False, "trim_s": 0, "clusters": 2},
        ek.methods.eiq.run: {"check": False, "layers": [5], "units": 5, "piece_s": 2},
    }
    for run, settings in runs.items():
        first = ek.summary(run(renamed, target=title, **settings))
        second = ek.summary(run(cohort, target="condition", **settings))
        assert first["checked"].pop("reading", "") == second["checked"].pop("reading", "").replace("condition", title)
        assert first == second
    table = ek.feature_table(renamed, channels=["O1"])
    assert table.get(f"{title}_label", table.get(title)).tolist() == cohort.table["condition"].tolist()
    assert table["channel"].tolist() == ["O1"] * 8 and table["alpha_power"].gt(0).all()


def test_interleaved_trials_read_each_file_once(folder, monkeypatch):
    reads, read = [], loader.read_quietly
    monkeypatch.setattr(loader, "read_quietly", lambda path, *others: reads.append(path.name) or read(path, *others))
    rows = "".join(f"{name}.edf,{name},{onset},2\n" for onset in (0, 1, 2) for name in "ba")
    (folder / "cohort.csv").write_text("file,subject,onset,duration\n" + rows)
    assert ek.feature_table(ek.read_cohort(folder), channels=["Fp1"])["subject"].tolist() == list("bababa")
    assert reads == ["b.edf", "a.edf"]


def test_a_changed_companion_file_is_noticed(cases, tmp_path):
    shutil.copytree(cases / "cohorts" / "stale_brainvision", tmp_path / "s", copy_function=shutil.copyfile)
    cohort, samples = ek.read_cohort(tmp_path / "s" / "a.vhdr"), tmp_path / "s" / "a.eeg"
    before = ek.feature_table(cohort)["alpha_power"]
    (np.fromfile(samples, "<f4") / 2).tofile(samples)
    os.utime(samples, (1, 1))
    np.testing.assert_allclose(ek.feature_table(cohort)["alpha_power"], before / 4, rtol=1e-4)


def test_no_cell_of_a_feature_table_is_empty_without_a_warning():
    x = noise(sfreq=64)
    x[0, ::100] = np.nan
    with pytest.warns(ek.EEGKitWarning, match="1 of 2 rows are empty.* Fp1. There is no column for gamma"):
        ek.feature_table(ek.as_cohort(x))


@allow_warnings
def test_two_zips_keep_their_files_apart(folder, tmp_path):
    content = {"s1.edf": (folder / "a.edf").read_bytes(), "s2.edf": (folder / "b.edf").read_bytes()}
    (target := tmp_path / "upload").mkdir()
    uploads.store_upload({"rest.zip": zipped(content), "task.zip": zipped(content)}, target)
    assert columns(uploads.open_upload(target, Request()), "subject", "condition") == [
        "s1 rest",
        "s2 rest",
        "s1 task",
        "s2 task",
    ]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.edf": b"1", "x.zip": zipped({"A.EDF": "2"})}, "second file named A.EDF"),
        (
            dict.fromkeys(("x.zip", "y.zip"), zipped({"cohort.csv": "file,subject\na.edf,1\n"})),
            "several studies, in x, y",
        ),
    ],
)
def test_a_clash_in_an_upload_is_named(files, message, tmp_path):
    with pytest.raises(ek.EEGKitError, match=message):
        uploads.store_upload(files, tmp_path)
        uploads.open_upload(tmp_path, Request())


def test_utf8_names_in_a_zip_that_does_not_say_so(cases, tmp_path):
    archive = cases / "cohorts" / "utf8_names_no_flag.zip"
    assert "Müller.csv" not in "".join(zipfile.ZipFile(archive).namelist())
    uploads.store_upload({"a.zip": archive.read_bytes()}, tmp_path)
    assert uploads.open_upload(tmp_path, Request()).first.source == "Müller.csv"
