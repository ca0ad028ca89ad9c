"""How far marks lie from their samples, beside BrainFlow's own markers; and how the live view keeps up."""

import contextlib
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

import eegkit as ek
from eegkit.acquisition.connecting import connect
from eegkit.acquisition.cueing import cues_for, follow, recording_of
from eegkit.acquisition.protocols import Protocol
from tests.acquisition.cyton import MICROVOLTS_A_COUNT, RATE, Cyton
from tests.browser.driver import Server, Tab, chromium

WATCH = """seconds => new Promise(done => {
    const drawn = [];
    let ticks = 0;
    const tick = () => (ticks++, requestAnimationFrame(tick));
    tick();
    document.querySelector(".ek-live").addEventListener("ek-drawn", ({detail}) => drawn.push(detail));
    setTimeout(() => done({ticks, drawn}), 1000 * seconds);
})"""


@contextlib.contextmanager
def busy(count):
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def mark_errors_ms():
    """Of the kit's marks, and of markers that BrainFlow was given at the same moments. A sample holds its number."""
    numbers, rng, stop = np.arange(100 * RATE), np.random.default_rng(0), threading.Event()
    lost = [*rng.choice(numbers[RATE:], 100), *range(7000, 7400)]
    with (
        Cyton(np.tile(numbers * MICROVOLTS_A_COUNT, (8, 1)), lost=lost, pace=1.002) as cyton,
        connect("cyton", cyton.port) as recorder,
        tempfile.TemporaryDirectory() as folder,
    ):
        shim, rows, moments = recorder.device._shim, [], []
        fetch = shim.get_board_data
        shim.get_board_data = lambda: (rows.append(fetch()), rows[-1])[1]

        def give(number, _):
            moments.append(time.perf_counter())
            shim.insert_marker(number + 1)
            return moments[-1]

        with recording_of("p1", recorder, Path(folder), "blocks", stop) as take:
            follow(cues_for(Protocol(["a", "b"], 2.13, 20), recorder, take), recorder, stop, give)
        cohort = ek.read_cohort(take.path)
        first = cohort.load(0, whole=True)[0, 0].item() / MICROVOLTS_A_COUNT
        ours = first + RATE * cohort.table["onset"].to_numpy()
        rows = np.hstack(rows)
        theirs = rows[1, rows[shim.get_marker_channel(0)] > 0][:40] / MICROVOLTS_A_COUNT
    return [1000 * np.abs(cyton.moment_of(samples) - moments[:40]) for samples in (ours, theirs)]


def live_view(tab, seconds=30):
    seen = tab.page.evaluate(WATCH, seconds)
    frames, behind = (np.array([each[key] for each in seen["drawn"]]) for key in ("frame", "behindS"))
    new = len(set(frames)) / seconds
    return (
        f"{new:.0f} new frames a second, {new / seen['ticks'] * seconds:.2f} of the browser's own rate; the newest "
        f"sample is {1000 * np.median(behind):.0f} ms old (at most {1000 * behind.max():.0f}, and "
        f"{1000 * np.median(behind[-50:]):.0f} in the end)"
    )


def main():
    for loops in (0, 2 * os.cpu_count()):
        with busy(loops):
            ours, theirs = mark_errors_ms()
        print(
            f"{loops} busy processes: 40 marks are off by {np.median(ours):.1f} ms (at most {ours.max():.1f}); "
            f"insert_marker's by {np.median(theirs):.0f} (at most {theirs.max():.0f})",
            flush=True,
        )
    with chromium() as browser, Server("serve") as server, Tab.lesson(browser, server, "11a_record_your_own") as tab:
        tab.first_plot().settle()
        for headset in ("Replay: simulated EEG", "BrainFlow's test signal"):
            tab.set("Headset", headset).press("Connect").wait_for("No samples lost")
            tab.page.locator(".ek-live").scroll_into_view_if_needed()
            for loops in (0, 2 * os.cpu_count()):
                with busy(loops):
                    print(f"{headset}, {loops} busy processes: {live_view(tab)}", flush=True)
            tab.press("Disconnect")
