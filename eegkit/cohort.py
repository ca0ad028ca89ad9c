"""A cohort is a table with a row per recording or trial, whose signals load on demand."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Protocol

import joblib
import numpy as np
import pandas as pd
import xarray as xr

from .channels import as_names
from .errors import EEGKitError, EEGKitWarning, listing, require_count
from .labels import label_shuffler, ordered_classes
from .parallel import each

Row = Mapping[str, Any]
# These columns say where a signal is and how to read it. All others are labels.
LOCATING = ("file", "subject", "onset", "duration", "sfreq", "unit", "segment", "test", "question", "answer")
_REMEMBERED_BYTES = 96 * 2**20


class Loader(Protocol):
    """Where a cohort's signals come from."""

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray: ...

    def identify(self, row: Row) -> Hashable:
        """A key that changes whenever the row's signal does."""


def column_key(name: object) -> str:
    return "_".join(str(name).casefold().replace("-", " ").split())


def row_name(row: Row) -> str:
    onset = row.get("onset")
    return str(row["file"]) if pd.isna(onset) else f"{row['file']} at {onset:g} s"


@dataclass(frozen=True, eq=False)
class Cohort:
    """Recordings with their labels. Get one from `read_cohort` or `eegkit.datasets`.

    ``table`` has the columns ``file`` and ``subject``, optionally ``condition``, ``onset`` and ``duration``,
    and any labels. ``defaults`` holds, by method, the arguments that suit this data.
    """

    table: pd.DataFrame
    loader: Loader
    name: str
    simulated: bool = False
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    _remembered: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        subjects = self.table["subject"].nunique()
        return f"<Cohort {self.name}: {len(self)} rows, {subjects} subjects; labels: {listing(self.labels)}>"

    @property
    def labels(self) -> list[str]:
        """The columns that can be a method's target, with ``condition`` last."""
        names = [name for name in self.table if name not in LOCATING and self.table[name].notna().any()]
        return sorted(names, key=lambda name: name == "condition")

    @property
    def names(self) -> list[str]:
        """A name for each row: its file, and its onset if it has one."""
        return [row_name(row) for row in self.table.to_dict("records")]

    @cached_property
    def channels(self) -> list[str]:
        """The EEG channels of the `first` recording."""
        return self.first["channel"].values.tolist()

    @property
    def first(self) -> xr.DataArray:
        """The first recording that can be read."""
        reasons = []
        for position in range(len(self)):
            try:
                return self.load(position)
            except EEGKitError as error:
                reasons.append(str(error))
        raise EEGKitError(f"No recording of {self.name} can be read. {reasons[0]}")

    def column(self, name: str) -> str:
        """The table's spelling of a column name."""
        for candidate in self.table:
            if column_key(candidate) == column_key(name):
                return str(candidate)
        raise EEGKitError(f"{self.name} has no column {name}. Its label columns are: {listing(self.labels)}.")

    def classes(self, column: str) -> list[str]:
        """A column's distinct values, in their natural order."""
        return ordered_classes(self.table[self.column(column)].dropna())

    def load(self, row: int | str = 0, channels: str | Iterable[str] | None = None) -> xr.DataArray:
        """One row's recording, by position or by name."""
        if isinstance(row, str):
            if row not in self.names:
                raise EEGKitError(f"{self.name} has no recording {row}. It has {listing(self.names, 8)}.")
            row = self.names.index(row)
        require_count("row", row, -len(self), len(self) - 1)
        return self.loader.load(self.table.iloc[row].to_dict(), None if channels is None else as_names(channels))

    def where(self, **labels: object) -> "Cohort":
        """The rows with the given value (or any of a list of values) in each named column."""
        keep = np.ones(len(self), dtype=bool)
        for name, wanted in labels.items():
            values = self.table[self.column(name)]
            spellings = [str(each).casefold() for each in np.atleast_1d(np.asarray(wanted, dtype=object))]
            keep &= values.astype(str).str.casefold().isin(spellings).to_numpy()
            if not keep.any():
                raise EEGKitError(f"{self.name} has no row with {name} {wanted}. It has {listing(values.unique())}.")
        return self.with_table(self.table[keep])

    def with_table(self, table: pd.DataFrame) -> "Cohort":
        """The same signals under another table: fewer rows, or other labels."""
        return replace(self, table=table.reset_index(drop=True))

    def shuffled(self, column: str, *, seed: int = 0) -> "Cohort":
        """The same cohort with one label dealt out at random, so that it cannot be related to the EEG."""
        name = self.column(column)
        table = self.table[self.table[name].notna()]
        labels = label_shuffler(table[name], table["subject"])(np.random.default_rng(seed))
        return replace(self.with_table(table.assign(**{name: labels})), name=f"{self.name}, {name} shuffled")

    def map(
        self, measure: Callable[..., xr.DataArray], channels: str | Iterable[str] | None = None, **parameters: Any
    ) -> xr.DataArray:
        """Stack ``measure(recording, **parameters)`` along a ``recording`` dim that carries the table.

        One recording is in memory at a time, and results are remembered, so asking again is free. A recording
        that is refused is left out, with a warning and its reason in ``attrs["dropped"]``.
        """
        wanted = None if channels is None else as_names(channels)
        rows = self.table.to_dict("records")
        job = (measure, joblib.hash((wanted, parameters)))
        keys = [(job, self.loader.identify(row)) for row in rows]
        known = {key: self._remembered[key] for key in keys if key in self._remembered}
        missing = {key: row for key, row in zip(keys, rows, strict=True) if key not in known}
        work = partial(_measure_row, self.loader, wanted, partial(measure, **parameters))
        known.update(zip(missing, each(work, list(missing.values()), "Recordings"), strict=True))
        outcomes = [known[key] for key in keys]
        self._remember(known)

        kept = [position for position, (value, _) in enumerate(outcomes) if value is not None]
        dropped = [said for value, said in outcomes if value is None]
        if not kept:
            raise EEGKitError(f"No recording of {self.name} could be used. {dropped[0] if dropped else ''}")
        notes = list(dict.fromkeys(said for value, said in outcomes if value is not None and said))
        for lines, lead in ((dropped, f"Left out {len(dropped)} of {len(rows)} recordings. "), (notes, "")):
            if lines:
                more = f" ({len(lines) - 3} more like these.)" if len(lines) > 3 else ""
                warnings.warn(lead + " ".join(lines[:3]) + more, EEGKitWarning, stacklevel=2)
        stacked = _stack([outcomes[position][0] for position in kept], self.with_table(self.table.iloc[kept]))
        return stacked.assign_attrs(source=self.name, dropped="\n".join(dropped), notes="\n".join(notes))

    def _remember(self, outcomes: dict[Any, Any]) -> None:
        older = {key: outcome for key, outcome in self._remembered.items() if key not in outcomes}
        self._remembered.clear()
        self._remembered.update(older | outcomes)
        # Small arrays are mostly labels and indexes, which the constant stands for.
        sizes = {key: 12_000 + getattr(value, "nbytes", 0) for key, (value, _) in self._remembered.items()}
        excess = sum(sizes.values()) - _REMEMBERED_BYTES
        for key, size in sizes.items():
            if excess <= 0:
                break
            del self._remembered[key]
            excess -= size


def _measure_row(
    loader: Loader, channels: list[str] | None, measure: Callable[[xr.DataArray], xr.DataArray], row: Row
) -> tuple[xr.DataArray | None, str]:
    """The measurement and the reader's notes, or None and the reason."""
    try:
        x = loader.load(row, channels)
        # One spelling for the whole cohort, whether a file says T3 or T7.
        return measure(x if channels is None else x.assign_coords(channel=channels)), x.attrs.get("notes", "")
    except EEGKitError as error:
        base_name = str(row["file"]).replace("\\", "/").rsplit("/", 1)[-1]
        return None, str(error) if base_name in str(error) else f"{row_name(row)}: {error}"


def _stack(values: list[xr.DataArray], cohort: Cohort) -> xr.DataArray:
    stacked = xr.concat(values, "recording", join="outer", coords="different", compat="equals")
    if "channel" in stacked.dims:
        order = dict.fromkeys(name for value in values for name in value["channel"].values)
        stacked = stacked.sel(channel=list(order))
    coords: dict[str, Any] = {"recording": cohort.names}
    for name, column in cohort.table.items():
        if name not in stacked.coords and name not in stacked.dims:
            numeric = pd.api.types.is_numeric_dtype(column)
            coords[str(name)] = ("recording", column.to_numpy() if numeric else column.fillna("").to_numpy(str))
    return stacked.assign_coords(coords)
