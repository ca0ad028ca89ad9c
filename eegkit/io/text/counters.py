"""Lost samples, from the counter that a device numbers its packets with."""

import re
from dataclasses import dataclass

import numpy as np

from ..marks import runs

_TITLE = re.compile(
    r"|(eeg\W?)?(cnt|nseq|seq\w*|index|(sample|pack(et|age)|frame)?\W?(count(er)?|index|n[or]|num\w*|id)?)"
)
_LARGEST_PACKET = 32
_LONGEST_CYCLE = 256  # of a counter that starts again every second or so


@dataclass
class Counter:
    missing: np.ndarray  # samples lost before each row
    cycle: int | None  # samples after which it starts again; a loss of that many cannot be seen


def is_counter_label(label: str) -> bool:
    return bool(_TITLE.fullmatch(label.lower().replace("_", " ")))


def read_counter(values: np.ndarray) -> Counter | None:
    """None if the values are no counter. One may step by 2, or stay the same for the samples of a packet."""
    if len(values) < 16 or not (np.abs(values) < 2**53).all() or (values % 1).any():
        return None
    starts, stops = runs(values)
    counts, packet = values[starts].astype(np.int64), int(np.median(stops - starts))
    steps = np.diff(counts)
    step = int(np.median(steps)) if len(steps) >= 8 else 0
    if step < 1 or packet > _LARGEST_PACKET or np.mean(steps == step) < 0.75:
        return None
    # One spoilt count between two that agree is no loss.
    spoilt = np.flatnonzero((steps[:-1] != step) & (counts[2:] - counts[:-2] == 2 * step)) + 1
    counts[spoilt] = counts[spoilt - 1] + step
    if packet == 2 and counts.max() <= 200 and not ((counts > 0) & (counts <= 100)).any():
        counts[counts > 100] -= 100  # The Ganglion counts 0, 101, 102, ... 200 in one of its modes.
    if np.ptp(counts % step):
        return None
    counts = (counts - counts.min() % step) // step
    steps, length = np.diff(counts), _cycle_length(counts, step)
    lost = np.maximum(steps % length if length else steps, 1) - 1
    if length:
        # A packet that comes a little late is out of order, not a cycle further on.
        lost[(steps < 0) & (steps > -length / 8)] = 0
    lost[0] *= stops[0] > 1  # A stream may open with one stale sample.
    missing = np.zeros(len(values))
    missing[starts[1:]] = lost * packet
    return Counter(missing, length and length * packet)


def _cycle_length(counts: np.ndarray, step: int) -> int | None:
    wraps, highest = np.sum(np.diff(counts) < 0), int(counts.max())
    if not wraps or (highest * step > _LONGEST_CYCLE and not 65_000 < highest < 2**16):
        return None
    power_of_two = 1 << highest.bit_length()
    # With few wraps, the highest counts may be among the lost.
    return power_of_two if wraps < 3 and 0.8 * power_of_two < highest else highest - int(counts.min()) + 1
