"""``eegkit info``: how a recording, a study or a table of features is read. It writes nothing."""

import argparse
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ..analysis.cohort_reading import reading_of
from ..cohort.feature_tables import quality
from ..core.channels import is_site, tidy_name
from ..core.recording import sampling_rate
from ..core.roles import Role
from ..core.settings import SETTINGS
from ..datasets.source import is_feature_table
from ..errors import EEGKitError, listing, warn
from ..io import band_powers, read
from ..io.cohorts.bare_folders import BareFolder
from ..io.cohorts.folders import kind_of_table
from ..io.cohorts.names import ROLES
from ..io.cohorts.opening import announced, bare_folder_of, open_cohort
from ..io.features import FeatureTable, read_features
from ..io.marks import is_housekeeping
from ..io.reading import format_of, read_marks
from ..io.stored import Request
from .jobs import reading_options, row_options, table_options

_MOST_LISTED = 12
_MOST_COLUMNS = 40


def info(options: argparse.Namespace) -> None:
    path, stated = options.file.expanduser(), table_options(options)
    stated |= {"target": options.target} if options.target else {}
    is_table = is_feature_table(path)
    if row_options(options) or (path.is_dir() and not format_of(path)) or (not is_table and kind_of_table(path)):
        return _study(path, options)
    if band_powers.holds_band_powers(path):
        return print(f"{path.name}: {band_powers.describe(path)}")
    if is_table and (stated or kind_of_table(path)):
        return _features(read_features(path, **stated))
    try:
        _recording(path, options)
    except EEGKitError:
        if not is_table or (table := _as_features(path)) is None:
            raise
        _features(table)


def _as_features(path: Path) -> FeatureTable | None:
    """Unless its columns are electrodes: then it is a recording, and should be refused as one."""
    with suppress(EEGKitError):
        table = read_features(path)
        return None if all(is_site(tidy_name(title)) for title in table.titles) else table
    return None


def _recording(path: Path, options: argparse.Namespace) -> None:
    reading = reading_options(options)
    x = read(path, channels=SETTINGS["channels"].parse(options.channels) if options.channels else None, **reading)
    sfreq, samples = sampling_rate(x), x.sizes["time"]
    print(f"{path.name}: {len(x)} EEG channels, {samples} samples, {samples / sfreq:g} s")
    print(f"Rate: {sfreq:g} Hz, from the {x.attrs['rate_source']}\nLeft out: {x.attrs['other_channels'] or 'nothing'}")
    try:
        labels = read_marks(path, Request(**reading))["label"]
        counts = [f"{label} ({count})" for label, count in labels.value_counts(sort=False).items()]
        hint = "" if all(map(is_housekeeping, labels)) else "; --marks makes conditions of them"
        print(f"Marks: {listing(counts, _MOST_LISTED)}{hint}\n")
    except EEGKitError as error:
        print(f"Marks: unreadable. {error}\n")
    print(quality(x).to_string(index=False, float_format="%.2f", na_rep="-"))


def _print_rows(titles: list[str], rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(titles, *rows, strict=True)]
    print()
    for row in (titles, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _features(table: FeatureTable) -> None:
    for notice in table.notices:
        warn(notice.kind, notice)
    print(f"{table.name}, a table of features: {table.reading}")
    features = table.reading.names(Role.FEATURE)
    parts = [part for part in table.reading.parts if part.role != Role.FEATURE or len(features) <= _MOST_COLUMNS]
    _print_rows(["column", "role", ""], [[p.name, p.role + ", guessed" * p.is_guess, p.detail] for p in parts])
    print("\nCorrect it with --target, --person, --group-by, --features or --ignore.")


def _study(path: Path, options: argparse.Namespace) -> None:
    cohort = announced(open_cohort(path, Request(**reading_options(options)), template=False, **row_options(options)))
    print(f"{cohort.name}: {reading_of(cohort)}")
    table = cohort.table
    conditions = table["condition"].fillna("no condition") if "condition" in table else pd.Series("rows", table.index)
    counts = pd.crosstab(table["subject"], conditions).iloc[:, :_MOST_LISTED]
    _print_rows(["person", *map(str, counts)], [list(map(str, row)) for row in counts.itertuples()])
    if bare := bare_folder_of(cohort):
        _names(bare)


def _names(bare: BareFolder) -> None:
    guess = bare.guess
    if left_out := bare.sorted_out[1]:
        _print_rows(["left out", "why"], [list(pair) for pair in left_out.items()])
    if guess.shown:
        rows = [[str(number), guess.role_of(part), part.examples(8)] for number, part in guess.shown.items()]
        _print_rows(["part", "stands for", "in the names"], rows)
        example = guess.perhaps_people or max(guess.shown)
        role = "person" if guess.perhaps_people else "ignored"
        print(f"\nCorrect a part with --roles, as in --roles {example}={role}. The roles are {listing(ROLES)}.")
