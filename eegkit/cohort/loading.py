"""From a row to its signal: load the whole recording, prepare it, and cut the row's stretch and channels."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from .._util.cache import Memory
from ..core.channels import find_channels
from ..core.recording import sampling_rate, source_of
from ..errors import EEGKitError
from ..signal.preparation import Step, without_bad_channels
from .rows import Loader, Row, is_trial, row_name, whole_file


@dataclass(frozen=True)
class Signals:
    loader: Loader
    steps: tuple[Step, ...] = ()
    wholes: Memory = field(default_factory=lambda: Memory(0))
    # Apart from the wholes, or a trial would push out the file that the next trial is cut from.
    first_stages: Memory = field(default_factory=lambda: Memory(0))

    def identify(self, row: Row) -> Hashable:
        """A key for the row's whole, prepared recording."""
        return self.loader.identify(whole_file(row)), tuple(step.key for step in self.steps)

    def load(self, row: Row, channels: list[str] | None, identity: Hashable = None) -> xr.DataArray:
        if not (self.steps or is_trial(row)):
            return _chosen(self.loader.load(row, channels), channels)
        # Preparation needs every channel.
        read = None if self.steps else channels
        key = (identity or self.identify(row), repr(read))
        if (whole := self.wholes.get(key)) is None:
            whole = self._prepared(whole_file(row), read)
            self.wholes.put(key, whole, whole.nbytes)
        x = _cut(whole, row) if is_trial(row) else whole
        if self.steps and channels is not None:
            x = x.isel(channel=find_channels(x["channel"].values.tolist(), channels, source_of(x)))
        return _chosen(x, channels).copy().assign_attrs(source=row_name(row) if is_trial(row) else source_of(x))

    def _prepared(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        x = self.loader.load(row, channels)
        if "epoch_samples" in x.attrs:
            x = x.assign_attrs(epoch_s=x.attrs["epoch_samples"] / sampling_rate(x))
        for step in self.steps:
            x = step.apply(x, lambda names: self.loader.load(row, names))
        return x


def _chosen(x: xr.DataArray, channels: list[str] | None) -> xr.DataArray:
    # A bad channel that was asked for keeps its place, so that the others are not lost with it.
    return without_bad_channels(x, blank=channels is not None)


def _cut(x: xr.DataArray, row: Row) -> xr.DataArray:
    sfreq, length, first = sampling_rate(x), x.sizes["time"], float(x["time"][0])
    onset, duration = row.get("onset", np.nan), row.get("duration", np.nan)
    start = 0 if pd.isna(onset) else round((onset - first) * sfreq)
    stop = length if pd.isna(duration) else start + round(duration * sfreq)
    if "epoch_s" in x.attrs and pd.notna(onset):
        # A user's function may have shortened the epochs, so they are found by their number.
        number, into = divmod(round(onset / x.attrs["epoch_s"], 6), 1)
        begins = int(number) * x.attrs["epoch_samples"]
        span, start = stop - start, begins + round(into * x.attrs["epoch_s"] * sfreq)
        stop = min(start + span, begins + x.attrs["epoch_samples"])
    if start < 0 or stop > length + 1 or start >= length:
        raise EEGKitError(
            f"The trial from {first + start / sfreq:g} to {first + stop / sfreq:g} s does not lie within "
            f"{row['file']}, which lasts {length / sfreq:g} s. Check its onset and duration, and the offset."
        )
    if stop - start < 2:
        raise EEGKitError(f"{row_name(row)} lasts under two samples. Give a point in time a length with trial_s=.")
    trial = x.isel(time=slice(start, stop))
    trial.attrs = {name: value for name, value in x.attrs.items() if name not in ("epoch_s", "epoch_samples")}
    return trial
