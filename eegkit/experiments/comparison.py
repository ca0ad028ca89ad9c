"""The five methods side by side, and how often one finds an effect that is there."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import methods
from ..cohort import Cohort
from ..datasets import simulate
from ..errors import EEGKitError, require_count
from ..parallel import each, progress
from ..results import headlines

TRAPS = {
    "power_ratios": "A pattern without a test",
    "spectral_centroid": "Twins across the split",
    "calmness": "Circular analysis",
    "band_search": "Overlapping windows; tuning on the test set",
    "eiq": "Scoring the training set",
}


def _row(method: str, cohort: Cohort, seed: int) -> dict[str, Any]:
    try:
        module = methods.get(method)
        # What a method adds after its p-value has no place in this table.
        stages = module.stages(cohort, seed=seed) if hasattr(module, "stages") else [module.run(cohort, seed=seed)]
        result = next(stage for stage in stages if "checked_p_value" in stage)
    except EEGKitError as error:
        return {"as_published": "refused", "checked": str(error), "p_value": np.nan}
    published, checked = headlines(result)
    return {"as_published": published, "checked": checked, "p_value": result["checked_p_value"].item()}


def compare(
    cohort: Cohort | None = None,
    *,
    effects: Sequence[float] = (1.0, 0.0),
    names: Sequence[str] | None = None,
    seed: int = 0,
) -> Iterator[xr.Dataset]:
    """Run the methods with their defaults on their simulated studies at each effect, and on ``cohort`` if given.

    Yields the table so far, as (method, data), after each run.
    """
    chosen = [methods.name_of(methods.get(name)) for name in names or TRAPS]
    sources: dict[str, Any] = {f"planted effect {effect:g}" if effect else "no effect": effect for effect in effects}
    sources |= {} if cohort is None else {cohort.name: cohort}
    shape, dims = (len(chosen), len(sources)), ("method", "data")
    cells = {
        "as_published": np.full(shape, "", object),
        "checked": np.full(shape, "", object),
        "p_value": np.full(shape, np.nan),
    }
    coords = {"method": chosen, "data": list(sources), "trap": ("method", [TRAPS[name] for name in chosen])}
    for (row, method), (column, source) in itertools.product(enumerate(chosen), enumerate(sources.values())):
        data = source if isinstance(source, Cohort) else simulate(methods.STUDY_OF[method], effect=source, seed=seed)
        for name, value in _row(method, data, seed).items():
            cells[name][row, column] = value
        yield xr.Dataset(
            {name: (dims, values.astype(float if name == "p_value" else str)) for name, values in cells.items()}, coords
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
    """The share of simulated studies in which the checked test reaches p ≤ 0.05, as (subjects, effect).

    Unless they are ``lifelike``, simulated people are half as varied as real ones, and the rates are too hopeful.
    """
    require_count("repeats", repeats)
    seeds = range(seed * repeats, (seed + 1) * repeats)
    jobs = [(effect, count, each_seed) for count in subjects for effect in effects for each_seed in seeds]
    people = {"duration_s": duration_s, "lifelike": lifelike}
    p_values = each(
        partial(_p_value, methods.name_of(methods.get(method)), people, settings), jobs, "Simulated studies"
    )
    found = np.reshape(p_values, (len(subjects), len(effects), repeats)) <= 0.05
    return xr.DataArray(
        found.mean(axis=2), {"subjects": list(subjects), "effect": list(effects)}, name="detection_rate"
    )
