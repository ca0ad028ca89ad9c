"""A report folder that an earlier release wrote."""

import runpy
import shutil

import pytest
import xarray as xr

import eegkit as ek
from eegkit.render.report import REPORT_FILES, write_report
from tests.helpers import FIXTURES

RELEASED = FIXTURES / "released_2" / "report"


def test_a_released_script_gives_its_stored_numbers():
    stored, again = ek.read_result(RELEASED / "result.nc"), runpy.run_path(RELEASED / "reproduce.py")["result"]
    # Spectra are in single precision, whose last digit differs between processors.
    xr.testing.assert_allclose(again[list(stored.data_vars)], stored, rtol=1e-5)


@pytest.mark.parametrize(("addition", "kept"), [("", []), ("print(result)\n", ["reproduce_edited_1.py"])])
def test_a_released_script_is_set_aside_only_if_it_was_edited(addition, kept, tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "report")
    with (folder / "reproduce.py").open("a") as script:
        script.write(addition)
    write_report(ek.read_result(folder / "result.nc"), "# another script\n", folder)
    assert {path.name for path in folder.iterdir()} == {*REPORT_FILES, *kept}
