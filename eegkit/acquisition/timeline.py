"""Giving each sample its place, so that a lost packet leaves a gap and shifts nothing."""

import numpy as np

from .clock import SampleClock
from .headsets import Chunk, PacketCounter

_DOUBT_S = 0.45  # for which late samples are held back, to see whether the next ones catch up
_CATCHING_UP_S = 0.05
_BURST_S = 0.02  # within which the packets of one burst arrive
_SHORT_COUNT_S = 5  # A counter that starts again so soon can hide a whole round.
_LEAST_TIMED_GAP_S = 0.15  # Below this, a loss that no counter shows is not told from a delay.


class Timeline:
    """The counter says how many samples are missing, and the arrival times how often it went round meanwhile."""

    def __init__(self, rate: int, counter: PacketCounter | None) -> None:
        self.clock = SampleClock(rate)
        self.length = self.lost = 0
        self._rate, self._counter = rate, counter
        self._held: list[Chunk] = []
        self._last: tuple[int, float] | None = None  # the packet and the arrival of the newest sample

    def add(self, chunk: Chunk) -> np.ndarray:
        """The samples that follow those given so far, with NaN for the lost ones. Some may come with a later call."""
        nothing = chunk.samples[:, :0]
        if not len(chunk.counts):
            return nothing
        self._held.append(chunk)
        samples, counts, arrivals = (np.concatenate(parts, axis=-1) for parts in zip(*self._held, strict=True))
        looks = np.repeat(np.arange(len(self._held)), [len(each.counts) for each in self._held])
        packets = counts.astype(np.int64) // (self._counter.stride if self._counter else 1)
        before, heard = self._last or (packets[0] - 1, arrivals[0])
        sound = self._sound(self._steps(packets, before))
        samples, packets, arrivals, looks = samples[:, sound], packets[sound], arrivals[sound], looks[sound]
        steps = self._steps(packets, before)
        if not len(steps) or steps[-1] > 1:  # Only the next packet shows whether this one's number is garbled.
            return nothing
        missing = np.maximum(steps - 1, 0) * (self._counter.samples if self._counter else 1)
        if not self.clock.is_settled:
            missing[missing > _SHORT_COUNT_S * self._rate] = 0  # Some counters start anew with the stream.
        places = self.length - 1 + np.cumsum(1 + missing)
        # Within a burst, only the last sample came promptly.
        ends = np.flatnonzero(np.diff(looks, append=-1))
        if (shift := self._miscount(places[ends], arrivals[ends])) is None:
            return nothing
        places[_break_in(steps, np.diff(arrivals, prepend=heard), shift) :] += shift
        self._held, self._last = [], (packets[-1], arrivals[-1])
        is_new = places > np.maximum.accumulate(np.append(self.length - 1, places))[:-1]
        for end in ends[is_new[ends]]:
            self.clock.note(int(places[end]), float(arrivals[end]))
        return self._laid_out(samples[:, is_new], places[is_new])

    def _steps(self, packets: np.ndarray, before: int) -> np.ndarray:
        return np.diff(packets, prepend=before) % self._counter.packets if self._counter else np.ones_like(packets)

    def _sound(self, steps: np.ndarray) -> np.ndarray:
        """All but repeats, and lone packets whose number does not lie between their neighbours'."""
        if self._counter is None:
            return steps > 0
        onward = np.append(steps[1:], 1)
        is_stray = (np.minimum(steps, onward) > 1) & (steps + onward >= self._counter.packets)
        return ~is_stray & ((steps > 0) | (self._counter.samples > 1))

    def _miscount(self, places: np.ndarray, arrivals: np.ndarray) -> int | None:
        """How many samples the counter has missed, or counted too many; None while that is in doubt."""
        if not self.clock.is_settled:
            return 0
        late = self.clock.lateness(places, arrivals)
        is_off = np.array([self._unexplained(each) != 0 for each in late])
        if not is_off[-1]:
            return 0
        earlier = late[is_off & (arrivals <= arrivals[-1] - _DOUBT_S)]
        if not earlier.size or late[-1] < earlier.min() - _CATCHING_UP_S:
            return None
        return self._unexplained(late[is_off].min())

    def _unexplained(self, late_s: float) -> int:
        """The samples that would account for a lasting lateness, if they can have gone uncounted."""
        if self._counter and (span := self._counter.packets * self._counter.samples) < _SHORT_COUNT_S * self._rate:
            return round(late_s * self._rate / span) * span
        is_miscount = late_s < -_LEAST_TIMED_GAP_S or (late_s > _LEAST_TIMED_GAP_S and not self._counter)
        return round(late_s * self._rate) if is_miscount else 0

    def _laid_out(self, samples: np.ndarray, places: np.ndarray) -> np.ndarray:
        block = np.full((len(samples), places[-1] + 1 - self.length if len(places) else 0), np.nan)
        block[:, places - self.length] = samples
        self.length += block.shape[1]
        self.lost += block.shape[1] - len(places)
        return block


def _break_in(steps: np.ndarray, silences: np.ndarray, shift: int) -> int:
    """The first sample after a miscount. A loss lies where the counter jumps, in the burst after the silence."""
    if shift < 0:
        return int(steps.argmax())
    first = int(silences.argmax())
    burst = steps[first:][np.cumsum(silences[first:]) - silences[first] < _BURST_S]
    return first + int(np.maximum(burst, 1).argmax() if burst[0] <= 1 else 0)
