"""Run by an installed kit's own Python: a short piece of work for each library that it depends on."""

import struct
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

import eegkit as ek


def write_xdf(path, samples, sfreq):
    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, 1) + content

    header = (
        f"<info><name>made</name><type>EEG</type><channel_count>{samples.shape[1]}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>float32</channel_format><desc/></info>"
    )
    rows = [struct.pack(f"<Bd{len(row)}f", 8, number / sfreq, *row) for number, row in enumerate(samples)]
    body = struct.pack("<BI", 4, len(rows)) + b"".join(rows)
    footer = f"<info><sample_count>{len(rows)}</sample_count></info>"
    path.write_bytes(b"XDF:" + chunk(2, header.encode()) + chunk(3, body) + chunk(6, footer.encode()))


def read_recordings(folder):
    cohort = ek.datasets.example()
    assert len(cohort) == 20
    x = cohort.load(0)
    mne.set_log_level("ERROR")
    ek.to_mne(x).save(folder / "x_raw.fif")
    scipy.io.savemat(folder / "x.mat", {"data": x.values})
    table = pd.DataFrame(x.values.T, columns=x.channel.values).head(2000)
    table.to_csv(folder / "x.csv", index=False)
    table.to_excel(folder / "x.xlsx", index=False)
    np.testing.assert_allclose(ek.read(folder / "x_raw.fif"), x, atol=1e-3)
    for name in ("x.mat", "x.csv", "x.xlsx"):
        copy = ek.read(folder / name, ek.sampling_rate(x), "uV")
        np.testing.assert_allclose(copy[:, :2000], x[:, :2000], atol=1e-3)
    epochs = mne.make_fixed_length_epochs(ek.to_mne(x), 2.0)
    epochs.save(folder / "x-epo.fif")
    assert len(ek.read_cohort(folder / "x-epo.fif")) == len(epochs)
    write_xdf(folder / "x.xdf", table.to_numpy(), ek.sampling_rate(x))
    np.testing.assert_allclose(ek.read(folder / "x.xdf", unit="uV"), x[:, :2000], atol=1e-3)


def run_methods(folder):
    for method, study, subjects, seconds in [("calmness", "calmness", 8, 60), ("eiq", "eiq", 2, 5)]:
        result = ek.methods.get(method).run(ek.datasets.simulate(study, subjects=subjects, duration_s=seconds))
        assert ek.summary(result)["checked"]["verdict"]
        ek.save_result(result, folder / "result.nc")
        xr.testing.assert_equal(ek.read_result(folder / "result.nc"), result)


if __name__ == "__main__":
    assert "site-packages" in ek.__file__, ek.__file__
    with tempfile.TemporaryDirectory() as scratch:
        read_recordings(Path(scratch))
        run_methods(Path(scratch))
