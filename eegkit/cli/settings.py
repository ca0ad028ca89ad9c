"""From the text of the options to a cohort, an analysis and its arguments."""

import argparse
import difflib
import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import datasets, methods, pycode
from ..cohort import Cohort
from ..errors import EEGKitError, listing, require_choice
from ..io import read_cohort
from ..io.cohorts.events import TABLE_ENDINGS
from ..io.cohorts.folders import kind_of_table
from ..io.cohorts.loader import split_names
from ..io.cohorts.opening import open_cohort
from ..io.reading import format_of
from ..io.stored import Request
from .outputs import inputs_of

SOURCE_HELP = (
    f"simulated, {listing(datasets.PUBLIC)}, a cohort folder or a recording; for check, also a table of features"
)
# The kit's own analyses, with the simulated study that each starts on.
OWN_ANALYSES = {"contrast": "eyes", "check": "calmness"}
_SIMULATOR_SETTINGS = ("effect", "subjects", "duration_s")
_TEXT_SETTINGS = (
    "target",
    "condition",
    "subject",
    "channels",
    "groups",
    "states",
    "levels",
    "outside",
    "bad",
    "features",
)
_LIST_SETTINGS = ("channels", "groups", "states", "levels", "layers", "hidden", "bad")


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
    settings = {}
    for name, text in named_settings(items, setting_names(Cohort.prepared)):
        settings[name] = parse_value("channels" if name == "reference" and text.strip() != "average" else name, text)
    return settings


def open_source(options: argparse.Namespace, study: str = "iq", simulator: dict[str, Any] | None = None) -> Source:
    source, simulator, preparation = options.data, simulator or {}, _preparation(options.prepare)
    rows = {"marks": _marks(options.marks), "trial_s": options.trial}
    rows = {name: value for name, value in rows.items() if value is not None}
    if source != "simulated" and (unused := set(simulator) & set(_SIMULATOR_SETTINGS)):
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
    if options.prepare or set(simulator) & set(_SIMULATOR_SETTINGS):
        raise EEGKitError(f"{options.data} holds features, not signals, so it cannot be prepared or simulated.")
    path = Path(options.data).expanduser().absolute()
    return Source(path, repr(str(path)), [path])


def parse_value(name: str, text: str) -> Any:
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
            part.strip() if name in _TEXT_SETTINGS else parse_value("", part)
            for part in text.split(",")
            if part.strip()
        ]
    if text.lower() == "none" or (text.lower() in ("true", "false") and name not in _TEXT_SETTINGS):
        return {"none": None, "true": True, "false": False}[text.lower()]
    for number in () if name in _TEXT_SETTINGS else (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def named_settings(items: Sequence[str], known: Sequence[str]) -> Iterator[tuple[str, str]]:
    for item in items:
        name, equals, text = item.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise EEGKitError(f"A setting is written name=value; got {item!r}.")
        if name not in known:
            hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, known, 1))
            raise EEGKitError(f"There is no setting {name}.{hint} The settings are: {listing(known, 40)}.")
        yield name, text


def setting_names(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)[1:]


def analysis(name: str) -> tuple[Callable[..., Any], str]:
    """The function that a METHOD names, and its simulated study."""
    name = methods.name_of(name)
    require_choice("method", name, [*methods.STUDY_OF, *OWN_ANALYSES])
    if name in OWN_ANALYSES:
        return getattr(import_module("..experiments", __package__), name), OWN_ANALYSES[name]
    return methods.get(name).run, methods.STUDY_OF[name]


def analysis_job(options: argparse.Namespace) -> tuple[Callable[..., Any], Source, dict[str, Any]]:
    """The function, the data and the settings that the options ask for."""
    function, study = analysis(options.method)
    known = [*setting_names(function), *_SIMULATOR_SETTINGS]
    settings = {name: parse_value(name, text) for name, text in named_settings(options.set, known)}
    settings |= {"target": options.target} if options.target else {}
    simulator = {name: settings.pop(name) for name in _SIMULATOR_SETTINGS if name in settings}
    simulator |= {"seed": settings["seed"]} if "seed" in settings else {}
    if options.method != "check":
        return function, open_source(options, study, simulator), settings
    source = open_checked_source(options, simulator)
    if isinstance(settings.get("features"), str):
        settings["features"] = parse_value("channels", settings["features"])
    if settings.get("test_on") is not None:
        other = open_checked_source(argparse.Namespace(**vars(options) | {"data": str(settings["test_on"])}), {})
        steps = f".{other.cohort.preparation}" if getattr(other.cohort, "steps", ()) else ""
        code = f"{source.code}\ntest_on = {other.code}{steps}"
        source, settings["test_on"] = Source(source.cohort, code, source.inputs + other.inputs), other.cohort
    return function, source, settings


def files_among(values: Sequence[Any]) -> list[Path]:
    """The settings that may name a file, such as saved bands."""
    return [Path(value) for value in values if isinstance(value, str)]
