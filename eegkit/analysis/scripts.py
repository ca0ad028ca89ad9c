"""The script that gives a result again."""

import json

import xarray as xr

from .._util import pycode

_FUNCTION_OF = {"contrast": "ek.contrast", "check": "ek.check", "decode": "ek.experiments.decode"}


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
        call = pycode.call(_FUNCTION_OF.get(method, f"ek.methods.{method}.run"), "cohort", *own, **settings)
    opening = f"cohort = {cohort}" if cohort else f"# Let cohort be {result.attrs['source']!r}, as it was made."
    lines = ["import eegkit as ek\n", opening, result.attrs.get("preparation_code"), f"result = {call}\n"]
    return "\n".join(filter(None, lines))
