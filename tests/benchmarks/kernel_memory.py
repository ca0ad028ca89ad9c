"""Each lesson in a kernel of `eegkit serve`: simulated data, eegmat with its buttons, then 200 moves of a control."""

import asyncio
import tempfile

from eegkit.server.kernels import WarmKernels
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
import psutil
lesson.graph.listening.set()
if lesson.picker:
    lesson.set(source="eegmat")
for key, step in lesson.graph.steps.items():
    if step.start_label and key not in ("power", "variants"):  # these two repeat what the others do
        lesson.start(key)
lesson.graph.wait()
key, *values = {moves}
step, sizes = lesson.graph.provider(key), []
lesson.graph.worker.wake = lambda: None
for count in (10, 100):
    for value in values * count:
        step.controls[key].set(value)
        lesson.graph.worker.run_now(step)
    sizes.append(psutil.Process().memory_full_info())
assert not any(step.error for step in lesson.graph.steps.values())
own, resident = ([getattr(size, kind) >> 20 for size in sizes] for kind in ("uss", "rss"))
print(f"{name}: its own {{own[1]}} MB ({{own[0]}} before the last 200 moves), with what it shares {{resident[1]}} MB")
"""


def print_text(message):
    if message["msg_type"] == "stream":
        print(message["content"]["text"], end="", flush=True)


async def measure(folder):
    kernels = WarmKernels(warm=0, connection_dir=folder)
    try:
        for name, moves in MOVES.items():
            client = kernels.get_kernel(kernel_id := await kernels.start_kernel()).client()
            client.start_channels()
            await client.wait_for_ready()
            for cell in (*code_cells(name), USE.format(name=name, moves=moves)):
                reply = (await client.execute_interactive(cell, output_hook=print_text))["content"]
                assert reply["status"] == "ok", reply
            client.stop_channels()
            await kernels.shutdown_kernel(kernel_id)
    finally:
        await kernels.shutdown_all()


def main():
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(measure(folder))
