"""From a row to its signal: load the whole recording, prepare it, and cut the row's stretch and channels."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np
import pandas as pd
import xarray as xr

from .._util.cache import RECORDINGS
from ..core.channels import find_channels
from ..core.notices import Notice, Remedy, notice_of
from ..core.recording import sampling_rate, source_of
from ..core.room import guarding, require_room_to_prepare
from ..errors import EEGKitError
from ..signal.preparation import Step, without_bad_channels
from .rows import CanBeGuarded, Loader, Row, is_trial, row_name, whole_file


@dataclass(frozen=True)
class Signals:
    loader: Loader
    steps: tuple[Step, ...]
    owner: int  # what the cache files this loader's recordings under

    def identify(self, row: Row) -> Hashable:
        """A key for the row's whole recording, as it is read."""
        return self.owner, self.loader.identify(whole_file(row))

    @cached_property
    def step_keys(self) -> tuple[Hashable, ...]:
        """The keys of the steps, up to the first whose result cannot be remembered."""
        return tuple(takewhile(lambda key: key is not None, (step.key for step in self.steps)))

    @property
    def is_repeatable(self) -> bool:
        return len(self.step_keys) == len(self.steps)

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        return self.part(self.whole(row, channels, self.identify(row)), row, channels)

    def whole(self, row: Row, channels: list[str] | None, identity: Hashable) -> xr.DataArray:
        """The row's file, prepared. It may lie in the cache, so only `part` of it is handed out."""
        if not (self.steps or is_trial(row)):
            return self._read(row, channels)
        # Preparation needs every channel.
        read, done, file = None if self.steps else channels, len(self.step_keys), whole_file(row)
        if (x := RECORDINGS.get(key := (identity, self.step_keys, repr(read)))) is None:
            RECORDINGS.make_room()
            x = self._after(self.steps[:done], _with_epoch_length(self._read(file, read)), file)
            RECORDINGS.put(key, x, x.nbytes, self.owner)
        return self._after(self.steps[done:], x, file)

    def part(self, whole: xr.DataArray, row: Row, channels: list[str] | None) -> xr.DataArray:
        """The row's stretch and channels of what `whole` gave."""
        if not (self.steps or is_trial(row)):
            return _chosen(whole, channels)
        x = cut(whole, row) if is_trial(row) else whole
        if self.steps and channels is not None:
            x = among(x, channels)
        x = _chosen(x, channels).copy()
        return (
            x.assign_attrs(source=row_name(row), file=str(row["file"]), file_s=_length_s(whole)) if is_trial(row) else x
        )

    def _read(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        x = self.as_stored(row, channels)
        if "band" in x.dims:
            raise lacking_samples(str(row["file"]))
        return x

    def as_stored(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        try:
            return self.loader.load(row, channels)
        except EEGKitError as error:
            notice = notice_of(error)
            # A loader's refusals name the file.
            error.args = (Notice(notice.kind, notice, about=str(row["file"])),)
            raise

    def _after(self, steps: Sequence[Step], x: xr.DataArray, row: Row) -> xr.DataArray:
        if steps and isinstance(self.loader, CanBeGuarded):
            with guarding(self.loader.is_guarded):
                require_room_to_prepare(str(row["file"]), x.nbytes, x.sizes["time"])
        # No name here holds a step's input, so its memory is free as soon as the step has made its own copy.
        held = [x]
        del x
        for step in steps:
            held.append(step.apply(held.pop(), lambda names: self._read(row, names)))
        return held[0]


def lacking_samples(name: str) -> EEGKitError:
    """The refusal of whatever needs samples, for a file or a cohort that has only band powers."""
    return EEGKitError(
        f"{name} holds only band powers, and this needs samples. A study whose files all hold band powers works with "
        "contrast (lesson 11), check (lesson 12) and the table of features, without any preparation. For anything "
        "else, record raw EEG at the full rate (in Mind Monitor, set Recording Interval to Constant).",
        kind="no_samples",
        about=name,
    )


def among(x: xr.DataArray, channels: list[str]) -> xr.DataArray:
    """The named channels. The rest join ``attrs["other_channels"]``, by which remedies know what the file has."""
    names = x["channel"].values.tolist()
    chosen = find_channels(names, channels, source_of(x))
    others = [*(name for at, name in enumerate(names) if at not in chosen), x.attrs.get("other_channels", "")]
    return x.isel(channel=chosen).assign_attrs(other_channels=", ".join(filter(None, others)))


def _with_epoch_length(x: xr.DataArray) -> xr.DataArray:
    return x.assign_attrs(epoch_s=x.attrs["epoch_samples"] / sampling_rate(x)) if "epoch_samples" in x.attrs else x


def _length_s(x: xr.DataArray) -> float:
    return x.sizes["time"] / sampling_rate(x)


def _chosen(x: xr.DataArray, channels: list[str] | None) -> xr.DataArray:
    # A bad channel that was asked for keeps its place, so that the others are not lost with it.
    return without_bad_channels(x, blank=channels is not None)


def cut(x: xr.DataArray, row: Row) -> xr.DataArray:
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
            f"{row['file']}, which lasts {length / sfreq:g} s. Check its onset and duration, and the offset.",
            about=str(row["file"]),
        )
    if stop - start < 2:
        raise EEGKitError(
            f"{row_name(row)} lasts under two samples.",
            Remedy("Give a point in time a length with {trial_s}."),
            about=row_name(row),
        )
    trial = x.isel(time=slice(start, stop))
    trial.attrs = {name: value for name, value in x.attrs.items() if name not in ("epoch_s", "epoch_samples")}
    return trial
