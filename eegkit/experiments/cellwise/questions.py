"""What is asked of the cases."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...core.channels import as_names, find_channels, site_key
from ...core.notices import Remedy
from ...errors import EEGKitError, listing


@dataclass(frozen=True)
class Planned:
    """One band, at one channel or averaged over several."""

    channels: tuple[str, ...]
    band: str
    after_looking: bool = False

    @classmethod
    def of(cls, planned: Any, after_looking: bool = False) -> "Planned | None":
        """From the argument as a user gives it: channels, singly or as a list, and then the band."""
        if planned is None or not len(planned):
            return None
        *sites, band = [planned] if isinstance(planned, str) else planned
        channels = tuple(dict.fromkeys(name for each in sites for name in as_names(each)))
        if not channels or not isinstance(band, str):
            raise EEGKitError(
                f"A planned test names one or more channels and then one band; got {planned!r:.60}.",
                Remedy("Give both in {planned}, such as O1 and alpha."),
            )
        return cls(channels, band, bool(after_looking))

    def among(self, channels: str | Iterable[str] | None) -> list[str] | None:
        """The ``channels`` to measure, with these."""
        if channels is None:
            return None
        known = set(map(site_key, as_names(channels)))
        return [*as_names(channels), *(name for name in self.channels if site_key(name) not in known)]

    def spelt_as(self, power: xr.DataArray, source: str) -> "Planned":
        channels, bands = power["channel"].values.tolist(), power["band"].values.tolist()
        if not (alike := [band for band in bands if band.casefold() == self.band.strip().casefold()]):
            raise EEGKitError(
                f"There is no band {self.band} to test. The bands are: {listing(bands)}.",
                Remedy("Name one of them last in {planned}."),
            )
        positions = dict.fromkeys(find_channels(channels, self.channels, source))
        return replace(self, channels=tuple(channels[each] for each in positions), band=alike[0])

    def mean(self, logs: np.ndarray, channels: Iterable[str]) -> np.ndarray:
        """From (case, channel, ...) to (case, ...). A case that lacks a channel is not moved by that one's level."""
        own = np.ma.masked_invalid(logs[:, [list(channels).index(name) for name in self.channels]])
        typical = own.mean(axis=0)
        return np.ma.filled((own - typical).mean(axis=1) + typical.mean(axis=0), np.nan)


@dataclass(frozen=True)
class Question:
    permutations: int = 1999
    seed: int = 0
    planned: Planned | None = None
    covariates: tuple[str, ...] = ()
