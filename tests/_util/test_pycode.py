"""A user's function, written out, does what it did."""

import numpy as np
import pandas as pd
import pytest

from eegkit._util.pycode import definitions, function_code

gain = 3
SHIFTS = {"up": (np.nan, 1.0), "table": np.eye(2, dtype=np.float32)}


def shadowing(x, gain=gain):
    return gain * x


def shadowed_only_inside(x):
    return gain * sum(gain for gain in (x, x))


def with_containers(x):
    return x * SHIFTS["table"][:, 0].sum() + np.nansum(SHIFTS["up"])


@pytest.mark.parametrize("function", [shadowing, shadowed_only_inside, with_containers])
def test_a_function_runs_alone(function):
    name, lines = function_code(function)
    exec("\n".join(lines), scope := {})
    assert scope[name](2) == function(2)


def test_what_cannot_be_written_is_asked_for():
    assert list(definitions({"table"}, {"table": pd.DataFrame({"a": [1]})})) == [
        "# Define table here: a DataFrame cannot be written out."
    ]
