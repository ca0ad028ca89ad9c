"""Which sample belongs to which moment on this computer's clock."""

from bisect import bisect

import numpy as np

_FITTED_S = 60  # Over longer, a headset's clock changes its pace as it warms.
_LEAST_SPAN_S = 2
_MOST_OFF = 0.02


class SampleClock:
    """A packet can come late but never early, so the line is laid under the arrivals and not through them.

    Its slope is the error of the headset's clock. What every packet is late by, the radio's fixed delay, cannot be
    seen from here.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        # Of the promptest sample in each second: its time by the nominal rate, and its arrival.
        self._nominal: list[float] = []
        self._arrivals: list[float] = []

    @property
    def is_settled(self) -> bool:
        return len(self._nominal) > _LEAST_SPAN_S

    def note(self, sample: int, arrival: float) -> None:
        nominal = sample / self._rate
        if not self._nominal or int(nominal) > int(self._nominal[-1]):
            self._nominal.append(nominal)
            self._arrivals.append(arrival)
        elif arrival - nominal < self._arrivals[-1] - self._nominal[-1]:
            self._nominal[-1], self._arrivals[-1] = nominal, arrival

    def _line(self, near: int) -> tuple[float, float]:
        """The arrival of sample 0, and this computer's seconds for a nominal one, by the points around ``near``."""
        first = max(0, min(near - _FITTED_S // 2, len(self._nominal) - _FITTED_S))
        nominal = np.array(self._nominal[first : first + _FITTED_S])
        lags = np.array(self._arrivals[first : first + _FITTED_S]) - nominal
        slope, x = 0.0, nominal - nominal.mean()
        if x[-1] - x[0] >= _LEAST_SPAN_S:
            # The lowest chord over the middle is the line that lies closest under all the points.
            left, right = np.ix_(x < 0, x >= 0)
            slopes = (lags[right] - lags[left]) / (x[right] - x[left])
            slope = float(np.clip(slopes.flat[np.argmin(lags[left] - slopes * x[left])], -_MOST_OFF, _MOST_OFF))
        return float(np.min(lags - slope * nominal)), 1 + slope

    def lateness(self, samples: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
        """Of new samples, in the headset's own seconds."""
        start, pace = self._line(len(self._nominal))
        return (arrivals - start) / pace - samples / self._rate

    def sample_at(self, moment: float) -> float:
        start, pace = self._line(bisect(self._arrivals, moment))
        return (moment - start) / pace * self._rate

    @property
    def measured_rate(self) -> float:
        return self._rate / self._line(len(self._nominal))[1]
