"""Each check as two steps: measuring a pool once, and testing a draw of its rows."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.neighbors import KNeighborsClassifier

import eegkit as ek
from eegkit.core.kinds import Kind
from eegkit.experiments import checking, decoding
from eegkit.experiments.cellwise import measures, reporting, testing
from eegkit.experiments.cellwise.cases import pooled
from eegkit.experiments.cellwise.comparing import model_of
from eegkit.experiments.cellwise.questions import Planned, Question
from eegkit.experiments.cellwise.suspects import inquire
from eegkit.experiments.correlations import scored
from eegkit.methods import band_search, calmness, eiq, power_ratios, spectral_centroid
from eegkit.validation.design import samples_of

from .pools import CHANNELS, SFREQ

SHUFFLES = 99
PIECE_S = 5.0
_ALPHA_CHANGES_AT = np.array([channel != "F3" for channel in CHANNELS])


def _drawn(values, rows):
    """The measured rows of a draw, with what a study's table would say of them; and those that cleaning left."""
    at = pd.Index(values["position"].values).get_indexer(rows.index)
    rows = rows[at >= 0]
    texts = {name: rows[name].to_numpy(str) for name in ("label", "file", "site") if name in rows}
    numbers = {name: rows[name].to_numpy(float) for name in ("onset", "duration") if name in rows}
    said = {name: ("recording", column) for name, column in (texts | numbers).items()}
    return values.drop_vars("position").isel(recording=at[at >= 0]).assign_coords(said), rows


def _column(rows, name):
    """As (recording, 1, 1), and 0 if the draw has none."""
    return np.reshape(np.asarray(rows.get(name, 0.0)), (-1, 1, 1))


def _added(rows, is_alpha, moment=0.0):
    """What the draw adds to log power, at a ``moment`` from the middle of each row, in lengths of the row."""
    gain, alpha = (_column(rows, name) + moment * _column(rows, f"{name}_rise") for name in ("gain", "alpha"))
    return gain + alpha * is_alpha


def powers(cohort):
    return power_ratios.band_powers(cohort, power_ratios.band_filters(sfreq=SFREQ), "F4")


def ratios(values, rows, seed):
    values, rows = _drawn(values, rows)
    values = values.copy(data=values.values * np.exp(_added(rows, values["band"].values == "alpha")))
    return power_ratios.trend_test(power_ratios.subject_ratios(values, "label"), permutations=SHUFFLES, seed=seed)


def copies(cohort):
    return spectral_centroid.centroids(cohort, ["F4", "O2"], copies=0 if "trials" in cohort.name else 4)


def centroids(values, rows, seed):
    values, rows = _drawn(values, rows)
    needed = spectral_centroid.copies_needed(values["label"].values, 20)
    return spectral_centroid.checked(values[:, : needed + 1], "label", group_size=20, permutations=39, seed=seed)


def _asymmetry(x):
    return ek.asymmetry(ek.band_power(ek.welch(ek.clean(x)), calmness.ALPHA), left="F3", right="F4")[0]


def asymmetries(cohort):
    return cohort.map(_asymmetry, ["F3", "F4"])


def change(values, rows, seed):
    values, rows = _drawn(values, rows)
    recordings = values.copy(data=values.values + _column(rows, "alpha").ravel())
    points = calmness.as_points(recordings, ["a", "b"])
    return calmness.change_test(points, calmness.Procedure(), permutations=39, seed=seed, recordings=recordings)


def levels(values, rows, seed, apart=0.0):
    points = calmness.as_points(_drawn(values, rows)[0], ["a", "b"])
    corners = np.array([[0, 0], [1, 0], [0.5, 0.87]])[np.arange(len(points)) % 3]
    points = points + apart * points.std().item() * corners
    found = calmness.levels_test(points, calmness.Procedure(), permutations=39, seed=seed)
    return xr.Dataset({"checked_p_value": found["checked_levels_p_value"], "checked_can_tell": True})


def windows(cohort):
    """Each person's windows, and the pool's row for each."""
    found = {}
    for subject, rows in cohort.table.groupby("subject"):
        by_row = cohort.with_table(rows.assign(label=rows["position"].astype(str)))
        data = band_search.windows(by_row, "label", CHANNELS, window_s=2, step_s=1)
        found[subject] = data, np.array(data.classes, dtype=int)[data.codes]
    return found


def search(found, rows, seed):
    data, positions = found[rows["subject"].iloc[0]]
    at = np.flatnonzero(np.isin(positions, rows.index))
    classes, codes = np.unique(rows["label"][positions[at]].to_numpy(str), return_inverse=True)
    files = rows["file"][positions[at]].to_numpy(str)
    data = replace(data.take(at), codes=codes, classes=classes.tolist(), files=files)
    return band_search.checked(data, population=8, generations=3, permutations=19, seed=seed)


def packets(cohort):
    def of_pieces(x):
        cut = ek.segment(eiq.band_limited(x), min(PIECE_S, x.sizes["time"] / SFREQ))
        return ek.wavelets.packet_log_energy(cut).drop_vars(["low", "high"])

    return cohort.map(of_pieces)


def helm(values, rows, seed):
    values, rows = _drawn(values, rows)
    features = values.values.reshape(values.sizes["recording"], values.sizes["piece"], -1)
    recording, piece = np.nonzero(np.isfinite(features).all(axis=2))
    tests = {"all": eiq.Trials(samples_of(values, "label", recording).assign(test="all"), None)}
    model = ek.models.HELMClassifier((30,), 30, ridge=1e-2, iterations=10, random_state=seed)
    return eiq.held_out.headline(tests, lambda test, train: features[recording, piece], model, 5, SHUFFLES, seed)[0]


def pieces(cohort):
    piece_s = 4 if "trials" in cohort.name else PIECE_S
    return cohort.map(decoding.piece_features, ["F4", "O2"], piece_s=piece_s, most=5)


def decode(values, rows, seed):
    return decoding.checked(_drawn(values, rows)[0], "label", permutations=39, seed=seed)


def band_powers(cohort):
    return checking.samples.measure(cohort, CHANNELS, None, PIECE_S, 45.0)


def own(values, rows, seed, model=None, shuffles=SHUFFLES, **options):
    values, rows = _drawn(values, rows)
    kinds, count = np.char.rpartition(values["feature"].values.astype(str), " ")[:, 0], values.sizes["piece"]
    is_alpha = np.zeros(len(kinds), dtype=bool)
    is_alpha[kinds == "own"] = np.outer(_ALPHA_CHANGES_AT, np.array(list(ek.BANDS)) == "alpha").ravel()
    moments = (np.arange(count)[:, None] + 0.5) / count - 0.5
    values = values.copy(data=values.values + _added(rows, is_alpha, moments) * (kinds != checking.samples.REJECTED))
    samples = checking.samples.measured_samples(values, "label")
    return checking.scrutinise(samples, None, model or ek.models.BalancedRidge(), shuffles, seed, 5, **options)


def nearest(values, rows, seed):
    return own(values, rows, seed, KNeighborsClassifier(1, algorithm="kd_tree"), 19)


def as_table(_, table, seed):
    return ek.check(table, permutations=SHUFFLES, seed=seed)


def spectra(cohort):
    return measures.measure(cohort, None, ek.BANDS, "auto", 2.0)


def _as_drawn(measured, rows):
    """Band powers and spectra with the draw's gain, alpha and spread."""
    values, rows = _drawn(measured, rows)
    freq = values["at_hz"].values
    is_alpha = (values["of_band"].values == "alpha") | ((freq >= 8) & (freq <= 13))
    changed = values.values.copy()
    changed[..., 2:] *= np.exp(_added(rows, np.outer(_ALPHA_CHANGES_AT, is_alpha[2:])))
    if "spread" in rows:
        typical = np.exp(np.nanmean(np.log(measured.values[..., 2:]), axis=0))
        changed[..., 2:] *= (values.values[..., 2:] / typical) ** (_column(rows, "spread") - 1)
    return values.copy(data=changed), rows


def _log_power(values, channels, band):
    """For each row, the mean over these channels."""
    column = values["of_band"].values.tolist().index(band)
    return np.log(values.values[:, [CHANNELS.index(each) for each in channels], column]).mean(axis=1)


def _cases(values, rows):
    columns = rows.filter(["site", "score"] if (rows["label"] == "score").all() else ["site"]).reset_index(drop=True)
    return pooled(values.assign_coords(condition=values["label"]), sorted(set(rows["label"])), columns)


def _reported(model, name, seed, planned, covariates):
    """The checked side, with the map of which its interval is for one cell."""
    inquiry = inquire(testing.Test(model, Question(SHUFFLES, seed, Planned.of(planned), covariates)))
    result, sizes = reporting.checked(inquiry, f"checked_{name}"), testing.sized(inquiry.last.fit, 0, name == "r")[0, 0]
    like = result["p_value"]
    return result.assign({name: (like.dims, sizes[: like.size].reshape(like.shape))})


def contrast(measured, rows, seed, planned=None, covariates=(), peaks=False):
    cases = _cases(*_as_drawn(measured, rows))
    return _reported(model_of(cases.peaks() if peaks else cases, covariates), "ratio", seed, planned, covariates)


def contrast_by_kind(measured, rows, seed):
    """Power does differ under a gain or a tilt, so only the verdict can be wrong."""
    result = contrast(measured, rows, seed)
    is_found = result.attrs["checked_kind"] == Kind.FOUND
    return xr.Dataset({"checked_p_value": float(not is_found), "checked_can_tell": result["checked_can_tell"]})


def planted_ratio(result, rows, measured, table):
    """The true ratio in the headline's cell: what the draw planted, and what the pool's changed rows have."""
    channels, band = result.attrs["checked_channels"].split(","), result.attrs["checked_band"]
    planted = rows.get("effect", 0.0 * rows["part"]).max() * (band == "alpha")
    planted *= np.mean([_ALPHA_CHANGES_AT[CHANNELS.index(each)] for each in channels])
    if table["changed"].any():
        own = table.loc[measured["position"].values].assign(log=_log_power(measured, channels, band))
        own = own[own["subject"] == rows["subject"].iloc[0]] if rows["subject"].nunique() == 1 else own
        planted += own["log"].groupby([own["subject"], own["part"], own.get("onset", own["part"])]).diff().mean()
    return np.exp(planted * ((result.attrs["checked_to"] == "b") - (result.attrs["checked_from"] == "b")))


def correlate(measured, rows, seed, planned=None, covariates=()):
    values, rows = _as_drawn(measured, rows.assign(label="score"))
    alpha, r = _log_power(values, ["O1"], "alpha"), rows["r"].iloc[0] if "r" in rows else 0
    score = r * np.nan_to_num((alpha - np.nanmean(alpha)) / np.nanstd(alpha)) + np.sqrt(1 - r**2) * rows["score"]
    return _reported(scored(_cases(values, rows.assign(score=score)), covariates), "r", seed, planned, covariates)
