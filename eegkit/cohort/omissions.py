"""Sentences on what a measurement left out and what cleaning rejected, by condition."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.labels import MOST_CLASSES, ordered_classes
from ..errors import listing
from ..signal.rejection import explain
from .measuring import Outcome

# Much is rejected when a channel keeps less than this of one person's condition, or of a whole condition.
_LITTLE_OF_A_PERSON = 0.5
_LITTLE_OF_A_CONDITION = 2 / 3


def conditions_of(table: pd.DataFrame, labels: Sequence[str]) -> np.ndarray:
    """Each row's ``condition``, or else its class in the first label that has a few; or ``""``."""
    for name in sorted(labels, key=lambda name: name != "condition"):
        if 1 < table[name].nunique() <= MOST_CLASSES:
            return table[name].astype(object).fillna("unlabelled").to_numpy(str)
    return np.full(len(table), "")


def first_few(lines: Sequence[str], most: int = 3) -> str:
    return " ".join(lines[:most]) + (f" ({len(lines) - most} more like these.)" if len(lines) > most else "")


def each_kind_once(notes: Sequence[tuple[str, str]]) -> str:
    """From each recording's file and notes, one example of each kind of note, so that none is crowded out."""
    kinds: dict[str, list[str]] = {}
    for file, said in dict.fromkeys(notes):
        name = re.escape(file)
        for note in filter(None, re.split(rf"(?<=\.) (?={name})", said)):
            kinds.setdefault(re.sub(rf"{name}|\w*\d[\w.]*,? ?", "", note), []).append(note)
    examples = [alike[0] + (f" ({len(alike) - 1} more like this.)" if alike[1:] else "") for alike in kinds.values()]
    return first_few(examples, 6)


def left_out(outcomes: Sequence[Outcome], conditions: np.ndarray) -> str:
    dropped = np.array([outcome.value is None for outcome in outcomes])
    if not dropped.any():
        return ""
    counts = [
        f"{dropped[conditions == name].sum()} of {np.sum(conditions == name)} in “{name}”"
        for name in ordered_classes(conditions)
        if name
    ]
    reasons = [outcome.said for outcome in outcomes if outcome.value is None]
    by_condition = f" That is {listing(counts)}." if counts else ""
    return f"Left out {dropped.sum()} of {len(dropped)} recordings.{by_condition} {first_few(reasons)}"


def much_rejected(outcomes: Sequence[Outcome], conditions: np.ndarray, subjects: np.ndarray) -> str:
    """How much cleaning kept in each condition, and why not more; or ``""`` if it rejected little."""
    if not any(loss.cause for outcome in outcomes for loss in outcome.losses.values()):
        return ""
    losses = pd.DataFrame(
        [
            (subject, condition, channel, *loss)
            for outcome, condition, subject in zip(outcomes, conditions, subjects, strict=True)
            for channel, loss in outcome.losses.items()
        ],
        columns=["subject", "condition", "channel", "kept", "cause"],
    )
    of_person = losses.groupby(["subject", "condition", "channel"])["kept"].transform("mean")
    of_condition = losses.groupby(["condition", "channel"])["kept"].transform("mean")
    hit = losses[
        ((of_person < _LITTLE_OF_A_PERSON) | (of_condition < _LITTLE_OF_A_CONDITION)) & (losses["cause"] != "")
    ]
    if hit.empty:
        return ""
    causes = {str(channel): own.mode()[0] for channel, own in hit.groupby("channel", sort=False)["cause"]}
    kept = losses[losses["channel"].isin(causes)].groupby("condition")["kept"].mean()
    shares = [f"{kept[name]:.0%}" + (f" of “{name}”" if name else "") for name in ordered_classes(kept.index)]
    worst = losses.loc[of_person[hit.index].idxmin()]
    where = ", ".join(filter(None, [str(worst["subject"]), worst["condition"], worst["channel"]]))
    return (
        f"Much was rejected at {listing(causes, 6)}: cleaning kept {listing(shares)} there, and at worst "
        f"{of_person[worst.name]:.0%} ({where}). {explain(causes)}"
    )
