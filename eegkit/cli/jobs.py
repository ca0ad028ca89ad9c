"""From the text of the options to a cohort, an analysis and its arguments."""

import argparse
import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import datasets, methods
from .._util import pycode
from ..cohort import Cohort
from ..core.catalogue import OWN_ANALYSES
from ..core.settings import Setting, declared
from ..errors import EEGKitError, listing
from ..io import read_cohort
from ..io.cohorts.events import TABLE_ENDINGS
from ..io.cohorts.folders import kind_of_table
from ..io.cohorts.loader import split_names
from ..io.cohorts.opening import open_cohort
from ..io.reading import format_of
from ..io.stored import Request
from .outputs import inputs_of

SIMULATOR = {name: setting for name, setting in declared(datasets.simulate).items() if name != "seed"}


@dataclass(frozen=True)
class Source:
    cohort: Any  # prepared, if that was asked for; for a check, it may be the path of a table of features
    code: str  # that gives it before preparation
    inputs: list[Path]


def _marks(text: str | None) -> bool | dict[str, str] | None:
    if text is None or text.lower() == "true":
        return True if text else None
    pairs = [part.rpartition("=") for part in text.split(",")]
    if not all(mark.strip() and condition.strip() for mark, _, condition in pairs):
        raise EEGKitError(f"--marks takes nothing, or pairs like T1=left,T2=right; got {text!r}.")
    return {mark.strip(): condition.strip() for mark, _, condition in pairs}


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    names = split_names(options.names) if options.names else None
    given = {"sfreq": options.sfreq, "unit": options.unit, "names": names, "segment": options.segment}
    return {name: value for name, value in given.items() if value is not None}


def _preparation(texts: Sequence[str]) -> dict[str, Any]:
    # A comma also separates the channels of one setting: reference=A1,A2,notch=true.
    items = [item for text in texts for item in re.split(r",(?=\s*[\w-]+\s*=)", text)]
    return parse_settings(items, declared(Cohort.prepared))


def open_source(options: argparse.Namespace, study: str = "iq", simulator: dict[str, Any] | None = None) -> Source:
    source, simulator, preparation = options.data, simulator or {}, _preparation(options.prepare)
    rows = {"marks": _marks(options.marks), "trial_s": options.trial}
    rows = {name: value for name, value in rows.items() if value is not None}
    if source != "simulated" and (unused := set(simulator) & set(SIMULATOR)):
        raise EEGKitError(f"{listing(unused)} is a setting of the simulator, so it needs --data simulated.")
    if source in ("simulated", *datasets.PUBLIC) and rows:
        raise EEGKitError(f"{source} has its rows already. Leave out --marks and --trial, or give a folder.")
    if source == "simulated":
        cohort = datasets.simulate(study, **simulator)
        code = pycode.call("ek.datasets.simulate", repr(study), **simulator)
    elif source in datasets.PUBLIC:
        cohort = datasets.public(source)
        code = datasets.public_code(source, cohort)
    else:
        reading = reading_options(options) | rows
        cohort = read_cohort(source, **reading)
        code = pycode.call("ek.read_cohort", repr(str(Path(source).expanduser().absolute())), **reading)
    return Source(cohort.prepared(**preparation), code, inputs_of(cohort))


def _is_feature_table(options: argparse.Namespace) -> bool:
    """Whether the source is a table that holds its samples itself, and is no recording or list of recordings."""
    path = Path(options.data).expanduser()
    if options.marks or not path.is_file() or path.suffix.lower() not in TABLE_ENDINGS:
        return False
    if kind_of_table(path) != "tables":
        return True
    # Features often come with the names of files that are elsewhere.
    try:
        return not any(format_of(file) and file != path.absolute() for file in inputs_of(open_cohort(path, Request())))
    except EEGKitError:
        return not path.stem.lower().startswith("cohort")


def open_checked_source(options: argparse.Namespace, simulator: dict[str, Any]) -> Source:
    if not _is_feature_table(options):
        return open_source(options, OWN_ANALYSES["check"], simulator)
    if options.prepare or set(simulator) & set(SIMULATOR):
        raise EEGKitError(f"{options.data} holds features, not signals, so it cannot be prepared or simulated.")
    path = Path(options.data).expanduser().absolute()
    return Source(path, repr(str(path)), [path])


def parse_settings(items: Sequence[str], known: Mapping[str, Setting]) -> dict[str, Any]:
    return {name: known[name].parse(text, files=True) for name, text in named_settings(items, known)}


def named_settings(items: Sequence[str], known: Mapping[str, Setting]) -> Iterator[tuple[str, str]]:
    for item in items:
        name, equals, text = item.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise EEGKitError(f"A setting is written name=value; got {item!r}.")
        if name not in known:
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, list(known), 1))
            raise EEGKitError(f"There is no setting {name}.{hint} The settings are: {listing(known, 40)}.")
        yield name, text


def analysis(name: str) -> tuple[Callable[..., Any], str]:
    """The function that a METHOD names, and its simulated study."""
    from ..experiments.sweeps import ANALYSES, function_of

    return function_of(name), ANALYSES[methods.name_of(name)]


def analysis_job(options: argparse.Namespace) -> tuple[Callable[..., Any], Source, dict[str, Any]]:
    """The function, the data and the settings that the options ask for."""
    function, study = analysis(options.method)
    settings = parse_settings(options.set, declared(function) | SIMULATOR)
    settings |= {"target": options.target} if options.target else {}
    simulator = {name: settings.pop(name) for name in SIMULATOR if name in settings}
    simulator |= {"seed": settings["seed"]} if "seed" in settings else {}
    if options.method != "check":
        return function, open_source(options, study, simulator), settings
    source = open_checked_source(options, simulator)
    if settings.get("test_on") is not None:
        other = open_checked_source(argparse.Namespace(**vars(options) | {"data": str(settings["test_on"])}), {})
        steps = f".{other.cohort.preparation}" if getattr(other.cohort, "steps", ()) else ""
        code = f"{source.code}\ntest_on = {other.code}{steps}"
        source, settings["test_on"] = Source(source.cohort, code, source.inputs + other.inputs), other.cohort
    return function, source, settings


def files_among(values: Sequence[Any]) -> list[Path]:
    """The settings that may name a file, such as saved bands."""
    return [Path(value) for value in values if isinstance(value, str)]
