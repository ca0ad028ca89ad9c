"""eegmat, measured once, as noise to plant effects in."""

from functools import cache

import numpy as np
import xarray as xr

import eegkit as ek
from tests.conftest import public

BLOCK_S = 30


@cache
def spectra() -> tuple[xr.DataArray, xr.DataArray]:
    """Rest as (case, block, channel, freq), and arithmetic as (case, channel, freq), of those who rested 150 s."""
    folder, found = public("eegmat").loader.folder, []
    for number in range(36):
        rest, task = (ek.read(folder / f"Subject{number:02}_{part}.edf") for part in (1, 2))
        if rest["time"][-1] > 5 * BLOCK_S:
            blocks = ek.segment(ek.adaptive_clean(rest.sel(time=slice(0, 5 * BLOCK_S))), BLOCK_S)
            found.append([ek.welch(x).sel(freq=slice(0, 45)) for x in (blocks, ek.adaptive_clean(task))])
    rest, task = (xr.concat(each, "case").astype(float) for each in zip(*found, strict=True))
    return rest.rename(piece="block").transpose("case", "block", "channel", "freq"), task


def rise(freq: np.ndarray, band: str, times: float) -> np.ndarray:
    low, high = ek.BANDS[band]
    return np.where((freq >= low) & (freq <= high), times, 1.0)


def tilt(freq: np.ndarray, exponent: float) -> np.ndarray:
    return (np.maximum(freq, 0.25) / 10) ** exponent


def filtered(x: xr.DataArray, change) -> xr.DataArray:
    """The recording with its power multiplied by ``change(freq)``."""
    length = x.sizes["time"]
    gain = np.sqrt(change(np.fft.rfftfreq(length, 1 / ek.sampling_rate(x))))
    return x.copy(data=np.fft.irfft(np.fft.rfft(x.values) * gain, length))


@cache
def blocks() -> list[list[xr.DataArray]]:
    """Twelve blocks of 12 s for each of those people, at four channels and 128 Hz."""
    folder = public("eegmat").loader.folder
    rests = (ek.read(folder / f"Subject{number:02}_1.edf", channels=["F3", "F4", "O1", "O2"]) for number in range(36))
    long_enough = [ek.resample(x, 128) for x in rests if x["time"][-1] > 5 * BLOCK_S]
    return [[x.isel(time=slice(i * 12 * 128, (i + 1) * 12 * 128)) for i in range(12)] for x in long_enough]


def study(design: str, count: int, change, seed: int, channels=slice(None)) -> ek.Cohort:
    """``count`` people or blocks in all. In the second state, ``change`` multiplies the power of ``channels``."""
    rng, people = np.random.default_rng(seed), blocks()
    subjects, each = {"paired": (count, 2), "groups": (count, 1), "blocks": (1, count)}[design]
    chosen = rng.permutation(len(people))[:subjects]
    parts = [(person, block) for person in chosen for block in rng.permutation(12)[:each]]
    recordings = [people[person][block].copy() for person, block in parts]
    for x in recordings[1::2]:
        x[channels] = filtered(x, change)[channels]
    labels = {"subject": [f"p{person}" for person, _ in parts], "condition": ["a", "b"] * (len(parts) // 2)}
    return ek.as_cohort(recordings, labels)
