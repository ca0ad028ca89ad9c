"""The peak memory of a lesson's kernel with the largest upload: 99 MB of EDF, tiled from the public recordings."""

import os
import tempfile
from pathlib import Path

import edfio
import numpy as np
from jupyter_client.manager import start_new_kernel

import eegkit as ek
from tests.notebook_runner import code_cells

from .kernel_memory import print_text

SAMPLES = 98 * 2**20 // 2  # The marks take the rest.
BLOCK_S = 60
LESSONS = ("11_your_own_study", "01_recordings", "02_filter_design")
USE = """
import re
from pathlib import Path

def peak_mb():
    assert not (errors := [step.error for step in lesson.graph.steps.values() if step.error]), errors
    # getrusage would count the memory of the process that started this one.
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) >> 10

lesson.set(source="upload")
path = Path({path!r})
sent = dict(name=path.name, type="", size=path.stat().st_size, last_modified=0)
lesson.picker.files.widget.set_state(dict(value=[sent | dict(content=memoryview(path.read_bytes()))]))
lesson.graph.wait()
if "prediction" in lesson.graph.steps:
    lesson.set(predicted="none")
    own = dict(blinks="ica", reference="average", faulty="interpolate")
else:
    own = dict(prepare_notch=True, prepare_blinks="ica", prepare_reference="average", prepare_faulty="interpolate")
plain = peak_mb()
lesson.set(**own)
assert lesson["result"] is not None
print(f"{name}, {{path.stem}}: {{plain}} MB, with ICA, average reference and rebuilt channels {{peak_mb()}} MB")
"""


def write_tiled(path, first, second, samples=SAMPLES):
    """Two recordings take turns under their marks. The fourth channel is dead, so that there is one to rebuild."""
    sfreq = round(ek.sampling_rate(first))
    seconds = samples // len(first) // sfreq
    pair = np.hstack([x.values[:, : BLOCK_S * sfreq] for x in (first, second)])
    pair[3] = 0
    signals = [
        edfio.EdfSignal(np.resize(row, seconds * sfreq).astype(float), sfreq, label=name, physical_dimension="uV")
        for name, row in zip(first["channel"].values.tolist(), pair, strict=True)
    ]
    marks = [edfio.EdfAnnotation(n * BLOCK_S, BLOCK_S, "AB"[n % 2]) for n in range(seconds // BLOCK_S)]
    edfio.Edf(signals, annotations=marks).write(path)
    return path


def uploads(folder):
    eyes, eegmat = ek.datasets.eegmmidb_eyes(1), ek.datasets.eegmat()
    few = ["Fp1", "Fp2", "C3", "C4", "Cz", "Pz", "O1", "O2"]  # Less the dead one, too few for ICA: blinks are rejected.
    yield write_tiled(folder / "64 channels.edf", eyes.load(0), eyes.load(1))
    yield write_tiled(folder / "19 channels.edf", eegmat.load(0), eegmat.load(1))
    yield write_tiled(folder / "8 channels.edf", eegmat.load(0, few), eegmat.load(1, few))


def measure(name, path):
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    manager, client = start_new_kernel(env=env, extra_arguments=["--IPKernelApp.log_level=ERROR"])
    try:
        for cell in (*code_cells(name), USE.format(name=name, path=str(path))):
            reply = client.execute_interactive(cell, output_hook=print_text)["content"]
            assert reply["status"] == "ok", reply
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def main():
    with tempfile.TemporaryDirectory() as folder:
        for path in uploads(Path(folder)):
            for name in LESSONS:
                measure(name, path)
