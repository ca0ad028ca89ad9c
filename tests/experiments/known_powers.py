"""Cohorts whose log powers are known beforehand: each row is a few seconds of two sines, on one faint noise."""

import numpy as np
import pandas as pd

import eegkit as ek

SFREQ, SECONDS = 64, 4
BANDS = {"alpha": (8, 13), "beta": (18, 26)}
OPTIONS = {"bands": BANDS, "threshold": None}


def cohort_of(logs, **columns):
    """``logs`` is (row, channel, band) at O1 and O2, or just alpha at O1. The rows of a ``file`` follow each other."""
    if np.ndim(logs) == 1:
        logs, alpha = np.random.default_rng(99).normal(0, 0.2, (len(logs), 2, 2)), logs
        logs[:, 0, 0] = alpha
    waves = np.sin(2 * np.pi * np.outer([10, 22], np.arange(SFREQ * SECONDS) / SFREQ))
    samples = np.sqrt(2 * np.exp(logs)) @ waves + np.random.default_rng(0).normal(0, 0.01, SFREQ * SECONDS)
    table = pd.DataFrame({"file": [f"take{row:03}" for row in range(len(logs))], **columns})
    recordings = {
        file: ek.as_recording(np.hstack(samples[rows.index]), SFREQ, ["O1", "O2"])
        for file, rows in table.groupby("file")
    }
    if "file" in columns:
        table = table.assign(onset=SECONDS * table.groupby("file").cumcount(), duration=SECONDS)
    return ek.as_cohort(recordings, {"subject": list(recordings)}).with_table(table)


def people(count, each=1):
    return np.repeat([f"p{number:02}" for number in range(count)], each)


def logs_in(result, channel="O1", band="alpha"):
    return np.log(result["case_power"].sel(channel=channel, band=band).values)
