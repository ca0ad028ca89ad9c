"""Benchmarks: `python -m tests.benchmarks [NAME ...]`. Each prints ratios beside a peer, or plain measurements.

Lessons can be named after tuning, as in `tuning 03 07`.
"""

import os
import platform
import sys
from importlib import import_module

NAMES = (
    "band_power",
    "band_search",
    "methods",
    "check",
    "many_trials",
    "long_recording",
    "dashboards",
    "tuning",
    "kernel_memory",
    "classroom",
    "rush",
    "large_upload",
    "recording",
)

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    jobs = []
    for word in sys.argv[1:] or NAMES:
        if word in NAMES:
            jobs.append([word])
        elif jobs and jobs[-1][0] == "tuning":
            jobs[-1].append(word)
        else:
            raise SystemExit(f"There is no benchmark {word}. There are: {', '.join(NAMES)}.")
    for name, *arguments in jobs:
        print(f"\n## {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").main(*arguments)
