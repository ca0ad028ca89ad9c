"""Worked solutions of the analyses of real data. Students see each one's source, folded under its exercise."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

import eegkit as ek


def alpha_rise_db(eyes_open: np.ndarray, eyes_closed: np.ndarray, sfreq: int) -> float:
    powers = []
    for samples in (eyes_open, eyes_closed):
        freq, psd = signal.welch(samples, sfreq, nperseg=2 * sfreq)
        powers.append(psd[(freq >= 8) & (freq <= 13)].sum())
    return 10 * np.log10(powers[1] / powers[0])


def alpha_falls_in(cohort: ek.Cohort) -> int:
    alpha = ek.band_power(cohort.map(ek.welch, "O1")).sel(channel="O1", band="alpha")
    pairs = ek.stats.paired(alpha, "condition")
    return sum(pairs["arithmetic"] < pairs["rest"])


def leaked_alpha(x: xr.DataArray) -> float:
    wave = ek.apply_filter(x, ek.design_bandpass((4, 8), 256, "hamming", 74))
    power = ek.band_power(ek.welch(wave), {"alpha": (8, 13), "all": (0.5, 30)})
    return (power.sel(band="alpha") / power.sel(band="all")).item()


def alpha_ratio_trend(cohort: ek.Cohort) -> float:
    rest = cohort.where(condition="rest")
    ratios = ek.band_ratios(ek.band_power(rest.map(ek.welch, "Fp1")))
    return stats.spearmanr(ratios.sel(channel="Fp1", band="alpha"), rest.table["subtractions"]).statistic


def share_recognised(cohort: ek.Cohort) -> float:
    rest, bands = cohort.where(condition="rest"), {"theta": (4, 8), "alpha": (8, 13)}
    first, second = [], []
    for name in rest.names:
        centroids = ek.spectral_centroid(ek.welch(ek.segment(rest.load(name, ["Fp1", "Fp2"]), 30)), bands)
        first.append(centroids.values[0].ravel())
        second.append(centroids.values[1].ravel())
    nearest = [np.linalg.norm(np.array(first) - point, axis=1).argmin() for point in second]
    return float(np.mean(nearest == np.arange(len(rest))))


def asymmetry_agreement(cohort: ek.Cohort) -> float:
    power = ek.band_power(cohort.map(ek.welch, ["Fp1", "Fp2"]), {"alpha": (8, 12)})
    pairs = ek.stats.paired(ek.asymmetry(power).sel(band="alpha"), "condition")
    return np.corrcoef(pairs["rest"], pairs["arithmetic"])[0, 1]


def neighbour_likeness(x: xr.DataArray, step_s: float) -> float:
    power = ek.band_power(ek.welch(ek.segment(x, 8, step_s=step_s))).sel(band="alpha").values.ravel()
    return np.corrcoef(power[:-1], power[1:])[0, 1]


def kept_by_details(x: xr.DataArray) -> float:
    details = ek.wavelets.decompose(x, "db8", 4).sel(scale="D4")
    return float(details.var() / x.var())


def right_fist_over_rest(x: xr.DataArray, marks: pd.DataFrame) -> float:
    means = {}
    for label in ("T0", "T2"):
        trials = [x.sel(time=slice(onset, onset + 4)) for onset in marks["onset"][marks["label"] == label]]
        means[label] = np.mean([ek.band_power(ek.welch(trial)).sel(band="alpha").item() for trial in trials])
    return float(means["T2"] / means["T0"])


def found_in_small_studies(changes: np.ndarray, people: int) -> float:
    rng = np.random.default_rng(0)
    studies = [rng.choice(changes, people, replace=False) for _ in range(1000)]
    return np.mean(stats.ttest_1samp(studies, 0, axis=1).pvalue <= 0.05)


def best_channel_holds(cohort: ek.Cohort) -> tuple[float, float]:
    rest = cohort.where(condition="rest")
    power = np.log(ek.band_power(rest.map(ek.welch)).sel(band="alpha").values)
    scores, half = rest.table["subtractions"].to_numpy(), len(rest) // 2
    first = [np.corrcoef(column[:half], scores[:half])[0, 1] for column in power.T]
    best = np.abs(first).argmax()
    return first[best], np.corrcoef(power[half:, best], scores[half:])[0, 1]


def largest_rise(cohort: ek.Cohort) -> str:
    alpha = ek.band_power(cohort.map(ek.welch)).sel(band="alpha")
    means = xr.apply_ufunc(np.log, alpha).groupby("condition").mean()
    return (means.sel(condition="eyes closed") - means.sel(condition="eyes open")).idxmax().item()


def closed_wins(opened: xr.DataArray, closed: xr.DataArray, block_s: float) -> float:
    alpha = [ek.band_power(ek.welch(ek.segment(x, block_s))).sel(band="alpha").values.ravel() for x in (opened, closed)]
    return np.mean([shut > open_ for open_ in alpha[0] for shut in alpha[1]])


def score_without_gamma(cohort: ek.Cohort) -> float:
    def below_30_hz(piece: xr.DataArray) -> np.ndarray:
        return np.log(ek.band_power(ek.welch(piece)).drop_sel(band="gamma").values).ravel()

    return ek.check(cohort, target="condition", features=below_30_hz)["checked_balanced_accuracy"].item()
