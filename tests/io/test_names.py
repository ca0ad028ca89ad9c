"""Who and what, from the names of a folder's files."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import eegkit as ek
from eegkit.io.cohorts.names import guess_study
from tests.io.renamings import outcome, renamed


def guessed(names, **told):
    """Names are parted by spaces, and ~ is a space within one."""
    return replace(guess_study([f"{name.replace('~', ' ')}.csv" for name in names.split()], "me"), **told)


@pytest.mark.parametrize(
    ("names", "subjects", "conditions"),
    [
        ("rest/s1 rest/s2 task/s1 task/S2", "s1 s2 s1 s2", "rest,rest,task,task"),
        ("Subject00_1 Subject00_2 Subject01_1", "Subject00 Subject00 Subject01", "1,2,1"),
        ("S001R01 S001R02 S002R01", "S001 S001 S002", "R01,R02,R01"),
        ("ann_open ann_closed bob_open bob_closed", "ann ann bob bob", "open,closed,open,closed"),
        ("maria_open maria_closed mario_open mario_closed", "maria maria mario mario", "open,closed,open,closed"),
        ("ann/eyes_open ann/eyes_closed bob/eyes_open", "ann ann bob", "open,closed,open"),
        ("x/ann x/bob x/cy y/ann y/bob y/cy", "ann bob cy ann bob cy", "x,x,x,y,y,y"),
        ("ann bob", "ann bob", ","),
        ("Иван_покой Иван_счёт Ольга_покой Ольга_счёт", "Иван Иван Ольга Ольга", "покой,счёт,покой,счёт"),
        ("EO/AB EO/CD EO/EF EC/AB EC/CD EC/EF", "AB CD EF AB CD EF", "EO,EO,EO,EC,EC,EC"),
        ("H_S1_EC H_S1_EO MDD_S1_EC MDD_S1_EO", "H/S1 H/S1 MDD/S1 MDD/S1", "EC,EO,EC,EO"),
        ("s1_EO_s1 s1_EC_s2 s2_EO_s2 s2_EC_s1", "s1 s1 s2 s2", "EO,EC,EO,EC"),
        ("F01 F02 N01 N02 S01 S02 Z01 Z02", "me " * 8, "F,F,N,N,S,S,Z,Z"),
        ("open_2024-03-01_10-00-00 closed_2024-03-01_10-05-00", "me me", "open,closed"),
        ("typical_2024-03-01 atypical_2024-03-02", "me me", "typical,atypical"),
        ("p1_run1 p1_run2 p2_run1", "p1 p1 p2", ",,"),
        ("patients/s1 controls/s1", "patients/s1 controls/s1", ","),
        ("patient1 patient2 control1 control2", "patient1 patient2 control1 control2", ",,,"),
        ("h01 h02 s01 s02", "h01 h02 s01 s02", ",,,"),
        ("control1 control2 caffeine1 caffeine2", "me me me me", "control,control,caffeine,caffeine"),
        ("01_offen 01_zu 02_offen 02_zu", "01 01 02 02", "offen,zu,offen,zu"),
        ("auf1 auf2 zu1 zu2", "me me me me", "auf,auf,zu,zu"),
        ("被试1_闭眼 被试1_睁眼 被试2_闭眼 被试2_睁眼", "被试1 被试1 被试2 被试2", "闭眼,睁眼,闭眼,睁眼"),
        ("sujeto1_cálculo sujeto1_reposo sujeto2_calculo", "sujeto1 sujeto1 sujeto2", "cálculo,reposo,cálculo"),
        ("music no_music", "me me", "music,no music"),
        ("s1_rest s1_2back s2_rest s2_2-back", "s1 s1 s2 s2", "rest,2back,rest,2back"),
        ("class0/1 class0/2 class1/1 class1/2", "me me me me", "0,0,1,1"),
        ("s1_baseline s1_test s2_baseline s2_test", "s1 s1 s2 s2", "baseline,test,baseline,test"),
        ("train/left/1 train/right/1 test/left/1 test/right/1", "me me me me", "left,right,left,right"),
        ("day1/open day1/closed day2/open day2/closed", "me me me me", "open,closed,open,closed"),
        (
            "s1_eyes_open s1_eyes_shut s1_jazz s2_eyes_open s2_eyes_shut s2_jazz",
            "s1 s1 s1 s2 s2 s2",
            ",".join(["eyes open,eyes shut,jazz"] * 2),
        ),
        ("subjecta-calm-1 subjecta-sad-1 subjectb-calm-2", "subjecta subjecta subjectb", "calm,sad,calm"),
        ("S01_ann_open S01_ann_shut S02_bo_open S02_bo_shut", "S01 S01 S02 S02", "open,shut,open,shut"),
        ("sub1_s1_open sub1_s2_shut sub2_s1_open sub2_s2_shut", "sub1 sub1 sub2 sub2", "open,shut,open,shut"),
        ("s1_EO s1_EC s2_EO s2_EC s3_EO s33_EC", "s1 s1 s2 s2 s3 s3", "EO,EC,EO,EC,EO,EC"),
        ("Open/Subject1 Open/Subject2 Shut/Sibject1 Shut/Subject2", "Subject1 Subject2 " * 2, "Open,Open,Shut,Shut"),
    ],
)
def test_people_and_conditions_are_read_from_the_names(names, subjects, conditions):
    guess = guessed(names)
    assert guess.table["subject"].tolist() == subjects.split()
    assert guess.table["condition"].tolist() == conditions.split(",")
    assert not guess.left_out


@pytest.mark.parametrize(
    ("names", "part", "people"),
    [
        ("offen zu", 1, 2),
        ("coffee_before coffee_after tea_before tea_after water_before water_after", 1, 3),
        ("German/1/1 German/2/2 Spanish/1/1 Spanish/2/2", 2, 2),
        ("English/laut English/leise French/laut French/leise", 2, 2),
        ("rest/01 rest/02 task/01 task/02", 2, 2),
    ],
)
def test_where_no_name_shows_a_person_there_is_one_and_a_question(names, part, people):
    guess = guessed(names)
    assert set(guess.table["subject"]) == {"me"} and guess.perhaps_people == part and not guess.is_stated
    for roles in ({part: "person"}, f"{part}=Person"):
        told = guessed(names, roles=roles)
        assert told.table["subject"].nunique() == people and told.is_stated


def test_files_that_hold_their_conditions_are_named_for_people():
    assert guessed("01 02 03", is_cut=True).table["subject"].tolist() == ["01", "02", "03"]
    assert guessed("rest task", is_cut=True).table["subject"].tolist() == ["me", "me"]


def test_a_table_of_people_settles_who_is_who():
    assert guessed("rest/1 rest/2 task/1 task/2", listed=["S01", "S02"]).table["subject"].tolist() == list("1212")


def test_a_label_that_belongs_to_people_is_their_group():
    names = [f"{group}/s{n}_{state}" for n, group in enumerate(["new", "new", "pro", "pro"]) for state in ("a1", "zu")]
    table = guessed(" ".join(names).replace("new", "novices").replace("a1", "auf")).table
    assert table.groupby("subject")["group"].first().tolist() == ["novices", "novices", "pro", "pro"]
    assert set(table["condition"]) == {"auf", "zu"}


@pytest.mark.parametrize(
    ("names", "odd"),
    [
        ("eyes_open eyes_closed", "trial_out"),
        ("EO EC", "notizen"),
        ("eyes~closed test/eyes~open", "test"),
        ("s1_open s1_shut s2_open s2_shut", "s1_open_filtered s1_shut~-~Copy s2_calibration average_open"),
        ("raw/open raw/shut", "clean/open clean/shut"),
        ("ann_open ann_shut bob_open bob_shut", "xyz_open"),
        ("open_1 open_2 shut_1 shut_2", "open_1_retry"),
    ],
)
def test_odd_files_are_listed_and_change_nothing_for_the_others(names, odd):
    guess = guessed(f"{names} {odd}")
    assert guess.table.equals(guessed(names).table)
    assert set(guess.left_out) == {f"{name.replace('~', ' ')}.csv" for name in odd.split()}


def test_three_odd_names_among_hundreds_make_no_new_person():
    names = [
        f"Sums~{eyes}/Subject{n}_sums_{take}x" for n in range(1, 44) for eyes in ("Open", "Closed") for take in "12345"
    ]
    names[7], names[100], names[301] = (
        "Sums~Closed/Sibject1_2020-01-05",
        "Sums~Open/Subject11_summs",
        "Sums~Open/Untitled",
    )
    guess = guessed(" ".join(names))
    assert guess.table["subject"].nunique() == 43 and set(guess.table["condition"]) == {"Open", "Closed"}
    assert list(guess.left_out) == ["Sums Open/Untitled.csv"]


@pytest.mark.parametrize(
    ("roles", "message"), [("7=person", r"no part 7.*1 \(open, shut\)"), ("1=who", "one of person"), (2, "like")]
)
def test_wrong_roles_are_refused(roles, message):
    with pytest.raises(ek.EEGKitError, match=message):
        _ = guessed("open_1 open_2 shut_1 shut_2", roles=roles).table


def test_seeded_renamings_never_give_more_people_than_there_are():
    # In the last three, a slip or a stray looks like a word of the study.
    studies = [renamed(seed) for seed in (*range(200), 289, 20699, 30886)]
    counts = Counter(outcome(study, guess_study(study.files, "me")) for study in studies)
    assert counts["invents"] == counts["wrong"] == 0 and counts["right"] >= 160


def test_a_misnumbered_person_is_named():
    assert guessed("s1_EO s1_EC s2_EO s2_EC s3_EO s33_EC").slips == {"s33": "s3"}


def test_any_names_give_each_file_a_row_or_a_reason():
    rng, pieces = (
        np.random.default_rng(0),
        [*"_-/ .1(é$", "s1", "S02", "open", "patient", "Ann", "٣", "test", "2024-01-05"],
    )
    for _ in range(300):
        stems = {
            "".join(rng.choice(pieces, rng.integers(1, 6))) + "x" * rng.integers(2) for _ in range(rng.integers(1, 9))
        }
        files = sorted({"/".join(filter(None, f"{stem}_.csv".split("/"))) for stem in stems})
        guess = guess_study(files)
        assert sorted([*guess.table["file"], *guess.left_out]) == files and len(guess.table)
