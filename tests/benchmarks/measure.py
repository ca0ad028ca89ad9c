import contextlib
import statistics
import subprocess
import sys
import time
import zipfile

import psutil

from tests.browser.driver import PROJECT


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


def extract_commit(commit, folder):
    archive = folder / "released.zip"
    subprocess.run(["git", "archive", "--output", archive, commit], cwd=PROJECT, check=True)
    with zipfile.ZipFile(archive) as files:
        files.extractall(folder / "released")
    return folder / "released"


def _summed(server, measure):
    total, first = 0, psutil.Process(server.process.pid)
    for process in (first, *first.children(recursive=True)):
        with contextlib.suppress(psutil.Error):
            total += measure(process)
    return total


def shared_mb(server):
    """The proportional set size of a server and its kernels, which counts what they share once."""
    return _summed(server, lambda process: process.memory_full_info().pss) / 2**20


def wait_for_quiet(servers):
    """Until no kernel is starting or at work."""

    def cpu_s():
        return sum(_summed(server, lambda process: sum(process.cpu_times()[:2])) for server in servers)

    while True:
        before = cpu_s()
        time.sleep(1)
        if abs(cpu_s() - before) < 0.1:
            return
