"""Writing the script that gives a result again, for Python, the command line and a page."""

import json
from collections.abc import Iterable

import xarray as xr

from .._util import pycode
from .registry import analysis_of


def reproducing_script(result: xr.Dataset, cohort: str | None = None) -> str:
    """The Python lines that give a result again: its cohort's preparation, and the call with every setting.

    Parameters
    ----------
    result
        From a method's ``run``, `contrast`, `check` or `sweep`.
    cohort
        The code that gives the unprepared cohort, such as ``"ek.read_cohort('study')"``. Without it, the script
        expects a variable ``cohort``, as it does for a check's own ``model``, ``features`` and ``test_on``.

    Returns
    -------
    str
        A script that leaves its answer in ``result``.
    """
    method, settings = result.attrs["method"], json.loads(result.attrs["parameters"])
    own = [f"{name}={name}" for name in result.attrs.get("own_arguments", "").split()]
    if "swept" in result.attrs:
        varied = {name: settings.pop(name) for name in result.attrs["swept"].split() if name in settings}
        call = pycode.call("ek.sweep", repr(method), "cohort", *own, fixed=settings, **varied)
    else:
        function = analysis_of(result).call or f"ek.analysis.find({method!r}).run"
        call = pycode.call(function, "cohort", *own, **settings)
    preparation = result.attrs.get("preparation_code", "")
    return program([f"{cohort_lines(cohort, preparation, name=result.attrs['source'])}\nresult = {call}"])


def cohort_lines(code: str | None, *preparation: str, name: str = "") -> str:
    """The lines that open a cohort and prepare it. Without its ``code``, they ask for it by its ``name``."""
    opening = f"cohort = {code}" if code else f"# Let cohort be {name!r}, as it was made."
    return "\n".join(filter(None, [opening, *preparation]))


def program(blocks: Iterable[str], definitions: Iterable[str] = ()) -> str:
    """A script of these blocks, under its imports and other ``definitions``, each of which is written once."""
    header = dict.fromkeys(["import eegkit as ek", *definitions])
    ordered = sorted(header, key=lambda line: (not line.startswith("import "), not line.startswith("from ")))
    return "\n\n".join(["\n".join(ordered), *blocks]) + "\n"
