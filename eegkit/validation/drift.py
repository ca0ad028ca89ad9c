"""Taking a steady drift out of each session, so that it cannot pass for a difference between labels."""

import numpy as np


def can_fit_drift(codes: np.ndarray, sessions: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each row, whether a label comes back in its session. Only then is a slope more than a step between labels."""
    fits = np.zeros(len(codes), dtype=bool)
    for session in np.unique(sessions):
        own = np.flatnonzero(sessions == session)
        in_time = codes[own[np.argsort(times[own], kind="stable")]]
        labels = len(set(in_time))
        fits[own] = labels > 1 and 1 + np.count_nonzero(np.diff(in_time)) > labels
    return fits


def drift_of(values: np.ndarray, codes: np.ndarray, sessions: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The part of (row, ...) ``values`` that is a straight line in time, fitted in each session beside the labels.

    It is 0 in the middle of a session, and wherever no line can be fitted. Rows that are NaN take no part.
    """
    flat = values.reshape(len(values), -1)
    drift, fits = np.zeros(flat.shape), can_fit_drift(codes, sessions, times)
    for session in np.unique(sessions[fits]):
        own = np.flatnonzero(sessions == session)
        present, since = np.isfinite(flat[own]), times[own] - times[own].mean()
        alike = 1.0 * (codes[own, None] == np.unique(codes[own]))
        # Measured from the mean time of its own label, a row's time says nothing of its label.
        middles = (alike.T * since) @ present / np.maximum(alike.T @ present, 1)
        apart = np.where(present, since[:, None] - alike @ middles, 0)
        spread = np.sum(apart**2, axis=0)
        slope = np.sum(apart * np.where(present, flat[own], 0), axis=0) / np.where(spread > 1e-9, spread, np.inf)
        drift[own] = since[:, None] * slope
    return drift.reshape(values.shape)
