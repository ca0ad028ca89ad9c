"""A headset without hardware. It plays EEG with eyes open or closed, as the cues say."""

import re
import threading
import time
from collections.abc import Sequence

import numpy as np

from .. import datasets
from ..cohort import Cohort
from ..signal.resampling import resample
from .headsets import Chunk

SITES = ("Fp1", "Fp2", "T3", "T4", "Cz", "Pz", "O1", "O2")  # those of Kadam et al. 2019, and where alpha is
_SIMULATED_S = 300
_EFFECT = 1.5  # At the usual 1, the alpha of some people is hard to see in a live trace.
# An artefact's share in each site.
_BLINK = np.array([1, 1, 0.1, 0.1, 0.15, 0.05, 0, 0])[:, None]
_JAW = np.array([0.3, 0.3, 1, 1, 0.1, 0.1, 0.15, 0.15])[:, None]
_LOOSE = np.array([0, 0, 0, 0, 1, 0, 0, 0])[:, None]


def restful(conditions: Sequence[str]) -> list[str]:
    """The conditions in which a replay closes its eyes.

    >>> restful(["rest", "Eyes closed"]), restful(["rest", "sums"]), restful(["tea", "coffee"])
    (['Eyes closed'], ['rest'], [])
    """
    for words in ("clos|shut", "rest|relax|medit"):
        if found := [name for name in conditions if re.search(rf"(?<![a-z])({words})", name, re.I)]:
            return found
    return []


def _person(is_public: bool, number: int) -> Cohort:
    if not is_public:
        return datasets.simulate("eyes", effect=_EFFECT, subjects=1, seed=number, duration_s=_SIMULATED_S)
    everyone = datasets.eegmmidb_eyes()
    people = everyone.classes("subject")
    return everyone.where(subject=people[number % len(people)])


class Replay:
    """Each state's recording goes on from where it was left, and starts again at its end."""

    def __init__(self, key: str) -> None:
        self.key, self.names, self.rate = key, list(SITES), 160
        self._lock, self._rng = threading.Lock(), np.random.default_rng(0)
        self._artefacts = np.empty((len(SITES), 0))
        self.seat(0)
        self._start, self._sent = time.perf_counter(), 0

    def seat(self, number: int) -> None:
        """Go on as another person, with open eyes."""
        person = _person(self.key != "replay", number)
        both = [person.where(condition=name).load(0, self.names) for name in ("eyes open", "eyes closed")]
        # In eegmmidb, a few people have another rate, and all files end in zeros.
        signals = [resample(x, self.rate).values[:, : -self.rate] for x in both]
        with self._lock:
            self._signals, self._played, self.is_closed = signals, [0, 0], False

    def act(self, artefact: str) -> None:
        """Add a "blink", a clenched "jaw" or a "loose" electrode."""
        if artefact == "blink":
            added = 200 * _BLINK * np.hanning(round(0.4 * self.rate)) ** 2
        elif artefact == "jaw":
            added = 70 * _JAW * self._rng.normal(size=(len(SITES), 3 * self.rate))
        else:
            added = 60 * _LOOSE * np.sin(2 * np.pi * 50 * np.arange(8 * self.rate) / self.rate)
        with self._lock:
            shorter, longer = sorted([self._artefacts, added], key=np.size)
            longer[:, : shorter.shape[1]] += shorter
            self._artefacts = longer

    def read(self) -> Chunk:
        with self._lock:
            counts = np.arange(self._sent, int((time.perf_counter() - self._start) * self.rate))
            state = int(self.is_closed)
            samples = self._signals[state].take(self._played[state] + counts - self._sent, axis=1, mode="wrap")
            added, self._artefacts = np.hsplit(self._artefacts, [len(counts)])
            samples[:, : added.shape[1]] += added
            self._played[state] += len(counts)
            self._sent += len(counts)
        return Chunk(samples, counts, self._start + counts / self.rate)

    def close(self) -> None:
        """There is nothing to let go of."""
