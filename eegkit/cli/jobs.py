"""From the text of the options to a cohort, an analysis and its arguments."""

import argparse
import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import datasets
from ..analysis import find
from ..cohort import Cohort
from ..core.settings import Setting, declared
from ..datasets.source import NAMES, Source, is_feature_table
from ..errors import EEGKitError, listing
from ..io.cohorts.loader import split_names

SIMULATOR = {name: setting for name, setting in declared(datasets.simulate).items() if name != "seed"}
_OF_TABLES = ("person", "group_by", "features", "ignore")


@dataclass(frozen=True)
class Job:
    """What the options ask a function to be called with."""

    data: Any  # a cohort, prepared if that was asked for; for a check, it may be the path of a table of features
    settings: dict[str, Any]
    code: str  # that gives the data before preparation
    inputs: list[Path]  # which no output may replace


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


def _stretches(texts: Sequence[str] | None) -> str | dict[str, str] | None:
    by_file: dict[str, str] = {}
    for text in texts or ():
        # A condition may hold an equals sign too, but no file's name is followed by times there.
        named = re.fullmatch(r"(.+?)=(\s*\d[\d:.]*\s*s?\s*(?:-|–|to).*)", text, re.S)
        file, times = named.groups() if named else ("*", text)
        by_file[file] = f"{by_file[file]}, {times}" if file in by_file else times
    return by_file["*"] if list(by_file) == ["*"] else by_file or None


def row_options(options: argparse.Namespace) -> dict[str, Any]:
    given = {
        "marks": _marks(options.marks),
        "trial_s": options.trial,
        "stretches": _stretches(options.stretches),
        "roles": options.roles,
    }
    return {name: value for name, value in given.items() if value is not None}


def table_options(options: argparse.Namespace) -> dict[str, Any]:
    """The roles that the options give the columns of a table of features."""
    given = [f"{name}={text}" for name in _OF_TABLES if (text := getattr(options, name)) is not None]
    return parse_settings(given, declared(find("check").run)) if given else {}


def _preparation(texts: Sequence[str]) -> dict[str, Any]:
    # A comma also separates the channels of one setting: reference=A1,A2,notch=true.
    items = [item for text in texts for item in re.split(r",(?=\s*[\w-]+\s*=)", text)]
    return parse_settings(items, declared(Cohort.prepared))


def _open(name: str, options: argparse.Namespace, study: str, simulator: dict[str, Any]) -> tuple[Source, Any]:
    """The source of this name or place, and its data after any preparation."""
    preparation, simulating = _preparation(options.prepare), set(simulator) & set(SIMULATOR)
    rows = row_options(options)
    if getattr(options, "method", "") == "check" and not rows and is_feature_table(name):
        if preparation or simulating:
            raise EEGKitError(f"{name} holds features, not signals, so it cannot be prepared or simulated.")
        source = Source.features(name)
        return source, source.data
    if name != "simulated" and simulating:
        raise EEGKitError(f"{listing(simulating)} is a setting of the simulator, so it needs --data simulated.")
    if name not in NAMES:
        source = Source.files(name, **reading_options(options), **rows)
    elif rows:
        raise EEGKitError(
            f"{name} has its rows already. Leave out --marks, --trial, --stretches and --roles, or give a folder."
        )
    else:
        source = Source.simulated(study, **simulator) if name == "simulated" else Source.public(name)
    return source, source.data.prepared(**preparation)


def job_on(options: argparse.Namespace, settings: dict[str, Any], study: str = "iq") -> Job:
    """Open the data. The simulator takes its own of the ``settings``, and shares the seed."""
    simulator = {name: settings[name] for name in (*SIMULATOR, "seed") if name in settings}
    settings = {name: value for name, value in settings.items() if name not in SIMULATOR}
    source, data = _open(options.data, options, study, simulator)
    code, inputs = source.code, [*source.inputs, *files_among(settings.values())]
    if settings.get("test_on") is not None:
        other, test_on = _open(str(settings["test_on"]), options, study, {})
        steps = f".{test_on.preparation}" if getattr(test_on, "steps", ()) else ""
        code, inputs = f"{code}\ntest_on = {other.code}{steps}", inputs + other.inputs
        settings["test_on"] = test_on
    return Job(data, settings, code, inputs)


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
    record = find(name)
    return record.run, record.study


def analysis_job(options: argparse.Namespace) -> tuple[Callable[..., Any], Job]:
    function, study = analysis(options.method)
    flagged = {name: text for name in ("planned", "covariates") if (text := getattr(options, name)) is not None}
    if foreign := sorted(flagged.keys() - declared(function).keys()):
        raise EEGKitError(f"--{foreign[0]} is for contrast and correlate, not for {options.method}. Leave it out.")
    items = [*options.set, *(f"{name}={text}" for name, text in flagged.items())]
    settings = parse_settings(items, declared(function) | SIMULATOR)
    if (of_table := table_options(options)) and find(options.method).name != "check":
        flag = next(iter(of_table)).replace("_", "-")
        raise EEGKitError(f"--{flag} is for check on a table of features. For a folder, use --roles.")
    return function, job_on(
        options, settings | of_table | ({"target": options.target} if options.target else {}), study
    )


def files_among(values: Iterable[Any]) -> list[Path]:
    """The settings that may name a file, such as saved bands."""
    return [Path(value) for value in values if isinstance(value, str)]
