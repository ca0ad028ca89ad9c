"""Studies that come as tables of features, from overlapping windows of rest."""

from functools import cache

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from .pools import CHANNELS, SFREQ, TRIAL_S, TRIALS, samples, upper_alpha, whole
from .studies import Study, with_effect

WINDOW_S, STEP_S = 2, 0.25
BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
FEATURES = [f"{band}_{channel}" for band in BANDS for channel in CHANNELS]


@cache
def _files():
    files = (f"Subject{number:02}_1.edf" for number in range(18))
    return [file for file in files if whole(file).shape[1] >= TRIALS * TRIAL_S * SFREQ]


@cache
def _windows(file, planted):
    """Log band power as (trial, window, feature)."""
    trials = samples(file, 0, TRIALS * TRIAL_S, upper_alpha if planted else None).reshape(len(CHANNELS), TRIALS, -1)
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


def _study(make, lacking, is_shuffled=True, planted=False, **more):
    def draw(_, rng):
        table = make(rng, planted).drop(columns=lacking)
        return table.sample(frac=1, random_state=rng) if is_shuffled else table

    return Study(None, draw, **more)


_UNTIMED, _BARE = ["trial", "onset"], ["subject", "trial", "onset"]
# How a table is made, the columns that it lacks, and whether its rows are shuffled.
_USABLE = {
    "one person; trial": (one_person, ["onset"]),
    "one person; session, trial, onset in the trial": (in_sessions, []),
    "12 people; no recording": (twelve_people, _UNTIMED),
    "no person; no trial; in order": (one_person, _BARE, False),
    "one person; a row a trial": (a_row_a_trial, _UNTIMED),
}
_UNUSABLE = {
    "one person; no trial": (one_person, _UNTIMED),
    "one person; no trial; one channel": (one_person, [*_UNTIMED, *(name for name in FEATURES if "O2" not in name)]),
    "one person; no trial; windows overlap by half": (half_overlapping, _UNTIMED),
    "no person; no trial": (one_person, _BARE),
}
TABLES = {
    **{name: _study(*design) for name, design in _USABLE.items()},
    **{f"{name}; planted": with_effect(_study(*design, planted=True)) for name, design in _USABLE.items()},
    **{name: _study(*design, most_draws=40) for name, design in _UNUSABLE.items()},
    "no person; no trial; windows overlap by half": _study(half_overlapping, _BARE),
}
