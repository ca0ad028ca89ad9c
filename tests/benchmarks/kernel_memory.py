"""Each lesson in a kernel of its own: simulated data, eegmat with every button pressed, then 200 moves of a control."""

import os

from jupyter_client.manager import start_new_kernel

from tests.notebook_runner import code_cells

MOVES = {
    "01_recordings": ("window_s", 3, 4),
    "02_filter_design": ("order", 100, 200),
    "03_power_ratios": ("tilt", 0.3, 0.6),
    "04_spectral_centroid": ("k", 3, 7),
    "05_calmness_index": ("iteration", 0, 2),
    "06_band_search": ("f4", 10.5, 10.75),
    "07_wavelet_helm": ("band", "theta", "beta"),
    "08_test_battery": ("relax", 5, 9),
    "09_does_it_hold": ("spread", 0.5, 1.5),
}
USE = """
import resource, psutil
if lesson.picker:
    lesson.set(source="eegmat")
for key, step in lesson.graph.steps.items():
    if step.start_label and key not in ("power", "variants"):  # these two repeat what the others do
        lesson.start(key)
key, *values = {moves}
step, sizes = lesson.graph.provider(key), []
lesson.graph.worker.wake = lambda: None
for count in (10, 100):
    for value in values * count:
        step.controls[key].set(value)
        lesson.graph.worker.run_now(step)
    sizes.append(psutil.Process().memory_info().rss >> 20)
assert not any(step.error for step in lesson.graph.steps.values())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
print(f"{name}: {{sizes[0]}} MB, after 200 more moves {{sizes[1]}} MB, peak {{peak}} MB")
"""


def print_text(message):
    if message["msg_type"] == "stream":
        print(message["content"]["text"], end="", flush=True)


def main():
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"}
    for name, moves in MOVES.items():
        manager, client = start_new_kernel(env=env, extra_arguments=["--IPKernelApp.log_level=ERROR"])
        try:
            for cell in (*code_cells(name), USE.format(name=name, moves=moves)):
                reply = client.execute_interactive(cell, output_hook=print_text)["content"]
                assert reply["status"] == "ok", reply
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)
