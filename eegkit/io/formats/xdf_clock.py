"""Bringing moments from the clock that stamped a recording's samples to the time of the samples themselves."""

import numpy as np
import pandas as pd

from ..text.timing import Timing

_STEP_BACK_S = 1.0  # Stamps jitter by less.


def in_recording(moments: np.ndarray, stamps: np.ndarray, timing: Timing, rate: float) -> np.ndarray:
    """When in the recording the ``moments`` were. They are in the order in which they happened."""
    times = timing.times(len(stamps), rate)
    is_first = np.append(False, np.diff(times) > 1.5 / rate)
    is_first[timing.restarts] = True
    stretch = is_first.cumsum()
    # Where the clock went back, the same reading may have come twice.
    laps = np.split(np.arange(len(stamps)), [row for row in timing.restarts if stamps[row] < stamps[row - 1]])
    lap_of = _lap_of_each(moments, [(stamps[lap[0]], stamps[lap[-1]]) for lap in laps])
    onsets = np.empty(len(moments))
    for number, lap in enumerate(laps):
        own = moments[lap_of == number]
        placed = own + np.interp(own, *_lead_of_samples(stamps[lap], times[lap], stretch[lap]))
        # What happened while the recorder stood still belongs at the join.
        limits = times[lap[0]] if number else -np.inf, times[lap[-1]] + 1 / rate if number < len(laps) - 1 else np.inf
        onsets[lap_of == number] = placed.clip(*limits)
    onsets = onsets.round(6)
    return np.where((onsets < 0) & (onsets > -1 / rate), 0, onsets) + 0.0


def _lap_of_each(moments: np.ndarray, laps: list[tuple[float, float]]) -> np.ndarray:
    """The first run of the clock that fits each moment, given that neither can go back."""
    found, lap = np.zeros(len(moments), dtype=int), 0
    for i, moment in enumerate(moments if len(laps) > 1 else ()):
        lap = min(lap + int(i > 0 and moment < moments[i - 1] - _STEP_BACK_S), len(laps) - 1)
        lap += int(np.argmin([max(first - moment, moment - last, 0) for first, last in laps[lap:]]))
        found[i] = lap
    return found


def _lead_of_samples(stamps: np.ndarray, times: np.ndarray, stretch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Readings of the clock, and how far the samples' time is ahead at each. The two drift against each other."""
    table = pd.DataFrame({"stamp": stamps - stamps[0], "ahead": times - (stamps - stamps[0]), "stretch": stretch})
    # Each stamp jitters, so go by how far apart the clocks are over about ten seconds.
    centres = table.groupby([stretch, times // 10]).mean()
    pieces = centres.groupby("stretch")
    # A join or a gap moves one clock against the other, which is no drift.
    within = table - table.groupby(stretch).transform("mean")
    drift = (within["stamp"] @ within["ahead"]) / (within["stamp"] @ within["stamp"] or 1)
    # The drift goes on from a stretch's outer pieces to its ends.
    extent = table.groupby(stretch)["stamp"]
    ends = [
        piece.assign(stamp=end, ahead=piece["ahead"] + drift * (end - piece["stamp"]))
        for piece, end in ((pieces.first(), extent.min().to_numpy()), (pieces.last(), extent.max().to_numpy()))
    ]
    points = pd.concat([centres, *ends]).sort_values("stamp")
    return points["stamp"].to_numpy() + stamps[0], points["ahead"].to_numpy() - stamps[0]
