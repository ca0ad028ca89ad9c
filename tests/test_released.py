"""What was released keeps working: its names, signatures, command lines, page addresses and notebooks."""

import argparse
import json

import pytest

import eegkit as ek
from eegkit.cli.parser import build_parser
from tests import interface
from tests.helpers import FIXTURES
from tests.notebook_runner import NOTEBOOKS, errors, run_notebook

RELEASE = FIXTURES / "released_1"
SNAPSHOT = json.loads((RELEASE / "interface.json").read_text())
RELEASED_NOTEBOOKS = sorted(path.stem for path in (RELEASE / "notebooks").glob("*.ipynb"))
# Subjects and seconds that each simulated study needs at least.
SMALL = {"iq": (12, 30), "learning_styles": (26, 30), "calmness": (8, 60), "mental_tasks": (1, 14), "eiq": (2, 5)}
# Settings that make the steps behind a start button short.
QUICK = {"06_band_search": {"generations": 10}, "10_parameter_sweeps": {"swept": "power_ratios", "second": "nothing"}}


def test_released_names_take_the_released_calls():
    now = interface.names()
    assert [name for name in SNAPSHOT["names"] if name not in now] == []
    breaks = {name: interface.signature_breaks(old, now[name]) for name, old in SNAPSHOT["names"].items()}
    # The fixed limit called channels with strong alpha "little kept", so this default was corrected.
    (corrected,) = breaks.pop("eegkit.quality")
    assert "threshold" in corrected and "auto" in corrected
    assert {name: reasons for name, reasons in breaks.items() if reasons} == {}


def test_released_command_lines_still_parse():
    assert interface.flag_breaks(SNAPSHOT["flags"], interface.flags(build_parser())) == []


def test_released_page_addresses_still_have_a_page():
    assert len(RELEASED_NOTEBOOKS) == 11 and set(RELEASED_NOTEBOOKS) <= set(NOTEBOOKS)


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED_NOTEBOOKS)
def test_a_released_notebook_runs_to_its_result(name, monkeypatch):
    """Users keep their copies, since `eegkit lab` never overwrites one."""
    simulate = ek.datasets.simulate

    def small(study="iq", **options):
        subjects, duration_s = SMALL[study]
        return simulate(study, **{"subjects": subjects, "duration_s": duration_s} | options)

    monkeypatch.setattr(ek.datasets, "simulate", small)
    monkeypatch.setattr("eegkit.experiments.comparison.TRAPS", {"power_ratios": "a trap"})
    lesson = run_notebook(name, RELEASE / "notebooks")["lesson"]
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
