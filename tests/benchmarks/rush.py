"""Thirty readers open lesson 3 at the same moment: once under the last release, and five times under this tree.

One of them is Chromium. The others are scripted, since a class's browsers do not run on the server's cores.
"""

import asyncio
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from playwright.sync_api import TimeoutError as BrowserTimeoutError

from tests.benchmarks.measure import extract_commit, shared_mb, wait_for_quiet
from tests.benchmarks.scripted_reader import ScriptedReader
from tests.browser.driver import PROJECT, Server, Tab, chromium

RELEASED, LESSON, LAST_WORDS = "9e4c1cb", "03_power_ratios", "Where this differs from the paper"
READERS, RUSHES, GIVE_UP_S = 30, 5, 240


def in_chromium(tab, url):
    """Seconds until the text is on screen, and until the page is complete."""
    began, text_s = time.perf_counter(), None
    tab.page.set_default_timeout(1000 * GIVE_UP_S)
    try:
        tab.page.goto(url, wait_until="commit")
        tab.page.locator("h2", has_text=LAST_WORDS).wait_for()
        text_s = time.perf_counter() - began
        tab.page.wait_for_selector('body:not(:has(.ek-busy)) .ek-bar[data-status="current"]')
    except BrowserTimeoutError:
        return text_s, None
    return text_s, None if tab.errors() else time.perf_counter() - began


def rush(browser, server, assets):
    """Each reader's two times, with Chromium's first, and the megabytes before and after."""
    url, loop = server.lesson_url(LESSON), asyncio.new_event_loop()

    async def open_all():
        readers = [ScriptedReader(url, LAST_WORDS, assets) for _ in range(READERS - 1)]
        await asyncio.gather(*(asyncio.wait_for(each.open(), GIVE_UP_S) for each in readers), return_exceptions=True)
        return readers

    async def leave_all(readers):
        await asyncio.gather(*(each.leave() for each in readers))

    with Tab(browser, "about:blank") as tab, ThreadPoolExecutor(1) as thread:
        wait_for_quiet([server])
        idle_mb = shared_mb(server)
        opening = thread.submit(loop.run_until_complete, open_all())
        times = [in_chromium(tab, url), *((each.text_s, each.complete_s) for each in opening.result())]
        wait_for_quiet([server])
        full_mb = shared_mb(server)
        thread.submit(lambda: loop.run_until_complete(leave_all(opening.result()))).result()
    loop.close()
    return times, idle_mb, full_mb


def measure(browser, name, tree, rushes):
    """Prints a line for each rush, and gives their median pages."""
    with Server("serve", "--max-pages", READERS + 5, env={"PYTHONPATH": str(tree)}, cwd=tree) as server:
        wait_for_quiet([server])
        with Tab(browser, "about:blank") as tab:
            text_s, complete_s = in_chromium(tab, server.lesson_url(LESSON))
            print(f"{name}, with Chromium alone: text {text_s:.1f} s, complete {complete_s:.1f} s")
            fetched = tab.page.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
        assets, medians = [url for url in fetched if "/api/" not in url and "/voila/tree" not in url], []
        for _ in range(rushes):
            times, idle_mb, full_mb = rush(browser, server, assets)
            text, complete = ([each or float("inf") for each in column] for column in zip(*times, strict=True))
            medians.append(statistics.median(complete))
            print(
                f"  text: last {max(text):.1f} s, Chromium {text[0]:.1f} s; complete: first {min(complete):.1f} s, "
                f"median {medians[-1]:.1f} s, last {max(complete):.1f} s, Chromium {complete[0]:.1f} s; "
                f"failed: {complete.count(float('inf'))}; {idle_mb:.0f} MB idle, "
                f"{(full_mb - idle_mb) / READERS:.0f} MB more for each",
                flush=True,
            )
    return medians


def main():
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        (released,) = measure(browser, RELEASED, extract_commit(RELEASED, Path(folder)), 1)
        now = measure(browser, "This tree", PROJECT, RUSHES)
    print(f"The median page is complete {released / max(now):.1f} to {released / min(now):.1f} times sooner.")
