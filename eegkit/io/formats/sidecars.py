"""What the sidecars of a BIDS recording add to it: channel types, status and units, events, and positions."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.channels import could_be_eeg, is_site, site_key, tidy_name
from ...core.notices import Notice, as_attrs
from ...errors import EEGKitError
from ..marks import Mark, is_join
from ..stored import Request, Stored
from ..text.cells import Style, to_numbers
from ..text.tables import parse_table
from ..text.tidying import Tidier
from ..units import microvolts_in

_KINDS = ("channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json")
_LABEL_COLUMNS = ("trial_type", "label", "event_type", "value", "type", "condition", "stim_type")
_BLANKS = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # and byte-order marks
_HEAD_RADIUS_M = 0.095
# Coordinate systems whose x points to the nose and y to the left ear, and those with x right and y front.
_NOSE_FIRST = ("ctf", "eeglab", "eeglab-hj", "4dbti", "kityokogawa", "als")
_RIGHT_FIRST = ("captrak", "elektaneuromag", "neuromagelektamegin", "ras", "acpc", "fsaverage", "mni", "talairach")


def _entities(name: str) -> set[str]:
    # A recording's name never says which space its electrodes are given in.
    return {part for part in name.split("_")[:-1] if not part.startswith("space-")}


def sidecars(path: Path) -> dict[str, Path]:
    """The sidecar of each kind that applies: the nearest, up to the data set's root, with no foreign entity."""
    if not path.name.partition(".")[0].endswith("_eeg"):
        return {}
    folders = list(Path(os.path.normpath(path.absolute())).parents[:4])
    depth = next((n for n, folder in enumerate(folders[:3]) if folder.name == path.name.split("_")[0]), -1)
    found: dict[str, Path] = {}
    for folder in folders[: depth + 2]:
        names = [entry.name for entry in folder.iterdir() if _entities(entry.name) <= _entities(path.name)]
        for name in sorted(names, key=lambda name: (-len(_entities(name)), name)):
            if (kind := name.split("_")[-1]) in _KINDS and (folder / name).is_file():
                found.setdefault(kind, folder / name)
    return found


def apply_sidecars(stored: Stored, path: Path, request: Request) -> None:
    files = sidecars(path)
    if "channels.tsv" in files:
        _apply_channels(stored, _table(files["channels.tsv"], "name", stored.notes))
    if "electrodes.tsv" in files and "coordsystem.json" in files:
        _apply_electrodes(stored, files["electrodes.tsv"], files["coordsystem.json"])
    if "events.tsv" in files and not stored.epoch_samples:
        _apply_events(stored, files["events.tsv"], request)


def _table(path: Path, required: str, notes: list[Notice]) -> pd.DataFrame:
    """A sidecar as text, with "" for n/a. An empty file has no rows."""
    if not path.read_bytes().strip(_BLANKS):
        return pd.DataFrame(columns=[required])
    titles, rows, said = parse_table(path, [required], key=str.lower, cut_surplus=True)
    notes += said
    cells = [["" if cell.lower() == "n/a" else cell for cell in row] for row in rows.values()]
    table = pd.DataFrame(cells, list(rows), titles)
    return table.loc[:, ~table.columns.duplicated()]


def _rows_by_channel(stored: Stored, table: pd.DataFrame) -> dict[int, dict[str, str]]:
    rows = table.to_dict("records")
    exact, alike = {row["name"]: row for row in rows}, {site_key(row["name"]): row for row in rows}
    matched = {i: exact.get(label) or alike.get(site_key(label)) for i, label in enumerate(stored.labels)}
    return {position: row for position, row in matched.items() if row}


def _apply_channels(stored: Stored, table: pd.DataFrame) -> None:
    none_known = not any(stored.is_eeg)
    for position, row in _rows_by_channel(stored, table).items():
        if kind := row.get("type", "").upper():
            # Ears and spare inputs are often typed as EEG too, but a lead such as A1-T3 reaches the scalp.
            label = stored.labels[position]
            is_on_scalp = any(map(is_site, tidy_name(label).split("-")[1:]))
            is_possible = stored.is_eeg[position] or ((none_known or is_on_scalp) and could_be_eeg(label))
            stored.is_eeg[position] = kind == "EEG" and is_possible
        if row.get("status", "").lower() == "bad":
            stored.bad.add(position)
        if microvolts_in(stored.units[position]) is None and microvolts_in(row.get("units")):
            stored.units[position] = row["units"]


def _apply_electrodes(stored: Stored, electrodes: Path, coordinates: Path) -> None:
    """Take the positions if their axes are known. If not, the channels' names still place them."""
    try:
        system = str(json.loads(coordinates.read_bytes())["EEGCoordinateSystem"]).lower()
    except (ValueError, KeyError, TypeError):
        return
    table = _table(electrodes, "name", stored.notes)
    if not system.startswith(_NOSE_FIRST + _RIGHT_FIRST) or not {"x", "y", "z"} <= set(table):
        return
    x, y, z = (to_numbers(table[axis])[0] for axis in "xyz")
    places = np.column_stack([-y, x, z] if system.startswith(_NOSE_FIRST) else [x, y, z])
    known = np.linalg.norm(places, axis=1) > 0
    if known.any():
        # The stated unit is often wrong or missing, and a head's size tells metres from millimetres.
        radius = np.median(np.linalg.norm(places[known], axis=1))
        places /= 10 ** round(np.log10(radius / _HEAD_RADIUS_M))
        placed = table.assign(place=list(map(tuple, places.tolist())))[known]
        stored.places = {i: row["place"] for i, row in _rows_by_channel(stored, placed).items()}  # type: ignore[misc]


def _events(path: Path, start_s: float) -> pd.DataFrame:
    notes: list[Notice] = []
    table = _table(path, "onset", notes)
    times = {}
    for column in ("onset", "duration"):
        times[column], unreadable = to_numbers(table.get(column, pd.Series("", table.index)))
        if unreadable.any():
            cell = table[column].iloc[unreadable.argmax()]
            raise EEGKitError(
                f"{path.name} has {cell!r} as {column}. Write a number of seconds, or n/a.", about=path.name
            )
    others = table.drop(columns=["onset", "duration", "sample", ""], errors="ignore")
    cells = {str(title): others[title].tolist() for title in others}
    tidy = Tidier(path.name, list(table.index), Style(), notes=notes).columns(cells, verbatim=cells)
    table = table.reset_index(drop=True)
    others = pd.DataFrame(tidy, table.index).dropna(axis=1, how="all")
    label = pd.Series(None, table.index, dtype=object)
    for column in [name for name in _LABEL_COLUMNS if name in others] or others.columns[:1]:
        label = label.where(label.notna(), others[column])
    events = pd.DataFrame({"onset": times["onset"] - start_s, "duration": np.nan_to_num(times["duration"])})
    events["label"] = label.where(label.notna(), "event").astype(str)
    events = events.join(others.drop(columns="label", errors="ignore"))
    untimed = events["onset"].isna().sum()
    events = events.dropna(subset="onset").sort_values("onset", kind="stable", ignore_index=True)
    note = Notice("untimed_events", f"{path.name}: left out {untimed} event(s) whose onset is n/a.", about=path.name)
    events.attrs.update(as_attrs([*notes, note] if untimed else notes))
    return events


def _apply_events(stored: Stored, path: Path, request: Request) -> None:
    """The events replace the file's own marks, which they repeat and correct."""
    own_marks = stored.marks

    def marks() -> pd.DataFrame:
        events = _events(path, stored.start_s)
        if events.empty:
            return own_marks()
        if request.segment is not None and stored.labels and stored.rates[0]:
            # The events are timed for the whole file.
            start, end = events["onset"], events["onset"] + events["duration"]
            events = events.assign(onset=start.clip(lower=0), duration=events["duration"] + start.clip(upper=0))
            is_within = (start < stored.lengths[0] / stored.rates[0]) & ((start >= 0) | (end > 0))
            events = events[is_within].reset_index(drop=True)
        return events

    stored.marks = marks
    if re.search(rb"(?i)bad[_ ]|boundary|new segment", path.read_bytes()):
        events = _events(path, stored.start_s)
        for onset, duration, *labels in events.filter(["onset", "duration", "label", "value"]).to_numpy().tolist():
            # A trial may well be labelled "bad", so only MNE's BAD_... counts here.
            flaws = [text for text in map(str, labels) if is_join(text) or re.match("bad[_ ]", text, re.I)]
            stored.flaws += [Mark(onset, duration, text) for text in flaws[:1]]
