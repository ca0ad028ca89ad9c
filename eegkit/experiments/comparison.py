"""The five methods side by side, and how often one finds an effect that is there."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import methods
from .._util.parallel import each, progress
from ..analysis.results import headlines
from ..cohort import Cohort
from ..datasets import simulate
from ..errors import EEGKitError, require_count
from ..validation.verdicts import LEVEL

TRAPS = {
    "power_ratios": "A pattern without a test",
    "spectral_centroid": "Twins across the split",
    "calmness": "Circular analysis",
    "band_search": "Overlapping windows; tuning on the test set",
    "eiq": "Scoring the training set",
}
_CLAIMS = {"power_ratios": "share of its 3 claims upheld", "calmness": "share of its 2 claims upheld"}
_TEXTS, _FIGURES = ("as_published", "checked"), ("p_value", "score_as_published", "score_checked", "score_by_chance")


def _scores(result: xr.Dataset) -> tuple[Any, Any, Any]:
    """As published, checked, and by chance. Without a classifier, a score is the share of claims that are upheld."""
    if "published_pattern" in result:
        as_predicted = result["checked_rho"] * list(methods.power_ratios.EXPECTED_TREND.values()) > 0
        return result["published_pattern"].mean(), (as_predicted & (result["checked_p_values"] <= LEVEL)).mean(), LEVEL
    if "published_accepted" in result:
        upheld = [result[name] <= LEVEL for name in ("checked_p_value", "checked_levels_p_value")]
        return result["published_accepted"], np.mean(upheld), LEVEL
    published = result.get("published_pooled_accuracy", result["published_accuracy"])
    return published, result["checked_balanced_accuracy"], result["checked_chance"]


def _row(method: str, cohort: Cohort, seed: int) -> dict[str, Any]:
    try:
        module = methods.get(method)
        # What a method adds after its p-value has no place in this table.
        stages = module.stages(cohort, seed=seed) if hasattr(module, "stages") else [module.run(cohort, seed=seed)]
        result = next(stage for stage in stages if "checked_p_value" in stage)
    except EEGKitError as error:
        return {"as_published": "refused", "checked": str(error)}
    figures = map(float, (result["checked_p_value"], *_scores(result)))
    return dict(zip((*_TEXTS, *_FIGURES), (*headlines(result), *figures), strict=True))


def compare(
    cohort: Cohort | None = None,
    *,
    effects: Sequence[float] = (1.0, 0.0),
    names: Sequence[str] | None = None,
    seed: int = 0,
) -> Iterator[xr.Dataset]:
    """Run the methods with their defaults on their simulated studies at each effect, and on ``cohort`` if given.

    Parameters
    ----------
    cohort
        Real data to add.
    effects
        The planted effects: 1 is a strong one, and 0 is none.
    names
        The methods; by default all five.
    seed
        Starts the simulations, splits and shuffles.

    Yields
    ------
    xarray.Dataset
        The table so far, as (method, data), after each run. It has the headlines ``as_published`` and ``checked``,
        the ``p_value``, and from 0 to 1 ``score_as_published``, ``score_checked`` and ``score_by_chance``. Each
        method's ``score_name`` says what those are.
    """
    chosen = [methods.name_of(methods.get(name)) for name in names or TRAPS]
    sources: dict[str, Any] = {f"planted effect {effect:g}" if effect else "no effect": effect for effect in effects}
    sources |= {} if cohort is None else {cohort.name: cohort}
    shape, dims = (len(chosen), len(sources)), ("method", "data")
    cells = {name: np.full(shape, "", object) for name in _TEXTS} | {name: np.full(shape, np.nan) for name in _FIGURES}
    coords = {
        "method": chosen,
        "data": list(sources),
        "trap": ("method", [TRAPS[name] for name in chosen]),
        "score_name": ("method", [_CLAIMS.get(name, "accuracy") for name in chosen]),
    }
    for (row, method), (column, source) in itertools.product(enumerate(chosen), enumerate(sources.values())):
        data = source if isinstance(source, Cohort) else simulate(methods.STUDY_OF[method], effect=source, seed=seed)
        for name, value in _row(method, data, seed).items():
            cells[name][row, column] = value
        yield xr.Dataset(
            {name: (dims, values.astype(str if name in _TEXTS else float)) for name, values in cells.items()}, coords
        )


def _p_value(method: str, people: dict[str, Any], settings: dict[str, Any], job: tuple[float, int, int]) -> float:
    effect, subjects, seed = job
    cohort = simulate(methods.STUDY_OF[method], effect=effect, seed=seed, subjects=subjects, **people)
    with progress(None):
        return methods.get(method).run(cohort, seed=seed, **settings)["checked_p_value"].item()


def detection_rate(
    method: str,
    *,
    effects: Sequence[float] = (0.0, 0.5, 1.0),
    subjects: Sequence[int] = (20, 50),
    repeats: int = 20,
    duration_s: float | None = None,
    seed: int = 0,
    lifelike: bool = False,
    **settings: Any,
) -> xr.DataArray:
    """The share of simulated studies in which the checked test reaches p ≤ 0.05.

    Parameters
    ----------
    method
        One of the five methods, by name.
    effects
        The planted effects: 1 is a strong one, and 0 is none.
    subjects
        The sizes of study to try.
    repeats
        Studies for each effect and size.
    duration_s
        Of each recording, in s; by default the paper's.
    seed
        Starts the simulations and shuffles.
    lifelike
        Without it, simulated people are half as varied as real ones, and the rates are too hopeful.
    **settings
        For the method's ``run``.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, as (subjects, effect).
    """
    require_count("repeats", repeats)
    seeds = range(seed * repeats, (seed + 1) * repeats)
    jobs = [(effect, count, each_seed) for count in subjects for effect in effects for each_seed in seeds]
    people = {"duration_s": duration_s, "lifelike": lifelike}
    p_values = each(
        partial(_p_value, methods.name_of(methods.get(method)), people, settings), jobs, "Simulated studies"
    )
    found = np.reshape(p_values, (len(subjects), len(effects), repeats)) <= LEVEL
    return xr.DataArray(
        found.mean(axis=2), {"subjects": list(subjects), "effect": list(effects)}, name="detection_rate"
    )
