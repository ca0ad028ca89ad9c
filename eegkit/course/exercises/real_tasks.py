"""Small analyses of real recordings. As in `coding`, the expected answer takes another way than the solution."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pywt
import xarray as xr
from scipy import signal, stats
from scipy.spatial.distance import cdist

from ... import datasets
from ...cohort import Cohort
from ...core.bands import BANDS
from ...core.recording import sampling_rate
from ...io import read, read_annotations
from ...signal.filters import design_bandpass
from ...signal.resampling import resample
from . import real_solutions
from .coding import NOT_SOLVED, Task

Case = tuple[Any, ...]


class _Used(BaseException):
    """No ``except Exception`` in a student's function catches it."""


class _StandIn:
    """An argument that ends the call as soon as it is looked at."""

    def __getattribute__(self, name: str) -> Any:
        raise _Used

    def __repr__(self) -> str:
        raise _Used


def _is_unwritten(attempt: Callable[..., Any], arguments: int) -> bool:
    """Whether it returns nothing without a look at its arguments. That needs no recordings, which are slow to load."""
    try:
        return attempt(*(_StandIn() for _ in range(arguments))) is None
    except (Exception, _Used):
        return False


@dataclass(frozen=True, kw_only=True)
class RealTask(Task):
    """``load`` gives the cases, and ``finding`` says what the first one's answer means."""

    cases: Sequence[Case] = ()
    load: Callable[[], Sequence[Case]]
    finding: Callable[[Any], str]

    @property
    def solution(self) -> Callable[..., Any]:
        return getattr(real_solutions, self.name)

    def check(self, attempt: Callable[..., Any]) -> tuple[bool, str]:
        if _is_unwritten(attempt, len(inspect.signature(self.solution).parameters)):
            return False, NOT_SOLVED
        try:
            cases = self.load()
        except datasets.NotDownloadedError as error:
            return False, f"This exercise needs real recordings. {error}"
        right, reply = self.check_on(attempt, cases)
        return right, f"Right. {self.finding(self.expected(*cases[0]))}" if right else reply


def _welch(x: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    return signal.welch(x.values.astype(float), sampling_rate(x), "hamming", round(2 * sampling_rate(x)))


def _area(freq: np.ndarray, psd: np.ndarray, low: float, high: float) -> Any:
    inside = (freq > low - 0.01) & (freq < high + 0.01)
    return np.trapezoid(psd[..., inside], freq[inside])


def _power(x: xr.DataArray, low: float = 8, high: float = 13) -> Any:
    return _area(*_welch(x), low, high)


def _each(cohort: Cohort, condition: str, channels: list[str] | None) -> list[xr.DataArray]:
    rows = cohort.where(condition=condition)
    return [rows.load(position, channels) for position in range(len(rows))]


def _eegmat() -> list[Case]:
    """Everyone, and then a part, so that an answer cannot simply be typed in."""
    cohort = datasets.eegmat()
    return [(cohort,), (cohort.with_table(cohort.table.tail(24)),)]


def _eyes() -> list[Case]:
    return [(datasets.eegmmidb_eyes(subjects),) for subjects in ([1, 2, 26, 79], [2])]


def _eyes_at_o1() -> list[Case]:
    people = (datasets.eegmmidb_eyes(subject) for subject in (1, 26))
    return [(person.load(0, "O1").values[0], person.load(1, "O1").values[0], 160) for person in people]


def _band_limited(x: xr.DataArray) -> xr.DataArray:
    from ...methods.eiq import band_limited  # It brings scikit-learn, which most lessons do not need.

    return band_limited(x)[:, :15_360]


def _resting_o1(prepare: Callable[[xr.DataArray], xr.DataArray]) -> list[Case]:
    return [(prepare(datasets.eegmat().load(position, "O1")),) for position in (0, 4)]


def _alpha_changes(cohort: Cohort) -> np.ndarray:
    rest, task = (np.array([_power(x)[0] for x in _each(cohort, state, ["O1"])]) for state in ("rest", "arithmetic"))
    return 10 * np.log10(task / rest)


def _rise(eyes_open: np.ndarray, eyes_closed: np.ndarray, sfreq: float) -> float:
    freq, psd = signal.periodogram([eyes_open, eyes_closed], sfreq)
    before, after = _area(freq, psd, 8, 13)
    return 10 * np.log10(after / before)


def _leaked_alpha(x: xr.DataArray) -> float:
    freq, psd = _welch(x[0])
    gain = signal.freqz(design_bandpass(BANDS["theta"], 256, "hamming", 74).values, worN=freq, fs=256)[1]
    return _area(freq, psd * abs(gain) ** 2, 8, 13) / _area(freq, psd * abs(gain) ** 2, 0.5, 30)


def _ratio_trend(cohort: Cohort) -> float:
    ratios = [_power(x)[0] / _power(x, 4, 30)[0] for x in _each(cohort, "rest", ["Fp1"])]
    return pd.Series(ratios).corr(cohort.where(condition="rest").table["subtractions"], "spearman")


def _recognised(cohort: Cohort) -> float:
    def centroids(x: xr.DataArray) -> np.ndarray:
        freq, psd = _welch(x)
        masks = [(freq > low - 0.01) & (freq < high + 0.01) for low, high in (BANDS["theta"], BANDS["alpha"])]
        return np.ravel([psd[:, mask] @ freq[mask] / psd[:, mask].sum(axis=1) for mask in masks])

    recordings = _each(cohort, "rest", ["Fp1", "Fp2"])
    first, second = ([centroids(x[:, start : start + 15_000]) for x in recordings] for start in (0, 15_000))
    return float(np.mean(cdist(second, first).argmin(axis=1) == np.arange(len(first))))


def _asymmetry_agreement(cohort: Cohort) -> float:
    rest, task = (
        [np.diff(np.log(_power(x, 8, 12)))[0] for x in _each(cohort, state, ["Fp1", "Fp2"])]
        for state in ("rest", "arithmetic")
    )
    return stats.pearsonr(rest, task).statistic


def _likeness(x: xr.DataArray, step_s: float) -> float:
    starts = range(0, x.sizes["time"] - 4000 + 1, round(500 * step_s))
    return pd.Series([_power(x[0, start : start + 4000]) for start in starts]).autocorr()


def _detail_share(x: xr.DataArray) -> float:
    return np.sum(pywt.wavedec(x.values[0], "db8", "periodization", 4)[1] ** 2) / np.sum(x.values**2)


def _marked_runs() -> list[Case]:
    cohort = datasets.eegmmidb(1)
    paths = [datasets.data_folder() / "eegmmidb" / file for file in cohort.table["file"].unique()[[0, 2]]]
    return [(read(path, channels="C3"), read_annotations(path)) for path in paths]


def _right_fist_over_rest(x: xr.DataArray, marks: pd.DataFrame) -> float:
    firsts = (160 * marks["onset"]).round().astype(int)
    powers = pd.Series([_power(x[0, first : first + 640]) for first in firsts]).groupby(marks["label"].values).mean()
    return powers["T2"] / powers["T0"]


def _detection(changes: np.ndarray, people: int) -> float:
    studies = np.random.default_rng(1).permuted(np.tile(changes, (20_000, 1)), axis=1)[:, :people]
    t = studies.mean(axis=1) / studies.std(axis=1, ddof=1) * people**0.5
    return float(np.mean(abs(t) >= stats.t.ppf(0.975, people - 1)))


def _winner(cohort: Cohort) -> tuple[float, float]:
    power = pd.DataFrame([np.log(_power(x)) for x in _each(cohort, "rest", None)])
    scores, half = cohort.where(condition="rest").table["subtractions"], len(power) // 2
    first, second = (part.corrwith(scores) for part in (power[:half], power[half:]))
    return first[first.abs().idxmax()], second[first.abs().idxmax()]


def _largest_rise(cohort: Cohort) -> str:
    opened, closed = (np.log([_power(x) for x in _each(cohort, state, None)]) for state in ("eyes open", "eyes closed"))
    return cohort.channels[(closed - opened).mean(axis=0).argmax()]


def _open_and_closed() -> list[Case]:
    cohort = datasets.eegmmidb_eyes()
    opened, closed = (_each(cohort, state, ["O1"]) for state in ("eyes open", "eyes closed"))
    return [(*pair, 4) for pair in zip(opened, closed, strict=True)]


def _closed_wins(opened: xr.DataArray, closed: xr.DataArray, block_s: float) -> float:
    size = round(160 * block_s)
    less, more = (
        [_power(x[0, first : first + size]) for first in range(0, x.sizes["time"] - size + 1, size)]
        for x in (opened, closed)
    )
    return stats.mannwhitneyu(more, less).statistic / (len(more) * len(less))


def _below_30_hz(piece: xr.DataArray) -> np.ndarray:
    freq, psd = _welch(piece)
    return np.log([_area(freq, psd, *BANDS[name]) for name in ("delta", "theta", "alpha", "beta")]).ravel()


def _score_without_gamma(cohort: Cohort) -> float:
    from ...experiments import check

    return check(cohort, target="condition", features=_below_30_hz, permutations=19)["checked_balanced_accuracy"].item()


REAL_TASKS = (
    RealTask(
        "alpha_rise_db",
        load=_eyes_at_o1,
        expected=_rise,
        within=0.6,
        hint="signal.welch gives frequencies and powers. Add up the powers from 8 to 13 Hz, and take 10 log10.",
        finding=lambda rise: f"Closing the eyes raises this person's alpha by {rise:.0f} dB.",
    ),
    RealTask(
        "alpha_falls_in",
        load=_eegmat,
        expected=lambda cohort: np.sum(_alpha_changes(cohort) < 0),
        hint="Load each row at O1, give it to ek.welch and ek.band_power, and compare each person's two numbers.",
        finding=lambda count: f"Alpha falls in {count} of 36 people, where a coin would give about 18.",
    ),
    RealTask(
        "leaked_alpha",
        load=lambda: _resting_o1(lambda x: resample(x, 256)),
        expected=_leaked_alpha,
        within=0.02,
        hint="Use ek.design_bandpass, ek.apply_filter, ek.welch and ek.band_power, in that order.",
        finding=lambda share: f"{share:.0%} of this person's “theta wave” is alpha.",
    ),
    RealTask(
        "alpha_ratio_trend",
        load=_eegmat,
        expected=_ratio_trend,
        within=0.005,
        hint="ek.band_ratios takes what ek.band_power gives. scipy.stats.spearmanr has the correlation.",
        finding=lambda rho: f"ρ is {rho:+.2f}, on a scale where 0 is no trend and 1 a perfect one.",
    ),
    RealTask(
        "share_recognised",
        load=_eegmat,
        expected=_recognised,
        within=0.03,
        hint="Make two arrays of (person, 4). For each row of the second, find the nearest row of the first.",
        finding=lambda share: f"Four centroids name {share:.0%} of the people, where guessing would name 3%.",
    ),
    RealTask(
        "asymmetry_agreement",
        load=_eegmat,
        expected=_asymmetry_agreement,
        within=0.005,
        hint="ek.asymmetry takes the band power of both channels. np.corrcoef has the correlation.",
        finding=lambda r: f"The correlation is {r:+.2f}. Plot the points: how much of it rests on one person?",
    ),
    RealTask(
        "neighbour_likeness",
        load=lambda: [(x, step_s) for (x,) in _resting_o1(lambda x: x)[:1] for step_s in (0.1, 8.0)],
        expected=_likeness,
        within=0.005,
        hint="ek.segment cuts the windows, and ek.welch takes them all at once. Correlate power[:-1] with power[1:].",
        finding=lambda r: f"Windows a tenth of a second apart correlate at {r:.3f}. Try a step of 8 s too.",
    ),
    RealTask(
        "kept_by_details",
        load=lambda: _resting_o1(_band_limited),
        expected=_detail_share,
        within=0.02,
        hint='ek.wavelets.decompose(x) has a row for each scale. Take the one named "D4".',
        finding=lambda share: f"The paper's features keep {share:.0%} of this recording's power, and drop the rest.",
    ),
    RealTask(
        "right_fist_over_rest",
        load=_marked_runs,
        expected=_right_fist_over_rest,
        within=0.02,
        hint="For each mark, take x.sel(time=slice(onset, onset + 4)). Average the powers of each label.",
        finding=lambda ratio: f"While this person imagines the movement, alpha at C3 is {ratio:.0%} of that at rest.",
    ),
    RealTask(
        "found_in_small_studies",
        load=lambda: [(_alpha_changes(datasets.eegmat()), people) for people in (6, 12)],
        expected=_detection,
        within=0.06,
        hint="rng.choice(changes, people, replace=False) is one study. scipy.stats.ttest_1samp tests it against 0.",
        finding=lambda share: f"Studies of six people find this real effect {share:.0%} of the time.",
    ),
    RealTask(
        "best_channel_holds",
        load=_eegmat,
        expected=_winner,
        within=0.005,
        hint="Correlate every channel in the first half. Keep the position of the largest in size, and use it twice.",
        finding=lambda both: f"The winner has r = {both[0]:+.2f} where it was picked, and {both[1]:+.2f} in the rest.",
    ),
    RealTask(
        "largest_rise",
        load=_eyes,
        expected=_largest_rise,
        hint="Take the logarithm of each alpha power, average over the people in each condition, and subtract.",
        finding=lambda name: f"Alpha rises most at {name}. Where on the head is that?",
    ),
    RealTask(
        "closed_wins",
        load=_open_and_closed,
        expected=_closed_wins,
        within=0.02,
        hint="ek.segment(x, block_s) gives the blocks. Compare each closed block's alpha with each open one's.",
        finding=lambda share: f"For this person, 4 s with closed eyes beat 4 s with open ones {share:.0%} of the time.",
    ),
    RealTask(
        "score_without_gamma",
        load=lambda: _eegmat()[:1],
        expected=_score_without_gamma,
        within=0.01,
        hint="Write a function from a piece to a flat array of log band powers. Give it to ek.check as features.",
        finding=lambda score: f"Without the power above 30 Hz, held-out people score {score:.0%}.",
    ),
)
