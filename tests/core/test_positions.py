import mne
import numpy as np
import pytest

import eegkit as ek
from eegkit import plots
from eegkit.core import positions
from tests.helpers import allow_warnings, noise, write_edf

BANKS = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]


def drawn_at(x):
    dots = plots.scalp_map(x.std("time"), "", "").get("Scatter.I").data
    return dict(zip(dots["name"], dots[["x", "y"]].to_numpy(), strict=True))


@pytest.fixture
def banks(tmp_path):
    return write_edf(tmp_path / "banks.edf", noise(channels=BANKS, sfreq=128, seconds=4))


def test_a_banks_c3_is_drawn_where_it_is_and_not_at_site_c3(banks):
    x = ek.read(banks)
    for shown in (x, x.sel(channel=["C1", "C2", "C3", "C4", "C5", "C6"]), noise(channels=BANKS, seconds=1)):
        assert drawn_at(shown)["C3"][0] > 0.1
    assert np.linalg.norm(drawn_at(x)["A1"]) < 0.02
    with pytest.warns(ek.EEGKitWarning, match="not the 10-20 site"):
        ek.pick(x, "C3")


def test_a_paper_gets_the_electrodes_at_its_sites(banks):
    # BioSemi's layout of the 128 cap has C3 at D19, Fp1 at C29 and Oz at A23.
    with pytest.warns(ek.EEGKitWarning, match="D19 for C3, C29 for Fp1, A23 for Oz"):
        ek.methods.common.channels_for(ek.read_cohort(banks), "", None, ["C3", "Fp1", "Oz"])


def test_banks_of_an_unknown_cap_are_neither_drawn_nor_picked(tmp_path):
    cohort = ek.read_cohort(write_edf(tmp_path / "a.edf", noise(channels=BANKS[:96], sfreq=64, seconds=2)))
    assert not plots.can_map(cohort.first)
    with pytest.raises(ek.EEGKitError, match="not the site C3"):
        ek.methods.common.channels_for(cohort, "", None, ["C3"])


def test_a_64_cap_in_banks_follows_biosemis_order():
    by_number, by_site = (
        positions.map_places(noise(channels=names, seconds=1)) for names in (BANKS[:64], ["Fp1", "Cz", "O2"])
    )
    np.testing.assert_allclose(by_number[[0, 47, 63]], by_site, atol=0.06)


def test_a_shared_reference_leaves_the_site_and_a_chain_does_not():
    sites = ["Fp1", "Fp2", "O1", "O2"]
    for names in ([f"{site}-Pz" for site in sites], ["Fp1-A1", "Fp2-A2", "O1-A1", "O2-A2"]):
        np.testing.assert_array_equal(*(list(drawn_at(noise(channels=each)).values()) for each in (names, sites)))
    assert not plots.can_map(noise(channels=["Fp1-F7", "F7-T3", "T3-T5", "T5-O1"]))


@allow_warnings
def test_stored_positions_reach_the_map_of_a_contrast():
    places = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
    names = [f"S{number}" for number in range(32)]
    raw = mne.io.RawArray(noise(channels=names, seconds=4).values * 1e-6, mne.create_info(names, 256, "eeg"), verbose=0)
    raw.set_montage(mne.channels.make_dig_montage(dict(zip(names, places.values(), strict=True)), coord_frame="head"))
    result = ek.contrast(ek.as_cohort([raw, raw], {"subject": 1, "condition": ["a", "b"]}))
    dots = plots.change_map(result, "alpha").get("Scatter.I").data
    np.testing.assert_allclose(dots[["x", "y"]].to_numpy()[[0, 31]], [[-0.25, 0.78], [0, 0]], atol=0.03)
