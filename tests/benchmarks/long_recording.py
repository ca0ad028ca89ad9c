"""An hour of 64 channels at 500 Hz: read, clean, plot and band power."""

import tempfile
from pathlib import Path

import edfio
import numpy as np

from .measure import in_new_process

WORK = """
import sys, holoviews, eegkit as ek
x = ek.read(sys.argv[1])
cleaned = ek.clean(x)
holoviews.render(ek.plots.traces(x, cleaned))
print(x.shape, ek.band_power(ek.welch(cleaned), {"all": (1, 250)}).mean().item())
"""


def main():
    rng = np.random.default_rng(0)
    for suffix, file, signal in (("edf", edfio.Edf, edfio.EdfSignal), ("bdf", edfio.Bdf, edfio.BdfSignal)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"hour.{suffix}")
            file(
                [
                    signal(rng.normal(0, 10, 1_800_000), 500, label=f"EEG {n}", physical_dimension="uV")
                    for n in range(64)
                ]
            ).write(path)
            seconds, peak, output = in_new_process("-c", WORK, path)
        assert abs(float(output.split()[-1]) - 99.6) < 1
        print(f"{suffix}: {seconds:.1f} s, peak {peak:.0f} MB")
