"""What may be said of a score, given its shuffles and the design. Every check takes its wording from here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from .design import Design, design_of
from .intervals import cross_validated_interval
from .scores import accuracy, balanced_accuracies, balanced_accuracy, balanced_hits, class_metrics, confusion_matrix
from .stats import LEVEL, permutation_p


@dataclass(frozen=True)
class Judgement:
    """A permutation test's outcome. ``sentence`` follows one that gives the observed figure."""

    p_value: float
    smallest_p: float
    can_tell: bool
    sentence: str

    @property
    def headline(self) -> str:
        if self.can_tell:
            return f"p = {self.p_value:.3f}"
        return "too small to test" if self.smallest_p > LEVEL else f"p = {self.p_value:.3f}, but it may be drift"

    @property
    def figures(self) -> dict[str, float | bool]:
        return {
            "checked_p_value": self.p_value,
            "checked_smallest_p": self.smallest_p,
            "checked_can_tell": self.can_tell,
        }


def plural(unit: str) -> str:
    return f"{unit}es" if unit.endswith("ch") else f"{unit}s"


def judge(design: Design, observed: float, null: np.ndarray, *, two_sided: bool = False) -> Judgement:
    """Compare a statistic with its values under the design's shuffles.

    A ``two_sided`` one is the size of a difference or trend, which only reversing the classes leaves the same.
    """
    smallest_p = min(design.renamings, 2) / design.arrangements if two_sided else design.smallest_p
    # A sample of few arrangements can miss the true one by luck.
    p_value = max(permutation_p(observed, null), smallest_p)
    if design.order == "blocks":
        sentence = (
            f"The labels follow the order in time, so the test cannot tell them from a slow drift "
            f"(p = {p_value:.3f}). Vary the order, or alternate more often."
        )
    elif smallest_p > LEVEL:
        ways = "one way" if design.arrangements == 1 else f"{design.arrangements} ways"
        sentence = (
            f"This design is too small to test, so it cannot tell that from chance: its labels can be arranged in only "
            f"{ways}, and p cannot fall below {smallest_p:.2g}. Add {plural(design.unit)}."
        )
    elif p_value > LEVEL:
        sentence = f"That is no more than shuffled labels often reach (p = {p_value:.3f})."
    else:
        sentence = f"That is more than shuffled labels reach (p = {p_value:.3f})."
        if design.order == "listed":
            sentence += " The classes are listed in a fixed order; if they were recorded so, a drift could do the same."
    if design.order == "trend":
        sentence += " The labels partly follow time, and so do the shuffles: drift alone scores what they do."
    return Judgement(p_value, smallest_p, design.order != "blocks" and smallest_p <= LEVEL, sentence)


def checked_classifier(
    design: Design,
    label_sets: np.ndarray,
    predicted: np.ndarray,
    units: np.ndarray,
    *,
    unit: str,
    seed: int,
    held_out: str = "",
) -> xr.Dataset:
    """`checked_scores` from `Design.label_sets` and the predictions that refitting gave for each."""
    names, null = np.array(design.classes), balanced_accuracies(label_sets[1:], predicted[1:])
    return checked_scores(
        names[design.codes],
        names[predicted[0]],
        units,
        null,
        classes=design.classes,
        unit=unit,
        seed=seed,
        design=design,
        held_out=held_out,
    )


def checked_scores(
    labels: np.ndarray,
    predicted: np.ndarray,
    units: np.ndarray,
    null: np.ndarray,
    *,
    classes: Sequence[str],
    unit: str,
    seed: int = 0,
    design: Design | None = None,
    held_out: str = "",
) -> xr.Dataset:
    """What every checked classifier reports, from held-out predictions and its balanced accuracies by chance.

    Parameters
    ----------
    labels, predicted
        Each sample's true class, and its prediction when held out.
    units
        Each sample's independent unit, which the interval counts.
    null
        The balanced accuracy under each shuffle, as from `permutation_null`.
    classes
        The names of the classes, in order.
    unit
        What the verdict calls a unit, such as ``"subject"``.
    seed
        Sets the interval's bootstrap.
    design
        How the labels can be shuffled. Without it, the ``units`` are taken for subjects and each sample for a
        recording.
    held_out
        What the folds kept apart, if that is not the units.

    Returns
    -------
    xarray.Dataset
        ``checked_balanced_accuracy`` with its 95 % interval ``checked_low`` to ``checked_high``, ``checked_chance``
        and ``checked_accuracy``, all from 0 to 1. ``checked_p_value``, the ``checked_smallest_p`` that the design
        allows, and ``checked_can_tell``: False if it is too small or follows time. ``checked_confusion`` and its
        `class_metrics`; ``null`` (permutation); ``unit_score`` (unit), whose mean is the balanced accuracy; and the
        attr ``checked_verdict``.
    """
    design = design or design_of(pd.DataFrame({"label": labels, "subject": units}))
    confusion = confusion_matrix(labels, predicted, classes)
    score, sizes = balanced_accuracy(labels, predicted), confusion.sum("predicted_as").values
    judgement, guessing = judge(design, score, null), 1 / np.count_nonzero(sizes)
    # Where the test cannot tell, most shuffles are the true labels over again, and their mean is no chance level.
    chance = float(np.mean(null)) if judgement.can_tell else guessing
    low, high = cross_validated_interval(labels, predicted, units, null, max(chance, guessing), seed)
    if design.order == "blocks":
        # All that lies between the score and guessing may be drift.
        low, high = min(low, guessing), max(high, guessing)
    elif design.unit == "stretch":
        # Holding out a long stretch leaves its class short in that session, which drags the score below guessing.
        high = max(high, guessing)
    names, codes = np.unique(units, return_inverse=True)
    baseline = f"{'shuffled labels average' if judgement.can_tell else 'guessing gives'} {chance:.0%}"
    verdict = (
        f"On held-out {held_out or plural(unit)} the balanced accuracy is {score:.0%} (95% interval {low:.0%} to "
        f"{high:.0%}, counting {len(names)} {plural(unit)}; {baseline}). {judgement.sentence}"
    )
    if judgement.can_tell and judgement.p_value <= LEVEL and low <= chance:
        verdict += " The interval still reaches chance, so the effect may be slight."
    figures = {
        "accuracy": accuracy(labels, predicted),
        "balanced_accuracy": score,
        "low": low,
        "high": high,
        "chance": chance,
        "majority": sizes.max() / sizes.sum(),
        "units": len(names),
        "confusion": confusion,
        **class_metrics(confusion),
    }
    unit_scores = np.bincount(codes, balanced_hits(labels, predicted)) * len(names) / len(labels)
    return xr.Dataset(
        {
            **{f"checked_{name}": value for name, value in figures.items()},
            **judgement.figures,
            "null": ("permutation", null),
            "unit_score": ("unit", unit_scores),
            "unit_weight": ("unit", np.bincount(codes, balanced_hits(labels, labels)) * len(names) / len(labels)),
        },
        {"unit": names.astype(str)},
        {"checked_verdict": verdict, "score_name": "balanced accuracy", "label_order": design.order},
    )
