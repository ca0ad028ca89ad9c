"""From long and wide tables to one with a row for each sample and a column for each feature."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.bands import BANDS
from ...core.channels import is_site, tidy_name
from ...core.labels import MOST_CLASSES
from ...core.notices import Remedy
from ...errors import EEGKitError, listing
from ..text.titles import Kind, kind_of_title
from .table_columns import Column, Sheet, combinations, is_own_measure, ranked

PLACES = (Kind.FILE, Kind.SESSION, Kind.RUN, Kind.STIMULUS, Kind.TRIAL, Kind.TIME)
CONDITION = "condition"
_FIRST_CONDITIONS = {"rest", "resting", "relax", "relaxed", "baseline", "before", "pre", "control", "open", "eo"}
_NO_CONDITIONS = {"left", "right", "low", "high", "abs", "rel", "absolute", "relative", "frontal", "occipital", "log"}


def _names_measures(column: Column) -> bool:
    names = column.texts.dropna().unique()
    return all(is_site(tidy_name(name)) for name in names) or all(name.casefold() in BANDS for name in names)


def _is_axis(column: Column) -> bool:
    if column.kind is Kind.MEASURE or not column.count:
        return False
    if not column.is_numeric:
        return column.kind is Kind.AXIS or (1 < column.count <= len(column.codes) / 2 and _names_measures(column))
    if column.kind is not Kind.AXIS:
        return False
    # A channel's number or a spectrum's frequency comes equally often; a measured frequency does not.
    sizes = np.bincount(column.codes[column.codes >= 0])
    return bool(sizes.min() >= max(2, 0.95 * sizes.max())) or (column.key == "channel" and column.is_whole)


def axes_of(sheet: Sheet, taken: Collection[Column]) -> list[Column]:
    """The columns of a long table that say which channel, band or feature a row holds."""
    if sheet.is_own:
        return [column for column in sheet if column.key == "channel"]
    return [column for column in sheet if column not in taken and _is_axis(column)]


def at_channels(sheet: Sheet, axes: Sequence[Column], channels: Sequence[str]) -> np.ndarray:
    """The rows of a long table that hold these channels."""
    for axis in axes:
        if (wanted := axis.texts.str.casefold().isin([name.casefold() for name in channels])).any():
            return np.flatnonzero(wanted)
    if not axes:
        raise EEGKitError(f"{sheet.name} has no column channel.", Remedy("Choose its columns with {features}."))
    raise EEGKitError(f"{sheet.name} has none of {listing(channels)}. It has {listing(axes[0].texts.unique())}.")


def _samples(sheet: Sheet, axes: Sequence[Column], keys: Sequence[Column], cells: np.ndarray) -> np.ndarray:
    """The sample that each row belongs to: by the ``keys``, and by as many other names and numberings as it takes."""
    samples = ranked(np.zeros(len(sheet)), *(key.codes for key in keys))
    others = [each for each in sheet if each not in axes and (each.is_whole or not each.is_numeric)]
    for other in sorted(others, key=lambda column: column.count):
        if combinations(samples, cells) == len(sheet):
            break
        finer = ranked(samples, other.codes)
        # A true key leaves a sample most of its cells.
        if len(sheet) / (finer.max() + 1) > 0.75 * (cells.max() + 1):
            samples = finer
    if combinations(samples, cells) < len(sheet):
        raise EEGKitError(
            f"{sheet.name} has rows that differ only in their values. Add a column recording or onset.",
            about=sheet.name,
        )
    return pd.factorize(samples)[0]


def side_by_side(sheet: Sheet, axes: Sequence[Column], taken: Sequence[Column]) -> Sheet:
    """From a row for each channel, band or feature to a column for each. ``taken`` are the person and the like."""
    cells = ranked(*(axis.codes for axis in axes))
    firsts = np.unique(cells, return_index=True)[1]
    names = [" ".join(str(axis.texts[row]) for axis in axes) for row in firsts]
    samples = _samples(sheet, axes, [*taken, *(each for each in sheet if each.kind in PLACES)], cells)
    leading, columns = np.unique(samples, return_index=True)[1], []
    for column in (each for each in sheet if each not in axes):
        is_value = column.is_numeric and column.kind is not Kind.ROW and not column.is_constant_within(samples)
        if not is_value and not (sheet.is_own and is_own_measure(column)):
            columns.append(column.take(leading))
            continue
        wide = np.full((len(leading), len(names)), np.nan)
        wide[samples, cells] = column.numbers
        columns += [Column(f"{column.title} {name}", pd.Series(wide[:, at]), column) for at, name in enumerate(names)]
    # A sample with a gap is found by the line that has the gap.
    has_gap = np.any([np.isnan(each.numbers) for each in {each.parent for each in columns} if each], axis=0)
    lines = sheet.lines[leading]
    lines[samples[has_gap]] = sheet.lines[has_gap]
    return replace(sheet, columns=columns, lines=lines)


def _is_condition(word: str) -> bool:
    is_word = len(word) > 1 and word.isalpha() and word.casefold() not in _NO_CONDITIONS
    return is_word and kind_of_title(word) is Kind.UNKNOWN


def conditions_in_titles(columns: Sequence[Column]) -> dict[str, dict[str, Column]]:
    """Columns such as alpha_rest and alpha_task, by their feature and then their condition; or nothing."""
    for end in (-1, 0):
        grid: dict[str, dict[str, Column]] = {}
        for column in columns:
            words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[(\[].*[)\]]$", " ", column.title))
            if column.is_numeric and words and _is_condition(word := words.pop(end)):
                grid.setdefault(" ".join(words), {})[word.casefold()] = column
        grid = {feature: own for feature, own in grid.items() if 2 <= len(own) <= MOST_CLASSES}
        levels = {frozenset(own) for own in grid.values()}
        # Unknown words may be parts of the features' names, unless several features have the same.
        if len(levels) == 1 and (len(grid) > 1 or levels.pop() & _FIRST_CONDITIONS):
            return grid
    return {}


def one_below_another(sheet: Sheet, grid: dict[str, dict[str, Column]]) -> Sheet:
    """From a column for each condition to a row for each, with a new column ``condition``."""
    levels = list(next(iter(grid.values())))
    stacked = {column for own in grid.values() for column in own.values()}
    rows = np.tile(np.arange(len(sheet)), len(levels))
    columns = [column.take(rows) for column in sheet if column not in stacked]
    for feature, own in grid.items():
        columns.append(Column(feature or "value", pd.Series(np.concatenate([own[level].numbers for level in levels]))))
    conditions = Column(CONDITION, pd.Series(np.repeat(levels, len(sheet)), dtype=object))
    return replace(sheet, columns=[*columns, conditions], lines=sheet.lines[rows])
