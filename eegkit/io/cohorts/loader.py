"""Loading a cohort's rows from files."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...channels import site_key
from ...cohort import Row, row_name
from ...errors import EEGKitError
from ...recording import sampling_rate
from ..paths import locate
from ..reading import read_quietly
from ..stored import Request
from ..text.tables import read_table


@dataclass
class FileLoader:
    """Reads ``file`` from below ``folder``. A row's ``sfreq``, ``unit`` and ``segment`` override the request's."""

    folder: Path
    request: Request = field(default_factory=Request)
    allow_outside: bool = False
    # Trials come in runs from one file, which is then read once.
    _last: tuple[Hashable, xr.DataArray] | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_last": None}

    def _path(self, row: Row) -> Path:
        return locate(self.folder, str(row["file"]), "The cohort table", allow_outside=self.allow_outside)

    def _request(self, row: Row) -> Request:
        stated = {name: row[name] for name in ("sfreq", "unit", "segment") if pd.notna(row.get(name))}
        if "segment" in stated:
            stated["segment"] = int(stated["segment"])
        return replace(self.request, **stated)

    def _file_key(self, row: Row) -> Hashable:
        try:
            status = self._path(row).stat()
        except (EEGKitError, OSError):
            return row["file"]
        return row["file"], status.st_mtime_ns, status.st_size, repr(self._request(row))

    def identify(self, row: Row) -> Hashable:
        return self._file_key(row), repr(row.get("onset")), repr(row.get("duration"))

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        onset, duration = row.get("onset", np.nan), row.get("duration", np.nan)
        if pd.isna(onset) and pd.isna(duration):
            return self._read(row, channels)
        key, last = (self._file_key(row), repr(channels)), self._last
        if last is None or last[0] != key:
            last = self._last = key, self._read(row, channels)
        x = last[1]
        sfreq, length = sampling_rate(x), x.sizes["time"]
        start = 0 if pd.isna(onset) else round(onset * sfreq)
        stop = length if pd.isna(duration) else start + round(duration * sfreq)
        if start < 0 or stop > length + 1 or stop - start < 2:
            raise EEGKitError(
                f"The trial from {start / sfreq:g} to {stop / sfreq:g} s does not lie within {row['file']}, "
                "which lasts "
                f"{length / sfreq:g} s. Check its onset and duration, and the offset."
            )
        return x.isel(time=slice(start, stop)).copy().assign_attrs(source=row_name(row))

    def _read(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        path = self._path(row)
        x = read_quietly(path, replace(self._request(row), channels=channels))
        # BIDS states channel types in a table beside the recording.
        types = path.with_name(path.stem.removesuffix("_eeg") + "_channels.tsv")
        if channels is None and types.is_file():
            table = read_table(types, ("name", "type"))
            others = {site_key(name) for name in table["name"][table["type"].str.upper() != "EEG"].dropna()}
            x = x.isel(channel=[site_key(name) not in others for name in x["channel"].values])
        return x
