"""The five methods side by side, and how often one finds an effect that is there."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._util import aliases
from .._util.parallel import each, progress
from ..analysis import Analysis, find
from ..analysis.registry import offered, sides
from ..cohort import Cohort
from ..datasets import simulate
from ..errors import EEGKitError, require_count
from ..validation.stats import LEVEL

_TEXTS = ("as_published", "checked", "test")
_FIGURES = ("p_value", "score_as_published", "score_checked", "score_by_chance")


def traps() -> dict[str, str]:
    return {name: trap for name in offered() if (trap := find(name).trap)}


def _row(analysis: Analysis, cohort: Cohort, seed: int) -> dict[str, Any]:
    try:
        # What a method adds after its p-value has no place in this table.
        for result in analysis.stages(cohort, seed=seed):
            if "checked_p_value" in result:
                break
    except EEGKitError as error:
        return {"as_published": "refused", "checked": str(error), "test": "not for these data"}
    published, checked = sides(result)
    figures = float(result.get("checked_p_value", np.nan)), *(analysis.scores(result) if analysis.scores else ())
    texts = published.headline, checked.headline, checked.test
    return dict(zip((*_TEXTS, *_FIGURES), (*texts, *figures), strict=False))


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
        The methods; by default all that have a trap, which the five do.
    seed
        Starts the simulations, splits and shuffles.

    Yields
    ------
    xarray.Dataset
        The table so far, as (method, data), after each run. It has the headlines ``as_published`` and ``checked``,
        the ``p_value``, and from 0 to 1 ``score_as_published``, ``score_checked`` and ``score_by_chance``. Each
        method's ``score_name`` says what those are.
    """
    chosen = [find(name) for name in names or traps()]
    sources: dict[str, Any] = {f"planted effect {effect:g}" if effect else "no effect": effect for effect in effects}
    sources |= {} if cohort is None else {cohort.name: cohort}
    shape, dims = (len(chosen), len(sources)), ("method", "data")
    cells = {name: np.full(shape, "", object) for name in _TEXTS} | {name: np.full(shape, np.nan) for name in _FIGURES}
    coords = {
        "method": [each.name for each in chosen],
        "data": list(sources),
        "title": ("method", [each.title or each.name.replace("_", " ").capitalize() for each in chosen]),
        "trap": ("method", [each.trap for each in chosen]),
        "score_name": ("method", [each.score_name for each in chosen]),
    }
    for (row, method), (column, source) in itertools.product(enumerate(chosen), enumerate(sources.values())):
        data = source if isinstance(source, Cohort) else simulate(method.study, effect=source, seed=seed)
        for name, value in _row(method, data, seed).items():
            cells[name][row, column] = value
        yield xr.Dataset(
            {name: (dims, values.astype(str if name in _TEXTS else float)) for name, values in cells.items()}, coords
        )


def _p_value(method: Analysis, people: dict[str, Any], settings: dict[str, Any], job: tuple[float, int, int]) -> float:
    effect, subjects, seed = job
    cohort = simulate(method.study, effect=effect, seed=seed, subjects=subjects, **people)
    with progress(None):
        return method.run(cohort, seed=seed, **settings)["checked_p_value"].item()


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
        An analysis with a checked side, by name.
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
    p_values = each(partial(_p_value, find(method), people, settings), jobs, "Simulated studies")
    found = np.reshape(p_values, (len(subjects), len(effects), repeats)) <= LEVEL
    return xr.DataArray(
        found.mean(axis=2), {"subjects": list(subjects), "effect": list(effects)}, name="detection_rate"
    )


__getattr__ = aliases.moved_from(__name__, computed={"TRAPS": traps})
