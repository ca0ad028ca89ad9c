"""What every reader hands over, and how it becomes a recording and its marks, alike for all formats."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..core.channels import could_be_eeg, find_channels, is_site, tidy_name, unique_names, zeros_as_o
from ..core.notices import Notice, Remedy, as_attrs, notices_in
from ..core.positions import with_positions
from ..core.recording import as_recording
from ..core.room import require_room_for_samples
from ..errors import EEGKitError, listing, warn
from .limits import LOWEST_RATE, check_shape
from .marks import Mark, is_bad_span, is_join, marks_table
from .paths import about
from .stored_spectra import doubt_about_spectra
from .units import to_microvolts

CHOOSE_SEGMENT = Remedy("Choose one with {segment}.")
_DOUBLE_PRECISION_SAMPLES = 30_000_000


@dataclass(frozen=True)
class Request:
    """What the caller knows or wants."""

    sfreq: float | None = None
    unit: str | None = None
    channels: str | Iterable[str] | None = None
    names: Sequence[str] | None = None
    segment: int | None = None
    keep_bad: bool = False  # also read the channels that the file marks as bad
    whole_epochs: bool = False  # the caller cuts the epochs apart, so their joins need no NaN

    @property
    def nominal_rate(self) -> float:
        """The rate to time a file's marks by if it states none. Without ``sfreq``, it is refused later on."""
        return 250.0 if self.sfreq is None else float(self.sfreq)


@dataclass
class Stored:
    """A file's channels as it describes them. ``fill(positions, out)`` puts their values in ``out``'s rows.

    Times are seconds from the first sample, at the file's own rate or, where it has none, the caller's.
    Each note names the file.
    """

    labels: list[str]
    is_eeg: list[bool]
    units: list[str | None]
    rates: Sequence[float | None]
    lengths: list[int]
    fill: Callable[[list[int], np.ndarray], None]
    rate_source: str = "header"
    notes: list[Notice] = field(default_factory=list)
    coarse: bool = False  # 16-bit samples, which single precision holds in full
    marks: Callable[[], pd.DataFrame] = marks_table  # called only when they are wanted
    flaws: list[Mark] = field(default_factory=list)  # bad spans and joins; other marks here are ignored
    bad: set[int] = field(default_factory=set)  # channels, by position
    places: dict[int, tuple[float, float, float]] = field(default_factory=dict)  # metres; right, front, up
    start_s: float = 0.0
    epoch_samples: int | None = None
    refusal: Notice | None = None  # why there are marks to be had, but no samples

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

    def usual_rate(self, positions: Iterable[int]) -> float | None:
        rates = [self.rates[position] for position in positions]
        return max(set(rates), key=lambda rate: (rates.count(rate), rate), default=None)


def assemble(stored: Stored, name: str, request: Request) -> xr.DataArray:
    """The recording: channels, rate and unit settled, and NaN where the file says that samples cannot be used."""
    if stored.refusal:
        raise EEGKitError(stored.refusal)
    notes = list(stored.notes)
    names, eeg = _name_channels(stored, name, request, notes)
    if request.channels is None:
        chosen = _usual_channels(stored, names, eeg, name, request, notes)
    else:
        chosen = find_channels(names, request.channels, name)
        _check_chosen(stored, names, chosen, name, request, notes)
    stated = stored.rates[chosen[0]]
    values = _samples(stored, chosen, name)
    is_eeg = [position in eeg for position in chosen]
    doubt = doubt_about_spectra(values, is_eeg, name)
    if doubt and not (stated or request.sfreq):
        raise EEGKitError(doubt, Remedy("If they are samples, give their rate in Hz with {sfreq}."))
    sfreq, rate_source = _settle_rate(stated, stored.rate_source, name, request, notes)
    own_rate = stated or sfreq
    _blank_bad_spans(values, stored.flaws, own_rate, name, notes)
    joins = _blank_joins(values, stored, own_rate, name, request, notes)
    units = [stored.units[position] for position in chosen]
    # Spectra have no amplitude to judge.
    notes += to_microvolts(values, units, [] if doubt else is_eeg, sfreq, name, request.unit)
    notes += [doubt] if doubt else []

    x = as_recording(values, sfreq, [names[position] for position in chosen], source=name)
    x.attrs.update(
        rate_source=rate_source,
        other_channels=", ".join(label for position, label in enumerate(names) if position not in chosen),
        bad_channels=", ".join(names[position] for position in eeg if position in stored.bad),
        **as_attrs(about(name, note) for note in notes),
    )
    timing = {
        "joins": tuple(at / sfreq for at in joins),
        "start_s": stored.start_s,
        "epoch_samples": stored.epoch_samples,
    }
    x.attrs.update({key: value for key, value in timing.items() if value})
    places = {names[position]: place for position, place in stored.places.items()}
    return with_positions(x, [names[position] for position in eeg], places or None)


def assemble_marks(stored: Stored, name: str, request: Request) -> pd.DataFrame:
    """The marks, in the time of the recording that `assemble` gives for the same request."""
    require_room_for_samples(name, 0, max(stored.lengths, default=0))  # Marks may be read off a channel.
    marks = stored.marks()
    attrs = {"notes": "", "epochs": bool(stored.epoch_samples)} | marks.attrs
    if stored.labels and len(marks):
        eeg = [position for position, is_eeg in enumerate(stored.is_eeg) if is_eeg]
        stated = stored.usual_rate(eeg or range(len(stored.labels)))
        sfreq, _ = _settle_rate(stated, stored.rate_source, name, request, [])
        marks[["onset", "duration"]] *= (stated or sfreq) / sfreq
    marks[["onset", "duration"]] = marks[["onset", "duration"]].round(9)
    marks.attrs = attrs
    return marks


def warn_of_notes(attrs: Mapping[Any, Any]) -> None:
    """One warning of the notes on a recording or its marks."""
    if notes := notices_in(attrs):
        warn("assumed", *notes)


def _name_channels(stored: Stored, name: str, request: Request, notes: list[Notice]) -> tuple[list[str], list[int]]:
    """Every channel's name, and the positions of those that are EEG."""
    eeg = [position for position, is_eeg in enumerate(stored.is_eeg) if is_eeg]
    labels = zeros_as_o(stored.labels)
    if request.names is None:
        if mended := [f"{old} as {new}" for old, new in zip(stored.labels, labels, strict=True) if old != new]:
            notes.append(Notice("zero_for_o", f"{name}: read {listing(mended)}, taking the zero for the letter O."))
        return unique_names(labels), eeg
    possible = [position for position, label in enumerate(labels) if position in eeg or could_be_eeg(label)]
    choices: list[Sequence[int]] = [range(len(labels)), eeg, possible]
    renamed = next((positions for positions in choices if len(positions) == len(request.names)), eeg)
    if isinstance(request.names, str) or len(request.names) != len(renamed):
        raise EEGKitError(f"{name} has {len(eeg)} EEG channels.", Remedy("List as many in {names}."))
    for position, label in zip(renamed, request.names, strict=True):
        labels[position] = str(label)
    eeg = [i for i in renamed if could_be_eeg(labels[i]) and (i in eeg or is_site(tidy_name(labels[i])))]
    return unique_names(labels), eeg


def _check_chosen(
    stored: Stored, names: list[str], chosen: list[int], name: str, request: Request, notes: list[Notice]
) -> None:
    if len({stored.rates[position] for position in chosen}) > 1:
        raise EEGKitError(f"The chosen channels of {name} have different rates. Read them separately.")
    if not request.keep_bad and (bad := [names[position] for position in chosen if position in stored.bad]):
        notes.append(Notice("marked_bad_read", f"{name} marks {listing(bad)} as bad; read all the same, as asked."))


def _usual_channels(
    stored: Stored, names: list[str], eeg: list[int], name: str, request: Request, notes: list[Notice]
) -> list[int]:
    """The EEG channels at the commonest rate, less those that are marked as bad."""
    if not eeg:
        raise EEGKitError(
            f"{name} has no EEG channel among {listing(names)}.", Remedy("Name the ones to read with {channels}.")
        )
    usual = stored.usual_rate(eeg)
    chosen = [position for position in eeg if stored.rates[position] == usual]
    if others := [names[position] for position in eeg if position not in chosen]:
        fact = f"{name}: left out {listing(others)}, at another rate."
        notes.append(Notice("other_rate", fact, Remedy("Ask for them with {channels}.")))
    bad = [names[position] for position in chosen if position in stored.bad]
    if request.keep_bad or not bad:
        return chosen
    remedy = Remedy("To read such channels all the same, name them in {channels}.")
    if len(bad) == len(chosen):
        raise EEGKitError(f"{name} marks every EEG channel as bad ({listing(bad)}).", remedy)
    notes.append(Notice("marked_bad", f"{name}: left out {listing(bad)}, marked as bad.", remedy))
    return [position for position in chosen if position not in stored.bad]


def _settle_rate(
    stated: float | None, source: str, name: str, request: Request, notes: list[Notice]
) -> tuple[float, str]:
    if request.sfreq is not None:
        if stated is not None and not np.isclose(stated, request.sfreq, rtol=0.01):
            fact = f"{name}: using {request.sfreq:g} Hz, although the {source} says {stated:g} Hz."
            notes.append(Notice("rate_overruled", fact))
        return float(request.sfreq), "caller"
    if stated is None:
        raise EEGKitError(f"{name} does not state its sampling rate.", Remedy("Give it in Hz with {sfreq}."))
    if not 0 < stated <= 1e6 or (stated < LOWEST_RATE and request.channels is None):
        raise EEGKitError(
            f"{name} has a rate of {stated:g} Hz by its {source}, which cannot be EEG.",
            Remedy("If that is wrong, correct it with {sfreq}."),
        )
    return stated, source


def _samples(stored: Stored, chosen: list[int], name: str) -> np.ndarray:
    length = stored.lengths[chosen[0]]
    single = stored.coarse or len(chosen) * length > _DOUBLE_PRECISION_SAMPLES
    check_shape(name, len(chosen), length, 4 if single else 8)
    if length < 2:
        raise EEGKitError(f"{name} holds fewer than two samples. Export it again.")
    values = np.empty((len(chosen), length), dtype=np.float32 if single else np.float64)
    stored.fill(chosen, values)
    return values


def _blank_bad_spans(values: np.ndarray, flaws: list[Mark], rate: float, name: str, notes: list[Notice]) -> None:
    spans = [mark for mark in flaws if is_bad_span(mark.label)]
    if not spans:
        return
    is_bad = np.zeros(values.shape[1], dtype=bool)
    for onset, duration, _ in spans:
        is_bad[max(0, round(onset * rate)) : max(0, round((onset + duration) * rate))] = True
    if is_bad.any():
        values[:, is_bad] = np.nan
        labels = listing(sorted({mark.label for mark in spans if mark.duration}), 6)
        fact = f"{name}: {is_bad.sum() / rate:.4g} s annotated as bad ({labels}) are marked as missing."
        notes.append(Notice("bad_spans", fact))


def _blank_joins(
    values: np.ndarray, stored: Stored, rate: float, name: str, request: Request, notes: list[Notice]
) -> list[int]:
    """Set the last sample before each join to NaN, so that no window or filter crosses it. Returns those samples."""
    length = values.shape[1]
    if stored.epoch_samples:
        joins = [] if request.whole_epochs else list(range(stored.epoch_samples - 1, length - 1, stored.epoch_samples))
        what = f"holds {len(joins) + 1} epochs of {stored.epoch_samples / rate:.4g} s, read end to end"
    else:
        # EEGLAB puts a boundary halfway between two samples; other formats put it on the later one.
        firsts = {math.floor(mark.onset * rate + 0.75) for mark in stored.flaws if is_join(mark.label)}
        joins = sorted(first - 1 for first in firsts if 0 < first < length)
        what = f"was paused or cut at {listing((f'{(join + 1) / rate:.6g}' for join in joins), 6)} s"
    if joins:
        values[:, joins] = np.nan
        fact = f"{name} {what}; the last sample before each join is marked as missing, so no window crosses it."
        notes.append(Notice("epochs_joined" if stored.epoch_samples else "pauses", fact))
    return joins
