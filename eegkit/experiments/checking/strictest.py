"""The test on the strictest rung, allowing for the columns of the table that could explain its score."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.kinds import Kind
from ...errors import listing
from ...validation.design import Design
from ...validation.stats import LEVEL, p_text
from ...validation.verdicts import Judgement, plural
from .confounds import confounds_of
from .ladder import Ladder, answers, strictest_rung, suspects
from .samples import Samples

_MOST_COLUMNS_SHOWN = 6


def _scored(result: xr.Dataset, ladder: Ladder) -> str:
    score, low, high = (result[f"checked_{name}"].item() for name in ("balanced_accuracy", "low", "high"))
    return f"On held-out {ladder.strictest} the balanced accuracy is {score:.0%} (95% interval {low:.0%} to {high:.0%})"


def _inseparable(names: str, plain: xr.Dataset, ladder: Ladder, design: Design) -> xr.Dataset:
    """What becomes of a finding if too few shuffles can keep the columns."""
    needed = f"Record four {plural(design.unit)} of each class that are alike in {names}."
    sentence = f"the classes differ in {names} too, so closely that no test can tell the two apart."
    judgement = Judgement(design.smallest_p, design.smallest_p, False, sentence, needed, 4 * len(design.classes))
    verdict = f"{sentence} {_scored(plain, ladder)}. {needed}"
    return plain.assign(judgement.figures).assign_attrs(judgement.attrs(verdict), allowed_for=names)


def _allowing_for(names: str, kept: xr.Dataset, ladder: Ladder) -> xr.Dataset:
    """What becomes of a finding under the shuffles that have ``kept`` the columns."""
    if kept.attrs["checked_kind"] == Kind.FOUND:
        held = f"It holds with {names} allowed for, by shuffles that keep the label's tie to it."
        return kept.assign_attrs(checked_verdict=f"{kept.attrs['checked_verdict']} {held}", allowed_for=names)
    attrs = Kind.EXPLAINED.attrs(
        f"the classes differ in {names}, and that could give this score. {_scored(kept, ladder)}, but shuffles that "
        f"keep the label's tie to {names} average {kept['checked_chance'].item():.0%} and too often do as well "
        f"({p_text(kept['checked_p_value'].item())}). The label may still have an effect of its own; to show it, "
        f"record classes that are alike in {names}."
    )
    return kept.assign_attrs(attrs, allowed_for=names)


def tested(
    samples: Samples, model: Any, ladder: Ladder, covariates: Sequence[str], permutations: int, seed: int, folds: int
) -> xr.Dataset:
    """The checked scores and the suspects' scores."""

    def on(ladder: Ladder) -> tuple[xr.Dataset, np.ndarray]:
        label_sets = ladder.design.label_sets(permutations, seed)
        return strictest_rung(samples, model, ladder, label_sets, seed), label_sets

    found = confounds_of(
        samples, ladder.unconfined, covariates, lambda: answers(samples, model, ladder, ladder.strictest), seed
    )
    # What is the same wherever labels move is allowed for by the plain shuffles.
    is_narrower = found.design.strata.max() > ladder.unconfined.strata.max()
    final = ladder.freed(folds, seed) if is_narrower else ladder
    result, label_sets = on(final)
    names = listing(found.allowed_for)
    is_in_question = is_narrower and result.attrs["checked_kind"] == Kind.FOUND
    if is_in_question and found.design.smallest_p > LEVEL:
        result = _inseparable(names, result, final, found.design)
    elif is_in_question:
        final = replace(final, design=found.design)
        kept, label_sets = on(final)
        result = _allowing_for(names, kept, final)
    elif covariates and not is_narrower:
        result.attrs["checked_verdict"] += f" Every shuffle already allows for {names}."
    tried = suspects(samples, dict(list(found.columns.items())[:_MOST_COLUMNS_SHOWN]), final, label_sets)
    restates = np.isin(tried["suspect"], found.restating)
    return result.merge(tried.assign(checked_suspect_restates=("suspect", restates)))
