"""Samples from a table of features that was made elsewhere."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._util.files import PathLike
from ...cohort import column_key
from ...cohort.omissions import account
from ...core.labels import MOST_CLASSES, cut_at_one_sd, encode
from ...core.notices import Notice, Remedy
from ...errors import EEGKitError, listing, warn
from ...io.text.tables import NoTitlesError, read_table
from ...io.text.titles import SUBJECT_TITLES, USUAL_SUBJECT_TITLES, with_subject
from .samples import GAMMA, REJECTED, Samples

_LABEL_TITLES = ("label", "class", "target", "group", "condition", "y")
# These say where a row comes from. A model that was given them could learn the order of the study.
_PLACES = ("recording", "file", "session", "run", "test", "question", "onset", "time", "start", "trial", "epoch")
_NO_FEATURES = (*_PLACES, "piece", "window", "segment", "duration", "sfreq", "index", "unnamed:_0", "share_kept")


def _read(path: Path) -> pd.DataFrame:
    # The usual titles first, or a line such as "Student,Ann" above them would pass for the titles.
    try:
        return read_table(path, (), any_of=USUAL_SUBJECT_TITLES)
    except NoTitlesError:
        return read_table(path, (), any_of=SUBJECT_TITLES)


def open_table(source: pd.DataFrame | PathLike) -> tuple[pd.DataFrame, str]:
    """The table with plain titles, its subjects under ``subject``; and its name."""
    if isinstance(source, pd.DataFrame):
        table, name = source.reset_index(drop="subject" in source or not any(source.index.names)), "the table"
    else:
        path = Path(source).expanduser()
        table, name = _read(path), path.name
    table = table.rename(columns=column_key).reset_index(drop=True)
    if table.columns.has_duplicates:
        raise EEGKitError(f"{name} has two columns named {table.columns[table.columns.duplicated()][0]}. Rename one.")
    usual, notes = [title for title in USUAL_SUBJECT_TITLES if title in table], list[Notice]()
    table = table.rename(columns={usual[0]: "subject"}) if usual else with_subject(table, name, notes)
    for note in notes:
        warn(note.kind, note, about=name)
    return table, name


def label_columns(table: pd.DataFrame) -> list[str]:
    """The columns with two to eight values, the likeliest label first."""
    usable = [
        title
        for title in table
        if title not in ("subject", "channel", *_NO_FEATURES) and 2 <= table[title].nunique() <= MOST_CLASSES
    ]
    return sorted(usable, key=lambda title: (title not in _LABEL_TITLES, _numbers(table[title]).notna().all()))


def _numbers(column: pd.Series) -> pd.Series:
    return pd.to_numeric(column, errors="coerce").astype(float)


def _column(table: pd.DataFrame, title: str, name: str) -> str:
    if column_key(title) not in table:
        raise EEGKitError(f"{name} has no column {title}. It has {listing(table.columns, 12)}.")
    return column_key(title)


def _feature_columns(table: pd.DataFrame, target: str) -> list[str]:
    titles = [title for title in table if title not in ("subject", "channel", target, *_LABEL_TITLES, *_NO_FEATURES)]
    if "share_kept" in table:
        # In the kit's own table of features, the other numbers are labels such as age.
        return [title for title in titles if title.endswith(("_power", "_centroid", "_ratio"))]
    return [title for title in titles if _numbers(table[title]).notna().mean() > 0.5]


def _origins(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Each row's ``recording``, ``file`` and ``onset`` as `design_of` understands them; and what was assumed."""
    source = next((title for title in ("file", "recording", "session", "run") if title in table), None)
    clock = next((title for title in ("onset", "time", "start", "question", "trial", "epoch") if title in table), None)
    origins = table[["subject", "label", *table.columns.intersection(["test"])]].copy()
    origins["file"] = table[source].astype(str) if source else ""
    if clock and (source or not table.duplicated([*origins.columns.drop(["label", "file"]), clock]).any()):
        origins["onset"] = table[clock]
        return origins.assign(recording=origins["file"] + " at " + table[clock].astype(str)), ""
    changes = origins["label"] != origins.groupby(["subject", "file"])["label"].shift()
    runs = origins["file"] + " part " + changes.groupby([origins["subject"], origins["file"]]).cumsum().astype(str)
    if source:
        return origins.assign(recording=runs), ""
    note = "With no recording column, a subject's consecutive rows with one label count as one recording."
    return origins.assign(recording=runs, file=runs), note


def _channels_side_by_side(table: pd.DataFrame, values: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From a row for each channel to a column for each."""
    keys = [title for title in ("subject", *_PLACES, "piece", "window", "segment") if title in table]
    sample = table.groupby([*keys, "label"], sort=False, dropna=False).ngroup()
    index = pd.MultiIndex.from_arrays([sample, table["channel"]])
    if index.has_duplicates:
        raise EEGKitError(f"{name} has rows that differ only in their values. Add a column recording or onset.")
    wide = values.set_axis(index).unstack()
    wide.columns = [f"{title} {channel}" for title, channel in wide.columns]
    return table[~sample.duplicated()].reset_index(drop=True), wide.reset_index(drop=True)


def table_samples(
    source: pd.DataFrame | PathLike, target: str | None, columns: Sequence[str] | None, channels: list[str] | None
) -> tuple[Samples, str, list[str]]:
    """The samples of a table, the title of its label, and those of its features."""
    table, name = open_table(source)
    if target is None and not label_columns(table):
        raise EEGKitError(
            f"{name} has no label column with 2 to {MOST_CLASSES} values.", Remedy("Name one with {target}.")
        )
    target = _column(table, label_columns(table)[0] if target is None else target, name)
    titles = _feature_columns(table, target) if columns is None else [_column(table, each, name) for each in columns]
    if not titles or target in titles:
        raise EEGKitError(f"{name} needs columns of numbers besides {target}.", Remedy("Name them with {features}."))
    if channels is not None:
        wanted = table[_column(table, "channel", name)].str.casefold().isin([each.casefold() for each in channels])
        if not wanted.any():
            raise EEGKitError(f"{name} has none of {listing(channels)}. It has {listing(table['channel'].unique())}.")
        table = table[wanted]
    values = table[[*titles, *table.columns.intersection(["share_kept"]).difference(titles)]].apply(_numbers)
    table = table.assign(label=table[target])
    if "channel" in table:
        table, values = _channels_side_by_side(table, values, name)
    kinds = np.array([title.split(" ")[0] for title in values.columns])

    whole = (np.isfinite(values).all(axis=1) & table[["subject", "label"]].notna().all(axis=1)).to_numpy()
    if not whole.any():
        blank = values.columns[~np.isfinite(values).all()]
        raise EEGKitError(
            f"Every row of {name} has a gap, as in {listing(blank, 5)}.", Remedy("Choose columns with {features}.")
        )
    notices = []
    if not whole.all():
        who = listing(table["subject"][~whole].unique(), 8)
        dropped = f"Left out {np.sum(~whole)} of {len(whole)} rows of {name} that have a gap or no number, of {who}."
        notices.append(warn("left_out", dropped, about=name))
    table, numbers = table[whole].reset_index(drop=True), values.to_numpy()[whole]
    table = table.assign(subject=table["subject"].astype(str), label=_classes(table["label"], f"{target} in {name}"))
    origins, note = _origins(table)
    used = np.isin(kinds, titles)
    suspects = {REJECTED: kinds == "share_kept", GAMMA: np.char.find(kinds, "gamma") >= 0}
    suspects[GAMMA] &= np.char.find(kinds, "centroid") < 0
    attrs = {"source": name, "features": f"the columns {listing(titles, 8)}"}
    attrs |= account([*notices, Notice("recordings_guessed", note)])
    found = {title: numbers[:, mask] for title, mask in suspects.items() if mask.any()}
    return Samples(origins, numbers[:, used], found, attrs), target, titles


def _classes(labels: pd.Series, name: str) -> np.ndarray:
    """Labels as text. A score with many values is cut at mean ± 1 SD, as a cohort's is."""
    if labels.nunique() > MOST_CLASSES and _numbers(labels).notna().all():
        labels = pd.Series(cut_at_one_sd(_numbers(labels)))
    encode(labels, name)
    return labels.to_numpy(str)
