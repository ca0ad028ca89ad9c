"""Opening a lesson and moving its heavy controls in Chromium: the released commit beside this tree, taking turns.

`python -m tests.benchmarks tuning 03 07` runs the lessons whose names begin so.
"""

import contextlib
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import extract_commit, wait_for_quiet
from tests.browser.driver import PROJECT, Server, Tab, chromium

RELEASED = "a10b23b"
EFFECT = "Planted effect (0 is none)"
# Each control's new value, or None for a button. No value has been seen before, so no answer is remembered.
MOVES = {
    "03_power_ratios": {"Filter": "equiripple", EFFECT: 0.5},
    "04_spectral_centroid": {"Shuffle the labels": True, "SNR (dB)": 10, EFFECT: 0.5},
    "05_calmness_index": {"Clusters": 4, EFFECT: 0.5},
    "07_wavelet_helm": {"Ridge λ": "1.0", "Features": "packets"},
    "09_does_it_hold": {"Run all five": None, "Leave one subject out": None},
}
# Seconds from the request, or from the user's last click or key, until the verdicts change, until they have a
# p-value, and until no step is busy and every plot is painted. It reads only what both versions' pages have.
WATCH = """({opening, hasVerdicts}) => {
    const verdicts = () => document.querySelector(".ek-cards")?.textContent ?? "";
    const isBusy = () => !document.querySelector(".ek-step") || (hasVerdicts && !verdicts())
        || document.querySelector(".ek-busy") || !window.Bokeh?.index.roots.every(view => view.has_finished());
    const before = opening ? "" : verdicts();
    let start = 0, score, tested, settled, wasBusy = false;
    for (const kind of ["click", "keydown"]) addEventListener(kind, () => start = performance.now(), true);
    window.timing = new Promise((resolve, reject) => {
        const began = performance.now();
        const timer = setInterval(() => {
            const now = performance.now();
            if (verdicts() && verdicts() != before) {
                score ??= now;
                if (/p = [01]/.test(verdicts())) tested ??= now;
            }
            if (isBusy()) [wasBusy, settled] = [true, undefined];
            else if (wasBusy) settled ??= now;
            if (now - settled > 1000) {
                clearInterval(timer);
                resolve([score ?? settled, tested ?? settled, settled].map(at => (at - start) / 1000));
            }
            if (now - began > 400000) reject(new Error("The page never settled."));
        }, 20);
    });
}"""


def serve(tree):
    return Server("serve", "--warm", 1, env={"PYTHONPATH": str(tree)}, cwd=tree)


def timed(tab, action=None, *, has_verdicts):
    tab.page.evaluate(WATCH, {"opening": action is None, "hasVerdicts": has_verdicts})
    if action:
        action()
    seconds = tab.page.evaluate("window.timing")
    assert not tab.errors(), tab.errors()
    return seconds


def print_row(entry, released, now):
    columns = [f"{old:6.1f} {new:5.1f} {old / new:5.1f}x" for old, new in zip(released, now, strict=True)]
    print(f"  {entry:28}" + "  ".join(columns), flush=True)


def compare(browser, servers, name):
    has_verdicts = None not in MOVES[name].values()
    with contextlib.ExitStack() as stack:
        tabs, openings = [], []
        for server in servers:
            wait_for_quiet(servers)
            tabs.append(stack.enter_context(Tab.lesson(browser, server, name)))
            openings.append(timed(tabs[-1], has_verdicts=has_verdicts))
            while len(server.kernels()) < 2:  # The server replaces its warm kernel, which must not slow a move.
                time.sleep(0.2)
        print_row("opening", *openings)
        for label, value in MOVES[name].items():
            seconds = []
            for tab in tabs:
                wait_for_quiet(servers)
                action = partial(tab.press, label) if value is None else partial(tab.set, label, value)
                seconds.append(timed(tab, action, has_verdicts=has_verdicts))
            print_row(label, *seconds)
        old, new = (max(kernel.memory_info().rss for kernel in server.kernels()) / 2**20 for server in servers)
        print(f"  kernel afterwards: {old:.0f} MB released, {new:.0f} MB now", flush=True)


def print_floor(browser, servers):
    """No opening can be quicker than Voila's own start, for which the released start page with its one plot stands."""
    wait_for_quiet(servers)
    with Tab.lesson(browser, servers[0], "00_start") as tab:
        print(f"A page with one plot and no analysis opens in {timed(tab, has_verdicts=False)[-1]:.1f} s.")


def main(*lessons):
    names = [name for name in MOVES if not lessons or name.startswith(tuple(each.zfill(2) for each in lessons))]
    if not names:
        raise SystemExit(f"No lesson begins with {', '.join(lessons)}. There are: {', '.join(MOVES)}.")
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(extract_commit(RELEASED, Path(folder))) as released,
        serve(PROJECT) as current,
        chromium() as browser,
    ):
        while not (released.kernels() and current.kernels()):
            time.sleep(0.2)
        print(f"Seconds for {RELEASED}, seconds now, and their ratio")
        print(" " * 30 + "  ".join(f"{title:>19}" for title in ("first score", "p-value", "settled page")))
        for name in names:
            print(name)
            compare(browser, (released, current), name)
        print_floor(browser, (released, current))
