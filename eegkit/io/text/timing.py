"""Rates and gaps from timestamps."""

from dataclasses import dataclass, field

import numpy as np

from ...errors import EEGKitError
from ..limits import LOWEST_RATE, check_shape
from ..stored import Request

_BURST_S = 1.0  # Wireless devices stamp samples on arrival, in bursts up to about this far apart.


@dataclass
class Clock:
    """What a file says about time: stamps in seconds, a stated rate, and the rates that its device has."""

    stamps: np.ndarray | None
    stated: float | None = None
    device: str = ""
    device_rates: tuple[float, ...] = ()


@dataclass
class Timing:
    rate: float | None
    source: str
    notes: list[str] = field(default_factory=list)
    positions: np.ndarray | None = None  # of the rows on an even grid, where there are gaps

    def spread(self, row: np.ndarray) -> np.ndarray:
        """The row with NaN in the gaps."""
        if self.positions is None:
            return row
        spread = np.full(self.positions[-1] + 1, np.nan)
        spread[self.positions] = row
        return spread


def _fit(stamps: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The rate by least squares over the whole span, and the samples missing before each row.

    None if the stamps do not advance.
    """
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < max(2, len(stamps) // 2):
        return None
    stamps = np.interp(np.arange(len(stamps)), known, stamps[known] - stamps[known[0]])
    steps = np.diff(stamps)
    usual = np.median(steps)
    if stamps[-1] <= 0 or steps.min() < -_BURST_S:
        return None
    ordinary = steps < 1.5 * usual
    # Long steps that are frequent and hold much of the time are the pauses between bursts, not lost samples.
    bursts = np.sum(~ordinary) > 2 and np.median(steps[~ordinary]) * np.sum(~ordinary) > 0.5 * stamps[-1]
    even = steps.min() > 0.4 * usual > 0 and ordinary.mean() > 0.95 and not bursts
    # Whole-second clocks step by exactly 1 s, which is no gap.
    is_gap = steps > (1.75 * usual if even else max(1.01 * _BURST_S, 5 * usual))
    stretch = np.append(0, is_gap.cumsum())
    index, time = (
        values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch]
        for values in (np.arange(len(stamps), dtype=float), stamps)
    )
    if not index @ time > 0:
        return None
    rate = float(index @ index / (index @ time))
    return rate, np.append(0, np.where(is_gap, np.maximum(np.round(steps * rate) - 1, 1), 0))


def settle_clock(name: str, clock: Clock, request: Request, channels: int) -> Timing:
    """The header's rate, else the device's, else the timestamps'; and where the timestamps show gaps."""
    fit = None if clock.stamps is None else _fit(clock.stamps)
    fitted = fit[0] if fit else None
    if fitted and fitted < LOWEST_RATE and (clock.device or not (clock.stated or request.sfreq)):
        raise EEGKitError(
            f"{name} holds about {fitted:.2g} sample(s) per second, too few for a spectrum. Record raw EEG at the "
            "device's full rate (in Mind Monitor, set Recording Interval to Constant)."
        )
    nearest = min(clock.device_rates, key=lambda rate: abs(rate - (fitted or clock.device_rates[0])), default=None)
    if clock.stated:
        timing = Timing(clock.stated, "header")
        if fitted and abs(fitted / clock.stated - 1) > 0.1:
            timing.notes.append(f"{name} states {clock.stated:g} Hz, but its timestamps give {fitted:.4g} Hz.")
    elif nearest and (fitted is None or abs(fitted / nearest - 1) < 0.08):
        timing = Timing(nearest, f"device ({clock.device})")
    elif fitted:
        timing = Timing(float(round(fitted)) if abs(fitted - round(fitted)) < 5e-4 * fitted else fitted, "timestamps")
        if request.sfreq is None:
            timing.notes.append(f"{name}: a fit to the timestamps gives {fitted:.3f} Hz; using {timing.rate:g} Hz.")
    else:
        timing = Timing(None, "")
    if clock.stamps is not None and fit is None:
        timing.notes.append(f"{name}: the timestamps do not advance steadily, so gaps cannot be seen.")
    if fit and fit[1].any():
        missing = fit[1]
        check_shape(f"{name}, with the gaps in its timestamps,", channels, len(missing) + int(min(missing.sum(), 1e15)))
        timing.positions = np.arange(len(missing)) + missing.cumsum().astype(int)
        timing.notes.append(
            f"{name}: {np.count_nonzero(missing)} gap(s) in the timestamps, {missing.sum() / fit[0]:.3g} s in all, "
            "are marked as missing."
        )
    return timing
