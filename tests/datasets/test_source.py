"""Whichever way data are opened, their code opens them again."""

import pandas as pd
import pytest
import xarray as xr

import eegkit as ek
from eegkit.datasets.source import Source, is_feature_table
from tests.helpers import noise, write_edf


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "study").mkdir()
    for seed, name in enumerate("ab"):
        write_edf(folder / f"{name}.edf", noise(seed, seconds=4))
    (folder / "cohort.csv").write_text("file,subject,group\na.edf,ann,low\nb.edf,bob,high\n")
    return folder


def assert_opens_again(source):
    exec(f"cohort = {source.code}", scope := {"ek": ek})
    pd.testing.assert_frame_equal(scope["cohort"].table, source.data.table)
    xr.testing.assert_equal(scope["cohort"].load(1), source.data.load(1))


def test_simulated_data_have_no_files():
    source = Source.simulated("eyes", subjects=2, duration_s=4, seed=3)
    assert_opens_again(source)
    assert source.inputs == []


def test_a_public_set_names_its_people(eyes):
    source = Source.public("eegmmidb-eyes")
    assert_opens_again(source)
    assert source.code.startswith("ek.datasets.eegmmidb_eyes([1, 2, ")


def test_a_commands_files_open_from_anywhere(study, monkeypatch):
    monkeypatch.chdir(study.parent)
    source = Source.files("study")
    monkeypatch.chdir(study)
    assert_opens_again(source)
    assert set(source.inputs) == set(study.iterdir())


@pytest.mark.parametrize(("way", "beside"), [(Source.offered, ".."), (Source.upload, ".")])
def test_a_pages_files_open_from_beside_them_and_keep_the_servers_paths_private(way, beside, study, monkeypatch):
    source = way(study)
    monkeypatch.chdir(study / beside)
    assert_opens_again(source)
    assert str(study.parent) not in source.code


def test_a_table_of_features_is_told_from_a_list_of_recordings(study):
    (table := study.parent / "features.csv").write_text("subject,group,alpha\nann,low,1.5\nbob,high,2.5\n")
    assert is_feature_table(table) and not is_feature_table(study / "cohort.csv")
    source = Source.features(table)
    assert source.inputs == [table] and source.code == repr(str(table))
