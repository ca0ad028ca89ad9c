"""Studies as people keep them: strays, copies, tables of labels, timed stages, and the reading that is shown."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile
from scipy.signal import butter, sosfiltfilt

import eegkit as ek
from eegkit.cli import main
from eegkit.core.roles import Role, reading_in
from eegkit.io.cohorts.strays import is_made_from
from tests.helpers import allow_warnings, noise, write_edf

pytestmark = allow_warnings


def write_csv(path, x):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"time (s)": x["time"], "O1 (uV)": x[0], "O2 (uV)": x[1]}).round(5).to_csv(path, index=False)


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(["s1_offen", "s1_zu", "s2_offen", "s2_zu"]):
        write_csv(tmp_path / "study" / f"{name}.csv", noise(seed, seconds=4))
    return tmp_path / "study"


def cells(cohort, *columns):
    return [" ".join(map(str, row)) for row in cohort.table[list(columns)].to_numpy()]


def said(cohort):
    return " ".join(cohort.notes)


def run(capsys, *words):
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    ("case", "people", "levels", "ratio", "named"),
    [
        ("stray_file", 1, {"open": 1, "closed": 1}, 4, "trial_out.csv"),
        ("split_folder", 1, {"relaxed": 4, "focused": 4}, 0.25, "no name shows a person"),
        ("noisy_names", 3, {"Open": 3, "Closed": 4}, 4, "Sibject for Subject"),
        ("numbered_takes", 1, {"German": 3, "Spanish": 3}, 4, "Are 1, 2, 3 different people?"),
    ],
)
def test_made_studies_are_read_rightly(case, people, levels, ratio, named, cases, tmp_path):
    folder = shutil.copytree(cases / "studies" / case, tmp_path / case)
    for _ in range(2):  # The second time, the guess is there as cohort.csv.
        cohort = ek.read_cohort(folder)
        assert cohort.table["subject"].nunique() == people and named in said(cohort)
        assert cohort.table["condition"].value_counts().to_dict() == levels
    result = ek.contrast(cohort)
    assert result.ratio.sel(channel="O1", band="alpha") == pytest.approx(ratio, rel=0.1)
    assert reading_in(result.attrs).guessed == [Role.LABEL, Role.PERSON]
    assert result.checked_verdict.endswith("a guess at what is compared and at who is who.")
    assert "rests on a guess" in ek.verdicts(result).split("<details>")[1]


def test_copies_and_results_are_known_by_their_content(study):
    for seed, name in enumerate(["s1_offen", "s1_zu", "s2_offen", "s2_zu"]):
        write_csv(study / f"{name}_gefiltert.csv", noise(seed, seconds=4) * 0.9 + 1)
        (study / f"{name}_bänder.csv").write_text("delta,alpha\n1.5,2.5\n")
        spectra = np.random.default_rng(seed).chisquare(8, (129, 2)) / np.arange(1, 130)[:, None]
        pd.DataFrame(100 * spectra, columns=["O1", "O2"]).to_csv(study / f"{name}_spektrum.csv", index=False)
        write_edf(study / f"{name}.edf", noise(seed, seconds=4))
        (study / f"{name}.wav").write_bytes(b"RIFF")
    shutil.copy(study / "s1_zu.edf", study / "s1_zu (1).edf")
    (study / "summary.csv").write_text("file,channel,mean\n" + "".join(f"s1_zu.csv,{c},1.5\n" for c in "ab"))
    cohort = ek.read_cohort(study)
    assert cells(cohort, "file", "subject", "condition") == [
        f"{person}_{state}.edf {person} {state}" for person in ("s1", "s2") for state in ("offen", "zu")
    ]
    for why in (
        "made from another",
        "not readable",
        "in another format",
        "for sound",
        "same as another",
        "summary.csv",
    ):
        assert why in said(cohort)
    assert "guessed" in said(ek.read_cohort(study))


def test_a_recording_that_was_saved_twice_counts_once(tmp_path):
    for seed, name in enumerate(["open 1", "open 2", "shut 1", "shut 2"]):
        x = noise(seed, seconds=8)
        write_csv(tmp_path / name / f"Table-{seed}.csv", x[:, 7:])
        write_edf(tmp_path / name / f"Device-2024-03-0{seed + 1}.edf", x)
    cohort = ek.read_cohort(tmp_path)
    assert [file[-3:] for file in cohort.table["file"]] == ["edf"] * 4 and "Left out open 1/Table-0.csv" in said(cohort)


def test_real_recordings_are_known_from_their_filtered_copies_and_from_each_other(eegmat, tmp_path):
    recordings = [eegmat.load(row, ["O1", "O2"])[:, :15_000] for row in range(6)]
    for number, x in enumerate(recordings):
        hum = 300 * np.sin(2 * np.pi * 50 * x["time"].values)
        write_csv(tmp_path / f"{number}.csv", x + hum)
        write_csv(
            tmp_path / f"{number}_made.csv",
            x.copy(data=sosfiltfilt(butter(4, (1, 30), "band", fs=500, output="sos"), x)),
        )
    for number in range(6):
        assert is_made_from(tmp_path / f"{number}.csv", tmp_path / f"{number}_made.csv")
        assert not is_made_from(tmp_path / f"{number}.csv", tmp_path / f"{(number + 1) % 6}.csv")


def test_results_beside_a_study_of_wav_files_change_nothing(tmp_path):
    for seed, name in enumerate(["open_1", "open_2", "shut_1", "shut_2"]):
        wavfile.write(tmp_path / f"{name}.wav", 256, (100 * noise(seed, seconds=4).values[0]).astype(np.int16))
    (tmp_path / "means.csv").write_text("alpha,beta\n1.5,2.5\n")
    (tmp_path / "rows.csv").write_text("id,alpha\n" + "".join(f"{n},1.{n}\n" for n in range(1, 20)))
    (tmp_path / "features.csv").write_text("subject,alpha\n1,1.5\n1,2.5\n2,1.5\n2,3.5\n")
    cohort = ek.read_cohort(tmp_path)
    assert cohort.table["condition"].tolist() == ["open", "open", "shut", "shut"]
    assert cohort.table["subject"].nunique() == 1 and "means.csv" in said(cohort) and "features.csv" in said(cohort)


def test_a_table_of_labels_gets_its_people_from_the_names(study):
    (study / "labels.csv").write_text("filename,mood\ns1_offen,a\ns1_zu,b\ns2_offen,b\ns2_zu,a\n")
    cohort = ek.read_cohort(study)
    assert cells(cohort, "subject", "mood") == ["s1 a", "s1 b", "s2 b", "s2 a"]
    assert ek.contrast(cohort).checked_verdict.endswith("a guess at who is who.")


def test_a_large_table_under_another_name_is_found(study):
    rows = "".join(f"s1_zu.csv,ann,{n / 100},0.01,{'x' * 12_000}\n" for n in range(200))
    short = "".join(f"s2_zu.csv,bob,{n / 100},0.01,x\n" for n in range(30))
    (study / "design.csv").write_text("file,subject,onset,duration,remark\n" + short + rows)
    assert len(ek.read_cohort(study)) == 230 and not (study / "cohort.csv").exists()


def test_a_table_whose_titles_come_too_late_is_named_with_the_limit(study):
    (study / "design.csv").write_text("a remark\n" * 60 + "file,subject\ns1_zu.csv,ann\ns2_zu.csv,bob\n")
    cohort = ek.read_cohort(study)
    assert len(cohort) == 4 and "design.csv names recordings, but is not used" in said(cohort) and "50" in said(cohort)


@pytest.mark.parametrize("command", [["run", "check", "--data"], ["info"], ["run", "contrast", "--data"]])
@pytest.mark.parametrize("content", [b"", b"PK no workbook"])
def test_a_broken_workbook_is_refused(command, content, tmp_path, capsys):
    (tmp_path / "x.xlsx").write_bytes(content)
    status, _, errors = run(capsys, *command, tmp_path / "x.xlsx")
    assert status == 2 and "x.xlsx" in errors


def test_a_filled_in_template_is_no_guess_but_its_one_subject_is_doubted(tmp_path):
    for seed, name in enumerate(["xq", "zv"]):
        write_csv(tmp_path / "study" / f"{name}.csv", noise(seed, seconds=4))
    ek.read_cohort(folder := tmp_path / "study")
    table = folder / "cohort.csv"
    table.write_text(table.read_text().replace("xq,\n", ",x\n").replace("zv,\n", ",y\n"))
    assert "all files are still one subject's" in said(ek.read_cohort(folder))
    table.write_text("file,subject,condition,group\nxq.csv,a,,x\nzv.csv,b,,y\n")
    assert not ek.read_cohort(folder).notes


def test_the_table_that_an_earlier_version_guessed_stays_and_is_still_a_guess(tmp_path):
    rows = [
        "band_focused1.csv,study,focused1,",
        "band_relaxed1.csv,study,relaxed1,",
        "test/band_focused1.csv,test,focused1,",
    ]
    for seed, row in enumerate(rows):
        write_csv(tmp_path / "study" / row.split(",")[0], noise(seed, seconds=4))
    (table := tmp_path / "study" / "cohort.csv").write_bytes(
        text := "\n".join(["file,subject,condition,group", *rows, ""]).encode()
    )
    cohort = ek.read_cohort(table.parent)
    assert cohort.table["subject"].tolist() == ["study", "study", "test"] and table.read_bytes() == text
    assert [note.kind for note in cohort.notes] == ["guessed_subjects"] and "no name shows a person" in said(cohort)
    table.write_bytes(text + b"\n")
    assert not ek.read_cohort(table.parent).notes


def test_info_shows_a_folder_and_writes_nothing(study, capsys):
    write_csv(study / "Untitled.csv", noise(9, seconds=4))
    before = sorted(study.iterdir())
    status, out, _ = run(capsys, "info", study)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert status == 0 and sorted(study.iterdir()) == before
    assert lines[0] == (
        "study: 4 recordings of 2 people. Target, guessed: condition (offen × 2, zu × 2). Person, guessed: s1, s2. "
        "Left out: Untitled.csv."
    )
    assert {"s1 1 1", "Untitled.csv named unlike the others", "1 person s1, s2", "2 condition offen, zu"} <= set(lines)
    out = run(capsys, "info", study, "--roles", "1=take,2=person")[1]
    assert "Person: offen, zu" in out


def test_info_shows_a_table_of_features(cases, capsys):
    status, out, _ = run(capsys, "info", cases / "tables" / "features_row_id.csv")
    assert status == 0 and "Target: label" in out and "Features: noise" in out
    assert "Features: id" in run(capsys, "info", cases / "tables" / "features_row_id.csv", "--features", "id")[1]


def test_roles_are_refused_where_nothing_is_guessed(study):
    with pytest.raises(ek.EEGKitError, match="take no roles"):
        ek.read_cohort(study / "s1_zu.csv", roles="1=person")


def test_stretches_of_one_file(cases, tmp_path, capsys):
    file, times = cases / "studies" / "one_file_no_marks.csv", "0-20 closed, 0:20-0:40 open"
    assert '--stretches "0-60 open' in run(capsys, "run", "contrast", "--data", file)[2]
    status, out, _ = run(capsys, "run", "contrast", "--data", file, "--stretches", times, "--json", "--out", tmp_path)
    figures = json.loads(out)
    assert status == 0 and figures["as_published"]["ratio"] == pytest.approx(4, rel=0.1)
    assert figures["checked"]["reading"].startswith("2 stretches in 1 recording of 1 person")
    assert f"stretches={times!r}" in (tmp_path / "reproduce.py").read_text(encoding="utf-8")


def test_stretches_for_all_files_and_for_one(study, tmp_path, capsys):
    options = ["--stretches", "0-2 a, 2-4 b", "--stretches", "s2_zu=0-1 b", "--stretches", "s2_zu=1-9 a, 9-10 b"]
    assert "8 stretches in 4 recordings of 2 people" in run(capsys, "info", study, *options)[1]
    cohort = ek.read_cohort(study, stretches={"*": "0-2 a, 2-4 b", "S2_ZU": "0-1 b, 1-9 a, 9-10 b"})
    assert cells(cohort, "task", "onset", "duration", "condition")[-3:] == [
        "offen 2.0 2.0 b",
        "zu 0.0 1.0 b",
        "zu 1.0 3.0 a",
    ]
    assert "s2_zu.csv lasts only 4 s" in said(cohort)
    np.testing.assert_allclose(cohort.load(-1), noise(3, seconds=4)[:, 256:], atol=1e-4)
    assert len(ek.read_cohort(study, stretches={"s1_zu.csv": "0-2 a, 2-4 b"})) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stretches": {"s3": "0-1 a"}}, "s3.*none of its files"),
        ({"stretches": "0-1 a", "marks": True}, "not both"),
        ({"stretches": "100-200 a"}, "No stretch lies within"),
        ({"stretches": "0-2 min open"}, "like 0-60 open"),
        ({"stretches": ""}, "like 0-60 open"),
        ({"stretches": [(0, 1, "a")]}, "must be text"),
    ],
)
def test_wrong_stretches_are_refused(options, message, study):
    with pytest.raises(ek.EEGKitError, match=message):
        ek.read_cohort(study, **options)


def test_the_reading_stands_before_the_verdicts_and_is_saved(study, tmp_path, capsys):
    out = run(capsys, "run", "contrast", "--data", study, "--roles", "1=person", "--out", tmp_path / "report")[1]
    result = ek.read_result(tmp_path / "report" / "result.nc")
    assert result.reading == "4 recordings of 2 people. Target: condition (offen × 2, zu × 2). Person: s1, s2."
    assert out.index(result.reading) < out.index("What you see") and "guess" not in out
    assert ek.verdicts(result).index(result.reading) < ek.verdicts(result).index("ek-card")
    assert not (study / "cohort.csv").exists()
