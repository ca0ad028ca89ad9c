"""A row's draws, and how many of them can tell, find something, and hold the truth in their interval."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import eegkit as ek

from .pools import pool

SCORE = "checked_balanced_accuracy"


@cache
def _measured(measure, name, people):
    if name is None:
        return None, None
    cohort, table = pool(name, people)
    return measure(cohort), table


def _result(row, measured, rows, seed):
    try:
        return row.check.test(measured, rows, seed)
    except ek.EEGKitError:
        # As when cleaning leaves too few. The row then shows that it can tell less often.
        return xr.Dataset({"checked_can_tell": False})


def _long_run(name, results, draws, by_person):
    """For each draw, the figure's mean over the other draws; of a map, in the cell that its interval is about."""
    figures = np.array([result[name].values for result in results])
    people = np.array([rows["subject"].iloc[0] if by_person else "" for rows in draws])
    for number, result in enumerate(results):
        others, is_own = np.delete(figures, number, axis=0), np.delete(people, number) == people[number]
        others = others[is_own] if is_own.any() else others
        mean = np.exp(np.nanmean(np.log(others), axis=0)) if name == "ratio" else np.nanmean(others, axis=0)
        if mean.ndim == 2:
            cell = {"channel": result.attrs["checked_channels"], "band": result.attrs["checked_band"]}
            mean = result[name].copy(data=mean).sel(cell).item()
        yield mean


def _truths(row, name, results, draws, measured, table):
    has_effect = row.least_found is not None
    if row.check.truth:
        return [row.check.truth(*each, measured, table) for each in zip(results, draws, strict=True)]
    if has_effect or (name == SCORE and row.study.is_predictable):
        # An effect is larger in some people than in others, so one person's truth is that person's own.
        by_person = has_effect and "subject" in draws[0] and draws[0]["subject"].nunique() == 1
        return _long_run(name, results, draws, by_person)
    return [1 / rows["label"].nunique() if name == SCORE else float(name == "ratio") for rows in draws]


def _covered(results, truths, interval):
    return sum(
        bool(np.all((result[f"{interval}_low"].values <= truth) & (truth <= result[f"{interval}_high"].values)))
        for result, truth in zip(results, truths, strict=True)
    )


def counts(row, draws=None, people=36):
    """Draw n has seed n, whichever the check. Every draw that can tell owes an interval, if the check gives any."""
    with warnings.catch_warnings():
        # Rows that cleaning refuses are left out, as they would be in a study.
        warnings.simplefilter("ignore", ek.EEGKitWarning)
        measured, table = _measured(row.check.measure, row.study.pool, people)
        drawn = [row.study.draw(table, np.random.default_rng(seed)) for seed in range(draws or row.draws)]
        results = [_result(row, measured, rows, seed) for seed, rows in enumerate(drawn)]
    told = [seed for seed, result in enumerate(results) if result["checked_can_tell"]]
    found = {"draws": len(drawn), "can_tell": len(told), "covered": pd.NA, "gain_covered": pd.NA}
    results, drawn = [results[seed] for seed in told], [drawn[seed] for seed in told]
    found["found"] = sum(bool(result["checked_p_value"] <= 0.05) for result in results)
    if told and row.check.figure:
        found["covered"] = _covered(results, _truths(row, row.check.figure, results, drawn, measured, table), "checked")
    if told and "checked_gain" in results[0]:
        gains = _truths(row, "checked_gain", results, drawn, measured, table)
        found["gain_covered"] = _covered(results, gains, "checked_gain")
    return found
