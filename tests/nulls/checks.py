"""Each check as two steps: measuring a pool once, and testing a draw of its rows."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.neighbors import KNeighborsClassifier

import eegkit as ek
from eegkit.experiments import checking, contrast_cases, contrasts, decoding
from eegkit.methods import band_search, calmness, eiq, power_ratios, spectral_centroid
from eegkit.validation.design import samples_of

from .studies import BETWEEN, CHANNELS, ONE_PERSON, SFREQ, STUDIES, WITHIN, pool

SHUFFLES = 99


def _labelled(values, rows):
    """The measured rows of a draw, with its labels. A row that cleaning refused is missing."""
    at = pd.Index(values["position"].values).get_indexer(rows.index)
    drawn = {name: ("recording", rows[name].to_numpy(str)[at >= 0]) for name in ("label", "file")}
    return values.isel(recording=at[at >= 0]).assign_coords(drawn)


def _ratios(values, rows, seed):
    ratios = power_ratios.subject_ratios(_labelled(values, rows), "label")
    return power_ratios.trend_test(ratios, permutations=SHUFFLES, seed=seed)


def _centroids(values, rows, seed):
    values = _labelled(values, rows)
    copies = spectral_centroid.copies_needed(values["label"].values, 20)
    return spectral_centroid.checked(values[:, : copies + 1], "label", group_size=20, permutations=39, seed=seed)


def _asymmetry(x):
    return ek.asymmetry(ek.band_power(ek.welch(ek.clean(x)), calmness.ALPHA), left="F3", right="F4")[0]


def _points(values, rows):
    return calmness.as_points(_labelled(values, rows), ["a", "b"])


def _change(values, rows, seed):
    recordings = _labelled(values, rows)
    points = calmness.as_points(recordings, ["a", "b"])
    return calmness.change_test(points, calmness.Procedure(), permutations=39, seed=seed, recordings=recordings)


def _levels(values, rows, seed, apart=0.0):
    points = _points(values, rows)
    corners = np.array([[0, 0], [1, 0], [0.5, 0.87]])[np.arange(len(points)) % 3]
    points = points + apart * points.std().item() * corners
    found = calmness.levels_test(points, calmness.Procedure(), permutations=39, seed=seed)
    return xr.Dataset({"checked_p_value": found["checked_levels_p_value"], "checked_can_tell": True})


def _windows(cohort):
    """Each person's windows, and the pool's row for each."""
    found = {}
    for subject, rows in cohort.table.groupby("subject"):
        by_row = cohort.with_table(rows.assign(label=rows["position"].astype(str)))
        data = band_search.windows(by_row, "label", CHANNELS, window_s=2, step_s=1)
        found[subject] = data, np.array(data.classes, dtype=int)[data.codes]
    return found


def _search(found, rows, seed):
    data, positions = found[rows["subject"].iloc[0]]
    at = np.flatnonzero(np.isin(positions, rows.index))
    classes, codes = np.unique(rows["label"][positions[at]].to_numpy(str), return_inverse=True)
    files = rows["file"][positions[at]].to_numpy(str)
    data = replace(data.take(at), codes=codes, classes=classes.tolist(), files=files)
    return band_search.checked(data, population=8, generations=3, permutations=19, seed=seed)


def _packets(cohort):
    def pieces(x):
        cut = ek.segment(eiq.band_limited(x), min(5, x.sizes["time"] / SFREQ))
        return ek.wavelets.packet_log_energy(cut).drop_vars(["low", "high"])

    return cohort.map(pieces)


def _eiq(values, rows, seed):
    values = _labelled(values, rows)
    features = values.values.reshape(values.sizes["recording"], values.sizes["piece"], -1)
    recording, piece = np.nonzero(np.isfinite(features).all(axis=2))
    tests = {"all": eiq.Trials(samples_of(values, "label", recording).assign(test="all"), None)}
    model = ek.models.HELMClassifier((30,), 30, ridge=1e-2, iterations=10, random_state=seed)
    return eiq.held_out.headline(tests, lambda test, train: features[recording, piece], model, 5, SHUFFLES, seed)[0]


def _decode(values, rows, seed):
    return decoding.checked(_labelled(values, rows), "label", permutations=39, seed=seed)


def _own(values, rows, seed, model=None, shuffles=SHUFFLES):
    samples = checking.samples.measured_samples(_labelled(values, rows), "label")
    ladder = checking.ladder_of(samples.table, 5, seed)
    label_sets = ladder.design.label_sets(shuffles, seed)
    return checking.strictest_rung(samples, model or ek.models.BalancedRidge(), ladder, label_sets, seed)


def _contrast(values, rows, seed):
    values = _labelled(values, rows)
    cases = contrast_cases.pooled(values.assign_coords(condition=values["label"]), ["a", "b"], ek.BANDS, 2.0)
    return contrasts.tested(cases, SHUFFLES, seed)


def _spectra(cohort):
    return contrast_cases.measure(cohort, None, ek.BANDS, "auto", 2.0)


@dataclass(frozen=True)
class Check:
    measure: Callable  # from a pool to what the test needs
    test: Callable  # from that, a draw's rows and a seed to a result
    studies: Iterable[str]
    draws: int = 400


def _powers(cohort):
    return power_ratios.band_powers(cohort, power_ratios.band_filters(sfreq=SFREQ), "F4")


def _copies(cohort):
    return spectral_centroid.centroids(cohort, ["F4", "O2"], copies=4 if cohort.name == "recordings" else 0)


def _asymmetries(cohort):
    return cohort.map(_asymmetry, ["F3", "F4"])


def _pieces(cohort):
    piece_s = 5 if cohort.name == "recordings" else 4
    return cohort.map(decoding.piece_features, ["F4", "O2"], piece_s=piece_s, most=5)


def _band_powers(cohort):
    return checking.samples.measure(cohort, CHANNELS, None, 5.0, 45.0)


_GROUPS = [*BETWEEN, *WITHIN]
_PAIRED = ["coin toss, 36 people", *WITHIN]
_ONE_IN_TIME = [name for name in ONE_PERSON if "recordings" not in name]
CHECKS = {
    "power ratios": Check(_powers, _ratios, _GROUPS),
    "centroids": Check(_copies, _centroids, [*_GROUPS, *_ONE_IN_TIME]),
    "calmness, change": Check(_asymmetries, _change, _PAIRED),
    "calmness, levels": Check(_asymmetries, _levels, _PAIRED[:3]),
    "calmness, three levels": Check(_asymmetries, partial(_levels, apart=5), _PAIRED[:1], 100),
    "band search": Check(_windows, _search, ONE_PERSON, 100),
    "EIQ": Check(_packets, _eiq, [*_GROUPS, *_ONE_IN_TIME], 100),
    "decode": Check(_pieces, _decode, _GROUPS, 100),
    "contrast": Check(_spectra, _contrast, [*_GROUPS, *(name for name in ONE_PERSON if "4 × 4" not in name)]),
    "check": Check(_band_powers, _own, [*_GROUPS, *ONE_PERSON]),
    "check, 1-NN": Check(
        _band_powers,
        partial(_own, model=KNeighborsClassifier(1, algorithm="kd_tree"), shuffles=19),
        ["several recordings", "coin toss, 12 people", "drift, labels follow time loosely", "planted"],
        100,
    ),
}


@cache
def _measured(measure, name, people):
    cohort = pool(name, people)
    with warnings.catch_warnings():
        # Rows that cleaning refuses are left out, as they would be in a study.
        warnings.simplefilter("ignore", ek.EEGKitWarning)
        return cohort.table, measure(cohort)


def _covers(results, study, classes):
    """Whether each interval holds the truth: no difference, or for a classifier the score of guessing."""
    if "checked_balanced_accuracy" not in results[0]:
        truth = float(any("checked_ratio" in result for result in results))
    elif study.endswith("loosely"):
        # Here drift really does predict the label, so the truth is the long-run score.
        truth = np.mean([result["checked_balanced_accuracy"] for result in results])
    else:
        truth = 1 / classes
    ends = [[np.asarray(result.get(end, np.nan)) for end in ("checked_low", "checked_high")] for result in results]
    return [np.nan if np.isnan(low).any() else float(np.all((low <= truth) & (truth <= high))) for low, high in ends]


def outcomes(check, study, draws=None, people=36):
    """A row for each draw. Draw n has seed n, whichever the check."""
    chosen, design = CHECKS[check], STUDIES[study]
    table, measured = _measured(chosen.measure, design.pool, people)
    # Two blocks in one order can be drawn in few ways, and a planted effect needs no fine count.
    is_coarse = design.planted or study.endswith("two blocks")
    found, results = [], []
    for seed in range(draws or min(chosen.draws, 100 if is_coarse else 400)):
        rows = design.draw(table, np.random.default_rng(seed))
        result = chosen.test(measured, rows, seed)
        results.append(result)
        can_tell = bool(result["checked_can_tell"])
        gain = result["checked_gain_low"] <= 0 <= result["checked_gain_high"] if "checked_gain" in result else np.nan
        found.append(
            {
                "can_tell": can_tell,
                "small_p": bool(result["checked_p_value"] <= 0.05),
                "gain_covers": float(gain),
            }
        )
    return pd.DataFrame(found).assign(
        covers=_covers(results, study, rows["label"].nunique()), alarm=lambda each: each["can_tell"] & each["small_p"]
    )
