"""Averaging each case's rows, with or without the trends that run through a person's rows."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...core.bands import Band
from ...core.positions import AXES
from ...validation.drift import can_fit_drift, drift_of
from .background import peaks_of


class Powers(NamedTuple):
    power: xr.DataArray  # (case, channel, band)
    spectrum: xr.DataArray | None  # (case, channel, freq); stored band powers have none


@dataclass(frozen=True)
class Clock:
    """A number for each row, such as its time, along which the levels may alternate within some ``groups``."""

    readings: pd.Series
    groups: np.ndarray
    alternates: np.ndarray  # for each row, whether they do in its group, which then has a trend of its own

    @classmethod
    def of(cls, readings: pd.Series, groups: np.ndarray, codes: np.ndarray) -> "Clock":
        own = readings.groupby(groups)
        is_whole = (own.transform("nunique") > 2) & (own.transform("count") == own.transform("size"))
        return cls(readings, groups, can_fit_drift(codes, groups, readings.to_numpy()) & is_whole.to_numpy())

    @property
    def rest(self) -> pd.Series:
        """What is still to be allowed for, once those trends are out."""
        return self.readings.where(~self.alternates, self.readings.groupby(self.groups).transform("mean"))


@dataclass(frozen=True)
class Pool:
    """Rows as `measures.measure` gives them, with the case and the level of each."""

    measured: xr.DataArray
    case: np.ndarray
    codes: np.ndarray

    def without(self, clock: Clock) -> "Pool":
        values = self.measured.values.astype(float)
        logs = np.log(np.where((values[:, :, 2:] > 0) & clock.alternates[:, None, None], values[:, :, 2:], np.nan))
        values[:, :, 2:] /= np.exp(drift_of(logs, self.codes, clock.groups, clock.readings.fillna(0).to_numpy()))
        return replace(self, measured=self.measured.copy(data=values))

    @property
    def bands(self) -> dict[str, Band]:
        columns = (self.measured[name].values.tolist() for name in ("of_band", "low_hz", "high_hz"))
        return {name: (low, high) for name, low, high in zip(*columns, strict=True) if name}

    @property
    def has_spectra(self) -> bool:
        return bool(np.isfinite(self.measured["at_hz"].values).any())

    def _mean(self, values: np.ndarray, weights: np.ndarray) -> xr.DataArray:
        members = 1.0 * (self.case == np.arange(self.case.max() + 1)[:, None])
        weights = np.where(np.isfinite(values), np.nan_to_num(weights), 0).astype(float)
        with np.errstate(invalid="ignore"):
            means = np.tensordot(members, weights * np.nan_to_num(values), 1) / np.tensordot(members, weights, 1)
        coords = {name: self.measured[name].variable for name in ("channel", *AXES) if name in self.measured.coords}
        return xr.DataArray(means, coords, ("case", "channel", "value")[: means.ndim])

    @property
    def kept(self) -> xr.DataArray:
        """The share that cleaning left, as (case, channel)."""
        return self._mean(self.measured.values[:, :, 1], self.measured.values[:, :, 0])

    def powers(self, of_peaks: bool) -> Powers:
        """Each row weighs by its clean seconds."""
        values, bands = self.measured.values, self.bands
        means = self._mean(values[:, :, 2:], values[:, :, :1] * values[:, :, 1:2])
        means.values[means.values <= 0] = np.nan
        power = means[..., : len(bands)].rename(value="band").assign_coords(band=list(bands))
        if not self.has_spectra:
            return Powers(power, None)
        freq = self.measured["at_hz"].values[2 + len(bands) :]
        spectrum = means[..., len(bands) :].rename(value="freq").assign_coords(freq=freq)
        return Powers(power.copy(data=peaks_of(spectrum, bands)) if of_peaks else power, spectrum)
