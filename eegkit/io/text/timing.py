"""Rates, gaps and joins from timestamps and packet counters."""

from dataclasses import dataclass, field

import numpy as np

from ...core.notices import Notice
from ...errors import EEGKitError
from ..limits import LOWEST_RATE, check_shape
from ..marks import Mark
from ..stored import Request
from .counters import Counter

_BURST_S = 1.0  # Wireless devices stamp samples on arrival, in bursts up to about this far apart.


@dataclass
class Clock:
    """What a file says about time: stamps in seconds, a stated rate, the rates that its device has, a counter."""

    stamps: np.ndarray | None
    stated: float | None = None
    device: str = ""
    device_rates: tuple[float, ...] = ()
    counter: Counter | None = None


@dataclass
class Timing:
    rate: float | None
    source: str
    notes: list[Notice] = field(default_factory=list)
    positions: np.ndarray | None = None  # of the rows on an even grid, where there are gaps
    restarts: list[int] = field(default_factory=list)  # rows at which the clock starts again

    def spread(self, row: np.ndarray) -> np.ndarray:
        """The row with NaN in the gaps."""
        if self.positions is None:
            return row
        spread = np.full(self.positions[-1] + 1, np.nan)
        spread[self.positions] = row
        return spread

    def times(self, rows: int, rate: float) -> np.ndarray:
        """Each row's time in the recording."""
        return (np.arange(rows) if self.positions is None else self.positions) / rate

    def joins(self, rate: float) -> list[Mark]:
        samples = self.restarts if self.positions is None else self.positions[self.restarts]
        return [Mark(sample / rate, 0.0, "boundary") for sample in samples]


@dataclass
class _Fit:
    rate: float
    missing: np.ndarray  # samples lost before each row, beyond those that a counter shows
    restarts: list[int]


def _rate_within(stretch: np.ndarray, index: np.ndarray, stamps: np.ndarray) -> float | None:
    """The slope of sample number over time by least squares, with an offset for each stretch."""
    ticks = np.append(False, np.diff(stamps) != 0)
    if ticks.mean() < 0.5:
        # A coarse clock is right only at the moment when it ticks.
        stretch, index, stamps = stretch[ticks], index[ticks], stamps[ticks]
    sizes = np.maximum(np.bincount(stretch), 1)
    index, stamps = (values - (np.bincount(stretch, values) / sizes)[stretch] for values in (index, stamps))
    return float(index @ index / (index @ stamps)) if index @ stamps > 0 else None


def _is_caught_up(lateness: np.ndarray, row: int, rate: float) -> bool:
    """Whether the samples after a long step only came late: the stamps are soon back on time, so none is lost."""
    delay = lateness[row] - lateness[row - 1]
    soon = lateness[row : row + round(max(_BURST_S, min(10 * delay, 60)) * rate) + 1]
    return bool(soon.min() - lateness[row - 1] < 0.5 * delay)


def _fit(stamps: np.ndarray, counter: Counter | None) -> _Fit | None:
    """The rate over the whole span, and where samples are missing. None if the stamps do not advance."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < max(2, len(stamps) // 2):
        return None
    stamps = np.interp(np.arange(len(stamps)), known, stamps[known] - stamps[known[0]])
    advance = 1 + (counter.missing[1:] if counter else np.zeros(len(stamps) - 1))
    index, steps = np.append(0, advance.cumsum()), np.diff(stamps)
    usual = np.median(steps / advance)
    restarts = steps < -_BURST_S
    # A step back beside another leap is one spoilt stamp, or rows out of order.
    if (np.convolve(np.abs(steps) > _BURST_S, [1, 1, 1])[1:-1][restarts] > 1).any():
        return None
    steps = np.where(restarts, usual, steps - (advance - 1) * usual)
    if steps.sum() <= 0:
        return None
    ordinary = steps < 1.5 * usual
    # Long steps that are frequent and hold much of the time are the pauses between bursts, not lost samples.
    bursts = np.sum(~ordinary) > 2 and np.median(steps[~ordinary]) * np.sum(~ordinary) > 0.5 * steps.sum()
    even = steps[advance == 1].min(initial=usual) > 0.4 * usual > 0 and ordinary.mean() > 0.95 and not bursts
    # Whole-second clocks step by exactly 1 s, which is no gap.
    is_gap = steps > (1.75 * usual if even else max(1.01 * _BURST_S, 5 * usual))
    rate = _rate_within(np.append(0, (is_gap | restarts).cumsum()), index, stamps)
    if rate is None:
        return None
    lateness = np.append(0, np.where(restarts, 0, np.diff(stamps) - advance / rate).cumsum())
    # What a counter would have shown, and did not, is not lost.
    least = 0.5 * counter.cycle if counter and counter.cycle else 0
    for step in np.flatnonzero(is_gap).tolist():
        is_gap[step] = (lateness[step + 1] - lateness[step]) * rate > least and not _is_caught_up(
            lateness, step + 1, rate
        )
    rate = _rate_within(np.append(0, (is_gap | restarts).cumsum()), index, stamps) or rate
    missing = np.where(is_gap, np.maximum(np.round(np.diff(stamps) * rate) - advance, 1), 0)
    return _Fit(rate, np.append(0, missing), (np.flatnonzero(restarts) + 1).tolist())


def _fit_with_counter(clock: Clock) -> tuple[_Fit | None, Counter | None]:
    """The fit, and the counter unless the losses that it shows contradict the timestamps."""
    counter = clock.counter
    fit = None if clock.stamps is None else _fit(clock.stamps, counter)
    expected = (clock.stated,) if clock.stated else clock.device_rates
    if fit and expected and counter and counter.missing.any() and clock.stamps is not None:
        plain = _fit(clock.stamps, None)
        with_counter, without = (min(abs(each.rate / rate - 1) for rate in expected) for each in (fit, plain or fit))
        if with_counter > without + 0.03:
            return plain, None
    return fit, counter


def _choose_rate(name: str, clock: Clock, fitted: float | None, request: Request) -> Timing:
    """The header's rate, else the device's, else the timestamps'."""
    nearest = min(clock.device_rates, key=lambda rate: abs(rate - (fitted or clock.device_rates[0])), default=None)
    if clock.stated:
        return Timing(clock.stated, "header")
    if nearest and (fitted is None or abs(fitted / nearest - 1) < 0.08):
        return Timing(nearest, f"device ({clock.device})")
    if not fitted:
        return Timing(None, "")
    timing = Timing(float(round(fitted)) if abs(fitted - round(fitted)) < 5e-4 * fitted else fitted, "timestamps")
    if request.sfreq is None:
        usual = f" ({clock.device} records at {nearest:g} Hz, so samples may be lost)" if nearest else ""
        fact = f"{name}: a fit to the timestamps gives {fitted:.3f} Hz{usual}; using {timing.rate:g} Hz."
        timing.notes.append(Notice("rate_fitted", fact))
    return timing


def _doubts_about_rate(name: str, rate: float, fit: _Fit, counter: Counter | None) -> list[Notice]:
    shortfall = 1 - fit.rate / rate
    if abs(shortfall) > 0.1:
        return [Notice("rate_contradicted", f"{name} states {rate:g} Hz, but its timestamps give {fit.rate:.4g} Hz.")]
    if shortfall > 0.015 and shortfall * len(fit.missing) > 0.25 * rate and counter is None:
        fact = f"{name} has {shortfall:.1%} fewer samples than {rate:g} Hz gives in its time."
        return [Notice("unplaced_loss", fact, "They may be lost, but it does not show where.")]
    return []


def settle_clock(name: str, clock: Clock, request: Request, channels: int) -> Timing:
    """The rate, and where the counter or the timestamps show that samples are missing."""
    fit, counter = _fit_with_counter(clock)
    if fit and fit.rate < LOWEST_RATE and (clock.device or not (clock.stated or request.sfreq)):
        raise EEGKitError(
            f"{name} holds about {fit.rate:.2g} sample(s) per second, too few for a spectrum. Record raw EEG at the "
            "device's full rate (in Mind Monitor, set Recording Interval to Constant). If it holds band powers, "
            "read_cohort, contrast and check take those."
        )
    timing = _choose_rate(name, clock, fit.rate if fit else None, request)
    if clock.stamps is not None and fit is None and counter is None:
        fact = f"{name}: the timestamps do not advance steadily, so gaps cannot be seen."
        timing.notes.append(Notice("unsteady_clock", fact))
    if fit and timing.rate:
        timing.restarts = fit.restarts
        timing.notes += _doubts_about_rate(name, timing.rate, fit, counter)
    losses = {"packet counter": counter.missing if counter else None, "timestamps": fit.missing if fit else None}
    found = {source: missing for source, missing in losses.items() if missing is not None and missing.any()}
    if found:
        missing, source = np.sum(list(found.values()), axis=0), " and ".join(found)
        check_shape(f"{name}, with the gaps in its {source},", channels, len(missing) + int(min(missing.sum(), 1e15)))
        timing.positions = np.arange(len(missing)) + missing.cumsum().astype(int)
        gaps = f"{np.count_nonzero(missing)} gap(s) in the {source}, {missing.sum():.0f} samples in all"
        timing.notes.append(Notice("gaps", f"{name}: {gaps}, are marked as missing."))
    return timing
