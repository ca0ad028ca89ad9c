"""What a design that allows no test would need, in numbers."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..core.labels import is_constant_within
from ..errors import listing
from .design import Design
from .shuffles import arrangements_of
from .stats import LEVEL

# The least p-value that a test can give, from the number of units in each (stratum, class).
Floor = Callable[[np.ndarray], float]
_NOUNS = {"subject": ("person", "people"), "stretch": ("block", "blocks")}


def _more(number: int, unit: str) -> str:
    one, many = _NOUNS.get(unit, (unit, f"{unit}s"))
    return f"{number} more {one if number == 1 else many}"


def _in_folds(counts: np.ndarray, most: int) -> np.ndarray:
    """The counts once the classes are spread evenly over folds."""
    sizes = counts.sum(axis=0)
    codes, folds = np.repeat(np.arange(len(sizes)), sizes), min(most, sizes.min())
    return counts if folds < 2 else np.array([np.bincount(codes[fold::folds]) for fold in range(folds)])


def more_units(design: Design, floor: Floor) -> tuple[int, str]:
    """How many more people would allow a test; or, of one person, recordings or blocks. And the same as a sentence."""
    counts, is_between = design.counts, is_constant_within(design.codes, design.subjects)
    if not is_between and (design.subjects.max() > 0 or design.unit == "subject"):
        people = [counts[np.unique(design.strata[design.subjects == each])] for each in np.unique(design.subjects)]
        whole = sorted((own for own in people if arrangements_of(own) > 1), key=arrangements_of)
        usual = whole[(len(whole) - 1) // 2] if whole else np.ones_like(counts[:1])
        number = next(more for more in count(1) if floor(np.vstack([counts, *[usual] * more])) <= LEVEL)
        return number, f"A test needs at least {_more(number, 'subject')}, with the labels in varied order."
    grown = counts.copy()
    while floor(_in_folds(grown, design.folds)) > LEVEL or grown.sum(axis=0).min() < 2:
        rarest = grown.sum(axis=0).argmin()
        grown[grown[:, rarest].argmin(), rarest] += 1
    added = (grown - counts).sum(axis=0)
    shares = listing(f"{more} of “{name}”" for name, more in zip(design.classes, added, strict=True) if more)
    unit = "subject" if is_between else design.unit
    turns = "" if is_between else ", with the labels taking turns"
    return int(added.sum()), f"A test needs at least {_more(added.sum(), unit)} ({shares}){turns}."


def more_turns(design: Design) -> tuple[int, str]:
    """How many more blocks each person needs, where there is one for each label. And the order, as a sentence."""
    classes, people = len(design.classes), design.subjects.max() + 1
    renamings = arrangements_of(np.ones((1, classes), dtype=int))
    rounds = next(each for each in count(2) if renamings / arrangements_of(np.full((people, classes), each)) <= LEVEL)
    order = listing(f"“{name}”" for name in design.classes)
    return (
        classes * (rounds - 1),
        f"Record at least {classes * rounds} blocks a person, in one go: {order}, and so on for {rounds} rounds.",
    )
