"""A contrast's description: each level's powers, and their ratios."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from .cases import Cases
from .comparing import Model
from .questions import Planned
from .regression import Fit, Terms, regress
from .reporting import largest_cell
from .testing import sized
from .wording import paired_as, placed, times

_ENDS = ("", "_low", "_high")


def _level_means(cases: Cases, values: xr.DataArray, name: str) -> dict[str, xr.DataArray]:
    """Each level's geometric mean over its units, with its 95 % interval."""
    members = cases.codes == np.arange(len(cases.levels))[:, None]
    logs = np.log(values.values).reshape(len(values), -1)
    means = sized(regress(logs, Terms(1.0 * members, np.empty((len(logs), 0)), (members,))))
    like = values.isel(case=0, drop=True).expand_dims(level=cases.levels)
    return {name + end: like.copy(data=each.reshape(like.shape)) for end, each in zip(_ENDS, means, strict=True)}


def _over_first(ratios: np.ndarray, like: xr.DataArray, levels: list[str], same: float = 1) -> xr.DataArray:
    """From (pair, ...), whose first pairs are those with the first level. That level is the ``same`` as itself."""
    if len(levels) == 2:
        return like.copy(data=ratios[0])
    return like.expand_dims(level=levels).copy(data=[np.full(like.shape, same), *ratios[: len(levels) - 1]])


def _ratios(fit: Fit, values: xr.DataArray, levels: list[str], name: str) -> dict[str, xr.DataArray]:
    like = values.isel(case=0, drop=True)
    return {name + end: _over_first(each, like, levels) for end, each in zip(_ENDS, sized(fit), strict=True)}


def _own_logs(cases: Cases, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The subjects, and (case, ...) ``logs`` as (level, subject, ...)."""
    subjects, members = np.unique(cases.table["unit"].to_numpy(str), return_inverse=True)
    own = np.full((len(cases.levels), len(subjects), *logs.shape[1:]), np.nan)
    own[cases.codes, members] = logs
    return subjects, own


def changes(model: Model) -> xr.Dataset:
    """What was measured in each level, and the ratios as the ``model`` has them."""
    model = model if model.is_told_apart else replace(model, allowed={})
    cases, levels, like = model.cases, model.cases.levels, model.cases.plain.power.isel(case=0, drop=True)
    fit = model.fit(np.log(cases.steady.power.values))
    kept = pd.DataFrame(cases.pool.kept.values).groupby(cases.codes).mean()
    found = xr.Dataset(
        _level_means(cases, cases.plain.power, "power") | _ratios(fit, cases.plain.power, levels, "ratio")
    )
    found["effect_size"] = _over_first(fit.slope / np.where(fit.spread > 0, fit.spread, np.nan), like, levels, 0)
    found["kept"] = ("level", "channel"), np.array(kept)
    if cases.plain.spectrum is not None and cases.steady.spectrum is not None:
        of_spectra = model.fit(np.log(cases.steady.spectrum.values), model.pairs[: len(levels) - 1])
        found.update(_level_means(cases, cases.plain.spectrum, "spectrum"))
        found.update(_ratios(of_spectra, cases.plain.spectrum, levels, "spectrum_ratio"))
    if cases.is_paired:
        subjects, own = _own_logs(cases, np.log(cases.plain.power.values))
        found["unit_ratio"] = _over_first(np.exp(own[1:] - own[0]), like.expand_dims(unit=subjects), levels)
    if len(levels) > 2:
        first, second = np.array(levels)[np.transpose(model.pairs)]
        names = [f"{later} / {earlier}" for earlier, later in zip(first, second, strict=True)]
        found.coords.update({"pair": names, "pair_from": ("pair", first), "pair_to": ("pair", second)})
        found.update(
            {f"pair_ratio{end}": (("pair", *like.dims), each) for end, each in zip(_ENDS, sized(fit), strict=True)}
        )
    return found


def first_look(cases: Cases, planned: Planned | None) -> xr.Dataset:
    """The first card: the largest change, or the planned one, with nothing allowed for."""
    model, power = Model(cases), cases.plain.power
    logs, channels, bands = np.log(power.values), power["channel"].values, power["band"].values.tolist()
    slopes = model.fit(logs).slope
    _, channel, band = largest_cell(slopes, power)
    place = planned or Planned((channels[channel],), bands[band])
    own = place.mean(logs, channels)[:, bands.index(place.band)]
    own_slopes = model.fit(own).slope
    first, second = model.pairs[pair := int(np.nan_to_num(np.abs(own_slopes)).argmax())]
    ratio, names = np.exp(own_slopes[pair]), [f"“{cases.levels[level]}”" for level in (first, second)]
    which = "The test is of" if planned else "The largest change is in"
    verdict = f"{which} {placed(place)}: its power in {names[1]} is {times(ratio)} times that in {names[0]}."
    if cases.is_paired and cases.table["unit"].nunique() > 1:
        each = np.subtract(*_own_logs(cases, own)[1][[second, first]])
        verdict += f" It goes that way in {np.sum(each * (ratio - 1) > 0)} of {np.isfinite(each).sum()} people."
    if not planned:
        verdict += f" It was picked from {np.isfinite(slopes).sum()} comparisons, so it may overstate the truth."
    seen = f"{placed(place)} is {'stronger' if ratio > 1 else 'weaker'} in {names[1]} than in {names[0]}."
    attrs = {
        "published_verdict": verdict,
        "published_headline": f"{placed(place)}{paired_as(cases.levels, (first, second))} × {times(ratio)}",
        "published_sentence": f"On average, {seen}" if planned else f"The largest change is that {seen}",
        "largest_channel": str(channels[channel]),
        "largest_band": bands[band],
    }
    return xr.Dataset({"published_ratio": ratio}, attrs=attrs)
