"""Each lesson's kernel, on simulated data and then on eegmat, over 200 moves of a control."""

import time

from tests.browser.driver import Server, Tab, chromium

from .dashboards import LIGHT_CONTROLS, repaint_ms


def main():
    with chromium() as browser:
        for name, controls in list(LIGHT_CONTROLS.items())[1:]:
            with Server("serve", "--warm", 0) as server, Tab.lesson(browser, server, name) as tab:
                tab.first_plot().settle()
                if tab.control("Data").count():
                    tab.set("Data", "eegmat").wait_for("36 people at rest").settle()
                for button in tab.page.locator(".ek-controls .ek-start:visible").all():
                    button.click()
                    tab.page.set_default_timeout(600_000)
                    time.sleep(1)
                    tab.settle()
                (kernel,) = server.kernels()
                label, values = next(iter(controls.items()))
                sizes = []
                for moves in (10, 100):
                    for value in values * moves:
                        repaint_ms(tab, label, value)
                    tab.settle()
                    sizes.append(kernel.memory_info().rss / 2**20)
                with open(f"/proc/{kernel.pid}/status") as status:  # noqa: PTH123
                    peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
                print(
                    f"{name}: {sizes[0]:.0f} MB, after 200 moves {sizes[1]:.0f} MB, peak {peak:.0f} MB; {tab.errors()}",
                    flush=True,
                )
