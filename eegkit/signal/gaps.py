"""Where one channel's samples are missing or stuck, and how a filter gets across."""

import numpy as np

_FLAT_S = 0.1
_RAILED_S = 0.02


def stretches(present: np.ndarray) -> list[slice]:
    """The unbroken runs of a mask.

    >>> stretches(np.array([True, True, False, True]))
    [slice(0, 2, None), slice(3, 4, None)]
    """
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def stuck_samples(row: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the samples that are flat, and of those held at the channel's highest or lowest value."""
    flat, railed = np.zeros((2, len(row)), dtype=bool)
    edges = np.flatnonzero(np.diff(row[1:] == row[:-1], prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2] + 1
    long_enough = stops - starts >= max(4, _RAILED_S * sfreq)
    if long_enough.any():
        low, high = np.nanmin(row), np.nanmax(row)
        for start, stop in zip(starts[long_enough], stops[long_enough], strict=True):
            if low < high and row[start] in (low, high):
                railed[start:stop] = True
            elif stop - start >= _FLAT_S * sfreq:
                flat[start:stop] = True
    return flat, railed


def bridge(row: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """A copy with straight lines across the missing samples, so that a filter can pass over them."""
    if missing.all():
        return np.zeros_like(row)
    bridged = row.copy()
    if missing.any():
        bridged[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), row[~missing])
    return bridged
