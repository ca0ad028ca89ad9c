"""The table of hard nulls: a short, seeded part of it, its rule, and that the docs say what its data file does."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from scipy.stats import binom

from tests.helpers import ROOT
from tests.nulls import table
from tests.nulls.counting import counts
from tests.nulls.rows import ROWS

PEOPLE = 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "study", "draws"),
    [
        ("power ratios", "ABAB, alpha drifts, 8 people, 4 blocks", 40),
        ("centroids", "several recordings", 40),
        ("calmness, change", "coin toss, 12 people", 40),
        ("band search", "one person, 4 × 4 recordings", 8),
        ("EIQ", "drift, labels follow time loosely", 30),
        ("decode", "coin toss, 12 people", 15),
        ("contrast", "ABAB, gain drifts, 8 people, 6 blocks", 30),
        ("contrast", "four levels, paired", 30),
        ("planned", "coin toss, 4 people", 30),
        ("correlate", "skewed score, 12 people", 30),
        ("check", "one person, drift, labels follow time loosely", 30),
        ("check, aligned", "ABAB, gain drifts, 12 people, 6 blocks", 15),
    ],
)
def test_few_false_alarms_and_intervals_that_cover(eegmat, check, study, draws):
    counted = counts(ROWS[check, study], draws, PEOPLE)
    most = binom.isf(0.01, counted["can_tell"], 0.05)
    assert counted["can_tell"] > draws / 2
    assert counted["found"] <= most and counted["can_tell"] - counted["covered"] <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "study"),
    [
        ("power ratios", "planted"),
        ("EIQ", "planted"),
        ("contrast", "ABAB, gain drifts, 8 people, 4 blocks, planted"),
        ("planned", "tenfold alpha, 4 people"),
        ("planned", "tenfold alpha, one person, 6 blocks"),
        ("check", "ABAB, gain drifts, 12 people, 6 blocks, planted"),
    ],
)
def test_a_planted_effect_is_found_and_covered(eegmat, check, study):
    counted = counts(ROWS[check, study], 5, PEOPLE)
    assert counted["found"] >= 3 and counted["covered"] >= 3


def counted(draws, can_tell, found, covered=pd.NA):
    return {"draws": draws, "can_tell": can_tell, "found": found, "covered": covered, "gain_covered": pd.NA}


@pytest.mark.parametrize(
    ("figures", "least_found", "expected"),
    [
        ((400, 400, 30, 368), None, table.HOLDS),
        ((400, 400, 31), None, table.WITHIN_ERROR),
        ((400, 400, 41), None, table.WITHIN_ERROR),
        ((400, 400, 42), None, table.MISSES),
        ((400, 35, 7), None, table.MISSES),
        ((400, 400, 20, 356), None, table.MISSES),
        ((400, 0, 0), None, table.NEVER_TELLS),
        ((400, 400, 380, 380), 0.95, table.HOLDS),
        ((400, 200, 200, 200), 0.95, table.MISSES),
    ],
)
def test_the_rule_counts_false_alarms_among_draws_that_tell_and_findings_among_all(figures, least_found, expected):
    assert table.outcome(counted(*figures), least_found) == expected


def test_rows_that_are_written_at_once_are_all_kept(tmp_path):
    pytest.importorskip("fcntl")
    file, page = tmp_path / "nulls.csv", tmp_path / "page.md"
    rows = [table.judged(*key, counted(40, 30, 1, 29)) for key in list(ROWS)[:6]]
    page.write_text(f"Before\n\n{table.summary(rows[:1])}\nAfter\n", encoding="utf-8")
    with ThreadPoolExecutor(2) as workers:
        list(workers.map(lambda row: table.merge(row, file, page), [*reversed(rows), rows[0]]))
    assert [(row["check"], row["study"]) for row in table.read(file)] == list(ROWS)[:6]
    assert page.read_text(encoding="utf-8") == f"Before\n\n{table.summary(rows)}\nAfter\n"


def test_the_data_file_has_every_row_with_its_fixed_draws_and_the_outcome_of_its_counts():
    rows = table.read()
    assert [(row["check"], row["study"], row["draws"]) for row in rows] == [(*key, ROWS[key].draws) for key in ROWS]
    anew = pd.DataFrame(table.judged(row["check"], row["study"], row) for row in rows)
    pd.testing.assert_frame_equal(anew, pd.DataFrame(rows))


def test_the_docs_say_what_the_data_file_does():
    rows, page = table.read(), table.PAGE.read_text(encoding="utf-8")
    assert table.summary(rows) in page
    assert [row["study"] for row in rows if row["outcome"] == table.MISSES and row["study"] not in page] == []
    assert table.claim(rows) in (ROOT / "README.md").read_text(encoding="utf-8")
