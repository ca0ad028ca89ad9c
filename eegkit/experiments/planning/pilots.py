"""What a pilot's result says of the next study, once luck and picking are allowed for."""

import math
import os
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import optimize, stats

from ..._util.files import PathLike
from ...analysis.results import read_result
from ...core.kinds import Kind
from ...core.notices import Remedy
from ...errors import EEGKitError
from ...validation.stats import LEVEL
from .power import LAYOUTS, SURE_T

_CONFIDENCE = 0.8
_RIVAL_SHARE = 2 / 3  # With this much of the headline's effect, another comparison could as well have been picked.
_LEAST_SHARE = 0.5  # Without a floor, a weak pilot would ask for any number of people.


@dataclass(frozen=True)
class Pilot:
    """Its headline comparison."""

    design: str
    count: int
    log_ratio: float  # NaN for a score
    effect_size: float  # |d|, or for a score |r| / √(1 - r²); NaN if the pilot shows no spread
    t: float
    freedom: int
    comparisons: int
    rivals: int  # how many the headline was picked from, itself included
    is_found: bool
    is_explained: bool

    @property
    def trusted_share(self) -> float:
        """How much of its effect size to count on: the lower confidence bound, from the noncentral t."""
        # The best of several passes a bound more often than one alone. Rivals are mostly neighbours, and much alike.
        t, confidence = min(self.t, SURE_T), _CONFIDENCE ** (1 / math.sqrt(self.rivals))

        def excess(share: float) -> float:
            return stats.nct.sf(t, self.freedom, share * t) - (1 - confidence)

        return _LEAST_SHARE if excess(_LEAST_SHARE) >= 0 else optimize.brentq(excess, _LEAST_SHARE, 1)

    @property
    def spread(self) -> float:
        return abs(self.log_ratio) / self.effect_size

    @property
    def cautious_spread(self) -> float:
        """Its upper confidence bound."""
        return self.spread * math.sqrt(self.freedom / stats.chi2.isf(_CONFIDENCE, self.freedom))


def _opened(pilot: xr.Dataset | PathLike) -> xr.Dataset:
    result = read_result(pilot) if isinstance(pilot, str | os.PathLike) else pilot
    attrs = result.attrs if isinstance(result, xr.Dataset) else {}
    if attrs.get("method") not in ("contrast", "correlate") or "swept" in attrs:
        name = pilot if isinstance(pilot, str | os.PathLike) else "The pilot"
        remedy = Remedy("Give one, or the change that you expect with {ratio}.")
        raise EEGKitError(f"{name} is not a result of contrast or correlate.", remedy)
    return result


def _headline(result: xr.Dataset, name: str) -> float:
    """The checked figure; or in a result that was not tested, that of the largest change."""
    if f"checked_{name}" in result:
        return result[f"checked_{name}"].item()
    at = result[name].sel(channel=result.attrs["largest_channel"], band=result.attrs["largest_band"])
    return at.sel(level=_levels(result)[1]).item() if "level" in at.dims else at.item()


def _levels(result: xr.Dataset) -> list[str]:
    first, *_, last = result["level"].values
    return [str(result.attrs.get("checked_from", first)), str(result.attrs.get("checked_to", last))]


def _slope_in_spreads(r: xr.DataArray | float) -> np.ndarray:
    return np.abs(r) / np.sqrt(np.maximum(1 - np.square(r), 1e-12))


def _usual_spread(result: xr.Dataset, size: float) -> float:
    """Of the headline's band, over the channels. The steadiest of many cells owes some of its steadiness to luck."""
    sizes = abs(result["effect_size"])
    spreads = abs(result["ratio"].pipe(np.log)) / sizes.where(sizes > 0)
    if (band := result.attrs.get("checked_band")) is None:
        band = abs(sizes - size).min(set(sizes.dims) - {"band"}).idxmin().item()
    known = spreads.sel(band=band).values
    return float(np.median(known[np.isfinite(known)])) if np.isfinite(known).any() else 0.0


def _units(result: xr.Dataset) -> tuple[str, int, float]:
    """The design, the people or blocks that the headline counts, and what they weigh in its t."""
    if result.attrs["method"] == "correlate":
        return "score", result.sizes["case"], result.sizes["case"] - 2
    first, second = (int(np.sum(result["case_level"].values == level)) for level in _levels(result))
    if "unit_ratio" in result:
        return "paired", min(first, second), min(first, second)
    design = "blocks" if result.attrs["unit"] == "stretch" else "groups"
    return design, first + second, first * second / (first + second)


def pilot_of(pilot: xr.Dataset | PathLike) -> Pilot:
    result = _opened(pilot)
    design, count, weight = _units(result)
    if design == "score":
        log_ratio, sizes = math.nan, _slope_in_spreads(result["r"])
        size = float(_slope_in_spreads(_headline(result, "r")))
    else:
        log_ratio, sizes = math.log(_headline(result, "ratio")), np.abs(result["effect_size"])
        size = abs(_headline(result, "effect_size"))
    freedom, rivals = count - LAYOUTS[design].fitted, 1
    if not (freedom > 0 and 0 < size < math.inf):
        size = math.nan
    elif result.attrs.get("planned") != "beforehand":
        rivals = max(min(2, sizes.size), int(np.sum(sizes >= _RIVAL_SHARE * size)))
        if design != "score" and (usual := _usual_spread(result, size)):
            size = min(size, abs(log_ratio) / usual)
    return Pilot(
        design,
        count,
        log_ratio,
        size,
        size * math.sqrt(weight),
        freedom,
        comparisons=result.sizes["channel"] * result.sizes["band"] * math.comb(result.sizes.get("level", 2), 2),
        rivals=rivals,
        is_found=bool(result.get("checked_can_tell", False) and result["checked_p_value"] <= LEVEL),
        is_explained=result.attrs.get("checked_kind") == Kind.EXPLAINED,
    )
