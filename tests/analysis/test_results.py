import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit import plots
from eegkit._util import files
from eegkit.core.notices import from_json
from eegkit.core.roles import Role, reading_in
from tests.helpers import FIXTURES
from tests.notebook_runner import errors, run_notebook

STORED = FIXTURES / "format_1"


@pytest.mark.parametrize("method", ek.methods.STUDY_OF)
def test_stored_results_open_whole(method, tmp_path):
    result = ek.read_result(STORED / f"{method}.nc")
    assert ek.summary(result) == json.loads((STORED / "summaries.json").read_text(encoding="utf-8"))[method]
    assert len(ek.result_table(result)) and len(plots.overview(result)) >= 2
    ek.save_result(result, tmp_path / "again.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "again.nc"), result)


def test_the_other_stored_formats_open():
    assert ek.read_bands(STORED / "bands.json")["alpha2"] == (10.75, 13)
    assert ek.read_events(STORED / "events.tsv")["answer"].tolist()[:2] == ["ynnyy", "0471"]
    table = ek.read_cohort(STORED).table
    assert table[["subject", "group"]].iloc[0].tolist() == ["01", "high"] and table["onset"].tolist() == [
        13.5,
        63.5,
        93.5,
    ]
    assert ek.experiments.optimism(ek.read_result(STORED / "sweep.nc")).best.dims == ()


def test_a_stored_notebook_still_runs():
    lesson = run_notebook("03_power_ratios", STORED)["lesson"]
    assert not errors(lesson) and lesson["result"].checked_p_value < 0.05


def test_a_later_format_is_refused(tmp_path):
    ek.save_result(xr.Dataset(attrs={"eegkit_format": 99}), tmp_path / "new.nc")
    with pytest.raises(ek.EEGKitError, match="later eegkit"):
        ek.read_result(tmp_path / "new.nc")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), files.atomic(tmp_path / "table.csv") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("table.csv", "old")]


@pytest.mark.parametrize("text", ["=1+1", "+cmd|x", "-2+3", "@SUM(A1)", "\t=1", " =1"])
def test_no_cell_or_title_is_a_live_formula(text):
    lines = files.csv_text(pd.DataFrame({text: [text], "number": [np.float64(-1.5)]})).split("\n")
    assert lines[:2] == [f"'{text},number", f"'{text},-1.5"]


def test_a_stored_result_keeps_its_notices_as_data():
    result = ek.read_result(FIXTURES / "format_1_notices" / "contrast.nc")
    too_short, unpaired = from_json(result.attrs["notices"])
    assert result.attrs["dropped"] == f"{too_short}\n{unpaired}" and result.attrs["shuffled"] == "condition"
    assert (too_short.kind, too_short.about) == ("left_out", "sim01_open at 0 s")
    assert str(too_short.remedies[0]).startswith("Lower window_s=")


def test_a_stored_reading_opens_with_its_roles():
    result = ek.read_result(FIXTURES / "format_1_reading" / "contrast.nc")
    reading = reading_in(result.attrs)
    assert str(reading) == result.reading and reading.names(Role.IGNORED) == ["trial_out.csv"]
    assert reading.guessed == [Role.LABEL, Role.PERSON] and "rests on a guess" in ek.verdicts(result)


@pytest.mark.parametrize(
    ("name", "kind", "variable", "dims"),
    [
        ("planned", "found", "unit_ratio", ("unit", "channel", "band")),
        ("three_levels", "not shown", "pair_p_value", ("pair", "channel", "band")),
        ("correlate", "found", "r", ("channel", "band")),
        ("explained", "explained by something else", "ratio", ("channel", "band")),
        ("aligned", "not shown", "unaligned", ("split",)),
    ],
)
def test_each_stored_kind_of_result_opens_whole(name, kind, variable, dims):
    result = ek.read_result(FIXTURES / "format_1_kinds" / f"{name}.nc")
    assert result[variable].dims == dims and ek.summary(result)["checked"]["kind"] == kind
    assert kind.capitalize() in ek.verdicts(result) and len(plots.overview(result)) > 2 and len(ek.result_table(result))
