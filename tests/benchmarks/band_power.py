"""The 72 eegmat files from disk to band power on 19 channels, in one process."""

import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np
import yasa

import eegkit as ek

from .measure import in_new_process, race

SCALING = """
import sys, time, eegkit as ek
cohort = ek.read_cohort(sys.argv[1])
ek.welch  # imported on first use
start = time.perf_counter()
power = cohort.map(lambda x: ek.band_power(ek.welch(x)))
print(len(power), time.perf_counter() - start)
"""


def with_eegkit(file):
    return ek.band_power(ek.welch(ek.read(file))).values


def with_mne(file):
    raw = mne.io.read_raw_edf(file, exclude=["EEG A2-A1", "ECG ECG"], preload=True, verbose="error")
    psd, freq = raw.compute_psd(fmax=45, n_fft=1000, n_overlap=500, verbose="error").get_data(return_freqs=True)
    masks = [(freq >= low) & (freq <= high) for low, high in ek.BANDS.values()]
    return 1e12 * np.stack([np.trapezoid(psd[:, mask], freq[mask]) for mask in masks], axis=1)


def with_yasa(file):
    raw = mne.io.read_raw_edf(file, exclude=["EEG A2-A1", "ECG ECG"], preload=True, verbose="error")
    bands = [(low, high, name) for name, (low, high) in ek.BANDS.items()]
    table = yasa.bandpower(
        raw, win_sec=2, relative=False, bands=bands, welch_kwargs={"average": "mean", "window": "hamming"}
    )
    return table[list(ek.BANDS)].to_numpy()


def main():
    files = sorted((ek.datasets.data_folder() / ek.datasets.eegmat().name).glob("*.edf"))
    ways = {"eegkit": with_eegkit, "MNE": with_mne, "MNE + YASA": with_yasa}
    values = {name: np.array([way(file) for file in files]) for name, way in ways.items()}
    np.testing.assert_allclose(values["eegkit"], values["MNE"], rtol=1e-4)
    # YASA integrates by Simpson's rule, so it agrees less closely.
    yasa_gap = np.median(np.abs(values["MNE + YASA"] / values["eegkit"] - 1))
    assert yasa_gap < 0.02
    print(f"Same numbers: MNE within 1e-4, YASA a median of {yasa_gap:.1%} apart.")
    seconds = race(9, **{name: lambda way=way: [way(file) for file in files] for name, way in ways.items()})
    print(", ".join(f"{name} {each:.2f} s" for name, each in seconds.items()))
    print(f"Ratio to the faster peer: {min(seconds['MNE'], seconds['MNE + YASA']) / seconds['eegkit']:.1f}")

    runs = {}
    for copies in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            names = {f"{copy}_{file.name}": file for copy in range(copies) for file in files}
            for name, file in names.items():
                shutil.copyfile(file, Path(folder, name))
            Path(folder, "cohort.csv").write_text("file,subject\n" + "".join(f"{name},{name}\n" for name in names))
            tries = [in_new_process("-c", SCALING, folder) for _ in range(3)]
        runs[copies] = np.median([(float(output.split()[1]), peak) for _, peak, output in tries], axis=0)
    print(
        f"Ten times the files: {runs[10][0] / runs[1][0]:.1f} times the time, peak {runs[1][1]:.0f} to "
        f"{runs[10][1]:.0f} MB"
    )
