"""A score of each person, related to every channel and band, or to one that was named beforehand."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis import Analysis, Side, finish
from ..analysis.choosing import default, targets
from ..analysis.record import Stage
from ..cohort import Cohort
from ..core.bands import Bands
from ..core.channels import as_names
from ..core.notices import Notice, Remedy
from ..errors import EEGKitError, listing, warn
from .cellwise import reporting
from .cellwise.cases import Cases
from .cellwise.comparing import Model, model_of
from .cellwise.covariates import as_values
from .cellwise.questions import Planned, Question
from .cellwise.suspects import inquire
from .cellwise.testing import FEWEST_FOR_T, Test, sized
from .cellwise.wording import placed


def scores_in(cohort: Cohort) -> list[str]:
    """The label columns that hold numbers, with three or more values among the people."""
    columns = {name: as_values(cohort.table[name]) for name in cohort.labels}
    return [name for name, each in columns.items() if pd.api.types.is_numeric_dtype(each) and each.nunique() > 2]


def _score_column(cohort: Cohort, target: str | None) -> str:
    if not isinstance(cohort, Cohort):
        raise EEGKitError(f"Expected a cohort, from ek.read_cohort or ek.datasets; got {type(cohort).__name__}.")
    known = f"Its scores are: {listing(scores) if (scores := scores_in(cohort)) else 'none'}."
    if target is None and len(scores) != 1:
        raise EEGKitError(f"Which score of {cohort.name} is meant? {known}", Remedy("Name its column with {target}."))
    if (name := scores[0] if target is None else cohort.column(target)) not in scores:
        cells = cohort.table[name].dropna().astype(str)
        odd = cells[pd.to_numeric(cells, errors="coerce").isna()].unique()
        raise EEGKitError(
            f"{name} in {cohort.name} is no score: it holds {listing(odd if len(odd) else cells.unique(), 8)}. "
            f"{known} Put three or more different numbers in it, or compare its classes by a contrast."
        )
    return name


def _scored_rows(cohort: Cohort, target: str, condition: str | None) -> tuple[Cohort, str | None, list[Notice]]:
    """The rows of one condition that have a score; that condition; and what was left out or assumed."""
    notices, table = [], cohort.table.assign(**{target: as_values(cohort.table[target])})
    # A score is often written beside only one of a person's recordings.
    own = table.groupby("subject")[target]
    table[target] = table[target].fillna(own.transform("first").where(own.transform("nunique") == 1))
    if (blank := table[target].isna()).any():
        notices.append(warn("left_out", f"Left out {listing(table['file'][blank].unique(), 5)}: no {target} is given."))
    cohort = cohort.with_table(table[~blank])
    if condition is None and "condition" in targets(cohort, within_subject=True):
        condition = default(cohort, "correlate", "condition", cohort.classes("condition")[0])
        remedy = Remedy("Choose another, or all, with {condition}.")
        notices.append(Notice("condition_chosen", f"Only the condition {condition} is used.", remedy))
    rows = cohort if condition in (None, "all") else cohort.where(condition=condition)
    if (several := rows.table.groupby("subject")[target].nunique() > 1).any():
        raise EEGKitError(
            f"{listing(several.index[several], 5)} in {cohort.name} has several values of {target}, and a correlation "
            "takes one for each person. Give each their mean, or cut it into classes and compare those by a contrast."
        )
    return rows, condition, notices


def scored(cases: Cases, covariates: Iterable[str] = ()) -> Model:
    """The model of cases whose one level is named as the column of their score."""
    name = cases.levels[0]
    score = cases.columns[name].to_numpy(float)
    if cases.unit != "subject" or len(np.unique(score)) < FEWEST_FOR_T["subject"]:
        raise EEGKitError(f"A correlation needs three people with different {name} whose recordings can be measured.")
    return model_of(replace(cases, columns=cases.columns.drop(columns=name)), covariates, score)


def _described(model: Model, planned: Planned | None) -> xr.Dataset:
    power, name = model.cases.plain.power, model.cases.levels[0]
    logs, like, bare = np.log(power.values), power.isel(case=0, drop=True), replace(model, allowed={})
    sizes = sized((model if model.is_told_apart else bare).fit(logs), of_score=True)[:, 0]
    figures = {title: like.copy(data=each) for title, each in zip(("r", "r_low", "r_high"), sizes, strict=True)}
    channels, bands, seen = like["channel"].values, like["band"].values.tolist(), bare.fit(logs).t
    _, channel, band = reporting.largest_cell(seen, power)
    place = planned or Planned((channels[channel],), bands[band])
    r = sized(bare.fit(place.mean(logs, channels)[:, bands.index(place.band)]), of_score=True)[0, 0]
    which = "The test is of" if planned else "The closest tie is with"
    verdict = f"{which} {placed(place)}: its log power has r = {r:+.2f} with {name}, over {len(logs)} people."
    if not planned:
        verdict += f" It was picked from {np.isfinite(seen).sum()} comparisons, so it may overstate the truth."
    attrs = {
        "published_verdict": f"{verdict} This is no assessment of any person.",
        "published_headline": f"{placed(place)}: r = {r:+.2f}",
        "published_sentence": f"In these people, {placed(place)} tends to {'rise' if r > 0 else 'fall'} with {name}.",
        "largest_channel": str(channels[channel]),
        "largest_band": bands[band],
        "score": name,
    }
    return xr.Dataset(figures | {"case_score": ("case", model.score), "published_r": r}, attrs=attrs)


def _correlate(
    cohort: Cohort,
    target: str | None = None,
    covariates: str | Iterable[str] | None = None,
    planned: Sequence[str | Sequence[str]] | None = None,
    *,
    condition: str | None = None,
    channels: str | Iterable[str] | None = None,
    bands: Bands | None = None,
    threshold: float | str | None = "auto",
    window_s: float = 2.0,
    permutations: int = 1999,
    seed: int = 0,
    check: bool = True,
    after_looking: bool = False,
    peaks: bool = False,
) -> Stage:
    """Relate a score of each person to their log power in every channel and band, by Pearson's r.

    Everyone with a score takes part. The test shuffles the scores among the people, and is corrected over all cells.
    As in `contrast`, a finding is held against the table's other columns, and against a change of the whole spectrum.

    Parameters
    ----------
    cohort
        The study, prepared or not.
    target
        The column of scores, with one number for each person. Needed only if there are several.
    covariates
        Columns of the table to allow for, which makes r a partial correlation.
    planned, after_looking, peaks
        As in `contrast`.
    condition
        The one to use, by default the first; or ``"all"`` to pool them.
    channels, bands
        By default all channels, and the five standard bands. Stored band powers keep the device's.
    threshold
        The cleaning limit in µV. ``"auto"`` keeps strong rhythms, and removes strong mains hum first.
    check
        Whether to test at all.

    Returns
    -------
    xarray.Dataset
        ``r`` (channel, band) with its 95 % interval ``r_low`` to ``r_high``, and the corrected ``p_value``.
        ``checked_p_value``, the least of them or that of the planned test, with its ``checked_r``. ``case_score`` and
        ``case_power`` (case, channel, band) in µV² for each person.

    Examples
    --------
    >>> from eegkit.datasets import simulate
    >>> result = correlate(simulate("scores", duration_s=10), "iq", planned=("O1", "alpha"), channels="O1")
    >>> result.checked_kind, bool(result.checked_r > 0)
    ('found', True)
    """
    target = _score_column(cohort, target)
    rows, condition, notices = _scored_rows(cohort, target, condition)
    question = Question(permutations, seed, Planned.of(planned, after_looking), tuple(as_names(covariates or ())))
    cases, question = reporting.gathered(rows, target, [target], question, channels, bands, threshold, window_s, peaks)
    model, parts = scored(cases, question.covariates), []
    if check:
        inquiry = inquire(Test(model, question))
        model, parts = inquiry.last.model, [reporting.checked(inquiry, "checked_r")]
    return finish(
        reporting.case_values(cases, ["unit", "subject"], question.planned),
        _described(model, question.planned),
        *parts,
        table="case_score case_power case_kept",
        notices=[*notices, *cases.notices],
        target=target,
        condition=condition,
        **reporting.settled(question),
    )


ANALYSIS = Analysis(
    name="correlate",
    compute=_correlate,
    study="scores",
    settings=reporting.OWN_SETTINGS,
    published=lambda result: Side(result.attrs["published_headline"], result.attrs["published_sentence"]),
    checked=reporting.checked_side,
    statistic=lambda result: reporting.statistic(result)._replace(label="Closest tie anywhere (largest |t|)"),
    plots=lambda result, plots: plots.changes.correlation_overview(result),
    call="ek.correlate",
)
correlate = ANALYSIS.run
