"""A file in which the recorder was started several times: its runs end to end, or one of them."""

from itertools import accumulate

import numpy as np
import pandas as pd

from ...errors import EEGKitError, listing, require_count
from ..marks import Mark, marks_table
from ..stored import CHOOSE_SEGMENT, Request, Stored
from ..units import microvolts_in


def one_of_runs(runs: list[Stored], choice: int | None, name: str, request: Request) -> Stored:
    """The chosen run, or else all of them, joined. Each has one rate and length for all its channels."""
    if len(runs) == 1:
        return runs[0]
    seconds = [run.lengths[0] / (run.rates[0] or request.nominal_rate) for run in runs]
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


def _are_alike(run: Stored, other: Stored) -> bool:
    """Whether two runs have the same rate, and the same EEG channels in the same columns."""
    if len(run.labels) != len(other.labels) or not np.isclose(run.rates[0] or 0, other.rates[0] or 0, rtol=1e-3):
        return False
    eeg = np.flatnonzero(np.logical_or(run.is_eeg, other.is_eeg))
    return all(run.labels[position].casefold() == other.labels[position].casefold() for position in eeg)


def _end_to_end(runs: list[Stored], name: str, request: Request) -> Stored:
    first = runs[0]
    edges = [0, *accumulate(run.lengths[0] for run in runs)]
    onsets = [edge / (first.rates[0] or request.nominal_rate) for edge in edges[:-1]]
    joins = [Mark(onset, 0.0, "boundary") for onset in onsets[1:]]

    def fill(positions: list[int], out: np.ndarray) -> None:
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
        [any(run.is_eeg[position] for run in runs) for position in range(len(first.labels))],
        first.units,
        first.rates,
        [edges[-1]] * len(first.labels),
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
