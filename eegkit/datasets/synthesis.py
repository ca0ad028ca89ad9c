"""Making EEG: rhythms and a 1/f background from sources spread over the scalp, plus blinks and line noise."""

import zlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import xarray as xr
from scipy import fft

from .._util.cache import BACKGROUNDS
from ..cohort import Row
from ..core.channels import TEN_TWENTY, find_channels
from ..core.recording import as_recording

Place = tuple[float, float]

# Seen from above with the nose at y = 1; the ring through Fp1, T3 and O1 has radius 1.
_LEFT = {
    "Fp1": (-0.31, 0.95),
    "AF3": (-0.33, 0.74),
    "F7": (-0.81, 0.59),
    "F3": (-0.41, 0.52),
    "T3": (-1.0, 0.0),
    "C3": (-0.5, 0.0),
    "T5": (-0.81, -0.59),
    "P3": (-0.41, -0.52),
    "O1": (-0.31, -0.95),
}
_PLACES: dict[str, Place] = {
    **_LEFT,
    **{name[:-1] + str(int(name[-1]) + 1): (-x, y) for name, (x, y) in _LEFT.items()},
    "Fz": (0.0, 0.5),
    "Cz": (0.0, 0.0),
    "Pz": (0.0, -0.5),
}
_BACKGROUND_SOURCES = ((-0.6, 0.6), (0.6, 0.6), (-0.6, -0.6), (0.6, -0.6))
# No planted effect touches the background, and drawing its random numbers is most of the work.
_MOST_CHANNELS_REMEMBERED = 4  # With more, a cohort would push its own first recordings out.


@dataclass(frozen=True)
class Rhythm:
    """A spectral peak of ``rms`` µV at its source, fading over ``reach`` head radii."""

    hz: float
    width_hz: float
    rms: float
    place: Place
    reach: float


@dataclass(frozen=True)
class Recipe:
    """Everything that decides one recording."""

    seed: tuple[int, ...]
    sfreq: float
    duration_s: float
    exponent: float
    background_rms: float
    rhythms: tuple[Rhythm, ...]
    gains: Mapping[str, float]  # by channel, in the recording's order
    blinks_per_minute: float
    line_uv: float
    small_blinks_per_minute: float = 0.0


@lru_cache(maxsize=256)
def _fade(channels: tuple[str, ...], place: Place, reach: float) -> np.ndarray:
    distances = np.linalg.norm(np.array([_PLACES[name] for name in channels]) - place, axis=1)
    return np.exp(-0.5 * (distances / reach) ** 2)[:, None].astype(np.float32)


@lru_cache(maxsize=2)
def _hum(count: int, sfreq: float) -> np.ndarray:
    return np.sin(2 * np.pi * (50 * (np.arange(count) / sfreq) % 1).astype(np.float32))


def _generator(recipe: Recipe, source: str) -> np.random.Generator:
    return np.random.default_rng([*recipe.seed, zlib.crc32(source.encode())])


def _noise(recipe: Recipe, source: str, amplitude: np.ndarray, length: int) -> np.ndarray:
    """The Fourier coefficients of Gaussian noise of unit variance with the given amplitude spectrum."""
    draws = _generator(recipe, source).standard_normal(2 * len(amplitude), dtype=np.float32).view(np.complex64)
    draws *= amplitude * (length / 2 / np.linalg.norm(amplitude))
    return draws


def _background(recipe: Recipe, channels: tuple[str, ...], freq: np.ndarray, length: int) -> np.ndarray:
    """The Fourier coefficients of each channel's 1/f noise at 1 µV: its own, and its share of four sources."""
    key = (recipe.seed, recipe.sfreq, length, recipe.exponent, channels)
    if (spectra := BACKGROUNDS.get(key)) is None:
        # The knee levels the 1/f rise off near 1 Hz, and the last factor is the amplifier's high-pass.
        pink = (1 + freq**2) ** np.float32(-recipe.exponent / 4) * freq / np.sqrt(freq**2 + np.float32(0.3**2))
        shared = [0.9 * _fade(channels, place, 0.75) for place in _BACKGROUND_SOURCES]
        spectra = np.stack([_noise(recipe, name, pink, length) for name in channels])
        parts = spectra.view(np.float32)  # Real weights on real and imaginary parts are the quicker.
        parts *= 0.5
        for number, weights in enumerate(shared):
            parts += weights * _noise(recipe, f"background {number}", pink, length).view(np.float32)
        parts /= np.sqrt(0.25 + sum(weights**2 for weights in shared))
        if len(channels) <= _MOST_CHANNELS_REMEMBERED:
            BACKGROUNDS.put(key, spectra, spectra.nbytes)
    return spectra


def _swell(recipe: Recipe, number: int, count: int) -> np.ndarray:
    """A rhythm's slowly changing strength: straight lines between a random value for each second."""
    seconds = np.arange(recipe.duration_s + 2)
    values = np.exp(0.3 * _generator(recipe, f"swell {number}").standard_normal(len(seconds)) - 0.07)
    if recipe.sfreq % 1:
        return np.interp(np.arange(count) / recipe.sfreq, seconds, values).astype(np.float32)
    values, ramp = values.astype(np.float32), np.arange(recipe.sfreq, dtype=np.float32) / np.float32(recipe.sfreq)
    return (values[:-1, None] + np.diff(values)[:, None] * ramp).ravel()[:count]


def synthesise(recipe: Recipe, channels: list[str]) -> np.ndarray:
    """Microvolts, a row a channel. Each source has its own seed, so a channel is the same in any company."""
    names, count = tuple(channels), round(recipe.duration_s * recipe.sfreq)
    length = fft.next_fast_len(count, real=True)
    freq = fft.rfftfreq(length, 1 / recipe.sfreq).astype(np.float32)

    # A row for each rhythm and then for each channel's background, since one transform of all is the quickest.
    spectra = np.zeros((len(recipe.rhythms) + len(names), len(freq)), dtype=np.complex64)
    for number, rhythm in enumerate(recipe.rhythms):
        first, last = np.searchsorted(freq, rhythm.hz + np.array([-6, 6]) * rhythm.width_hz)
        if rhythm.rms > 0 and last > first:
            # Heavier tails than a Gaussian, as resonances have.
            peak = (1 + ((freq[first:last] - rhythm.hz) / rhythm.width_hz) ** 2 / 3) ** -1.5
            spectra[number, first:last] = _noise(recipe, f"rhythm {number}", peak, length)
    spectra[len(recipe.rhythms) :] = _background(recipe, names, freq, length)
    waves, samples = np.split(fft.irfft(spectra, length)[:, :count], [len(recipe.rhythms)])
    samples *= np.float32(recipe.background_rms)
    for number, (rhythm, wave) in enumerate(zip(recipe.rhythms, waves, strict=True)):
        wave *= _swell(recipe, number, count)
        samples += np.float32(rhythm.rms) * _fade(names, rhythm.place, rhythm.reach) * wave

    rng = _generator(recipe, "blinks")
    shape = np.hanning(round(0.4 * recipe.sfreq)) ** 2
    for per_minute, sizes_uv in ((recipe.blinks_per_minute, (170, 300)), (recipe.small_blinks_per_minute, (40, 100))):
        for start in rng.integers(0, count, rng.poisson(per_minute * recipe.duration_s / 60)):
            blink = rng.uniform(*sizes_uv) * shape[: count - start]
            samples[:, start : start + len(blink)] += _fade(names, (0, 1.15), 0.45) * blink
    if recipe.sfreq > 100:
        samples += recipe.line_uv * _hum(count, recipe.sfreq)
    return samples * np.array([recipe.gains[name] for name in channels])[:, None]


def channel_names(*, with_af: bool) -> list[str]:
    return [*TEN_TWENTY[:2], *(["AF3", "AF4"] if with_af else []), *TEN_TWENTY[2:]]


@dataclass(frozen=True)
class Synthesiser:
    """A cohort's loader that makes each recording when it is asked for."""

    recipes: Mapping[str, Recipe]
    suits_threads: ClassVar[bool] = True

    def identify(self, row: Row) -> Hashable:
        return row["file"]

    def load(self, row: Row, channels: list[str] | None) -> xr.DataArray:
        recipe = self.recipes[row["file"]]
        names = list(recipe.gains)
        if channels is not None:
            names = [names[position] for position in find_channels(names, channels, row["file"])]
        x = as_recording(synthesise(recipe, names), recipe.sfreq, names, source=row["file"])
        return x.assign_attrs(other_channels=", ".join(name for name in recipe.gains if name not in names))
