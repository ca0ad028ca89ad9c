"""What every reader hands over, and how it becomes a recording: channels, rate and unit are settled here."""

import re
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import xarray as xr

from ..channels import could_be_eeg, find_channels, is_site, tidy_name, unique_names
from ..errors import EEGKitError, listing, require_number
from ..recording import as_recording
from .limits import LOWEST_RATE, check_shape

_MICROVOLTS = {"uv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}
_PLAUSIBLE_UV = (0.05, 20_000)  # for the median channel's interquartile range
_DOUBLE_PRECISION_SAMPLES = 30_000_000


@dataclass(frozen=True)
class Request:
    """What the caller knows or wants."""

    sfreq: float | None = None
    unit: str | None = None
    channels: str | Iterable[str] | None = None
    names: Sequence[str] | None = None
    segment: int | None = None


@dataclass
class Stored:
    """A file's channels as it describes them. ``fill(positions, out)`` puts their values in ``out``'s rows."""

    labels: list[str]
    is_eeg: list[bool]
    units: list[str | None]
    rates: Sequence[float | None]
    lengths: list[int]
    fill: Callable[[list[int], np.ndarray], None]
    rate_source: str = "header"
    notes: list[str] = field(default_factory=list)
    coarse: bool = False  # 16-bit samples, which single precision holds in full

    @classmethod
    def of(
        cls,
        rows: Sequence[np.ndarray] | np.ndarray,
        labels: list[str],
        is_eeg: list[bool],
        units: list[str | None],
        rate: float | None,
    ) -> "Stored":
        def fill(positions: list[int], out: np.ndarray) -> None:
            for position, row in zip(positions, out, strict=True):
                row[:] = rows[position]

        return cls(labels, is_eeg, units, [rate] * len(labels), [len(row) for row in rows], fill)


@lru_cache(maxsize=256)
def microvolts_in(unit: str | None) -> float | None:
    """How many microvolts one ``unit`` is, or None if it is no voltage."""
    word = re.sub(r"[µμ]|micro", "u", (unit or "").strip().lower().replace("â", "").replace("î¼", "u"))
    word = re.sub(r"volts?", "v", word.replace("milli", "m").replace("nano", "n").replace(" ", ""))
    return _MICROVOLTS.get(word)


def eeg_among(labels: Sequence[str], eligible: Sequence[bool] | None = None) -> list[bool]:
    """Which channels are EEG. Where most name a place on the scalp, the unplaced rest are not."""
    eligible = [True] * len(labels) if eligible is None else eligible
    possible = [fits and could_be_eeg(label) for label, fits in zip(labels, eligible, strict=True)]
    placed = [fits and is_site(tidy_name(label)) for label, fits in zip(labels, possible, strict=True)]
    typed = [fits and label.strip().upper().startswith("EEG") for label, fits in zip(labels, possible, strict=True)]
    if 2 * sum(placed) >= sum(possible) or any(typed):
        return [is_placed or is_typed for is_placed, is_typed in zip(placed, typed, strict=True)]
    # BioSemi numbers its electrodes in equal banks (A1, A2, ...); a last bank of eight is the external leads.
    banks = [label[0] if re.fullmatch(r"[A-Z]\d+", label) else "" for label in labels]
    sizes = [banks.count(bank) for bank in sorted(set(banks) - {""})]
    if len(sizes) > 2 and set(sizes[:-1]) in ({16}, {32}) and sizes[-1] == 8:
        return [fits and bank != max(banks) for fits, bank in zip(possible, banks, strict=True)]
    return possible


def assemble(stored: Stored, name: str, request: Request) -> xr.DataArray:
    notes = list(stored.notes)
    eeg = [position for position, is_eeg in enumerate(stored.is_eeg) if is_eeg]
    labels = list(stored.labels)
    if request.names is not None:
        renamed = range(len(labels)) if len(request.names) == len(labels) else eeg
        if isinstance(request.names, str) or len(request.names) != len(renamed):
            raise EEGKitError(f"{name} has {len(eeg)} EEG channels, so names= must list {len(eeg)} names.")
        for position, label in zip(renamed, request.names, strict=True):
            labels[position] = str(label)
        eeg = [position for position in eeg if could_be_eeg(labels[position])]
    names = unique_names(labels)

    if request.channels is not None:
        chosen = find_channels(names, request.channels, name)
        if len({stored.rates[position] for position in chosen}) > 1:
            raise EEGKitError(f"The chosen channels of {name} have different rates. Read them separately.")
    elif eeg:
        rates = [stored.rates[position] for position in eeg]
        usual = max(set(rates), key=lambda rate: (rates.count(rate), rate))
        chosen = [position for position in eeg if stored.rates[position] == usual]
        if others := [names[position] for position in eeg if position not in chosen]:
            notes.append(f"{name}: left out {listing(others)}, at another rate; ask for them with channels=.")
    else:
        raise EEGKitError(f"{name} has no EEG channel among {listing(names)}. Name the ones to read with channels=.")

    sfreq, rate_source = _settle_rate(stored.rates[chosen[0]], stored.rate_source, name, request, notes)
    length = stored.lengths[chosen[0]]
    check_shape(name, len(chosen), length)
    if length < 2:
        raise EEGKitError(f"{name} holds fewer than two samples. Export it again.")
    single = stored.coarse or len(chosen) * length > _DOUBLE_PRECISION_SAMPLES
    values = np.empty((len(chosen), length), dtype=np.float32 if single else np.float64)
    stored.fill(chosen, values)
    _to_microvolts(values, [stored.units[i] for i in chosen], [i in eeg for i in chosen], name, request, notes)
    x = as_recording(values, sfreq, [names[position] for position in chosen], source=name)
    x.attrs.update(
        rate_source=rate_source,
        other_channels=", ".join(label for position, label in enumerate(names) if position not in chosen),
        notes=" ".join(notes),
    )
    return x


def _settle_rate(stated: float | None, source: str, name: str, request: Request, notes: list[str]) -> tuple[float, str]:
    if request.sfreq is not None:
        require_number("sfreq", request.sfreq, 1e-3, 1e6)
        if stated is not None and not np.isclose(stated, request.sfreq, rtol=0.01):
            notes.append(f"{name}: using sfreq={request.sfreq:g}, although the {source} says {stated:g} Hz.")
        return float(request.sfreq), "caller"
    if stated is None:
        raise EEGKitError(f"{name} does not state its sampling rate. Give it with sfreq= (in Hz).")
    if not 0 < stated <= 1e6 or (stated < LOWEST_RATE and request.channels is None):
        raise EEGKitError(
            f"{name} has a rate of {stated:g} Hz by its {source}, which cannot be EEG. If that is wrong, give sfreq=."
        )
    return stated, source


def _to_microvolts(
    values: np.ndarray, units: list[str | None], is_eeg: list[bool], name: str, request: Request, notes: list[str]
) -> None:
    factors = [microvolts_in(unit) for unit in units]
    if request.unit is not None:
        given = microvolts_in(str(request.unit))
        if given is None:
            raise EEGKitError(f"unit must be one of uV, mV, V, nV; got {request.unit!r}.")
        if stated := {unit for unit, factor in zip(units, factors, strict=True) if factor not in (None, given)}:
            notes.append(f"{name}: using unit={request.unit}, although the file says {listing(stated)}.")
        factors = [given] * len(factors)
    for row, factor in zip(values, factors, strict=True):
        if factor not in (None, 1):
            row *= factor
    if not any(is_eeg):
        return
    # An odd stride keeps this quick without locking on to a test signal's period.
    sample = values[:, :: max(1, values.shape[1] // 251) | 1][is_eeg]
    ordered = np.sort(sample, axis=1)
    present = np.isfinite(sample).sum(axis=1)
    rows = np.flatnonzero(present)
    spreads = ordered[rows, 3 * present[rows] // 4] - ordered[rows, present[rows] // 4]
    spread = statistics.median(spreads[spreads > 0].tolist()) if (spreads > 0).any() else None
    if spread is not None and not _PLAUSIBLE_UV[0] <= spread <= _PLAUSIBLE_UV[1]:
        if None in factors and spread < _PLAUSIBLE_UV[0]:
            raise EEGKitError(
                f"{name} states no unit, and its samples vary by only {spread:.2g}, too little for microvolts. "
                "Give unit='V' or unit='mV'."
            )
        notes.append(f"{name}: an amplitude of {spread:.3g} µV is implausible for EEG; check the unit (unit=).")
    elif None in factors:
        notes.append(f"{name} states no known unit, so microvolts are assumed; give unit= to confirm or change it.")
