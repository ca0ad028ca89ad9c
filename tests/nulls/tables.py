"""`python -m tests.nulls.tables [DRAWS]`: how often `check` finds something in tables of overlapping windows.

The signal is eegmat's rest, so the labels mean nothing unless an effect is planted. Draw n has seed n.
"""

import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from threadpoolctl import threadpool_limits

import eegkit as ek

from .studies import CHANNELS, SFREQ, TRIAL_S, TRIALS, Cut, _whole

WINDOW_S, STEP_S = 2, 0.25
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
FEATURES = [f"{band}_{channel}" for band in BANDS for channel in CHANNELS]


@cache
def _files():
    files = (f"Subject{number:02}_1.edf" for number in range(18))
    return [file for file in files if _whole(file).sizes["time"] >= TRIALS * TRIAL_S * SFREQ]


@cache
def _windows(file, planted):
    """Log band power as (trial, window, feature)."""
    trials = Cut(file, 0, TRIALS * TRIAL_S, planted=planted).samples().reshape(len(CHANNELS), TRIALS, -1)
    freq, power = signal.periodogram(
        sliding_window_view(trials, WINDOW_S * SFREQ, axis=-1)[:, :, :: int(STEP_S * SFREQ)], SFREQ, "hann"
    )
    bands = [power[..., (freq >= low) & (freq < high)].sum(axis=-1) for low, high in BANDS.values()]
    return np.log(np.concatenate(bands)).transpose(1, 2, 0)


def _person(file, is_second, planted):
    """A row for each window of the first trials, as many as ``is_second`` has labels."""
    count = len(is_second)
    values = np.where(is_second[:, None, None], _windows(file, planted)[:count], _windows(file, False)[:count])
    trial, window = np.indices(values.shape[:2]).reshape(2, -1)
    table = pd.DataFrame(values.reshape(len(trial), -1), columns=FEATURES)
    return table.assign(subject=file, label=np.where(is_second[trial], "b", "a"), trial=trial, onset=window * STEP_S)


def one_person(rng, planted):
    return _person(rng.choice(_files()), rng.permutation(TRIALS) < TRIALS // 2, planted)


def in_sessions(rng, planted):
    table = one_person(rng, planted)
    return table.assign(session=table["trial"] // 20, trial=table["trial"] % 20)


def twelve_people(rng, planted):
    """Each has two stretches of 20 s, and a coin decides which is called a."""
    files = rng.choice(_files(), 12, replace=False)
    return pd.concat(_person(file, rng.permutation([False, True]).repeat(5), planted) for file in files)


def a_row_a_trial(rng, planted):
    return one_person(rng, planted).query("onset == 0")


def half_overlapping(rng, planted):
    return one_person(rng, planted).query("onset in (0, 1, 2)")


# How a table is made, the columns that it lacks, and whether its rows are shuffled.
DESIGNS = {
    "one person; trial": (one_person, ["onset"], True),
    "one person; session, trial, onset in the trial": (in_sessions, [], True),
    "12 people; no recording": (twelve_people, ["trial", "onset"], True),
    "one person; no trial": (one_person, ["trial", "onset"], True),
    "one person; no trial; one channel": (
        one_person,
        ["trial", "onset", *(f for f in FEATURES if "O2" not in f)],
        True,
    ),
    "one person; no trial; windows overlap by half": (half_overlapping, ["trial", "onset"], True),
    "no person; no trial; windows overlap by half": (half_overlapping, ["subject", "trial", "onset"], True),
    "no person; no trial": (one_person, ["subject", "trial", "onset"], True),
    "no person; no trial; in order": (one_person, ["subject", "trial", "onset"], False),
    "one person; a row a trial": (a_row_a_trial, ["trial", "onset"], True),
}


def outcomes(design, draws, planted=False):
    make, lacking, is_shuffled = DESIGNS[design]
    rows = []
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        table = make(rng, planted).drop(columns=lacking)
        result = ek.check(table.sample(frac=1, random_state=rng) if is_shuffled else table, seed=seed)
        can_tell = bool(result["checked_can_tell"])
        rows.append({"found": can_tell and result["checked_p_value"].item() <= 0.05, "cannot_tell": not can_tell})
    return pd.DataFrame(rows)


def main(draws=100):
    print("| Table | False alarms | Cannot tell | Effect found |\n| --- | --- | --- | --- |")
    for design in DESIGNS:
        null, planted = outcomes(design, draws).mean(), outcomes(design, draws, planted=True).mean()
        print(f"| {design} | {null['found']:.0%} | {null['cannot_tell']:.0%} | {planted['found']:.0%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ek.EEGKitWarning)
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
