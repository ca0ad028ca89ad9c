"""The planner, against statsmodels, simulations, and real noise."""

import json

import holoviews as hv
import numpy as np
import pytest
from mne.stats import permutation_t_test
from scipy import stats
from statsmodels.stats.power import TTestIndPower, TTestPower

import eegkit as ek
from eegkit.cli import main
from eegkit.experiments.planning import SPREADS
from eegkit.experiments.planning.pilots import Pilot, pilot_of
from eegkit.plots import power_curve
from tests.experiments.real_noise import rise, spectra, study
from tests.helpers import FIXTURES, allow_warnings

pytestmark = allow_warnings
STORED = FIXTURES / "format_1_more" / "contrast.nc"


@pytest.mark.parametrize("size", [0.3, 0.8, 1.3])
@pytest.mark.parametrize("power", [0.8, 0.95])
def test_the_numbers_are_those_of_statsmodels(size, power):
    paired, groups, blocks = (
        ek.plan(ratio=np.exp(-size / 2), spread=0.5, design=design, power=power) for design in SPREADS
    )
    assert paired.planned == np.ceil(TTestPower().solve_power(size, alpha=0.05, power=power))
    assert groups.planned == blocks.planned == 2 * np.ceil(TTestIndPower().solve_power(size, alpha=0.05, power=power))
    counts = groups.chance["count"].values
    assert groups.chance.sel(test="planned").values == pytest.approx(TTestIndPower().power(size, counts / 2, 0.05))


@pytest.mark.parametrize("r", [0.3, -0.6, 0.85])
def test_a_correlation_is_found_as_often_as_promised(r):
    advice = ek.plan(r=r)
    score, rest = np.random.default_rng(0).normal(size=(2, 10_000, advice.planned))
    found = stats.pearsonr(score, r * score + np.sqrt(1 - r**2) * rest, axis=1).pvalue <= 0.05
    assert found.mean() == pytest.approx(advice.chance.sel(test="planned", count=advice.planned).item(), abs=0.012)


@pytest.mark.parametrize(("design", "fewest"), [("paired", (3, 6)), ("groups", (6, 8)), ("blocks", (4, 8))])
def test_no_effect_is_large_enough_for_too_few_arrangements(design, fewest):
    advice = ek.plan(ratio=1e6, spread=0.001, design=design)
    assert (advice.planned, advice.search) == fewest
    assert advice.chance.sel(test="search", count=slice(fewest[1] - 1)).max() == 0


def test_an_effect_too_small_to_find_gets_no_number_and_still_a_plot():
    advice = ek.plan(ratio=1.001)
    assert (advice.planned, advice.search) == (None, None) and "over 10,000 people" in advice.sentence
    assert hv.render(power_curve(advice)).title.text == "How many people?"


def test_the_assumed_spreads_are_eegmats():
    rest, task = (ek.band_power(each) for each in spectra())
    whole = np.log(rest.mean("block"))
    measured = {
        "paired": (np.log(task) - whole).std("case", ddof=1),
        "groups": whole.std("case", ddof=1),
        "blocks": np.sqrt(np.log(rest).var("block", ddof=1).mean("case")),
    }
    for design, (assumed, _) in SPREADS.items():
        assert measured[design].median("channel").values == pytest.approx(assumed, abs=0.006)
    assert "0.54 in log beta power" in ek.plan(ratio=2, design="groups", band="beta").basis


@pytest.mark.parametrize("test", ["planned", "search"])
def test_real_noise_gives_about_the_promised_chance(test):
    logs = np.log(ek.band_power(spectra()[0]))
    noise = (logs.isel(block=1) - logs.isel(block=2)).stack(cell=("channel", "band"))
    cell, rng, found = noise.indexes["cell"].get_loc(("O1", "alpha")), np.random.default_rng(0), []
    advice = ek.plan(ratio=1.3, spread=np.sqrt(np.mean(noise.values[:, cell] ** 2)))
    count = getattr(advice, test)
    for _ in range(200):
        differences = rng.choice(noise.values, count) * rng.choice([-1, 1], (count, 1))
        differences[:, cell] += np.log(1.3)
        if test == "planned":
            found.append(stats.ttest_1samp(differences[:, cell], 0).pvalue <= 0.05)
        else:
            found.append(permutation_t_test(differences, 200, seed=0, verbose=False)[1][cell] <= 0.05)
    assert np.mean(found) == pytest.approx(advice.chance.sel(test=test, count=count).item(), abs=0.08)


def test_pilots_of_each_design_are_planned_for_in_their_own_units():
    for design, count in (("paired", 6), ("groups", 12), ("blocks", 8)):
        cohort = study(design, count, lambda freq: rise(freq, "alpha", 4), seed=0)
        pilot = ek.contrast(cohort, planned=("O1", "alpha"), permutations=19)
        seen = pilot_of(pilot)
        assert (seen.design, seen.count, seen.rivals, seen.comparisons) == (design, count, 1, 20)
        assert 2 * stats.t.sf(seen.t, seen.freedom) == pytest.approx(pilot["checked_p_value"].item(), rel=0.5)
        assert seen.spread == pytest.approx(pilot["checked_spread"].item())
        assert ek.plan(ek.contrast(cohort, check=False)).design == design


def test_a_correlation_and_three_levels_are_pilots_too():
    related = ek.correlate(ek.datasets.simulate("scores", duration_s=6), "iq", channels="O1", permutations=19)
    advice = ek.plan(related)
    assert advice.design == "score" and advice.planned > ek.plan(r=related["checked_r"].item()).planned
    three = ek.contrast(ek.datasets.simulate("iq", duration_s=6), "group", channels="O1", permutations=19)
    assert "search 15 comparisons" in ek.plan(three).sentence


def test_a_pilots_effect_is_its_lower_bound():
    pilot = Pilot("paired", 20, 1.0, 1.0, np.sqrt(20), 19, 1, 1, is_found=True, is_explained=False)
    drawn = np.random.default_rng(0).normal(pilot.trusted_share, 1, (20_000, 20))
    assert np.mean(stats.ttest_1samp(drawn, 0, axis=1).statistic >= pilot.t) == pytest.approx(0.2, abs=0.01)
    assert np.mean(drawn.std(axis=1, ddof=1) * pilot.cautious_spread < pilot.spread) == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("folder", ["format_1_more", "format_1_notices", "format_1_band_powers"])
def test_a_stored_pilot_is_not_taken_at_its_word(folder):
    path = FIXTURES / folder / "contrast.nc"
    stored, advice = ek.read_result(path), ek.plan(path)
    assert advice.design == "paired" and 0 < advice.effect_size < abs(stored["checked_effect_size"])
    assert advice.planned < advice.search and f"search {stored['p_value'].size} comparisons" in advice.sentence
    assert ("If it was luck" in advice.basis) == (stored["checked_p_value"] > 0.05)


def test_a_ratio_takes_only_the_spread_from_a_pilot_and_another_design_only_the_ratio():
    spread = np.log(ek.read_result(STORED)["unit_ratio"].sel(band="alpha")).std("unit", ddof=1).median()
    assert np.log(2) / spread / 2 < ek.plan(STORED, ratio=2).effect_size < np.log(2) / spread
    assert "between 35 people at rest" in ek.plan(STORED, design="groups").basis


def test_a_pilot_of_one_block_a_state_needs_a_ratio():
    path = FIXTURES / "format_1_reading" / "contrast.nc"
    with pytest.raises(ek.EEGKitError, match=r"too few blocks.*ratio=2"):
        ek.plan(path)
    assert ek.plan(path, ratio=2).planned == ek.plan(ratio=2, design="blocks").planned


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "no effect to plan for"),
        ({"ratio": 1}, "is no effect"),
        ({"ratio": -2}, "above 0"),
        ({"ratio": np.nan}, "must be a number"),
        ({"r": 1}, "below 1"),
        ({"r": 0.3, "ratio": 2}, "either r= or ratio="),
        ({"r": 0.3, "design": "paired"}, "either r= or ratio="),
        ({"pilot": STORED, "design": "score"}, "either r= or ratio="),
        ({"ratio": 2, "design": "twins"}, "paired, groups, blocks, score"),
        ({"ratio": 2, "power": 80}, "0.5 to 0.99"),
        ({"ratio": 2, "comparisons": 0}, "whole number"),
        ({"pilot": 2}, "not a result of contrast or correlate"),
        ({"pilot": FIXTURES / "format_1" / "eiq.nc"}, "eiq.nc is not a result of contrast"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ek.EEGKitError, match=message):
        ek.plan(**arguments)


def test_the_command_prints_the_figures_and_writes_the_plot(tmp_path, capsys):
    assert main(["plan", "--pilot", str(STORED), "--power", "0.9", "--json", "-o", str(tmp_path / "plan.html")]) == 0
    advice, page = ek.plan(STORED, power=0.9), (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert json.loads(capsys.readouterr().out)["search"] == advice.search
    assert advice.sentence in page and f"One planned test: {advice.planned} people" in page


def test_the_command_spares_its_pilot_and_names_its_own_options(tmp_path, capsys):
    pilot = tmp_path / "pilot.html"
    pilot.write_bytes(STORED.read_bytes())
    for arguments in (["--pilot", pilot, "-o", pilot], ["--ratio", 2, "-o", tmp_path / "plan.png"], []):
        assert main(["plan", *map(str, arguments)]) == 2
    said = capsys.readouterr().err
    assert "is an input" in said and "ends in .html" in said and "--ratio 2" in said
    assert pilot.read_bytes() == STORED.read_bytes()
