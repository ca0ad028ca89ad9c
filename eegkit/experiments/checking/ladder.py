"""One model's score under ever stricter splits, and the test on the strictest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import EEGKitError, listing
from ...models.ridge import BalancedRidge
from ...validation.design import Design, design_of, is_ordered, numbered, places
from ...validation.intervals import score_interval
from ...validation.refitting import refit
from ...validation.scores import balanced_accuracies
from ...validation.splits import Folds, as_folds, group_folds, hold_out, require_class_sizes
from ...validation.stats import LEVEL
from ...validation.verdicts import checked_classifier, judge
from .samples import Samples

ORDER, OTHER = "order in time", "other cohort"


@dataclass(frozen=True)
class Ladder:
    """The folds of each rung that a study allows, the strictest last; and the design for that one."""

    rungs: dict[str, Folds]
    design: Design
    unconfined: Design  # as the table gives it, before it is suited to the folds

    @property
    def strictest(self) -> str:
        return list(self.rungs)[-1]

    def freed(self, folds: int, seed: int) -> "Ladder":
        """With last folds that suit any shuffles: those that were dealt by the labels give way to random ones."""
        design = self.unconfined
        if self.strictest != f"{design.unit}s" or self.design.strata.max() == design.strata.max():
            return self
        # Random folds hold the classes unevenly, which matters less if each is small.
        fold_of = np.random.default_rng([seed, 3]).permutation(design.units.max() + 1) % (2 * folds)
        return Ladder(self.rungs | {self.strictest: as_folds(fold_of[design.units])}, design, design)


def ladder_of(table: pd.DataFrame, folds: int, seed: int) -> Ladder:
    design = restricted = design_of(table)
    count = len(table)
    rungs = {"pieces": group_folds(design.codes, np.arange(count), min(folds, count), seed)}
    if design.sessions.max() + 1 < count:
        # Trials stay whole where a session has enough of them. Pieces are listed in order of time.
        whole = np.asarray(table.get("together", design.moments))
        trials = pd.Series(whole).groupby(design.sessions).transform("nunique").to_numpy()
        moments = whole * count + np.where(trials < folds, np.arange(count), 0)
        rungs["blocks"] = as_folds((places(design.sessions, moments) * folds).astype(int))
    subjects = numbered(table["subject"])
    for rung, groups in (("recordings", design.sessions), ("subjects", subjects)):
        if min(len(set(groups[design.codes == code])) for code in range(len(design.classes))) >= 2:
            rungs[rung], restricted = hold_out(design, groups, folds, seed)
        elif rung == f"{design.unit}s" and (design.smallest_p <= LEVEL or len(rungs) == 1):
            # A lower rung would leak, and the shuffles of so many units would not show it.
            require_class_sizes(table["label"], groups, 2, design.unit)
    # Labels that belong to a larger unit than is held out cannot be kept within folds.
    is_nested = design.unit != "subject" or "subjects" in rungs
    return Ladder(rungs, restricted if is_nested else design, design)


def strictest_rung(samples: Samples, model: Any, ladder: Ladder, label_sets: np.ndarray, seed: int) -> xr.Dataset:
    """The checked scores, with each subject's own."""
    design, subjects = ladder.design, samples.table["subject"].to_numpy(str)
    predicted = refit(model, samples.features, label_sets, ladder.rungs[ladder.strictest])
    unit = "subject" if ladder.strictest == "subjects" else design.unit
    units = subjects if unit == "subject" else np.char.add(f"{unit} ", (design.units + 1).astype(str))
    scores = checked_classifier(design, label_sets, predicted, units, unit=unit, seed=seed, held_out=ladder.strictest)
    recalls = pd.Series(predicted[0] == design.codes).groupby([subjects, design.codes]).mean()
    own = recalls.groupby(level=0).mean()
    return scores.assign(subject_score=xr.DataArray(own.to_numpy(), {"subject": own.index.to_numpy(str)}))


def answers(samples: Samples, model: Any, ladder: Ladder, rung: str) -> np.ndarray:
    """Each sample's class as predicted when it is held out on that rung."""
    return refit(model, samples.features, ladder.design.codes[None], ladder.rungs[rung])[0]


def rung_scores(samples: Samples, model: Any, ladder: Ladder, but: str | None) -> dict[str, float]:
    rungs = [rung for rung in ladder.rungs if rung != but]
    return {x: float(balanced_accuracies(ladder.design.codes, answers(samples, model, ladder, x))) for x in rungs}


def other_cohort(samples: Samples, other: Samples, model: Any, design: Design, seed: int) -> tuple[float, float, float]:
    """The score on ``other`` of the model fitted to all of ``samples``, with its interval."""
    name, count = other.attrs["source"], len(design.codes)
    codes = pd.Index(design.classes).str.casefold().get_indexer(other.table["label"].str.casefold())
    if set(codes) != set(range(len(design.classes))):
        raise EEGKitError(
            f"test_on needs the same classes, {listing(design.classes)}; {name} has "
            f"{listing(other.table['label'].unique())}. Rename or select them."
        )
    if other.features.shape[1] != samples.features.shape[1]:
        raise EEGKitError(
            f"{name} gives {other.features.shape[1]} features, not {samples.features.shape[1]}. Use the same channels."
        )
    fold = np.arange(count), count + np.arange(len(codes))
    both = np.append(design.codes, codes)[None]
    predicted = refit(model, np.vstack([samples.features, other.features]), both, [fold])[0, count:]
    units = other.table["subject"] if other.table["subject"].nunique() > 1 else design_of(other.table).units
    return float(balanced_accuracies(codes, predicted)), *score_interval(codes, predicted, units, seed=seed)


def suspects(samples: Samples, columns: dict[str, np.ndarray], ladder: Ladder, label_sets: np.ndarray) -> xr.Dataset:
    """How well other things predict the label, on the strictest rung's folds and against the same shuffles."""
    design, subjects = ladder.design, numbered(samples.table["subject"])
    if design.unit == "subject":
        order = places(np.zeros_like(subjects), subjects)
    else:
        order = places(subjects if design.unit == "recording" else design.sessions, design.moments)
    in_time = {ORDER: order[:, None]} if is_ordered(samples.table) else {}
    scores, p_values, tried = [], [], in_time | samples.suspects | columns
    for features in tried.values():
        predicted = refit(BalancedRidge(), features, label_sets, ladder.rungs[ladder.strictest])
        observed, *null = balanced_accuracies(label_sets, predicted)
        scores.append(observed)
        p_values.append(judge(design, observed, np.array(null)).p_value)
    figures = {"checked_suspect_score": ("suspect", scores), "checked_suspect_p_value": ("suspect", p_values)}
    return xr.Dataset(figures, {"suspect": np.array(list(tried), dtype=str)})
