"""A headset and its radio worked out beforehand, so that a test takes no time and no chance of the machine's."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegkit.acquisition.headsets import BOARDS, Chunk
from eegkit.acquisition.takes import Take
from eegkit.acquisition.timeline import Timeline

START = 1000.0
DELAY_S = 0.03  # of every packet


@dataclass
class Radio:
    """Sample n has the value n, so where it lands can be read off."""

    seconds: float = 30
    rate: int = 250
    pace: float = 1.002
    burst: int = 125
    jitter_s: float = 0.02
    seed: int = 0

    def __post_init__(self):
        self.numbers = np.arange(round(self.seconds * self.rate))
        bursts = self.numbers // self.burst
        late = np.random.default_rng(self.seed).exponential(self.jitter_s, bursts[-1] + 1)
        self.arrivals = self.moment_of((bursts + 1) * self.burst - 1) + late[bursts]

    def moment_of(self, sample):
        """When it would arrive if it did not wait for its burst."""
        return START + DELAY_S + np.asarray(sample) / (self.rate * self.pace)

    def chunks(self, count=lambda n: n % 256, *, sent=None, counts=None, signal=None):
        """What a look every 20 ms finds. The samples of a burst take 0.1 ms each, so a look can fall among them."""
        sent = self.numbers if sent is None else np.asarray(sent)
        arrivals = np.maximum.accumulate(self.arrivals[sent] + 1e-4 * (sent % self.burst - self.burst + 1))
        counts = count(sent) if counts is None else counts
        samples = sent[None].astype(float) if signal is None else signal[:, sent]
        edges = [0, *np.flatnonzero(np.diff(arrivals // 0.02)) + 1, len(sent)]
        return [Chunk(samples[:, a:b], counts[a:b], arrivals[a:b]) for a, b in pairwise(edges)]


@dataclass
class Wired:
    key: str = "cyton"
    rate: int = 250
    names: tuple = ("O1",)


def record(folder, signal, marks, *, code="p01", kind="blocks", key="cyton", sent=None, names=("O1",), close=True):
    """A take of ``signal`` at 250 Hz, with (label, first sample, end sample) ``marks``."""
    radio = Radio(signal.shape[1] / 250, jitter_s=1e-4)
    timeline = Timeline(250, BOARDS["cyton"].counter)
    take = Take(folder, code, kind, Wired(key, 250, list(names)), timeline, START)
    for label, first, end in marks:
        take.mark(label, *radio.moment_of([first, end]))
    for chunk in radio.chunks(sent=sent, signal=signal):
        take.add(timeline.add(chunk))
    if close:
        take.close(radio.moment_of(signal.shape[1] - 1))
    return take
