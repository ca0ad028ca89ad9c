"""The ``eegkit`` command."""

import argparse
import difflib
import inspect
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from . import __version__, datasets, methods, server
from .cohort import Cohort
from .errors import EEGKitError, EEGKitWarning, listing, require_count
from .features import feature_table, quality
from .files import csv_text, write_text
from .io import read, read_cohort
from .parallel import progress, workers
from .recording import sampling_rate
from .results import save_result, summary

_SIMULATOR_SETTINGS = ("effect", "subjects", "duration_s")
_TEXT_SETTINGS = ("target", "condition", "subject", "channels", "groups", "states", "outside")
_LIST_SETTINGS = ("channels", "groups", "states", "layers", "hidden")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="eegkit", description="EEG spectral methods, as published and checked.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    source_help = "simulated, eegmat, eegmmidb or a cohort folder"

    def command(name: str, action: Callable[[argparse.Namespace], int | None], text: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text)
        sub.set_defaults(action=action)
        return sub

    serve = command("serve", _serve, "Open the lessons as dashboards.")
    serve.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    serve.add_argument("--warm", type=int, default=2, metavar="N", help="kernels kept ready (default: 2)")
    serve.add_argument(
        "--cull-after", type=int, default=120, metavar="S", help="seconds until a lost tab's kernel ends"
    )
    lab = command("lab", _lab, "Open JupyterLab on your own copy of the notebooks.")
    lab.add_argument("folder", nargs="?", type=Path, default=Path("eegkit-lessons"), help="default: eegkit-lessons")
    for sub in (serve, lab):
        sub.add_argument("--port", type=int, metavar="N")
        sub.add_argument("--no-browser", action="store_true")
        sub.add_argument("--data", default="simulated", metavar="SOURCE", help=source_help)

    fetch = command("fetch", _fetch, "Download a public data set.")
    fetch.add_argument("name", choices=["eegmat", "eegmmidb"])
    fetch.add_argument("--subjects", type=int, nargs="+", default=[1], metavar="N", help="of eegmmidb (default: 1)")

    info = command("info", _info, "Describe a recording and its quality.")
    info.add_argument("file", type=Path)
    info.add_argument("--segment", type=int, metavar="N", help="of a discontinuous file")

    features = command("features", _features, "Write band power, ratios and centroids per recording and channel.")
    features.add_argument("data", nargs="?", default="simulated", metavar="SOURCE", help=source_help)
    features.add_argument("-o", "--out", type=Path, required=True, metavar="TABLE.csv")
    features.add_argument("--channels", metavar="A,B")
    features.add_argument("--bands", metavar="FILE", help="limits saved by a band search")
    features.add_argument("--no-clean", action="store_true", help="measure the samples as stored")

    run = command("run", _run, "Run a method, as published and checked.")
    run.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    run.add_argument("--out", type=Path, metavar="FOLDER", help="write the table, result, script and report there")
    sweep = command("sweep", _sweep, "Run a method over a grid of settings.")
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


def _open(
    source: str, study: str = "iq", *, simulator: dict[str, Any] | None = None, **reading: Any
) -> tuple[Cohort, str]:
    """A cohort, and the Python that gives it."""
    reading = {name: value for name, value in reading.items() if value is not None}
    if source == "simulated":
        return datasets.simulate(study, **simulator or {}), _call("datasets.simulate", repr(study), simulator or {})
    if unused := set(simulator or {}) & set(_SIMULATOR_SETTINGS):
        raise EEGKitError(f"{listing(unused)} is a setting of the simulator, so it needs --data simulated.")
    if source in ("eegmat", "eegmmidb"):
        return getattr(datasets, source)(), _call(f"datasets.{source}", "", {})
    return read_cohort(source, **reading), _call("read_cohort", repr(str(Path(source).absolute())), reading)


def _call(function: str, first: str, keywords: dict[str, Any]) -> str:
    return (
        f"ek.{function}({', '.join(filter(None, [first, *(f'{name}={value!r}' for name, value in keywords.items())]))})"
    )


def _value(name: str, text: str) -> Any:
    """A setting's text as what it spells: a list, none, true, false, a number, or just text."""
    text = text.strip()
    if name == "bands" and ":" in text and not Path(text).exists():
        try:
            pairs = (part.split(":") for part in text.split(","))
            return {band.strip(): tuple(map(float, limits.split("-"))) for band, limits in pairs}
        except ValueError:
            raise EEGKitError(f"bands must be a file, or like theta:4-8,alpha:8-13; got {text!r}.") from None
    if name in _LIST_SETTINGS and text.lower() != "none":
        return [
            part.strip() if name in _TEXT_SETTINGS else _value("", part) for part in text.split(",") if part.strip()
        ]
    if text.lower() in ("none", "true", "false"):
        return {"none": None, "true": True, "false": False}[text.lower()]
    for number in () if name in _TEXT_SETTINGS else (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def _named(items: Sequence[str], known: Sequence[str]) -> Iterator[tuple[str, str]]:
    for item in items:
        name, equals, text = item.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise EEGKitError(f"A setting is written name=value; got {item!r}.")
        if name not in known:
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, known, 1))
            raise EEGKitError(f"There is no setting {name}.{hint} The settings are: {listing(known, 40)}.")
        yield name, text


def _job(options: argparse.Namespace) -> tuple[Any, Cohort, dict[str, Any], str]:
    """The method, the cohort and the settings that the options ask for, and the Python that gives the cohort."""
    method = methods.get(options.method)
    known = [*list(inspect.signature(method.run).parameters)[1:], *_SIMULATOR_SETTINGS]
    settings = {name: _value(name, text) for name, text in _named(options.set, known)}
    settings |= {"target": options.target} if options.target else {}
    simulator = {name: settings.pop(name) for name in _SIMULATOR_SETTINGS if name in settings}
    simulator |= {"seed": settings["seed"]} if "seed" in settings else {}
    study = methods.STUDY_OF[methods.name_of(method)]
    cohort, line = _open(options.data, study, simulator=simulator, sfreq=options.sfreq, unit=options.unit)
    return method, cohort, settings, line


def _run(options: argparse.Namespace) -> None:
    method, cohort, settings, line = _job(options)
    with workers(options.jobs, scheduler=options.scheduler):
        result = method.run(cohort, **settings)
    figures = summary(result)
    if options.json:
        print(json.dumps(figures, indent=2, allow_nan=False))
    else:
        print(f"{options.method} on {cohort.name}")
        for side, title in (("as_published", "As published"), ("checked", "Checked")):
            print(f"\n{title}\n  {figures[side].get('verdict', 'Not run.')}")
    if options.out:
        from .report import write_report

        call = _call(f"methods.{methods.name_of(method)}.run", "cohort", settings)
        write_report(result, f"import eegkit as ek\n\ncohort = {line}\nresult = {call}\n", options.out)
        print(f"Wrote report.html, table.csv, result.nc and reproduce.py in {options.out}", file=sys.stderr)


def _sweep(options: argparse.Namespace) -> None:
    from .experiments import sweep

    method, cohort, settings, _ = _job(options)
    varied = _named(options.vary, list(inspect.signature(method.run).parameters)[1:])
    grid = {name: [_value(name, part) for part in text.split(",")] for name, text in varied}
    with workers(options.jobs, scheduler=options.scheduler):
        result = sweep(method, cohort, fixed=settings, **grid)
    print(result[result.attrs["table"].split()].to_dataframe().to_string(float_format="%.3f"))
    if options.out:
        save_result(result, options.out)


def _features(options: argparse.Namespace) -> None:
    cohort, _ = _open(options.data, sfreq=options.sfreq, unit=options.unit)
    channels = _value("channels", options.channels) if options.channels else None
    bands = _value("bands", options.bands) if options.bands else None
    with workers(options.jobs, scheduler=options.scheduler):
        table = feature_table(cohort, channels=channels, bands=bands, cleaned=not options.no_clean)
    write_text(options.out, csv_text(table))
    print(f"Wrote {len(table)} rows to {options.out}", file=sys.stderr)


def _info(options: argparse.Namespace) -> None:
    x = read(options.file, options.sfreq, options.unit, segment=options.segment)
    sfreq, samples = sampling_rate(x), x.sizes["time"]
    print(f"{options.file.name}: {len(x)} EEG channels, {samples} samples, {samples / sfreq:g} s")
    print(
        f"Rate: {sfreq:g} Hz, from the {x.attrs['rate_source']}\nLeft out: {x.attrs['other_channels'] or 'nothing'}\n"
    )
    print(quality(x).to_string(index=False, float_format="%.2f", na_rep="-"))


def _fetch(options: argparse.Namespace) -> None:
    cohort = (
        datasets.eegmat(download=True)
        if options.name == "eegmat"
        else datasets.eegmmidb(options.subjects, download=True)
    )
    print(f"{cohort.name} is complete and verified in {datasets.data_folder() / cohort.name}")


def _offer(options: argparse.Namespace) -> None:
    """Tell the notebooks' data pickers about --data, having made sure that it opens."""
    if options.port is not None:
        require_count("--port", options.port, 1, 65535)
    if options.data not in ("simulated", "eegmat", "eegmmidb"):
        read_cohort(options.data)
        options.data = str(Path(options.data).expanduser().absolute())
    os.environ |= {"EEGKIT_SOURCE": options.data, "EEGKIT_DATA": str(datasets.data_folder())}


def _serve(options: argparse.Namespace) -> None:
    from .server.dashboards import serve

    require_count("--warm", options.warm, 0, 100)
    require_count("--cull-after", options.cull_after)
    _offer(options)
    serve(
        host=options.host,
        port=options.port,
        open_browser=not options.no_browser,
        warm=options.warm,
        cull_after=options.cull_after,
    )


def _lab(options: argparse.Namespace) -> int:
    _offer(options)
    copied = server.copy_notebooks(options.folder)
    print(f"Copied {len(copied)} notebook(s) to {options.folder}; any that were there are unchanged.", file=sys.stderr)
    return server.run_lab(options.folder, port=options.port, open_browser=not options.no_browser)


@contextmanager
def _reporting() -> Iterator[None]:
    """Progress bars and plain warnings on standard error."""
    bars: dict[str, tqdm] = {}

    def advance(task: str, done: int, total: int) -> None:
        if task not in bars:
            bars[task] = tqdm(
                desc=task, total=total, leave=False, delay=0.5, mininterval=0.2 if sys.stderr.isatty() else 1
            )
        bars[task].update(done - bars[task].n)
        if done >= total:
            bars.pop(task).close()

    with warnings.catch_warnings(), progress(advance):
        warnings.simplefilter("default", EEGKitWarning)
        warnings.showwarning = lambda message, *_, **__: tqdm.write(f"Warning: {message}", file=sys.stderr)
        try:
            yield
        finally:
            for bar in bars.values():
                bar.close()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a refusal."""
    options = _parser().parse_args(arguments)
    # A Windows console's code page lacks letters such as ρ.
    getattr(sys.stdout, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with _reporting():
            return options.action(options) or 0
    except EEGKitError as error:
        print(f"eegkit: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("eegkit: interrupted", file=sys.stderr)
        return 130
