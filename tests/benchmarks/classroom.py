"""Ten browsers on one server. Memory is proportional set size, which counts shared libraries once."""

import contextlib
import time

from tests.benchmarks.measure import shared_mb
from tests.browser.driver import Server, Tab, chromium


def main():
    with chromium() as browser, Server("serve") as server, contextlib.ExitStack() as stack:
        time.sleep(10)
        idle = shared_mb(server)
        tabs = [stack.enter_context(Tab.lesson(browser, server, "03_power_ratios")).first_plot() for _ in range(10)]
        for label, value in (("Data", "eegmat"), ("Equations", "original"), ("Filter", "equiripple")):
            for tab in tabs:
                tab.set(label, value)
            assert not any(tab.settle().errors() for tab in tabs)
        print(
            f"Idle with two warm kernels: {idle:.0f} MB. Each of ten students on eegmat: "
            f"{(shared_mb(server) - idle) / 10:.0f} MB"
        )
