"""Each class's simulated study: one student's data, and the answers that go with them.

A study takes a generator and never data, so it cannot be pointed at a released file to get its answers.
Values are rounded before they are measured, so that the files compress well.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import signal
from scipy.stats import t as student_t

from ... import validation
from ...core.recording import as_recording
from ...signal import spectra, wavelets
from ...validation import stats

SFREQ = 128
_TIME = np.arange(24 * SFREQ) / SFREQ
Answer = dict[str, list[float]]
Drawn = tuple[dict[str, Any], dict[str, Answer]]


@dataclass(frozen=True)
class Study:
    """A course's secret picks one of the ``choices`` for each keyword of ``simulate``."""

    simulate: Callable[..., Drawn]
    choices: Mapping[str, Sequence[Any]]


def _answer(value: ArrayLike, within: ArrayLike | None = None) -> Answer:
    """Numbers, and how far off each may be: 1 % unless stated."""
    numbers = np.ravel(value).astype(float)
    margin = 0.01 * np.abs(numbers) if within is None else np.broadcast_to(within, numbers.shape)
    return {"value": numbers.tolist(), "within": (margin + 1e-9).tolist()}


def _eeg(rng: Generator, *rhythms: tuple[float, float]) -> np.ndarray:
    """A background that falls with frequency, and a sine for each (Hz, µV)."""
    samples = signal.lfilter([1], [1, -0.8], rng.normal(0, rng.uniform(1.5, 4), _TIME.size))
    for hz, amplitude in rhythms:
        samples += amplitude * np.sin(2 * np.pi * (hz * _TIME + rng.random()))
    return samples.round(1)


def _recordings(rng: Generator, *, limit: int, zone: int, long_window_s: int, window_s: int) -> Drawn:
    alpha_hz, alias_hz = rng.integers(34, 49) / 4, rng.integers(160, 480) / 8
    machine_hz = next(hz for k in range(1, 5) for hz in (k * SFREQ - alias_hz, k * SFREQ + alias_hz) if hz > zone)
    closed = _eeg(rng, (alpha_hz, rng.uniform(10, 35)))
    opened = _eeg(rng, (alpha_hz, rng.uniform(2, 7)), (alias_hz, 6))
    frontal = _eeg(rng).reshape(-1, SFREQ)
    blink = np.exp(-(((_TIME[:SFREQ] - 0.5) / 0.08) ** 2))
    for second in rng.choice(len(frontal), rng.integers(6, 17), replace=False):
        frontal[second] += (rng.uniform(40, 180) * blink).round(1)
    kept = frontal[np.abs(frontal).max(axis=1) <= limit]

    def spectrum(samples: np.ndarray, seconds: int) -> xr.DataArray:
        return spectra.welch(as_recording(samples, SFREQ), seconds, window="hann")

    height = spectrum(closed, long_window_s).sel(freq=alpha_hz, method="nearest").item()
    powers = [spectra.band_power(spectrum(each, window_s), {"alpha": (8, 13)}).item() for each in (closed, opened)]
    return {"closed": closed, "opened": opened, "frontal": frontal.ravel()}, {
        "cleaned": _answer([len(kept), kept.std()]),
        "alpha_peak": _answer([alpha_hz, height], [0.07, 0.01 * height]),
        "alpha_drop": _answer([*powers, 10 * np.log10(powers[1] / powers[0])]),
        "machine": _answer([alias_hz, machine_hz], 0.07),
    }


def _filters(rng: Generator, *, probe_hz: float, cutoff_hz: int, down_db: int, length: int, ratio: str) -> Drawn:
    def gain_db(taps: np.ndarray, hz: float) -> float:
        return 20 * np.log10(abs(signal.freqz(taps, worN=[hz], fs=SFREQ)[1][0]))

    delay = rng.integers(10, 50)
    taps = signal.firwin(2 * delay + 1, (rng.uniform(7.5, 9), rng.uniform(12, 14)), pass_zero=False, fs=SFREQ)
    noise_hz = round(cutoff_hz + 1 / rng.uniform(0.4, 2), 3)
    for needed in range(3, 1001, 2):
        if (reached := gain_db(signal.firwin(needed, cutoff_hz, fs=SFREQ), noise_hz)) <= -down_db:
            break
    bands = {"theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}
    eeg = _eeg(rng, *((rng.uniform(*band), rng.uniform(4, 20)) for band in bands.values()))
    bank = [signal.firwin(length, band, pass_zero=False, fs=SFREQ) for band in bands.values()]
    powers = rng.lognormal(rng.uniform(2, 4, (3, 1, 3)), 0.4, (3, 15, 3)).round(2)
    ratios = spectra.band_ratios(xr.DataArray(powers, {"band": list(bands)}, ("group", "person", "band")))
    return {"taps": taps, "noise_hz": noise_hz, "eeg": eeg, "powers": powers}, {
        "response": _answer([1000 * delay / SFREQ, gain_db(taps, probe_hz)]),
        "design": _answer([needed, reached], [0, 0.05]),
        "band_powers": _answer([signal.lfilter(each, 1, eeg)[length - 1 :].var() for each in bank]),
        "median_ratios": _answer(ratios.sel(band=ratio.split()[0]).median("person")),
    }


def _predict_held_out(features: np.ndarray, labels: np.ndarray, folds: np.ndarray, k: int) -> np.ndarray:
    """The vote, 0 or 1, of each row's ``k`` nearest rows in other folds."""
    distances = np.linalg.norm(features[:, None] - features, axis=-1)
    distances[folds[:, None] == folds] = np.inf
    votes = labels[distances.argsort(axis=1)[:, :k]]
    return (votes.mean(axis=1) > 0.5).astype(int)


def _centroids(rng: Generator, *, low: float, high: float, row: int, k: int) -> Drawn:
    freq = np.arange(1, 20.5, 0.5)
    psd = (20 / freq + 15 * np.exp(-((freq - rng.uniform(8.5, 12, (3, 1))) ** 2))) * rng.gamma(20, 0.05, (3, freq.size))
    centres = spectra.spectral_centroid(xr.DataArray(psd, {"freq": freq}, ("person", "freq")), {"band": (low, high)})
    person = np.repeat(np.arange(36), 8)
    group = person % 2
    people = rng.normal([6, 10, 19], 0.5, (36, 3))
    features = people[person] + rng.normal(0, rng.uniform(0.1, 0.25), (person.size, 3))

    def right_in_each_group(folds: np.ndarray) -> list[int]:
        right = _predict_held_out(features, group, folds, k) == group
        return [right[group == 0].sum(), right[group == 1].sum()]

    return {"freq": freq, "psd": psd, "features": features, "person": person, "group": group}, {
        "centroids": _answer(centres, 0.005),
        "nearest": _answer(np.linalg.norm(features - features[row], axis=1).argsort()[1:6], 0),
        "right_with_twins": _answer(right_in_each_group(np.arange(person.size)), 0),
        "right_without_twins": _answer(right_in_each_group(person), 0),
    }


def _calmness(rng: Generator, *, people: int, chosen: int) -> Drawn:
    planted = rng.normal(rng.uniform(-0.3, 0.3), 0.1, 60) + rng.normal(0, rng.uniform(0.15, 0.4), (3, 60))
    left = rng.lognormal(3, 0.5, (3, 60))
    screening, before, after = planted
    change = after - before

    def outcome(members: np.ndarray) -> Answer:
        return _answer([change[members].mean(), stats.wilcoxon_z(change[members])])

    return {"left": left, "right": left * np.exp(planted)}, {
        "mean_asymmetry": _answer(planted[:, :people].mean(axis=1)),
        "everyone": outcome(np.arange(people)),
        "circular": outcome(before[:people].argsort()[:chosen]),
        "independent": outcome(screening[:people].argsort()[:chosen]),
    }


def _band_search(rng: Generator, *, window: int, step: int, low: int, width: int) -> Drawn:
    eeg = _eeg(rng, (10, rng.uniform(2, 8)))[: rng.integers(2000, _TIME.size)]
    variances = np.lib.stride_tricks.sliding_window_view(eeg, window)[::step].var(axis=1)
    # Each recording has a spectrum of its own, which all its windows share.
    levels = rng.normal(0, 1, (2, 2, 1, 30)) + rng.normal(0, 2, (2, 2, 25, 30))
    levels[:, 1] += rng.uniform(0, 1) * np.exp(-(((np.arange(30) - rng.uniform(5, 25)) / 3) ** 2))
    searched, held_out = (levels + 20 - np.arange(30) / 2).round(1)

    def score(recordings: np.ndarray, first: int) -> float:
        rest, task = recordings[..., first : first + width].mean(axis=-1)
        return (task.mean() - rest.mean()) / np.sqrt((task.var(ddof=1) + rest.var(ddof=1)) / 2)

    scores = np.array([score(searched, first) for first in range(31 - width)])
    best = int(scores.argmax())
    return {"eeg": eeg, "searched": searched, "held_out": held_out}, {
        "overlap": _answer([len(variances), np.corrcoef(variances[:-1], variances[1:])[0, 1]], [0, 0.001]),
        "fixed_band": _answer([scores[low], score(held_out, low)]),
        "best_band": _answer([best, scores[best]]),
        "honest": _answer([score(held_out, best), scores[best] - score(held_out, best)]),
    }


def _wavelets(rng: Generator, *, wavelet: str, asked: int, trained: int) -> Drawn:
    def details(samples: np.ndarray, level: int) -> np.ndarray:
        return wavelets.details(as_recording(samples, SFREQ), wavelet, level).values

    eeg = _eeg(rng, *((hz * rng.uniform(0.8, 1.2), rng.uniform(3, 20)) for hz in (6, 12, 24)))
    trials = _eeg(rng, (rng.uniform(9, 14), rng.uniform(8, 30))).reshape(-1, SFREQ)
    coefficients = details(trials, 3)
    shown = rng.integers(0, 10, (120, 4))
    slips = rng.random(shown.shape) < rng.uniform(0.1, 0.45)
    typed = (shown + slips * rng.integers(1, 10, shown.shape)) % 10
    wrong = slips[:asked].sum(axis=1)
    actual = rng.choice(3, 120, p=rng.dirichlet([5, 5, 5]))
    remembered = (np.arange(120) < trained) & (rng.random(120) < rng.uniform(0.7, 1))
    predicted = np.where(remembered, actual, rng.integers(0, 3, 120))
    return {"eeg": eeg, "trials": trials, "shown": shown, "typed": typed, "actual": actual, "predicted": predicted}, {
        "energies": _answer([np.sum(details(eeg, level) ** 2) for level in (1, 2, 3, 4)]),
        "phase": _answer([np.mean(coefficients**2), np.mean(coefficients.mean(axis=0) ** 2)]),
        "label_counts": _answer([np.sum(wrong == 0), np.sum(wrong == 1), np.sum(wrong > 1)], 0),
        "agreement": _answer(
            [validation.accuracy(actual[first:], predicted[first:]) for first in (0, trained)], within=0.001
        ),
    }


def _tries(rng: Generator, *, tried: int, planned: int, pilot: int, level: float) -> Drawn:
    scores = rng.normal(0.5, rng.uniform(0.04, 0.09), (200, 16)).round(3)
    observed, shuffled = scores[0, :tried], scores[1:, :tried]
    best = int(observed.argmax())
    highest = shuffled.max(axis=1)
    changes = rng.normal(rng.uniform(0.35, 0.8), 1, (150, 24)).round(2)
    found = []
    for people in (planned, 24):
        t = changes[:, :people].mean(axis=1) / changes[:, :people].std(axis=1, ddof=1) * np.sqrt(people)
        found.append(np.sum(np.abs(t) > student_t.isf(level / 2, people - 1)))
    pilot_changes = rng.normal(0, 1, 24) + rng.uniform(0.6, 1.2)
    effect = pilot_changes[:pilot].mean() / pilot_changes[:pilot].std(ddof=1)
    return {"observed": scores[0], "shuffled": scores[1:], "pilot": pilot_changes, "changes": changes}, {
        "naive": _answer([best, observed[best], stats.permutation_p(observed[best], shuffled[:, best])], 0.0005),
        "corrected": _answer([highest.mean(), stats.permutation_p(observed[best], highest)], 0.0005),
        "plan": _answer([effect, (2.8 / effect) ** 2]),
        "found": _answer(found, 0),
    }


def _own_study(rng: Generator, *, people: int, channel: int, k: int, threshold: float) -> Drawn:
    opened = rng.lognormal(2.5, 0.5, (24, 4))
    gain_db = rng.normal(rng.uniform(0.5, 3, 4) * [0.5, 0.5, 1.5, 1.5], 2, (24, 4))
    test = stats.paired_test(gain_db[:people, channel], np.zeros(people))
    subject, recording = np.repeat(np.arange(8), 36), np.repeat(np.arange(48), 6)
    label = (recording % 3 == 0).astype(int)
    # The task shifts each person in a direction of their own, which only a model that has met them can use.
    shift = rng.normal(rng.uniform(0.2, 0.8), 1, (8, 4))[subject] * label[:, None]
    features = shift + rng.normal(0, 1, (8, 4))[subject] + rng.normal(0, 0.6, (48, 4))[recording]
    features += rng.normal(0, 0.4, features.shape)
    muscle = rng.lognormal(1.2 + rng.uniform(0.2, 1) * label, rng.uniform(0.3, 0.6))
    tense = (muscle > threshold).astype(int)
    rungs = [_predict_held_out(features, label, folds, k) for folds in (np.arange(label.size), recording, subject)]
    data = {"opened": opened, "closed": opened * 10 ** (gain_db / 10), "features": features, "label": label}
    return data | {"recording": recording, "subject": subject, "muscle": muscle}, {
        "contrast_db": _answer(gain_db[:people].mean(axis=0)),
        "paired": _answer([test["t"], min(1, 4 * test["p_value"])]),
        "ladder": _answer([validation.balanced_accuracy(label, predicted) for predicted in rungs], 0.001),
        "muscle_alone": _answer([validation.accuracy(label, tense), validation.balanced_accuracy(label, tense)], 0.001),
    }


_RATIOS = ("theta / (theta + alpha)", "alpha / (theta + alpha + beta)", "beta / (alpha + beta)")
STUDIES = {
    "class1": Study(
        _recordings,
        {"limit": range(60, 130, 10), "zone": range(64, 448, 64), "long_window_s": (4, 8, 12), "window_s": (1, 2, 4)},
    ),
    "class2": Study(
        _filters,
        {
            "probe_hz": (4, 4.5, 5, 5.5, 6, 6.5, 7),
            "cutoff_hz": range(25, 41),
            "down_db": range(20, 45, 5),
            "length": range(41, 121, 10),
            "ratio": _RATIOS,
        },
    ),
    "class3": Study(_centroids, {"low": (7, 7.5, 8), "high": (12, 12.5, 13, 14), "row": range(288), "k": (3, 5, 7)}),
    "class4": Study(_calmness, {"people": range(45, 60), "chosen": range(12, 21)}),
    "class5": Study(
        _band_search, {"window": (256, 384, 512), "step": range(24, 65, 8), "low": range(4, 14), "width": range(3, 8)}
    ),
    "class6": Study(
        _wavelets,
        {"wavelet": ("db2", "db4", "db6", "db8", "sym5", "coif2"), "asked": range(90, 120), "trained": range(60, 91)},
    ),
    "class7": Study(
        _tries, {"tried": range(8, 16), "planned": range(8, 16), "pilot": range(14, 24), "level": (0.01, 0.05)}
    ),
    "class8": Study(
        _own_study, {"people": range(14, 24), "channel": range(4), "k": (3, 5, 7, 9), "threshold": (4, 4.5, 5, 5.5)}
    ),
}
