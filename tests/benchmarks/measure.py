import statistics
import subprocess
import sys
import time

import psutil


def race(rounds=5, **contenders):
    """Median seconds of each. They take turns, so that a slow spell of the machine hits all alike."""
    times = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def in_new_process(*arguments):
    """Seconds, peak resident MB and output of `python *arguments`."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.Error:
                break
            time.sleep(0.01)
        output = process.stdout.read()
    assert process.returncode == 0, arguments
    return time.perf_counter() - start, peak / 2**20, output
