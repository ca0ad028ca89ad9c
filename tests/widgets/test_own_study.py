"""The lesson on a study of one's own, on each kind of design."""

import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from tests.helpers import allow_warnings, noise, write_edf
from tests.notebook_runner import errors, run_notebook, shown


@pytest.fixture
def lesson(tmp_path, monkeypatch):
    """Six people in three conditions, of whom the older have more power."""
    rows = [(f"p{n}_{state}.edf", f"p{n}", state, 20 + n, "ab"[n % 2]) for n in range(6) for state in "xyz"]
    for seed, (file, _, state, age, _) in enumerate(rows):
        x = noise(seed, ("O1", "O2", "Fz", "T3"), sfreq=128, seconds=8)
        write_edf(tmp_path / file, x.copy(data=x.values * 1.2 ** (age - 20) * (1 + (state == "z"))))
    table = pd.DataFrame(rows, columns=["file", "subject", "condition", "age", "site"])
    table.to_csv(tmp_path / "cohort.csv", index=False)
    monkeypatch.setenv("EEGKIT_SOURCE", str(tmp_path))
    monkeypatch.chdir(tmp_path.parent)
    monkeypatch.setattr("eegkit.widgets.engine.ordering.SETTLE_S", 0)
    return run_notebook("11_your_own_study")["lesson"]


def reproduced(lesson):
    assert not errors(lesson)
    exec(lesson.script(), scope := {})
    xr.testing.assert_equal(scope["result"], lesson["result"])
    return scope["result"]


@pytest.mark.slow
@allow_warnings
def test_three_conditions_two_of_them_and_a_score(lesson):
    assert not any(shown(lesson, step) for step in ("marked", "before_and_after", "result", "head", "from_pilot"))
    lesson.set(target="condition", predicted="yes")
    result = reproduced(lesson)
    assert result.level.values.tolist() == ["x", "y", "z"] and result.attrs["planned"] == "beforehand"
    assert len(shown(lesson, "pairs")) == 4 and "age" in shown(lesson, "score")[0]

    lesson.set(first="y", second="z")
    result = reproduced(lesson)
    assert result.level.values.tolist() == ["y", "z"] and result.attrs["planned"] == "after looking"

    lesson.set(target="age", covariates=["site"], condition="z", predicted="none")
    expected = ek.correlate(lesson["prepared"], "age", "site", condition="z")
    xr.testing.assert_equal(reproduced(lesson).r, expected.r)

    plan = ek.plan(ratio=2, design="blocks", comparisons=20)
    assert f"<td>2 times</td><td>{plan.planned}</td><td>{plan.search}</td>" in shown(lesson, "how_many")[0]
