"""A file in which the recorder was started several times: its runs end to end, or one of them."""

from itertools import accumulate

import numpy as np
import pandas as pd

from ...errors import EEGKitError, listing, require_count
from ..marks import Mark, marks_table
from ..stored import CHOOSE_SEGMENT, Request, Stored
from ..units import microvolts_in


def one_of_runs(runs: list[Stored], choice: int | None, name: str, request: Request) -> Stored:
    """The chosen run, or else all of them, joined."""
    if len(runs) == 1:
        return runs[0]
    seconds = [_seconds(run, request) for run in runs]
    onsets = [0.0, *accumulate(seconds)][:-1]
    if choice is not None:
        require_count(f"segment, for {name},", choice, 0, len(runs) - 1)
        runs[choice].start_s = onsets[choice]
        return runs[choice]
    first = runs[0]
    if any(not _are_alike(run, first) for run in runs):
        described = (
            f"{number}: {length:g} s of {listing(run.labels, 4)}"
            for number, (run, length) in enumerate(zip(runs, seconds, strict=True))
        )
        raise EEGKitError(
            f"{name} holds blocks that differ in their channels or rate ({'; '.join(described)}).", CHOOSE_SEGMENT
        )
    return _end_to_end(runs, name, request)


def _seconds(run: Stored, request: Request) -> float:
    """How long its EEG lasts. A slower channel may end a little earlier or later."""
    position = int(np.argmax(run.is_eeg))
    return run.lengths[position] / (run.rates[position] or request.nominal_rate)


def _are_alike(run: Stored, other: Stored) -> bool:
    """Whether two runs have the same rates, and the same EEG channels in the same columns."""
    rates, other_rates = ([rate or 0 for rate in each.rates] for each in (run, other))
    if len(rates) != len(other_rates) or not np.allclose(rates, other_rates, rtol=1e-3):
        return False
    eeg = np.flatnonzero(np.logical_or(run.is_eeg, other.is_eeg))
    return all(run.labels[position].casefold() == other.labels[position].casefold() for position in eeg)


def _end_to_end(runs: list[Stored], name: str, request: Request) -> Stored:
    first = runs[0]
    is_eeg = [any(run.is_eeg[position] for run in runs) for position in range(len(first.labels))]
    timed = int(np.argmax(is_eeg))
    firsts = [0, *accumulate(run.lengths[timed] for run in runs[:-1])]
    onsets = [sample / (first.rates[timed] or request.nominal_rate) for sample in firsts]
    joins = [Mark(onset, 0.0, "boundary") for onset in onsets[1:]]

    def fill(positions: list[int], out: np.ndarray) -> None:
        edges = [0, *accumulate(run.lengths[positions[0]] for run in runs)]
        for run, start, stop in zip(runs, edges, edges[1:], strict=False):
            run.fill(positions, out[:, start:stop])
            # A change of range between runs may change the unit, from µV to mV.
            for position, row in zip(positions, out, strict=True):
                own, wanted = microvolts_in(run.units[position]), microvolts_in(first.units[position])
                if own and wanted:
                    row[start:stop] *= own / wanted
                elif own != wanted:
                    raise EEGKitError(
                        f"{name} gives {run.labels[position]} a unit in some blocks only.", CHOOSE_SEGMENT
                    )

    def marks() -> pd.DataFrame:
        found = [
            Mark(mark.onset + onset, mark.duration, mark.label)
            for run, onset in zip(runs, onsets, strict=True)
            for mark in run.marks().itertuples()
        ]
        return marks_table(joins + found)

    return Stored(
        first.labels,
        is_eeg,
        first.units,
        first.rates,
        np.sum([run.lengths for run in runs], axis=0).tolist(),
        fill,
        first.rate_source,
        list(dict.fromkeys(note for run in runs for note in run.notes)),
        marks=marks,
        flaws=joins
        + [
            flaw._replace(onset=flaw.onset + onset)
            for run, onset in zip(runs, onsets, strict=True)
            for flaw in run.flaws
        ],
    )
