"""What a cohort's rows and columns mean."""

from collections.abc import Hashable, Mapping
from typing import Any, Protocol, runtime_checkable

import pandas as pd
import xarray as xr

from ..core.positions import AXES

Row = Mapping[str, Any]
# These columns say where a signal is and how to read it. All others are labels.
LOCATING = (
    "file", "subject", "onset", "duration", "sfreq", "unit", "segment", "channel_names", "test", "question", "answer",
)  # fmt: skip
# The names of the kit's own dims, and the first argument of a method that takes columns as keywords.
_RESERVED = {
    "recording", "channel", "band", "time", "freq", "feature", "version", "sample", "piece", "lead", "kind", "case",
    "level", "state", "fold", "member", "mean", "low", "high", "count", "self", *AXES,
}  # fmt: skip


class Loader(Protocol):
    """Where a cohort's whole recordings come from. The protocols below are optional additions."""

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        """The row's whole recording, with any bad channels still in it and named in ``attrs["bad_channels"]``.

        Its ``attrs["source"]``, its notes and any refusal name the row's ``file`` as the table does.
        """

    def identify(self, row: Row) -> Hashable:
        """A key that changes whenever that recording does."""


@runtime_checkable
class HasMarks(Protocol):
    def marks(self, row: Row) -> pd.DataFrame:
        """The marks of the row's whole recording, as `read_annotations` gives them."""


@runtime_checkable
class HasPowers(Protocol):
    def scales(self, row: Row) -> tuple[str, ...]:
        """If the row's file holds only band powers, the scales that they could be on, such as ``"log10"``.

        `Loader.load` then gives those powers as they are stored, as (channel, band, time) at an even rate.
        """


@runtime_checkable
class CanNarrow(Protocol):
    def only(self, row: Row) -> Loader:
        """A loader of this row's recording alone, so that a worker is not sent all that are held in memory."""


@runtime_checkable
class SuitsThreads(Protocol):
    @property
    def suits_threads(self) -> bool:
        """Whether several threads may load at once."""


@runtime_checkable
class CanBeGuarded(Protocol):
    is_guarded: bool  # whether a preparation that the host has no memory for is refused


def column_key(name: object) -> str:
    return "_".join(str(name).casefold().replace("-", " ").split())


def coordinate_name(title: str) -> str:
    """The name under which a label column travels with measurements: its title, unless a dim has that name.

    >>> coordinate_name("group"), coordinate_name("band")
    ('group', 'band_label')
    """
    return f"{title}_label" if title in _RESERVED else title


def row_name(row: Row) -> str:
    onset = row.get("onset")
    return str(row["file"]) if pd.isna(onset) else f"{row['file']} at {onset:.9g} s"


def whole_file(row: Row) -> Row:
    """The row without the columns that make it a trial."""
    return {name: value for name, value in row.items() if name not in ("onset", "duration")}


def is_trial(row: Row) -> bool:
    return pd.notna(row.get("onset")) or pd.notna(row.get("duration"))
