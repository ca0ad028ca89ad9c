"""Rows from stages that were timed by hand: "0-60 open, 1:05-2:05 closed"."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd

from ...cohort import Cohort, Row
from ...cohort.rows import is_trial
from ...core.notices import Notice
from ...errors import EEGKitError, listing
from .trials import _without_condition, span_of, trials_of

Stretches = str | Mapping[str, str]
_TIME = r"((?:\d+:)?\d+:\d\d(?:\.\d+)?|\d+(?:\.\d+)?)"
_STRETCH = re.compile(rf"{_TIME}\s*s?\s*(?:-|–|to)\s*{_TIME}(?:\s*s\b)?[\s:]+(?!min(?:s|utes?)?\b)(\S.*)")
_UNNOTICED_S = 0.5  # by which a stretch may outlast its recording without a word


def parse_stretches(text: str, file: str) -> pd.DataFrame:
    """Stretches as people type them, in seconds or as minutes:seconds.

    >>> parse_stretches("0-60 open; 1:05 to 2:05 closed", "a.csv").to_numpy().tolist()
    [[0.0, 60.0, 'open'], [65.0, 60.0, 'closed']]
    """
    rows, spellings = [], dict[str, str]()
    for part in [part.strip() for part in re.split("[;,\n]", text) if part.strip()] or [text]:
        match = _STRETCH.fullmatch(part)
        start, stop = (_seconds(match[1]), _seconds(match[2])) if match else (0.0, 0.0)
        if not match or stop <= start:
            raise EEGKitError(f"Write the stretches of {file} like 0-60 open, 1:05-2:05 closed; got {part!r}.")
        rows.append((start, stop - start, spellings.setdefault(match[3].casefold(), match[3])))
    table = pd.DataFrame(rows, columns=["onset", "duration", "condition"]).sort_values("onset")
    if (table["onset"].to_numpy()[1:] < (table["onset"] + table["duration"]).to_numpy()[:-1] - 1e-9).any():
        raise EEGKitError(f"Two stretches of {file} overlap. Let one end before the next begins.")
    return table


def _seconds(text: str) -> float:
    return sum(float(figure) * 60**power for power, figure in enumerate(reversed(text.split(":"))))


def _file_meant(name: str, cohort: Cohort) -> str:
    """The cohort's file that a name means, also without its folder or ending."""
    files, wanted = cohort.table["file"].unique().tolist(), name.strip().replace("\\", "/").casefold()

    def spellings(file: str) -> set[str]:
        path = PurePosixPath(file.replace("\\", "/").casefold())
        return {str(path), str(path.with_suffix("")), path.name, path.stem}

    found = [name] if name in files else [file for file in files if wanted in spellings(file)]
    if len(found) != 1:
        problem = f"could be {listing(found, 6)}" if found else f"is none of its files: {listing(files, 8)}"
        raise EEGKitError(f"There are stretches for {name}, which in {cohort.name} {problem}. Write one in full.")
    return found[0]


def _within(cohort: Cohort, row: Row, stretches: pd.DataFrame, notes: list[Notice]) -> pd.DataFrame:
    """The stretches, cut off at the recording's end."""
    try:
        end = span_of(cohort, row)[1]
    except EEGKitError:
        return stretches  # It is named when the cohort is measured.
    room = (end - stretches["onset"]).round(9)
    if (late := stretches["duration"] - room > _UNNOTICED_S).any():
        file, conditions = str(row["file"]), listing(stretches["condition"][late].unique())
        fact = f"{file} lasts only {end:g} s, so the stretches beyond that are cut off or left out ({conditions})."
        notes.append(Notice("stretches_cut", fact, about=file))
    return stretches.assign(duration=stretches["duration"].clip(upper=room))[room > 0]


def split_at_stretches(cohort: Cohort, stretches: Stretches) -> Cohort:
    """The cohort with a row for each stretch: of every file, or of those in a mapping, where ``"*"`` is all others."""
    texts = {"*": stretches} if isinstance(stretches, str) else stretches
    if not isinstance(texts, Mapping) or not texts or not all(isinstance(text, str) for text in texts.values()):
        raise EEGKitError(
            f"stretches must be text like '0-60 open, 60-120 closed', or such by file; got {stretches!r}."
        )
    typed = {
        name if name == "*" else _file_meant(str(name), cohort): parse_stretches(
            text, cohort.name if name == "*" else name
        )
        for name, text in texts.items()
    }
    parts, notes = [], list(cohort.notes)
    for row in (_without_condition(cohort.table) if "*" in typed else cohort.table).to_dict("records"):
        if (own := typed.get(row["file"], typed.get("*"))) is None:
            parts.append(pd.DataFrame([row]))
        elif is_trial(row):
            raise EEGKitError(f"{row['file']} is cut into trials already. Give its times in one way only.")
        else:
            parts.append(trials_of(row, _within(cohort, row, own, notes)))
    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        raise EEGKitError(
            f"No stretch lies within {cohort.name}.", *notes[-1:], "Give times in seconds from its start."
        )
    return replace(cohort, table=table[list(dict.fromkeys(["file", "subject", *table]))], notes=tuple(notes))
