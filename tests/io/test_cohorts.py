import io
import zipfile

import openpyxl
import pytest

import eegkit as ek
from eegkit.io.cohorts import uploads
from eegkit.io.stored import Request
from tests.helpers import allow_warnings, noise, write_edf

TABLE = "file,subject,group,score\na.edf,01,high,9.5\nb.edf,02,high,7\nc.edf,010,müde,1.25\n"
EXPECTED = [["01", "high", "9.5"], ["02", "high", "7"], ["010", "müde", "1.25"]]
SAVED_AS = {
    "plain": TABLE.encode(),
    "bom": TABLE.encode("utf-8-sig"),
    "utf-16": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": TABLE.encode("cp1252"),
    "decimal commas": TABLE.replace(",", ";").replace(".5", ",5").replace(".25", ",25").encode(),
    "title and empty rows": ("My study,,,\n\n" + TABLE.replace("\nb", "\n,,,\nb") + "\n\n").encode(),
    "spaces and case": TABLE.replace("file,subject", " File , SUBJECT")
    .replace("02,high", " 02 ,High ")
    .replace("a.edf", "A.EDF")
    .encode(),
    "full-width letters": TABLE.replace("01,high", "０１,ｈｉｇｈ").encode(),
    "decomposed accents": TABLE.replace("ü", "u\u0308").replace("\n", "\r").encode(),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "study").mkdir()
    for seed, name in enumerate("abc"):
        write_edf(tmp_path / "study" / f"{name}.edf", noise(seed, seconds=4))
    return tmp_path / "study"


def zipped(entries):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return content.getvalue()


@allow_warnings
@pytest.mark.parametrize("kind", SAVED_AS)
def test_tables_as_people_save_them(kind, folder):
    (folder / "Cohort.CSV").write_bytes(SAVED_AS[kind])
    cohort = ek.read_cohort(folder)
    assert cohort.table[["subject", "group", "score"]].to_numpy().tolist() == EXPECTED
    assert len(cohort.map(ek.welch)) == 3


def test_a_workbook_keeps_leading_zeros(folder):
    book = openpyxl.Workbook()
    for row in (
        ["File", "Subject", "Group", "Score"],
        ["a.edf", 1, "high", 9.5],
        ["b.edf", "02", "High", 7],
        ["c.edf", "010", "müde", 1.25],
    ):
        book.active.append(row)
    book.active["B2"].number_format = "00"
    book.save(folder / "cohort.xlsx")
    assert ek.read_cohort(folder).table[["subject", "group", "score"]].to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,group\na.edf,x\n", "no row of column titles with file"),
        ("file,group\na.edf,x\n", "no subject column"),
        ("file,subject\na.edf,1\nb.edf,\n", "Line 3 of cohort.csv has no subject"),
        ("file,subject\na.edf,1\n./A.edf,2\n", "Line 3 .* a second time"),
        ("file,subject\na.edf,1,extra\n", "Line 2 .* more cells"),
        ('file,subject\na.edf,"1\nb.edf,2\n', "quote"),
        ("file,subject,onset\na.edf,1,soon\n", "Line 2 .* 'soon' as onset"),
        ("file,subject\n../a.edf,1\n", "outside its own folder"),
        ("file,subject\nC:\\data\\a.edf,1\n", "outside its own folder"),
        ("file,subject,events\na.edf,1,../e.tsv\n", "outside its own folder"),
    ],
)
def test_faulty_tables_are_refused(table, message, folder):
    (folder / "cohort.csv").write_text(table)
    with pytest.raises(ek.EEGKitError, match=message):
        ek.read_cohort(folder)


def test_the_caller_can_allow_files_elsewhere(folder):
    (folder.parent / "tables").mkdir()
    (folder.parent / "tables" / "cohort.csv").write_text("file,subject\n../study/a.edf,1\n")
    assert ek.read_cohort(folder.parent / "tables", allow_outside=True).channels == ["Fp1", "Fp2"]


def test_a_bare_folder_gets_a_table_to_fill_in(folder):
    (folder / "README.txt").write_text("hello")
    (folder / "a.edf").rename(folder / "=a.edf")
    with pytest.warns(ek.EEGKitWarning, match="fill in"):
        first = ek.read_cohort(folder)
    assert (folder / "cohort.csv").read_text().splitlines()[:2] == ["file,subject,condition,group", "'=a.edf,study,a,"]
    with pytest.warns(ek.EEGKitWarning, match="guessed"):
        assert first.names == ek.read_cohort(folder).names == ["=a.edf", "b.edf", "c.edf"]
    with pytest.raises(ek.EEGKitError, match="no label to compare"):
        ek.methods.power_ratios.run(ek.read_cohort(folder, roles="1=person"))


def test_a_bids_folder(tmp_path):
    for subject in ("01", "02"):
        (place := tmp_path / f"sub-{subject}" / "ses-1" / "eeg").mkdir(parents=True)
        for task in ("rest", "sums"):
            write_edf(place / f"sub-{subject}_ses-1_task-{task}_eeg.edf", noise(seconds=4))
            (place / f"sub-{subject}_ses-1_task-{task}_eeg.json").write_text("{}")
            (place / f"sub-{subject}_ses-1_task-{task}_channels.tsv").write_text("name\ttype\nFp1\tEEG\nFp2\tVEOG\n")
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\tage\nsub-01\tx\tn/a\nsub-02\ty\t30\n")
    cohort = ek.read_cohort(tmp_path)
    assert cohort.table[["subject", "condition", "group"]].to_numpy().tolist()[1:3] == [
        ["sub-01", "sums", "x"],
        ["sub-02", "rest", "y"],
    ]
    assert cohort.channels == ["Fp1"]


def test_events_become_trials(folder):
    (folder / "events.tsv").write_bytes(
        "Onset;Duration;Label\r\n0,5;1;High\r\n2;1;high \r\n3;0;mark\r\n".encode("utf-16")
    )
    with pytest.warns(ek.EEGKitWarning, match="1 of 3 events have no duration"):
        cohort = ek.cohort_from_events(folder / "a.edf", folder / "events.tsv", offset=0.25)
    assert cohort.table[["onset", "label"]].to_numpy().tolist() == [[0.75, "high"], [2.25, "high"]]
    assert cohort.load(1).time[0] == 2.25


def test_the_example_cohort_runs():
    assert ek.methods.calmness.run(ek.datasets.example(), check=False).sizes["subject"] == 10


def test_a_zip_is_read_however_deep_the_cohort_lies(folder, tmp_path):
    entries = {f"top/study/{path.name}": path.read_bytes() for path in folder.iterdir()}
    (target := tmp_path / "upload").mkdir()
    uploads.store_upload(
        {"all.ZIP": zipped(entries | {"top/study/cohort.csv": TABLE, "__MACOSX/._cohort.csv": "x"})}, target
    )
    assert len(uploads.open_upload(target, Request()).map(ek.welch)) == 3


@pytest.mark.parametrize("name", ["../evil.txt", "a/../../evil.txt", "..\\evil.txt", "ABSOLUTE"])
def test_an_upload_cannot_write_outside_its_folder(name, tmp_path):
    (target := tmp_path / "upload").mkdir()
    name = name.replace("ABSOLUTE", str(tmp_path / "evil.txt"))
    for files in ({name: b"x"}, {"a.zip": zipped({"fine.txt": "x", name: "x"})}):
        with pytest.raises(ek.EEGKitError, match="outside its own folder"):
            uploads.store_upload(files, target)
    assert list(tmp_path.rglob("*")) == [target]


def test_a_link_in_a_zip_becomes_a_plain_file(folder, tmp_path):
    link = zipfile.ZipInfo("a.edf")
    link.external_attr = 0o120777 << 16
    (target := tmp_path / "upload").mkdir()
    uploads.store_upload({"a.zip": zipped({link: str(folder / "a.edf")})}, target)
    assert not (target / "a.edf").is_symlink()


def test_oversized_and_broken_uploads_are_refused_before_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_UNPACKED_BYTES", 2**20)
    for content, message in (
        (zipped({"a.csv": bytes(2**21)}), "unpacks to 2 MB"),
        (b"PK no", "cannot be unpacked"),
        (bytes(101 * 2**20), "limit is 100 MB"),
    ):
        with pytest.raises(ek.EEGKitError, match=message):
            uploads.store_upload({"a.zip": content}, tmp_path)
    assert not list(tmp_path.iterdir())
