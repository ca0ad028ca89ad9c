"""Notices on what a measurement left out and what cleaning rejected, by condition."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..core.labels import MOST_CLASSES, ordered_classes
from ..core.notices import Notice, from_json, to_json
from ..errors import listing
from ..signal.rejection import Loss, explain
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


def account(notices: Iterable[Notice]) -> dict[str, str]:
    """The attrs of measurements and results that say what was left out and assumed: to be read, and as data."""
    every = list(dict.fromkeys(filter(None, notices)))
    return {
        "dropped": "\n".join(notice for notice in every if notice.kind == "left_out"),
        "notes": "\n".join(notice for notice in every if notice.kind != "left_out"),
        "notices": to_json(every),
    }


def accounted(attrs: Mapping[Any, Any]) -> list[Notice]:
    """The notices that `account` has put in attrs."""
    return from_json(attrs.get("notices", ""))


def _first_few(notices: Sequence[Notice], most: int) -> list[str]:
    return [*notices[:most], f"({len(notices) - most} more like these.)" if len(notices) > most else ""]


def each_kind_once(notices: Iterable[Notice]) -> Notice:
    """One example of each kind of notice, so that none is crowded out."""
    kinds: dict[str, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        kinds.setdefault(notice.kind, []).append(notice)
    examples = [
        Notice(kind, first, f"({len(others)} more like this.)" if others else "")
        for kind, (first, *others) in kinds.items()
    ]
    return Notice("assumed", *_first_few(examples, 6))


def left_out(reasons: Sequence[Notice | None], conditions: np.ndarray) -> Notice | None:
    """How many rows were left out in each condition. ``reasons`` has None for a row that stays."""
    dropped = np.array([reason is not None for reason in reasons])
    if not dropped.any():
        return None
    counts = [
        f"{dropped[conditions == name].sum()} of {np.sum(conditions == name)} in “{name}”"
        for name in ordered_classes(conditions)
        if name
    ]
    by_condition = f"That is {listing(counts)}." if counts else ""
    total = f"Left out {dropped.sum()} of {len(dropped)} recordings."
    return Notice("recordings_left_out", total, by_condition, *_first_few(list(filter(None, reasons)), 3))


def _commonest(losses: pd.DataFrame) -> Loss:
    """The commonest cause among one channel's losses, with the remedies of the recording that lost most to it."""
    own = losses[losses["cause"] == losses["cause"].mode()[0]]
    return Loss(*own.loc[own["kept"].idxmin(), ["kept", "cause", "remedies"]])


def much_rejected(outcomes: Sequence[Outcome], conditions: np.ndarray, subjects: np.ndarray) -> Notice | None:
    """How much cleaning kept in each condition, and why not more; or None if it rejected little."""
    if not any(loss.cause for outcome in outcomes for loss in outcome.losses.values()):
        return None
    losses = pd.DataFrame(
        [
            (subject, condition, channel, *loss)
            for outcome, condition, subject in zip(outcomes, conditions, subjects, strict=True)
            for channel, loss in outcome.losses.items()
        ],
        columns=["subject", "condition", "channel", "kept", "cause", "remedies"],
    )
    of_person = losses.groupby(["subject", "condition", "channel"])["kept"].transform("mean")
    of_condition = losses.groupby(["condition", "channel"])["kept"].transform("mean")
    hit = losses[
        ((of_person < _LITTLE_OF_A_PERSON) | (of_condition < _LITTLE_OF_A_CONDITION)) & (losses["cause"] != "")
    ]
    if hit.empty:
        return None
    causes = {str(channel): _commonest(own) for channel, own in hit.groupby("channel", sort=False)}
    kept = losses[losses["channel"].isin(causes)].groupby("condition")["kept"].mean()
    shares = [f"{kept[name]:.0%}" + (f" of “{name}”" if name else "") for name in ordered_classes(kept.index)]
    worst = losses.loc[of_person[hit.index].idxmin()]
    where = ", ".join(filter(None, [str(worst["subject"]), worst["condition"], worst["channel"]]))
    return Notice(
        "much_rejected",
        f"Much was rejected at {listing(causes, 6)}: cleaning kept {listing(shares)} there, and at worst "
        f"{of_person[worst.name]:.0%} ({where}).",
        explain(causes),
    )
