"""Pools of stretches cut from eegmat, some with an effect planted in the signal. A check measures a pool once."""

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
BLOCK_S = 20
DRIFT = 0.2


def upper_alpha(freq):
    """Doubled on the right, which moves power, ratios, centroids and asymmetry alike."""
    return np.where(np.outer([0, 1, 0, 1], (freq >= 10.5) & (freq <= 13)), 2, 1)


def tenfold_alpha(freq):
    """Ten times the power, at the back of the head."""
    return np.where(np.outer([0, 0, 1, 1], (freq >= 8) & (freq <= 13)), np.sqrt(10), 1)


def gain_and_tilt(freq):
    """Twice the power at 10 Hz, and a 1/f slope that is steeper by a half. No peak changes against its background."""
    return np.sqrt(2 * (np.maximum(freq, 0.5) / 10) ** -0.5)


@cache
def whole(file):
    return ek.resample(ek.datasets.eegmat().load(file, CHANNELS), SFREQ).values


def samples(file, start, seconds, change=None):
    """A stretch of a file. ``change`` gives what each frequency's amplitude is multiplied by."""
    cut = whole(file)[:, start * SFREQ : (start + seconds) * SFREQ]
    if change is None:
        return cut
    return fft.irfft(fft.rfft(cut) * change(fft.rfftfreq(cut.shape[1], 1 / SFREQ)), cut.shape[1])


@dataclass(frozen=True)
class Pool:
    """The first parts of each person's rest and arithmetic. With a ``change``, each is there with and without it."""

    seconds: int
    rest: int
    arithmetic: int = 0
    people: int = 36
    change: Callable | None = None
    in_trials: bool = False  # whose gain drifts

    def stretches(self, subject):
        if whole(f"{subject}_1.edf").shape[1] < self.rest * self.seconds * SFREQ:
            return
        for task, number, parts in (("rest", 1, self.rest), ("arithmetic", 2, self.arithmetic)):
            for part in range(parts):
                for change in dict.fromkeys([None, self.change]):
                    cut = samples(f"{subject}_{number}.edf", part * self.seconds, self.seconds, change)
                    gain = np.linspace(1 - DRIFT, 1 + DRIFT, cut.shape[1]) if self.in_trials else 1
                    yield {"subject": subject, "task": task, "part": part, "changed": change is not None}, cut * gain


POOLS = {
    "recordings": Pool(25, 3, 1),
    "planted recordings": Pool(25, 3, change=upper_alpha),
    "tilted recordings": Pool(25, 3, change=gain_and_tilt),
    "tasks": Pool(BLOCK_S, 3, 3),
    "short recordings": Pool(10, 16, people=18),
    "blocks": Pool(BLOCK_S, 9),
    "tenfold blocks": Pool(BLOCK_S, 9, change=tenfold_alpha),
    "trials": Pool(TRIALS * TRIAL_S, 1, people=18, in_trials=True),
    "planted trials": Pool(TRIALS * TRIAL_S, 1, people=6, change=upper_alpha, in_trials=True),
}


@cache
def pool(name, people=36):
    """A cohort, and the table that studies draw from. A row's index there is its ``position`` in the cohort."""
    subjects = (f"Subject{number:02}" for number in range(min(people, POOLS[name].people)))
    rows, cuts = zip(*(each for subject in subjects for each in POOLS[name].stretches(subject)), strict=True)
    table = pd.DataFrame(rows).assign(file=[" ".join(map(str, row.values())) for row in rows])
    files = ek.as_cohort([ek.as_recording(cut, SFREQ, CHANNELS) for cut in cuts], table[["file", "subject"]])
    listed, table = files.table, table.assign(file=files.table["file"])
    if POOLS[name].in_trials:
        trials = pd.DataFrame({"onset": TRIAL_S * np.arange(TRIALS), "duration": TRIAL_S})
        listed, table = listed.merge(trials, how="cross"), table.merge(trials, how="cross")
    return replace(files.with_table(listed.assign(position=np.arange(len(listed)))), name=name), table
