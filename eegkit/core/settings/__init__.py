"""Settings, declared once. Refusals, ``help()``, the command line, lessons' controls and sweeps draw on them."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .setting import Setting
from .shared import EXCEPTIONS, SETTINGS

__all__ = ["SETTINGS", "Setting", "declared"]


def declared(function: Callable[..., Any]) -> dict[str, Setting]:
    """The declared settings that a function takes, with its defaults, in the table's order."""
    analysis = function.__module__.rpartition(".")[2] if function.__name__ in ("run", "stages") else function.__name__
    parameters = inspect.signature(function).parameters
    return {
        name: replace(setting, name=name, default=parameters[name].default)
        for name, setting in (SETTINGS | EXCEPTIONS.get(analysis, {})).items()
        if name in parameters
    }
