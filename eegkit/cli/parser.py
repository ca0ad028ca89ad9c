"""The commands and their options."""

import argparse
from collections.abc import Callable
from pathlib import Path

from .. import __version__, methods
from ..errors import listing
from . import commands, hosting


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="eegkit", description="EEG spectral methods, as published and checked.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    source_help = "simulated, eegmat, eegmmidb or a cohort folder"

    def command(name: str, action: Callable[[argparse.Namespace], int | None], text: str) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(name, help=text, description=text)
        sub.set_defaults(action=action)
        return sub

    hosting.add_commands(command)

    fetch = command("fetch", commands.fetch, "Download a public data set.")
    fetch.add_argument("name", choices=["eegmat", "eegmmidb"])
    fetch.add_argument("--subjects", type=int, nargs="+", default=[1], metavar="N", help="of eegmmidb (default: 1)")

    info = command("info", commands.info, "Describe a recording and its quality.")
    info.add_argument("file", type=Path)
    info.add_argument("--segment", type=int, metavar="N", help="of a discontinuous file")

    features = command(
        "features", commands.features, "Write band power, ratios and centroids per recording and channel."
    )
    features.add_argument("data", nargs="?", default="simulated", metavar="SOURCE", help=source_help)
    features.add_argument("-o", "--out", type=Path, required=True, metavar="TABLE.csv")
    features.add_argument("--channels", metavar="A,B")
    features.add_argument("--bands", metavar="FILE", help="limits saved by a band search")
    features.add_argument("--no-clean", action="store_true", help="measure the samples as stored")

    run = command("run", commands.run, "Run a method, as published and checked.")
    run.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    run.add_argument("--out", type=Path, metavar="FOLDER", help="write the table, result, script and report there")
    sweep = command("sweep", commands.sweep, "Run a method over a grid of settings.")
    sweep.add_argument("--vary", action="append", required=True, metavar="NAME=A,B,C")
    sweep.add_argument("--out", type=Path, metavar="FILE.nc")
    for sub in (run, sweep):
        sub.add_argument("method", metavar="METHOD", help=listing(name.replace("_", "-") for name in methods.STUDY_OF))
        sub.add_argument("--data", default="simulated", metavar="SOURCE", help=source_help)
        sub.add_argument("--target", metavar="COLUMN")
        sub.add_argument(
            "--set", action="append", default=[], metavar="NAME=VALUE", help="an argument of the method's run()"
        )
    for sub in (features, run, sweep):
        sub.add_argument("--jobs", type=int, default=1, metavar="N", help="processes to use (-1: all cores)")
        sub.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    for sub in (info, features, run, sweep):
        sub.add_argument("--sfreq", type=float, metavar="HZ", help="for files that do not state their rate")
        sub.add_argument("--unit", help="for files that do not state it: uV, mV or V")
    return parser
