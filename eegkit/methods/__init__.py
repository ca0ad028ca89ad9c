"""The five published methods. Each module has ``run(cohort, ..., seed=0, check=True)``, which gives a result."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .._util import aliases
from ..analysis.choosing import labelled, prepare
from ..core.catalogue import STUDY_OF
from ..errors import require_choice

if TYPE_CHECKING:
    from . import band_search, calmness, eiq, power_ratios, spectral_centroid

__all__ = [
    "STUDY_OF",
    "band_search",
    "calmness",
    "eiq",
    "get",
    "labelled",
    "power_ratios",
    "prepare",
    "spectral_centroid",
]


def get(method: str | ModuleType) -> ModuleType:
    """A method's module.

    Parameters
    ----------
    method
        The module itself, or its name with hyphens or underscores: a key of `STUDY_OF`.

    Returns
    -------
    module
        The one with that method's ``run`` and its steps.
    """
    name = name_of(method)
    require_choice("method", name, STUDY_OF)
    return import_module(f".{name}", __name__)


def name_of(method: str | ModuleType) -> str:
    return str(getattr(method, "__name__", method)).rpartition(".")[2].replace("-", "_")


__getattr__ = aliases.moved_from(__name__)
