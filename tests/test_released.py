"""What was released keeps working: its names, signatures, command lines, page addresses and notebooks."""

import argparse
import json
import subprocess
import sys
from importlib import import_module

import pytest

import eegkit as ek
from eegkit._util.aliases import MOVED
from eegkit.cli.parser import build_parser
from tests import interface
from tests.helpers import FIXTURES
from tests.notebook_runner import NOTEBOOKS, errors, run_notebook

RELEASES = ("released_1", "released_2")
RELEASED_NOTEBOOKS = [
    (release, path.stem) for release in RELEASES for path in sorted((FIXTURES / release / "notebooks").glob("*.ipynb"))
]
# Subjects and seconds that each simulated study needs at least.
SMALL = {
    "iq": (12, 30),
    "learning_styles": (26, 30),
    "calmness": (8, 60),
    "mental_tasks": (1, 14),
    "eiq": (2, 5),
    "eyes": (6, 20),
}
# Settings that make the steps behind a start button short.
QUICK = {"06_band_search": {"generations": 10}, "10_parameter_sweeps": {"swept": "power_ratios", "second": "nothing"}}


def stored(release, name):
    return json.loads((FIXTURES / release / f"{name}.json").read_text())


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_take_the_released_calls(release):
    now, then = interface.names(), stored(release, "interface")["names"]
    assert [name for name in then if name not in now] == []
    breaks = {name: interface.signature_breaks(old, now[name]) for name, old in then.items()}
    if release == "released_1":
        # The fixed limit called channels with strong alpha "little kept", so this default was corrected.
        (corrected,) = breaks.pop("eegkit.quality")
        assert "threshold" in corrected and "auto" in corrected
    assert {name: reasons for name, reasons in breaks.items() if reasons} == {}


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_are_found_by_their_released_module_paths(release):
    for path, names in stored(release, "modules").items():
        for name in names:
            home, _, leaf = name.rpartition(".")
            assert getattr(import_module(path), leaf) == getattr(import_module(home), leaf), (path, leaf)


@pytest.mark.parametrize("way", ["import_module(path)", "reduce(getattr, path.split('.')[1:], eegkit)"])
def test_earlier_paths_work_in_a_fresh_interpreter_and_replace_no_function(way):
    program = f"""
import eegkit, eegkit.plots, eegkit.widgets
from functools import reduce
from importlib import import_module
for path in {[path for release in RELEASES for path in stored(release, "modules")]}:
    {way}
assert callable(eegkit.plots.comparison) and callable(eegkit.widgets.exercise)
"""
    subprocess.run([sys.executable, "-W", "error::ImportWarning", "-c", program], check=True)


def test_every_alias_leads_somewhere():
    assert all(import_module(f"eegkit.{path}") for old, new in MOVED.items() for path in (old, *new.split()))


def test_an_earlier_path_passes_on_what_it_imported_and_invents_nothing():
    from eegkit.methods.common import welch

    assert welch is ek.welch
    assert not hasattr(import_module("eegkit.spectra"), "wlech")
    with pytest.raises(ModuleNotFoundError):
        import_module("eegkit.spectrum")


@pytest.mark.parametrize("release", RELEASES)
def test_released_command_lines_still_parse(release):
    assert interface.flag_breaks(stored(release, "interface")["flags"], interface.flags(build_parser())) == []


def test_released_page_addresses_still_have_a_page():
    assert len(RELEASED_NOTEBOOKS) == 11 + 15 and {name for _, name in RELEASED_NOTEBOOKS} <= set(NOTEBOOKS)


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), RELEASED_NOTEBOOKS)
def test_a_released_notebook_runs_to_its_result(release, name, monkeypatch):
    """Users keep their copies, since `eegkit lab` never overwrites one."""
    simulate = ek.datasets.simulate

    def small(study="iq", **options):
        subjects, duration_s = SMALL[study]
        return simulate(study, **{"subjects": subjects, "duration_s": duration_s} | options)

    monkeypatch.setattr(ek.datasets, "simulate", small)
    monkeypatch.setattr("eegkit.experiments.comparison.traps", lambda: {"power_ratios": "a trap"})
    lesson = run_notebook(name, FIXTURES / release / "notebooks")["lesson"]
    lesson.set(**QUICK.get(name, {}))
    if result := lesson.graph.steps.get("result"):
        if result.start_label:
            lesson.start("result")
        assert len(lesson["result"]) > 0
    assert not errors(lesson)


@pytest.mark.parametrize(
    ("changed", "reason"),
    [
        (lambda x, n=1, extra=0, *, more=0, seed=0: ..., None),
        (lambda x, count=1, *, seed=0: ..., "lost n"),
        (lambda x, extra=0, n=1, *, seed=0: ..., "moved n"),
        (lambda x, n=2, *, seed=0: ..., "and is POSITIONAL_OR_KEYWORD = 2"),
        (lambda x, *, n=1, seed=0: ..., "and is KEYWORD_ONLY = 1"),
        (lambda x, n=1, *, seed=0, extra: ..., "now requires extra"),
        (5, "no longer be called"),
    ],
)
def test_the_comparison_tells_a_broken_signature_from_a_grown_one(changed, reason):
    old = interface.parameters(lambda x, n=1, *, seed=0: ...)
    breaks = interface.signature_breaks(old, interface.parameters(changed))
    assert [reason in each for each in breaks] == ([True] if reason else [])


@pytest.mark.parametrize(
    ("flag", "options", "reason"),
    [
        ("--unit", {"choices": ["V", "mV", "uV"]}, None),
        ("--units", {}, "lost run --unit"),
        ("--unit", {"choices": ["V"]}, "fewer choices"),
        ("--unit", {"default": "V"}, "another default"),
        ("--unit", {"required": True}, "now requires"),
    ],
)
def test_the_comparison_tells_a_broken_flag_from_a_grown_one(flag, options, reason):
    def command_with(flag, **options):
        parser = argparse.ArgumentParser()
        parser.add_subparsers().add_parser("run").add_argument(flag, **options)
        return interface.flags(parser)

    breaks = interface.flag_breaks(command_with("--unit", choices=["V", "mV"]), command_with(flag, **options))
    assert [reason in each for each in breaks] == ([True] if reason else [])
