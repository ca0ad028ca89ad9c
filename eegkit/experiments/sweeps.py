"""Running a method over a grid of settings, and what picking the best cell costs."""

import inspect
import itertools
import warnings
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from .. import methods
from ..cohort import Cohort
from ..errors import EEGKitError, EEGKitWarning, listing, require_choice, require_count
from ..parallel import report
from ..results import SIDES, stamp

_MOST_CELLS = 2000


def _coordinate(values: list[Any]) -> list[Any]:
    plain = all(isinstance(value, int | float | np.number) for value in values)
    return values if plain else [value if isinstance(value, str) else repr(value) for value in values]


def _figures(result: xr.Dataset) -> xr.Dataset:
    """What is kept of a cell: its single numbers, and each unit's share of the checked score."""
    names = [
        name
        for name, variable in result.data_vars.items()
        if str(name).startswith(tuple(SIDES.values())) and variable.ndim == 0 and variable.dtype.kind in "biuf"
    ]
    figures = result[names].astype(float).drop_attrs()
    if "unit_score" not in result:
        return figures
    scores = result["unit_score"]
    return figures.assign(
        score=scores.mean(), unit_score=scores, unit_weight=result.get("unit_weight", xr.ones_like(scores))
    )


def sweep(
    method: str | ModuleType, cohort: Cohort, *, fixed: Mapping[str, Any] | None = None, **settings: Any
) -> xr.Dataset:
    """Run a method for every combination of the settings that are given as lists, with a dim for each.

    Other settings, and those in ``fixed`` (for a fixed list, such as channels), go to every run. Features that a
    setting does not change are computed once. A cell that is refused is NaN, with a warning.

    >>> from eegkit.datasets import simulate
    >>> cohort = simulate(subjects=8, duration_s=20)
    >>> grid = sweep("power-ratios", cohort, equations=["original", "revised"], check=False)
    >>> grid["published_pattern_holds"].dims
    ('equations',)
    """
    module = methods.get(method)
    constant = dict(fixed or {})
    for name in (*settings, *constant):
        require_choice("A setting", name, list(inspect.signature(module.run).parameters)[1:])
    grid = {
        name: values.tolist() if isinstance(values, np.ndarray) else list(values)
        for name, values in settings.items()
        if isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    }
    constant |= {name: value for name, value in settings.items() if name not in grid}
    coords = {name: _coordinate(values) for name, values in grid.items()}
    if not grid or not all(0 < len(values) == len(set(values)) for values in coords.values()):
        raise EEGKitError("Give one setting or more as a list of different values, such as window_s=[1, 2, 4].")
    shape = [len(values) for values in grid.values()]
    require_count("The number of cells", int(np.prod(shape)), 1, _MOST_CELLS)

    cells: list[xr.Dataset | None] = []
    refusals, attrs = [], {}
    for values in itertools.product(*grid.values()):
        report("Settings", len(cells), int(np.prod(shape)))
        chosen = dict(zip(grid, values, strict=True))
        try:
            result = module.run(cohort, **constant | chosen)
        except EEGKitError as error:
            refusals.append(f"{listing(f'{name}={value}' for name, value in chosen.items())}: {error}")
            cells.append(None)
        else:
            cells.append(_figures(result))
            attrs = {"score_name": result.attrs.get("score_name", "")}
    report("Settings", len(cells), len(cells))
    if len(refusals) == len(cells):
        raise EEGKitError(f"Every setting was refused. {refusals[0]}")
    if refusals:
        warnings.warn(f"{len(refusals)} of {len(cells)} settings were refused. {refusals[0]}", EEGKitWarning, 2)

    blank = next(cell for cell in cells if cell is not None) * np.nan
    stacked = xr.concat([blank if cell is None else cell for cell in cells], "cell", data_vars="all", join="outer")
    variables = {
        name: ((*grid, *variable.dims[1:]), variable.values.reshape(*shape, *variable.shape[1:]))
        for name, variable in stacked.data_vars.items()
    }
    table = " ".join(str(name) for name, variable in stacked.data_vars.items() if variable.ndim == 1)
    attrs |= {"table": table, "dropped": "\n".join(refusals), "swept": " ".join(grid)}
    return stamp(
        xr.Dataset(variables, coords | dict(stacked.coords), attrs), methods.name_of(module), cohort, constant | grid
    )


def optimism(grid: xr.Dataset, *, resamples: int = 1000, seed: int = 0) -> xr.Dataset:
    """How far a sweep's ``best`` score overstates what its settings would score on new data.

    The best cell is chosen on a bootstrap sample of the subjects (or other units) and scored on those left out.
    ``expected`` is the mean of those scores, and ``optimism`` is best minus expected.
    """
    if "unit_score" not in grid:
        raise EEGKitError("The sweep has no checked scores. Run it with check=True.")
    scores, weights = (
        np.nan_to_num(grid[name].values).reshape(-1, grid.sizes["unit"]) for name in ("unit_score", "unit_weight")
    )
    ran = weights.any(axis=1)
    scores, weights, units = scores[ran], weights[ran], grid.sizes["unit"]
    drawn = np.random.default_rng(seed).multinomial(units, np.full(units, 1 / units), resamples)
    inside, outside = (
        np.divide(counts @ scores.T, total := counts @ weights.T, out=np.full(total.shape, np.nan), where=total > 0)
        for counts in (drawn, drawn == 0)
    )
    expected = np.nanmean(outside[np.arange(resamples), np.nan_to_num(inside, nan=-np.inf).argmax(axis=1)])
    best = grid["score"].isel(grid["score"].argmax(...))
    return xr.Dataset({"best": best, "expected": expected, "optimism": best - expected})
