"""What a person is asked to do and for how long, in a fair order."""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from ..core.notices import Remedy
from ..errors import EEGKitError, listing, require_count, require_number, warn
from ..io.marks import is_housekeeping
from ..validation.shuffles import arrangements_of
from ..validation.stats import LEVEL

_MOST_CONDITIONS = 6  # More beeps than that cannot be counted.
_LONGEST_NAME = 40
_LONGEST_S = 4 * 3600
_SHORTEST_USEFUL_S = 4
_DRAWS = 200


@dataclass(frozen=True)
class Protocol:
    """Blocks of equal length, in rounds that each hold every condition once.

    Parameters
    ----------
    conditions
        One to six names. The first is cued by one beep, the second by two, and so on.
    block_s
        The length of a block, in s.
    repeats
        How many rounds.

    Examples
    --------
    >>> sorted(Protocol(["open", "closed"], 30, 2).order("p01"))
    ['closed', 'closed', 'open', 'open']
    """

    conditions: Sequence[str]
    block_s: float = 30.0
    repeats: int = 5

    def __post_init__(self) -> None:
        names = self.conditions
        if isinstance(names, str) or not 1 <= len(set(map(str.casefold, names))) == len(names) <= _MOST_CONDITIONS:
            raise EEGKitError(
                f"A protocol has one to {_MOST_CONDITIONS} different conditions; got {listing(names)}.",
                Remedy("Name each once in {conditions}."),
            )
        for name in names:
            # MNE reads what follows @@ as a channel's name.
            if not (0 < len(name.strip()) == len(name) <= _LONGEST_NAME and name.isprintable()) or "@@" in name:
                raise EEGKitError(f"{name!r} cannot name a condition. Use up to {_LONGEST_NAME} plain characters.")
            if is_housekeeping(name):
                raise EEGKitError(f"A mark named {name!r} is read as a note on the signal. Choose another name.")
        require_count("The number of repeats", self.repeats, 1, 200)
        require_number("A block's length in s", self.block_s, 0.5, _LONGEST_S / (len(names) * self.repeats))

    @property
    def seconds(self) -> float:
        """The length of all blocks together."""
        return self.block_s * self.repeats * len(self.conditions)

    @property
    def sounds(self) -> str:
        """A sentence on which sound means what."""
        beeps = (f"{count} beep{'s' * (count > 1)}: {name}." for count, name in enumerate(self.conditions, start=1))
        return " ".join(beeps)

    @property
    def _repeats_to_search(self) -> int:
        """Shuffles that only swap the conditions' names give the same result, so they count as one."""
        count = max(2, len(self.conditions))
        ways = (arrangements_of(np.full((1, count), repeats)) / math.factorial(count) for repeats in range(1, 9))
        return next(repeats for repeats, each in enumerate(ways, start=1) if 1 / each <= LEVEL)

    def warn(self) -> None:
        """Warn, with a remedy, if one person's recording could not be tested."""
        enough = Remedy("Use {repeats} or more.", repeats=self._repeats_to_search)
        if len(self.conditions) == 1:
            warn("one_condition", "With one condition, only people can be compared.")
        elif self.repeats == 1:
            fact = "One block of each condition is too few to test one person; it takes a class of three or more."
            warn("few_blocks", fact, enough)
        elif self.repeats < self._repeats_to_search:
            fact = f"{self.repeats} blocks of each condition are too few to search one person's channels and bands."
            warn("few_blocks", fact, "Only a prediction can be tested, and weakly.", enough)
        if self.block_s < _SHORTEST_USEFUL_S:
            fact = f"A spectrum takes 2 s of clean signal, so many blocks of {self.block_s:g} s will give none."
            warn("short_blocks", fact, Remedy("Use {block_s} or more.", block_s=10))

    def order(self, code: str, earlier: Sequence[Sequence[str]] = ()) -> list[str]:
        """The conditions of one person's blocks, with each round shuffled.

        Parameters
        ----------
        code
            The person's code, which seeds the shuffles.
        earlier
            The orders that the study has had. The new one begins with what has begun least often, and differs from
            them if it can.
        """
        rng = np.random.default_rng(zlib.crc32(code.encode()))
        firsts, orders = Counter(each[0] for each in earlier if each), Counter(map(tuple, earlier))
        needed = min(self.repeats, self._repeats_to_search) if len(self.conditions) == 2 else self.repeats

        def faults(order: tuple[str, ...]) -> tuple[int, int, int]:
            # Two like blocks in a row are one stretch to the test, which must be left enough of them.
            stretches = Counter(name for name, _ in groupby(order))
            return max(0, needed - min(stretches.values())), firsts[order[0]], orders[order]

        rounds = np.tile(np.arange(len(self.conditions)), (_DRAWS, self.repeats, 1))
        drawn = rng.permuted(rounds, axis=2).reshape(_DRAWS, -1).tolist()
        return list(min((tuple(self.conditions[number] for number in each) for each in drawn), key=faults))

    def schedule(self, order: Sequence[str]) -> pd.DataFrame:
        """A row for each block of an ``order``, with its ``condition``, and its ``start`` and ``end`` in s."""
        starts = self.block_s * np.arange(len(order))
        return pd.DataFrame({"condition": list(order), "start": starts, "end": starts + self.block_s})
