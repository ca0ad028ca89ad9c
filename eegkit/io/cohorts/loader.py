"""Loading a cohort's recordings from files."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
import xarray as xr

from ...cohort import Row
from ...cohort.stored_powers import SCALES
from ...core.channels import unique_names
from ...core.notices import Remedy
from ...core.room import guarding, is_guarding
from ...errors import EEGKitError
from ..band_powers import Export, find_export
from ..limits import LOWEST_RATE
from ..paths import locate
from ..reading import companions, read_marks, read_quietly
from ..stored import Request
from ..units import microvolts_given


def split_names(text: str) -> list[str]:
    """Channel names as people list them.

    >>> split_names("Fp1, Fp2; EEG O1"), split_names("C3 C4")
    (['Fp1', 'Fp2', 'EEG O1'], ['C3', 'C4'])
    """
    names = re.split(r"[,;|\t\n]", text) if re.search(r"[,;|\t\n]", text.strip()) else text.split()
    return [name.strip(" '\"[]") for name in names if name.strip(" '\"[]")]


def _named(powers: xr.DataArray, names: Sequence[str] | None) -> xr.DataArray:
    if names is None:
        return powers
    if isinstance(names, str) or len(names) != len(powers):
        file = powers.attrs["source"]
        raise EEGKitError(f"{file} has {len(powers)} EEG channels.", Remedy("List as many in {names}."), about=file)
    return powers.assign_coords(channel=unique_names(names))


@dataclass
class FileLoader:
    """Reads ``file`` from below ``folder``. A row's ``sfreq``, ``unit``, ``segment`` and names outrank the request's.

    ``spare_names`` go to files that name no channel. ``tables`` are the files that the rows came from.
    One that is made for a page's upload ``is_guarded``: it refuses what the host has no memory for.
    """

    folder: Path
    request: Request = field(default_factory=Request)
    allow_outside: bool = False
    spare_names: Sequence[str] = ()
    tables: Sequence[Path] = ()
    is_guarded: bool = field(default_factory=is_guarding, kw_only=True)

    def _path(self, row: Row) -> Path:
        return locate(self.folder, str(row["file"]), "The cohort table", allow_outside=self.allow_outside)

    def _request(self, row: Row) -> Request:
        stated = {name: row[name] for name in ("sfreq", "unit", "segment") if pd.notna(row.get(name))}
        if "segment" in stated:
            stated["segment"] = int(stated["segment"])
        if pd.notna(row.get("channel_names")):
            stated["names"] = split_names(row["channel_names"])
        return replace(self.request, keep_bad=True, whole_epochs=True, **stated)

    def files(self, row: Row) -> list[Path]:
        """Every file that the row's recording draws on."""
        try:
            return companions(self._path(row))
        except (EEGKitError, OSError):
            return []

    def identify(self, row: Row) -> Hashable:
        states = []
        for path in self.files(row):
            try:
                status = path.stat()
            except OSError:
                continue
            states.append((path.name, status.st_mtime_ns, status.st_size))
        return row["file"], tuple(states), repr(self._request(row))

    def _export(self, row: Row) -> Export | None:
        export, sfreq = find_export(self._path(row), str(row["file"])), self._request(row).sfreq
        # Rows without a clock are samples if the user says that they come so fast.
        return None if export and not export.has_clock and (sfreq or 0) >= LOWEST_RATE else export

    def scales(self, row: Row) -> tuple[str, ...]:
        with guarding(self.is_guarded):
            try:
                export = self._export(row)
            except EEGKitError:
                return ()  # Loading it will say why.
        if export is None or (unit := self._request(row).unit) is None:
            return export.scales if export else ()
        if stated := tuple(scale for scale in SCALES if scale.casefold() == unit.casefold()):
            return stated
        # A unit of voltage is meant for samples, and says nothing of these.
        if microvolts_given(unit):
            return export.scales
        raise EEGKitError(
            f"{row['file']} holds band powers, whose scale cannot be {unit}.",
            Remedy("Give linear, log10 or dB with {unit}, or none."),
            about=str(row["file"]),
        )

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        with guarding(self.is_guarded):
            path, request, file = self._path(row), self._request(row), str(row["file"])
            if export := self._export(row):
                return _named(export.timed(file, request.sfreq)[0], request.names)
            if self.spare_names and request.names is None:
                names = read_quietly(path, request, file)["channel"].values
                if all(re.fullmatch(r"(ch|exg channel|eeg) ?\d+", name, re.I) for name in names):
                    request = replace(request, names=self.spare_names)
            return read_quietly(path, replace(request, channels=channels), file)

    def marks(self, row: Row) -> pd.DataFrame:
        with guarding(self.is_guarded):
            if export := self._export(row):
                return export.timed(str(row["file"]), self._request(row).sfreq)[1]
            return read_marks(self._path(row), self._request(row), str(row["file"]))
