"""From the text of the options to a cohort, a method and its arguments."""

import argparse
import difflib
import inspect
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import datasets, methods
from ..cohort import Cohort
from ..errors import EEGKitError, listing
from ..io import read_cohort

_SIMULATOR_SETTINGS = ("effect", "subjects", "duration_s")
_TEXT_SETTINGS = ("target", "condition", "subject", "channels", "groups", "states", "outside")
_LIST_SETTINGS = ("channels", "groups", "states", "layers", "hidden")


def open_source(
    source: str, study: str = "iq", *, simulator: dict[str, Any] | None = None, **reading: Any
) -> tuple[Cohort, str]:
    """A cohort, and the Python that gives it."""
    reading = {name: value for name, value in reading.items() if value is not None}
    if source == "simulated":
        return datasets.simulate(study, **simulator or {}), python_call(
            "datasets.simulate", repr(study), simulator or {}
        )
    if unused := set(simulator or {}) & set(_SIMULATOR_SETTINGS):
        raise EEGKitError(f"{listing(unused)} is a setting of the simulator, so it needs --data simulated.")
    if source in ("eegmat", "eegmmidb"):
        return getattr(datasets, source)(), python_call(f"datasets.{source}", "", {})
    return read_cohort(source, **reading), python_call("read_cohort", repr(str(Path(source).absolute())), reading)


def python_call(function: str, first: str, keywords: dict[str, Any]) -> str:
    return (
        f"ek.{function}({', '.join(filter(None, [first, *(f'{name}={value!r}' for name, value in keywords.items())]))})"
    )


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
    if text.lower() in ("none", "true", "false"):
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


def method_job(options: argparse.Namespace) -> tuple[Any, Cohort, dict[str, Any], str]:
    """The method, the cohort and the settings that the options ask for, and the Python that gives the cohort."""
    method = methods.get(options.method)
    known = [*list(inspect.signature(method.run).parameters)[1:], *_SIMULATOR_SETTINGS]
    settings = {name: parse_value(name, text) for name, text in named_settings(options.set, known)}
    settings |= {"target": options.target} if options.target else {}
    simulator = {name: settings.pop(name) for name in _SIMULATOR_SETTINGS if name in settings}
    simulator |= {"seed": settings["seed"]} if "seed" in settings else {}
    study = methods.STUDY_OF[methods.name_of(method)]
    cohort, line = open_source(options.data, study, simulator=simulator, sfreq=options.sfreq, unit=options.unit)
    return method, cohort, settings, line
