"""The five published methods. Each module has ``run(cohort, ..., seed=0, check=True)``, which gives a result."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from .._util import aliases
from ..analysis import find
from ..analysis.choosing import labelled
from ..analysis.waves import prepare
from ..core.catalogue import PAPERS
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

STUDY_OF: dict[str, str]


def get(method: str | ModuleType) -> ModuleType:
    """A ``method``'s module, by its name with hyphens or underscores: a key of `STUDY_OF`."""
    name = method.replace("-", "_") if isinstance(method, str) else find(method).name
    require_choice("method", name, PAPERS)
    return import_module(f".{name}", __name__)


# Worked out when it is asked for, since it imports every method.
__getattr__ = aliases.moved_from(__name__, computed={"STUDY_OF": lambda: {name: find(name).study for name in PAPERS}})
