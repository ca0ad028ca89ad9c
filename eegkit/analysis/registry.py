"""Finding an analysis's record: by its name, or for a result."""

from importlib import import_module
from typing import Any

import xarray as xr

from ..core.catalogue import HOMES, OFFERED
from ..core.kinds import Kind
from ..core.roles import resting_on_guess
from ..core.settings.shared import PREPARATION, SIMULATOR
from ..errors import EEGKitError, listing, require_choice
from . import classifiers
from .record import Analysis
from .results import FALSE_ALARM
from .takeaways import Side, kind_of

_added: dict[str, Analysis] = {}


def register(analysis: Analysis) -> Analysis:
    """Make an ``analysis`` of your own known to sweeps, comparisons, reports and verdicts, and return it.

    That holds in this process. It replaces an earlier one of yours with its name, as when a cell is run again.
    """
    if analysis.name in HOMES or not analysis.name.isidentifier():
        raise EEGKitError(f"An analysis cannot be named {analysis.name!r}. Choose a new name, in snake_case.")
    # Sweeps and the command line take these beside an analysis's own.
    if taken := analysis.settings.keys() & {*PREPARATION, *SIMULATOR}:
        raise EEGKitError(f"{listing(sorted(taken))} is a setting of preparation or the simulator. Choose a new name.")
    _added[analysis.name] = analysis
    return analysis


def offered() -> list[str]:
    """The names that the command line and sweeps take."""
    return [*OFFERED, *_added]


def _named(name: str) -> Analysis:
    return _added.get(name) or import_module(f"eegkit.{HOMES[name]}").ANALYSIS


def find(method: Any) -> Analysis:
    """The record of a ``method``, given by its name (with hyphens or underscores), its module or its function."""
    if isinstance(record := getattr(method, "ANALYSIS", method), Analysis):
        return record
    name = str(method).replace("-", "_")
    require_choice("method", name, offered())
    return _named(name)


def analysis_of(result: xr.Dataset) -> Analysis:
    """The record of what made a result. One that is not registered here gets the defaults, and still shows."""
    name = str(result.attrs.get("method", ""))
    if name in HOMES or name in _added:
        return _named(name)
    # Users put a classifier's result together by hand, from an accuracy and `checked_scores`.
    return Analysis(name=name, compute=xr.Dataset, **(classifiers.PARTS if "published_accuracy" in result else {}))


def sides(result: xr.Dataset) -> tuple[Side, Side]:
    """A result's published and checked side, in a few characters and in a plain sentence."""
    analysis = analysis_of(result)
    published = analysis.published(result)
    if result.attrs.get("shuffled") and (sentence := published.sentence):
        published = published._replace(sentence=f"With shuffled labels, {sentence[0].lower()}{sentence[1:]}")
    checked, kind = analysis.checked(result), kind_of(result)
    sentences = [
        # A record may write its own side without `fair_test`.
        checked.sentence if kind is None else kind.opens(checked.sentence.removeprefix(kind.opens(""))),
        FALSE_ALARM if kind == Kind.FOUND and result.attrs.get("shuffled") else "",
        resting_on_guess(result.attrs),
    ]
    return published, checked._replace(sentence=" ".join(filter(None, sentences)))
