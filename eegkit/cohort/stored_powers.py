"""Rows whose files hold a device's band powers in place of samples."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..core.bands import Bands
from ..core.notices import Notice, Remedy
from ..core.recording import sampling_rate, source_of
from ..errors import EEGKitError, listing
from .loading import Signals, among, cut
from .rows import HasPowers, Loader, Row, is_trial, row_name, whole_file

POWER_UNIT = "device unit"
# A row sums up the time before it: a second on a Muse or a NeuroSky, and two on an Emotiv.
OVERLAP_S = 2.0
_TO_LINEAR: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda stored: stored,
    "log10": lambda stored: 10**stored,
    "dB": lambda stored: 10 ** (stored / 10),
    "ln": np.exp,
}
SCALES = tuple(_TO_LINEAR)


@dataclass(frozen=True)
class StoredPowers(Signals):
    """Gives (channel, band, time) on a linear scale, where `Signals` gives samples."""

    scale: str

    @property
    def notice(self) -> Notice:
        """What every result from these powers has to say of them."""
        return Notice(
            "stored_powers",
            f"The files hold band powers and no samples. They are taken as {self.scale}, in the device's own unit and "
            "bands. Without samples nothing is cleaned, so blinks and movements stay in.",
            Remedy("If the scale is wrong, give linear, log10 or dB with {unit}."),
        )

    def identify(self, row: Row) -> Hashable:
        return super().identify(row), self.scale

    def whole(self, row: Row, channels: list[str] | None, identity: Hashable) -> xr.DataArray:
        stored, file = self.as_stored(whole_file(row), None), str(row["file"])
        if "band" not in stored.dims:
            raise EEGKitError(
                f"{file} holds samples, and the other files only band powers. The two cannot be compared, so put it "
                "in a study of its own.",
                kind="samples_among_powers",
                about=file,
            )
        with np.errstate(over="ignore"):
            power = _TO_LINEAR[self.scale](stored.values)
        return stored.copy(data=np.where(np.isfinite(power) & (power > 0), power, np.nan)).assign_attrs(
            units=POWER_UNIT
        )

    def part(self, whole: xr.DataArray, row: Row, channels: list[str] | None) -> xr.DataArray:
        file = str(row["file"])
        if channels is not None:
            whole = among(whole, channels)
        if not is_trial(row):
            return whole
        trial = cut(whole, row).assign_attrs(source=row_name(row), file=file)
        # The first rows still sum up what came before, which may be another condition.
        skipped = overlapping_rows(whole) if trial["time"][0] > 0 else 0
        if trial.sizes["time"] - skipped < 2:
            raise EEGKitError(
                f"{row_name(row)} is too short for stored band powers, whose first {OVERLAP_S:g} s belong partly to "
                f"what came before. Use stretches of {np.ceil((skipped + 2) / sampling_rate(whole)):g} s or more.",
                about=row_name(row),
            )
        return trial.isel(time=slice(skipped, None))


def overlapping_rows(powers: xr.DataArray) -> int:
    """How many rows after any row may share signal with it."""
    # The tenth is for a clock that runs a little fast.
    return int(np.ceil(OVERLAP_S * sampling_rate(powers) - 0.1))


def stored_bands(powers: xr.DataArray, wanted: Bands | None) -> list[str]:
    """The names of the bands that the ``powers`` have. No others can be had."""
    names = powers["band"].values.tolist()
    if wanted is not None:
        raise EEGKitError(
            f"{source_of(powers)} holds only the powers of the device's own bands ({listing(names)}), and other limits "
            "need samples.",
            Remedy("Do without {bands}."),
            kind="no_samples",
        )
    return names


def in_bands(powers: xr.DataArray, bands: Sequence[str]) -> np.ndarray:
    """The values of a study's ``bands``, in their order. A file with other bands is from another device."""
    if set(own := powers["band"].values) != set(bands):
        raise EEGKitError(
            f"{source_of(powers)} has the bands {listing(own)}, and the first file has {listing(bands)}. Keep the "
            "files of one device together.",
            about=source_of(powers),
        )
    return powers.sel(band=list(bands)).values


def typical_power(powers: np.ndarray) -> np.ndarray:
    """The geometric mean along the last axis, which the blinks that nothing has removed move little."""
    logs = np.log(powers)
    with np.errstate(invalid="ignore"):
        return np.exp(np.nansum(logs, axis=-1) / np.isfinite(logs).sum(axis=-1))


def share_present(powers: np.ndarray) -> np.ndarray:
    """For (..., band, time), the share of the rows that have powers."""
    return np.isfinite(powers).any(axis=-2).mean(axis=-1)


def scales_by_file(loader: Loader, files: Sequence[Row]) -> dict[str, tuple[str, ...]]:
    """The scales that each file of powers could be on. It is empty unless such files outnumber those of samples."""
    if not issubclass(type(loader), HasPowers):
        return {}
    assert isinstance(loader, HasPowers)
    found = {str(row["file"]): scales for row in files if (scales := loader.scales(row))}
    lead = len(found)
    for row in files:
        if lead > 0 and str(row["file"]) not in found:
            lead -= _is_readable(loader, row)
    return found if lead > 0 else {}


def _is_readable(loader: Loader, row: Row) -> bool:
    try:
        loader.load(whole_file(row), None)
    except EEGKitError:
        return False
    return True


def common_scale(scales: dict[str, tuple[str, ...]]) -> str:
    """One scale for a whole study: a file without negative values may still hold logarithms, if the others do."""
    for scale in SCALES:
        if all(scale in own for own in scales.values()):
            return scale
    examples = {own[0]: f"{own[0]} in {file}" for file, own in scales.items()}
    raise EEGKitError(
        f"The band powers are on different scales: {listing(examples.values())}.",
        Remedy("Keep the files of one device, or if they are alike, give linear, log10 or dB with {unit}."),
        kind="mixed_scales",
    )
