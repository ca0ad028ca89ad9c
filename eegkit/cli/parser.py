"""The commands and their options."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

from .. import __version__, datasets, methods
from ..errors import listing
from . import commands, hosting
from .settings import OWN_ANALYSES, SOURCE_HELP


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="eegkit", description="EEG spectral methods, as published and checked.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[[argparse.Namespace], int | None], text: str) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=text, description=text)
        sub.set_defaults(action=action, command=name)
        return sub

    hosting.add_commands(command)

    fetch = command("fetch", commands.fetch, "Download a public data set.")
    fetch.add_argument("name", choices=datasets.PUBLIC)
    fetch.add_argument(
        "--subjects",
        type=int,
        nargs="+",
        default=commands.NO_SUBJECTS_GIVEN,
        metavar="N",
        help="of eegmmidb (default: 1) or eegmmidb-eyes (1 2 26 79)",
    )

    info = command("info", commands.info, "Describe a recording and its quality.")
    info.add_argument("file", type=Path)

    features = command(
        "features", commands.features, "Write band power, ratios and centroids per recording and channel."
    )
    features.add_argument("data", nargs="?", default="simulated", metavar="SOURCE", help=SOURCE_HELP)
    features.add_argument("-o", "--out", type=Path, required=True, metavar="TABLE.csv", help="or .tsv or .xlsx")
    for sub in (info, features):
        sub.add_argument("--channels", metavar="A,B")
    features.add_argument("--bands", metavar="FILE", help="limits saved by a band search")
    features.add_argument("--no-clean", action="store_true", help="measure the samples as stored")

    run = command("run", commands.run, "Run a method, as published and checked.")
    run.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    run.add_argument("--out", type=Path, metavar="FOLDER", help="write the table, result, script and report there")
    sweep = command("sweep", commands.sweep, "Run a method over a grid of settings.")
    sweep.add_argument("--vary", action="append", required=True, metavar="NAME=A,B,C")
    sweep.add_argument("--out", type=Path, metavar="FILE.nc", help="or a table: .csv, .tsv or .xlsx")
    papers = [name.replace("_", "-") for name in methods.STUDY_OF]
    run.add_argument("method", metavar="METHOD", help=listing([*papers, *OWN_ANALYSES]))
    sweep.add_argument("method", metavar="METHOD", help=listing(papers))
    for sub in (run, sweep):
        sub.add_argument("--data", default="simulated", metavar="SOURCE", help=SOURCE_HELP)
        sub.add_argument("--target", metavar="COLUMN")
    for sub in (features, run, sweep):
        sub.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting of the analysis")
        sub.add_argument(
            "--marks",
            nargs="?",
            const="true",
            metavar="T1=left,T2=right",
            help="make a row of each marked stretch; or of the named marks, as these conditions",
        )
        sub.add_argument(
            "--trial", type=float, metavar="S", help="how long a point mark lasts (default: until the next)"
        )
        sub.add_argument(
            "--prepare",
            action="append",
            default=[],
            metavar="NAME=VALUE,...",
            help="notch=true, reference=average, blinks=ica or reject, bad_channels=drop or interpolate, bad=A,B",
        )
        sub.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to use (-1: all cores)")
        sub.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    for sub in (info, features, run, sweep):
        sub.add_argument("--sfreq", type=float, metavar="HZ", help="for files that do not state their rate")
        sub.add_argument("--unit", help="for files that do not state it: uV, mV or V")
        sub.add_argument("--names", metavar="A,B", help="for files that do not name their channels")
        sub.add_argument("--segment", type=int, metavar="N", help="of a file that holds several")
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """A bare --marks must not take the source or the method that follows it for its value."""
    words = list(arguments)
    for position, word in enumerate(words[:-1]):
        if word == "--marks" and "=" not in words[position + 1]:
            words[position] = "--marks=true"
    return build_parser().parse_args(words)
