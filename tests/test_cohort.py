import os

import numpy as np
import pytest

import eegkit as ek
from tests.helpers import noise, write_edf


@pytest.fixture
def folder(tmp_path):
    write_edf(tmp_path / "a.edf", noise(0, ["Fp1", "T3"], 256))
    write_edf(tmp_path / "b.edf", noise(1, ["T7", "Cz", "FP1"], 128))
    (tmp_path / "cohort.csv").write_text("file,subject,group\na.edf,01,x\nb.edf,02,y\n")
    return tmp_path


def test_mixed_rates_orders_and_spellings_line_up(folder):
    cohort = ek.read_cohort(folder)
    power = cohort.map(lambda x: ek.band_power(ek.welch(x)), ["Fp1", "T3"])
    assert power.shape == (2, 2, 5) and power.notnull().all()
    assert power.subject.values.tolist() == ["01", "02"]
    np.testing.assert_allclose(power[1, 1], ek.band_power(ek.welch(ek.read(folder / "b.edf")))[0])
    assert ek.feature_table(cohort)["channel"].tolist() == ["Fp1", "T3", "Fp1", "T7", "Cz"]


def test_bad_files_are_named_and_the_rest_go_on(folder):
    (folder / "c.edf").write_bytes(b"0 broken")
    with (folder / "cohort.csv").open("a") as table:
        table.write("c.edf,03,x\ngone.edf,04,y\n")
    with pytest.warns(ek.EEGKitWarning, match=r"Left out 2 of 4 .*c\.edf.*gone\.edf"):
        assert len(ek.read_cohort(folder).map(ek.welch)) == 2


def test_results_are_remembered_until_the_file_or_a_parameter_changes(folder):
    calls = []

    def measure(x, scale):
        calls.append(x.source)
        return scale * x.mean()

    cohort = ek.read_cohort(folder)
    cohort.map(measure, scale=1)
    cohort.shuffled("group").where(subject="02").map(measure, scale=1)
    assert calls == ["a.edf", "b.edf"]
    os.utime(folder / "a.edf", (1, 1))
    cohort.map(measure, scale=1)
    cohort.map(measure, scale=2)
    assert calls[2:] == ["a.edf", "a.edf", "b.edf"]


def test_trials_are_cut_from_their_recording(folder):
    (folder / "cohort.csv").write_text("file,subject,onset,duration\na.edf,1,2,4\na.edf,1,18,4\n")
    cohort = ek.read_cohort(folder)
    np.testing.assert_array_equal(cohort.load(0), ek.read(folder / "a.edf")[:, 512:1536])
    with pytest.raises(ek.EEGKitError, match=r"18 to 22 s does not lie within a\.edf"):
        cohort.load(1)


def test_an_unknown_column_or_value_lists_what_there_is(folder):
    with pytest.raises(ek.EEGKitError, match=r"no column iq.*group"):
        ek.read_cohort(folder).where(iq=1)
    with pytest.raises(ek.EEGKitError, match="It has x, y"):
        ek.read_cohort(folder).where(group="z")
