"""Time and memory as a study grows to eegmmidb's size: 109 people with 90 trials of 4 s at 160 Hz."""

import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import eegkit as ek
from tests.helpers import write_edf

from .measure import in_new_process

SITES = ["Fp1", "Fp2", "AF3", "AF4", "Cz"]
JOBS = ("power_ratios", "spectral_centroid", "calmness", "eiq", "check")


def write_study(folder):
    """Six files of 15 trials a person. They hold noise, since only the size matters here."""
    rng = np.random.default_rng(0)
    rows = []
    for person in range(109):
        for run in range(6):
            file = write_edf(
                folder / f"{person}-{run}.edf", ek.as_recording(rng.normal(0, 10, (5, 19_200)), 160, SITES)
            )
            labels = rng.permutation(["left", "right"] * 8)[:15]
            rows += [(file.name, f"s{person}", 8 * trial, 4, label) for trial, label in enumerate(labels)]
    pd.DataFrame(rows, columns=["file", "subject", "onset", "duration", "condition"]).to_csv(
        folder / "cohort.csv", index=False
    )


def run(job, folder, people):
    warnings.simplefilter("ignore")
    cohort = ek.read_cohort(folder)
    cohort = cohort.with_table(cohort.table[: 90 * int(people)])
    work = ek.check if job == "check" else ek.methods.get(job).run
    start = time.process_time()
    (partial(work, trim_s=0) if job == "calmness" else work)(cohort)
    print(time.process_time() - start)


def main(jobs=JOBS):
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder))
        for job in jobs:
            (_, _, small), (_, peak, large) = (in_new_process("-m", __spec__.name, job, folder, n) for n in (27, 109))
            growth = float(large) / float(small)
            print(
                f"{job}: {float(large):.0f} s of CPU, {peak:.0f} MB; {growth:.1f}x the time for 4.0x the rows",
                flush=True,
            )


if __name__ == "__main__":
    run(*sys.argv[1:])
