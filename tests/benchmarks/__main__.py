"""Benchmarks: `python -m tests.benchmarks [NAME ...]`. Each prints ratios beside a peer, or plain measurements."""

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
    "kernel_memory",
    "classroom",
)

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        import_module(f"tests.benchmarks.{name}").main()
