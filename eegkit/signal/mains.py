"""Finding and removing mains hum."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import signal

from .._util.cache import repeatable
from ..core.recording import add_note, as_recording, from_rows, sampling_rate, time_rows
from ..errors import require_number
from .gaps import bridge, stretches, stuck_samples
from .spectra import welch

_MAINS_HZ = (50, 60)
_HALF_WIDTH_HZ = 1.5  # Real hum swells and fades, which widens its line.
_LOWEST_HZ = 46  # A harmonic that folds back below this lies among the rhythms, and stays.
_SEARCHED_S = 300
_COSTLY_UV = 10  # RMS. More than this takes a noticeable part of the room under the limit.


class Line(NamedTuple):
    hz: float
    rms_uv: float  # in the channel that has most


def _harmonics(mains: float, sfreq: float) -> list[float]:
    """The multiples of ``mains``, with the first few above the Nyquist frequency where they fold back to."""
    multiples = mains * np.arange(1, max(5, int(sfreq / 2 / mains)) + 1)
    folded = np.abs(multiples - sfreq * np.round(multiples / sfreq))
    return [hz for hz in folded.tolist() if hz >= min(_LOWEST_HZ, mains)]


def mains_lines(x: xr.DataArray, mains: float | None = None) -> list[Line]:
    """The lines of 50 or 60 Hz hum that stand out of the spectrum; or all of those of the given ``mains``."""
    sfreq, rows = sampling_rate(x), time_rows(x)
    if rows.shape[1] < sfreq or sfreq < 2 * _LOWEST_HZ:
        return [] if mains is None else [Line(hz, np.nan) for hz in _harmonics(mains, sfreq)]
    # Spread over the recording, because hum may come and go.
    seconds = rows[:, : int(rows.shape[1] // round(sfreq)) * round(sfreq)].reshape(len(rows), -1, round(sfreq))
    sample = seconds[:, :: -(-seconds.shape[1] // _SEARCHED_S)].reshape(len(rows), -1)
    psd = welch(as_recording(np.array([bridge(row, ~np.isfinite(row)) for row in sample]), sfreq), 1.0, 0, "hann")
    freq, power = psd["freq"].values, psd.values
    windows = sample.shape[1] / sfreq
    beyond_chance = 1.3 + 7 / np.sqrt(windows) + 10 / windows

    lines: list[Line] = []
    for candidate in _MAINS_HZ if mains is None else (mains,):
        for hz in _harmonics(candidate, sfreq):
            near = np.abs(freq - hz) <= 2.5
            sides = [np.abs(freq - hz - shift) <= 2.5 for shift in (-6, 6)]
            floor = np.max([np.median(power[:, side], axis=1) for side in sides if side.any()], axis=0)
            excess = np.maximum(power[:, near] - floor[:, None], 0)
            has_line = (power[:, near].max(axis=1) > beyond_chance * floor) & (excess.sum(axis=1) > 1e-3)
            if has_line.any():
                strongest = excess[np.argmax(excess.sum(axis=1) * has_line)]
                # A device's clock can be a percent off, and the line with it.
                line = Line(float(strongest @ freq[near] / strongest.sum()), float(np.sqrt(strongest.sum() * freq[1])))
            elif mains is not None:
                line = Line(hz, 0.0)
            else:
                continue
            if all(abs(line.hz - other.hz) > 1 for other in lines):
                lines.append(line)
    return lines


def _lead_in(samples: np.ndarray, lines_hz: list[float], sfreq: float) -> np.ndarray:
    """A second to put before the samples, in which their hum goes on in phase, so that the filter has settled."""
    count = round(sfreq)
    time = np.arange(-count, min(len(samples), count + 1)) / sfreq
    phases = 2 * np.pi * np.outer(time, lines_hz)
    design = np.column_stack([np.ones_like(time), time, np.cos(phases), np.sin(phases)])
    fitted = min(len(samples), count // 3)
    weights = np.linalg.lstsq(design[count : count + fitted], samples[:fitted], rcond=1e-4)[0]
    hum = design[:, 2:] @ weights[2:]
    rest = samples[: count + 1] - hum[count:]
    return hum[:count] + np.pad(rest, (count, 0), "reflect", reflect_type="odd")[:count]


def _remove(x: xr.DataArray, lines: list[Line]) -> xr.DataArray:
    sfreq, lines_hz = sampling_rate(x), [line.hz for line in lines]
    sections = np.vstack(
        [
            signal.butter(2, (hz - _HALF_WIDTH_HZ, hz + _HALF_WIDTH_HZ), "bandstop", fs=sfreq, output="sos")
            if hz + _HALF_WIDTH_HZ < 0.499 * sfreq
            else signal.butter(4, hz - _HALF_WIDTH_HZ, "lowpass", fs=sfreq, output="sos")
            for hz in lines_hz
        ]
    )
    rows = time_rows(x).copy()
    for row in rows:
        # Flat and railed stretches stay as they are, so that cleaning still knows them.
        flat, railed = stuck_samples(row, sfreq)
        for part in stretches(np.isfinite(row) & ~flat & ~railed):
            samples = row[part].astype(float)
            if len(samples) < max(0.05 * sfreq, 2 * len(lines) + 4):
                row[part] = np.nan  # Too few samples to tell the hum from the rest.
                continue
            before, after = _lead_in(samples, lines_hz, sfreq), _lead_in(samples[::-1], lines_hz, sfreq)[::-1]
            filtered = signal.sosfiltfilt(sections, np.concatenate([before, samples, after]), padtype=None)
            row[part] = filtered[len(before) : -len(after)]
    return from_rows(x, rows).assign_attrs(removed_hz=[round(hz, 2) for hz in lines_hz])


@repeatable
def notch(x: xr.DataArray, mains: float | None = None) -> xr.DataArray:
    """Remove mains hum: 50 or 60 Hz and the harmonics, each 3 Hz wide.

    Parameters
    ----------
    x
        A recording, or any array with ``time``.
    mains
        The hum's frequency, from 10 Hz to half the rate, to remove its lines whether they stand out or not. By
        default they are found in the spectrum, and a recording without any comes back as it is.

    Returns
    -------
    xarray.DataArray
        The recording in µV without them. If any were removed, ``attrs["removed_hz"]`` lists them.

    Examples
    --------
    >>> import numpy as np
    >>> import eegkit as ek
    >>> time = np.arange(2500) / 250
    >>> x = ek.notch(ek.as_recording(500 * np.sin(2 * np.pi * 60 * time), 250))
    >>> x.removed_hz, bool(abs(x).max() < 1)
    ([60.0], True)
    """
    if mains is not None:
        require_number("mains", mains, 10, sampling_rate(x) / 2)
    lines = mains_lines(x, mains)
    return _remove(x, lines) if lines else x


def without_costly_hum(x: xr.DataArray) -> xr.DataArray:
    """`notch`, with a note, but only if the hum is strong enough to get epochs rejected."""
    lines = mains_lines(x)
    strongest = max(lines, key=lambda line: line.rms_uv, default=None)
    if strongest is None or strongest.rms_uv < _COSTLY_UV:
        return x
    return add_note(_remove(x, lines), "hum_removed", f"removed strong mains hum at {strongest.hz:.0f} Hz.")
