"""Ten browsers on one server. Memory is proportional set size, which counts shared libraries once."""

import contextlib
import time

import psutil

from tests.browser.driver import Server, Tab, chromium


def megabytes(server):
    return (
        sum(process.memory_full_info().pss for process in (psutil.Process(server.process.pid), *server.kernels()))
        / 2**20
    )


def main():
    with chromium() as browser, Server("serve") as server, contextlib.ExitStack() as stack:
        time.sleep(10)
        idle = megabytes(server)
        tabs = [stack.enter_context(Tab.lesson(browser, server, "03_power_ratios")).first_plot() for _ in range(10)]
        for label, value in (("Data", "eegmat"), ("Equations", "original"), ("Filter", "equiripple")):
            for tab in tabs:
                tab.set(label, value)
            assert not any(tab.settle().errors() for tab in tabs)
        print(
            f"Idle with two warm kernels: {idle:.0f} MB. Each of ten students on eegmat: "
            f"{(megabytes(server) - idle) / 10:.0f} MB"
        )
