"""A quick, seeded part of the table of hard nulls in docs/methods.md."""

import pytest
from scipy.stats import binom

from tests.nulls.__main__ import PAGE
from tests.nulls.checks import CHECKS, outcomes

PEOPLE = 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "study", "draws"),
    [
        ("power ratios", "12 people", 60),
        ("centroids", "several recordings", 60),
        ("calmness, change", "coin toss, 12 people", 60),
        ("band search", "one person, 4 × 4 recordings", 12),
        ("EIQ", "drift, labels follow time loosely", 40),
        ("decode", "coin toss, 12 people", 25),
        ("contrast", "one recording in three", 40),
        ("check", "one person, drift, labels follow time loosely", 60),
    ],
)
def test_few_false_alarms_and_intervals_that_cover(eegmat, check, study, draws):
    found = outcomes(check, study, draws, PEOPLE)
    most = binom.isf(0.01, draws, 0.05)
    assert found["can_tell"].mean() > 0.5
    assert found["alarm"].sum() <= most and (found["covers"] == 0).sum() <= most


@pytest.mark.slow
@pytest.mark.parametrize("check", ["power ratios", "EIQ", "contrast", "check"])
def test_a_planted_effect_is_found(eegmat, check):
    assert outcomes(check, "planted", 3, PEOPLE)["alarm"].any()


def test_the_table_has_every_row():
    page = PAGE.read_text(encoding="utf-8")
    rows = [f"| {name} | {study} |" for name, check in CHECKS.items() for study in check.studies]
    assert [row for row in rows if row not in page] == []
