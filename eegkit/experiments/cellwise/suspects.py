"""What else could be behind a finding: another column of the table, or the background that all bands share."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ...core.labels import MOST_CLASSES
from ...io.text import titles
from ...validation.stats import LEVEL
from .background import BackgroundChange, background_change
from .comparing import Model
from .covariates import as_terms, is_cut_from
from .testing import Test

# A column counts once allowing for it takes this much off the effect, the usual rule in epidemiology.
_NOTABLE_FALL = 0.1


@dataclass(frozen=True)
class Inquiry:
    """The ``first`` test, and the ``last``, which also allows for the ``suspects`` that bore on its finding."""

    first: Test
    last: Test
    suspects: tuple[str, ...] = ()
    twins: tuple[str, ...] = ()  # columns that go so closely with the label that the study cannot part them
    background: BackgroundChange | None = None
    of_peaks: Test | None = None  # tried if the background accounts for the change


def _is_twin(model: Model, name: str) -> bool:
    column = model.cases.columns[name]
    if model.score is not None:
        is_cut = is_cut_from(column.to_numpy(), column.to_frame().assign(**{name: model.score})[name])
    else:
        is_cut = not model.cases.is_paired and is_cut_from(model.cases.codes, column)
    return is_cut or model.overlap(as_terms(column)) > 0.999


def _is_rival(model: Model, name: str) -> bool:
    """Whether a twin's title shows that it is no other name for the label, as “site” and “sex” do."""
    is_ranged = model.score is not None or model.cases.columns[name].nunique() > len(model.cases.levels)
    return titles.kind_of_title(name) is titles.Kind.FACT and not is_ranged


def _candidates(model: Model) -> list[str]:
    """The columns that vary and are not yet allowed for, less names and notes, which differ for nearly everyone."""
    columns = model.cases.columns
    most = max(2, min(MOST_CLASSES * 4, len(columns) // 2))
    varying = [name for name in columns if columns[name].nunique() > 1 or name in model.cases.clocks]
    is_copy = {name: (columns[name] == model.cases.table["level"]).all() for name in varying}
    varying = [name for name in varying if name not in model.allowed and not is_copy[name]]
    return [name for name in varying if as_terms(columns[name]).shape[1] < most]


def _fall(test: Test, wider: Test) -> float:
    """The share of the effect that goes once more is allowed for: in the verdict's cell, or in most that pass."""
    with np.errstate(divide="ignore", invalid="ignore"):
        falls = np.nan_to_num(1 - wider.fit.slope / test.fit.slope)
    passing = falls[test.at] if test.question.planned else np.median(falls[test.p_values <= LEVEL])
    return float(max(falls[test.at], passing))


def _bears(test: Test, wider: Test, name: str) -> bool:
    """Whether that fall is over one standard error of what an idle column would take (Clogg et al. 1995)."""
    by_luck = wider.fit.error * np.sqrt(test.model.overlap(wider.model.allowed[name]))
    by_luck = np.fmax(by_luck, test.model.fit(test.logs - wider.logs).error)  # Each person's own trend is noisy too.
    fallen = (test.fit.slope - wider.fit.slope) * np.sign(test.fit.slope) > by_luck
    return bool(fallen[test.at] or (not test.question.planned and fallen[test.p_values <= LEVEL].mean() > 0.5))


def _background(test: Test) -> BackgroundChange | None:
    cases, place = test.model.cases, test.place(test.at[1])
    if cases.steady.spectrum is None or cases.of_peaks:
        return None
    logs = place.mean(np.log(cases.steady.spectrum.values), cases.steady.spectrum["channel"].values)
    fit = test.model.fit(logs, [test.model.pairs[test.at[0]]])
    change, error = (xr.DataArray(each[0], {"freq": cases.steady.spectrum["freq"]}) for each in fit[:2])
    return background_change(change, error, cases.pool.bands, place.band)


def inquire(first: Test) -> Inquiry:
    """Try the suspects one by one, the weightiest first, for as long as there is a finding."""
    if not first.is_found:
        return Inquiry(first, first)
    twins = [name for name in _candidates(first.model) if _is_twin(first.model, name)]
    if rivals := [name for name in twins if _is_rival(first.model, name)]:
        question = replace(first.question, covariates=(*first.question.covariates, rivals[0]))
        return Inquiry(first, Test(first.model.allowing(rivals[0]), question))
    untried, test, suspects = [name for name in _candidates(first.model) if name not in twins], first, list[str]()
    while test.is_found and untried:
        wider = {name: replace(test, model=test.model.allowing(name)) for name in untried}
        falls = {name: _fall(test, each) for name, each in wider.items()}
        untried.remove(name := max(untried, key=falls.__getitem__))
        if falls[name] < _NOTABLE_FALL:
            break
        # A rating or a reaction time may well be a result of the condition, which it then cannot explain.
        is_outcome = test.model.score is None and titles.kind_of_title(name) is titles.Kind.SCORE
        if not is_outcome and wider[name].can_tell and _bears(test, wider[name], name):
            test, suspects = wider[name], [*suspects, name]
        elif not wider[name].is_found:
            twins.append(name)
    if not test.is_found or not (background := _background(test)):
        return Inquiry(first, test, tuple(suspects), tuple(twins))
    of_peaks = replace(test, model=replace(test.model, cases=test.model.cases.peaks()))
    return Inquiry(first, test, tuple(suspects), tuple(twins), background, of_peaks)
