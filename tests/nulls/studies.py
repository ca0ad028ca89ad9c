"""Studies cut from eegmat in which the label has nothing to do with the EEG; and some in which it has.

A pool of rows is measured once. A draw picks rows of the pool and labels them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import fft

import eegkit as ek

CHANNELS = ["F3", "F4", "O1", "O2"]
SFREQ = 128
TRIALS, TRIAL_S = 40, 4
DRIFT = 0.2
PEOPLE_IN = {"recordings": 36, "short recordings": 18, "trials": 18, "planted trials": 6}


@cache
def _whole(file):
    cohort = ek.datasets.eegmat()
    return ek.resample(cohort.load(file, CHANNELS), SFREQ)


@dataclass(frozen=True)
class Cut:
    """A stretch of an eegmat file, perhaps with a drifting gain or a planted effect."""

    source: str
    start: int
    seconds: int
    drift: float = 0.0
    planted: bool = False

    def samples(self):
        samples = _whole(self.source).values[:, self.start * SFREQ : (self.start + self.seconds) * SFREQ]
        if self.planted:
            # Upper alpha is doubled on the right, which moves power, ratios, centroids and asymmetry alike.
            spectrum, freq = fft.rfft(samples), fft.rfftfreq(samples.shape[1], 1 / SFREQ)
            spectrum[1::2, (freq >= 10.5) & (freq <= 13)] *= 2
            samples = fft.irfft(spectrum, samples.shape[1])
        return samples * np.linspace(1 - self.drift, 1 + self.drift, samples.shape[1])


def _cuts(name, subject):
    rest = f"{subject}_1.edf"
    if name == "recordings":
        parts = {f"rest {part}": Cut(rest, 25 * part, 25) for part in range(3)}
        return parts | {"planted": Cut(rest, 25, 25, planted=True), "arithmetic": Cut(f"{subject}_2.edf", 5, 25)}
    if _whole(rest).sizes["time"] < TRIALS * TRIAL_S * SFREQ:
        return {}
    if name == "short recordings":
        return {f"rest {part}": Cut(rest, 10 * part, 10) for part in range(16)}
    session = Cut(rest, 0, TRIALS * TRIAL_S, DRIFT)
    return {"rest": session} | ({"planted": replace(session, planted=True)} if name == "planted trials" else {})


@cache
def pool(name, people=36):
    rows, recordings = [], []
    for subject in (f"Subject{number:02}" for number in range(min(people, PEOPLE_IN[name]))):
        for kind, cut in _cuts(name, subject).items():
            rows.append({"file": f"{subject} {kind}", "subject": subject, "kind": kind, "planted": cut.planted})
            recordings.append(ek.as_recording(cut.samples(), SFREQ, CHANNELS))
    files = ek.as_cohort(recordings, pd.DataFrame(rows))
    table = files.table.assign(planted=[row["planted"] for row in rows])
    if name.endswith("trials"):
        table = table.merge(pd.DataFrame({"onset": TRIAL_S * np.arange(TRIALS), "duration": TRIAL_S}), how="cross")
    return replace(files.with_table(table.assign(position=np.arange(len(table)))), name=name)


@dataclass(frozen=True)
class Study:
    """``draw(table, rng)`` gives the pool's rows that take part, with a column ``label``."""

    pool: str
    draw: Callable
    planted: bool = False


def _people(table, count, rng):
    everyone = table["subject"].unique()
    return rng.choice(everyone, min(count, len(everyone)), replace=False)


def of_subjects(sizes, recordings=1, planted=False):
    """Each person is put in a class at random."""

    def draw(table, rng):
        label_of = dict(zip(_people(table, sum(sizes), rng), np.repeat(["a", "b"], sizes), strict=False))
        rows = table.assign(label=table["subject"].map(label_of)).dropna(subset="label")
        if planted:
            return rows[rows["kind"] == np.where(rows["label"] == "b", "planted", "rest 1")]
        return rows[rows["kind"].isin([f"rest {part}" for part in range(recordings)])]

    return Study("recordings", draw, planted)


def coin_toss(people):
    """Rest and arithmetic really differ, but a coin decides for each person which of them is called a."""

    def draw(table, rng):
        rows = table[table["subject"].isin(_people(table, people, rng)) & table["kind"].isin(["rest 0", "arithmetic"])]
        return rows.assign(label=np.concatenate([rng.permutation(["a", "b"]) for _ in range(len(rows) // 2)]))

    return Study("recordings", draw)


def one_in_three(people):
    """Of each person's three recordings, one at random is called b."""

    def draw(table, rng):
        rows = table[table["subject"].isin(_people(table, people, rng)) & table["kind"].str.startswith("rest")]
        return rows.assign(label=np.concatenate([rng.permutation(["a", "a", "b"]) for _ in range(len(rows) // 3)]))

    return Study("recordings", draw)


def planted_state(people):
    def draw(table, rng):
        rows = table[table["subject"].isin(_people(table, people, rng)) & table["kind"].isin(["rest 0", "planted"])]
        return rows.assign(label=np.where(rows["planted"], "b", "a"))

    return Study("recordings", draw, planted=True)


def blocks(rng):
    return np.arange(TRIALS) >= rng.integers(14, 27)


def blocks_either_way(rng):
    return blocks(rng) ^ (rng.random() < 0.5)


def short_blocks(rng):
    return rng.permutation([False, True] * 5).repeat(TRIALS // 10)


def loosely(rng):
    return rng.random(TRIALS) < np.linspace(0.1, 0.9, TRIALS)


def at_random(rng):
    return rng.permutation(TRIALS) < TRIALS // 2


def drifting(people, order, planted=False):
    """Rest cut into trials whose gain drifts upwards, labelled in some ``order``."""

    def draw(table, rng):
        rows = table[table["subject"].isin(_people(table, people, rng))]
        is_second = {subject: order(rng) for subject in rows["subject"].unique()}
        second = np.array([is_second[row.subject][row.onset // TRIAL_S] for row in rows.itertuples()])
        # A person's plain and planted trials make up one session.
        rows = rows.assign(label=np.where(second, "b", "a"), file=rows["subject"])
        return rows[rows["planted"] == (second & planted)].sort_values(["subject", "onset"])

    return Study("planted trials" if planted else "trials", draw, planted)


def of_recordings(sizes):
    """One person's short recordings, each put in a class at random."""

    def draw(table, rng):
        rows = table[table["subject"].isin(_people(table, 1, rng))][: sum(sizes)]
        return rows.assign(label=rng.permutation(np.repeat(list("abcd")[: len(sizes)], sizes)))

    return Study("short recordings", draw)


def _drifts(people):
    return {
        "drift, two blocks": drifting(people, blocks),
        "drift, short blocks": drifting(people, short_blocks),
        "drift, labels follow time loosely": drifting(people, loosely),
        "drift, random labels": drifting(people, at_random),
    }


BETWEEN = {
    "random labels": of_subjects([18, 18]),
    "12 people": of_subjects([6, 6]),
    "unequal classes": of_subjects([30, 6]),
    "several recordings": of_subjects([6, 6], recordings=3),
}
WITHIN = {
    "coin toss, 12 people": coin_toss(12),
    "one recording in three": one_in_three(12),
    **_drifts(8),
    "drift, two blocks either way": drifting(8, blocks_either_way),
    "planted": planted_state(24),
}
ONE_PERSON = {
    "one person, 4 × 4 recordings": of_recordings([4, 4, 4, 4]),
    "one person, 12 and 4 recordings": of_recordings([12, 4]),
    "one person, 2 × 4 recordings": of_recordings([4, 4]),
    **{f"one person, {name}": study for name, study in _drifts(1).items()},
    "one person, planted": drifting(1, at_random, planted=True),
}
STUDIES = {**BETWEEN, "coin toss, 36 people": coin_toss(36), **WITHIN, **ONE_PERSON}
