"""Exports that hold only band powers: telling them from other files, and reading them."""

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.io.band_powers import describe, holds_band_powers
from eegkit.io.band_powers.band_titles import power_columns
from tests.band_power_files import MUSE, mind_monitor, with_events
from tests.helpers import FIXTURES, allow_warnings

pytestmark = allow_warnings
NEUROSKY = ["delta", "theta", "low alpha", "high alpha", "low beta", "high beta", "low gamma", "mid gamma"]


def saved(table, path, **options):
    table.to_csv(path, index=False, **options)
    return path


def kinds(powers):
    return {notice.kind for notice in ek.core.notices.notices_in(powers.attrs)}


def neurosky(titles, count=20):
    values = np.random.default_rng(0).integers(1000, 90_000, (count, 8))
    return pd.DataFrame(values, columns=titles.split(",")).assign(poorSignal=0, raw=values[:, 0] % 200 - 100)


@pytest.mark.parametrize(
    "titles",
    [
        "delta,theta,alphaLow,alphaHigh,betaLow,betaHigh,gammaLow,gammaMid",
        "delta,theta,low-alpha,high-alpha,low-beta,high-beta,low-gamma,mid-gamma",
        "Delta(1-3Hz),Theta(4-7Hz),Alpha Low(8-9Hz),Alpha High,LOW_BETA,HIGHBETA,lowGamma,midGamma",
        "eegPowerDelta,eegPowerTheta,eegPowerLowAlpha,eegPower.highAlpha,lBeta,hBeta,gamma_low,gamma_mid",
    ],
)
def test_neuroskys_loggers_give_the_same_bands(tmp_path, titles):
    table = neurosky(titles).assign(timestampMs=1_610_560_220_042 + 1000 * np.arange(20))
    powers = ek.read_cohort(saved(table, tmp_path / "a.csv")).band_powers()
    assert powers.band.values.tolist() == NEUROSKY and powers.time.values == pytest.approx(np.arange(20), abs=1e-3)
    np.testing.assert_array_equal(powers[0].T, table.iloc[:, :8])


@pytest.mark.parametrize(
    ("titles", "expected"),
    [
        ("AF3/theta,AF3/betaH,T7/theta", [("AF3", "theta"), ("T7", "theta"), ("AF3", "high beta")]),
        ("delta_1,delta_2,alpha_ch1", [("Ch1", "delta"), ("Ch2", "delta"), ("Ch1", "alpha")]),
        ("theta_relative_O1,theta_absolute_O2,O2 alpha (dB)", [("O2", "theta"), ("O2", "alpha")]),
        ("alpha_std,beta_std,theta/beta,alphabet", []),
        ("alpha_O1,alpha_O2", []),
    ],
)
def test_titles_are_read_by_their_shape(titles, expected):
    assert [(column.channel, column.band) for column in power_columns(titles.split(","))] == expected


@pytest.mark.parametrize(
    "options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}, {"encoding": "utf-8-sig"}]
)
def test_mind_monitors_logarithms_and_markers_are_read(tmp_path, options):
    table = mind_monitor(np.full(40, 10))
    events = {0: "/muse/event/connected Muse-A579", 5: "/Marker/1", 9: "/muse/elements/blink", 20: "/Marker/2"}
    path = saved(with_events(table, events), tmp_path / "a.csv", **options)
    assert holds_band_powers(path) and "log10" in describe(path) and "40 s" in describe(path)
    powers = ek.read_cohort(path).band_powers()
    assert powers.channel.values.tolist() == MUSE
    np.testing.assert_allclose(powers.sel(channel="AF8", band="theta"), 10 ** table["Theta_AF8"])
    rows = ek.read_cohort(path, marks=True).table
    assert rows[["onset", "duration", "condition"]].values.tolist() == [[5, 15, "/Marker/1"], [20, 20, "/Marker/2"]]


def test_a_workbook_and_the_average_over_the_head_are_read(tmp_path):
    table = mind_monitor(np.full(10, 10))
    table = table.rename(columns=lambda title: title.removesuffix("_TP9") if title[0] in "DTABG" else title)
    table = table.drop(columns=table.filter(regex="^[DTABG][a-z]+_").columns)
    table.loc[3, "HSI_AF8"] = 4
    table.to_excel(tmp_path / "a.xlsx", index=False)
    alpha = ek.read_cohort(tmp_path / "a.xlsx").band_powers().sel(channel="Average", band="alpha")
    np.testing.assert_allclose(alpha, 10 ** table["Alpha"].mask(table.index == 3))


def test_what_the_device_could_not_measure_is_left_out(tmp_path):
    table = mind_monitor(np.full(30, 10))
    table.loc[2, "HeadBandOn"], table.loc[4, "HSI_AF7"], table.loc[5, "HSI_AF7"] = 0, 4, 2
    table.loc[7, table.filter(regex="a_TP9").columns] = 0
    frozen = table.filter(regex="a_TP10").columns
    table.loc[11:15, frozen] = table.loc[10, frozen].to_numpy(float)
    powers = ek.read_cohort(saved(table.drop(index=[20, 21]), tmp_path / "a.csv")).band_powers()
    missing = {site: np.flatnonzero(powers.sel(channel=site, band="beta").isnull()).tolist() for site in MUSE}
    assert missing == {
        "TP9": [2, 7, 20, 21],
        "AF7": [2, 4, 20, 21],
        "AF8": [2, 20, 21],
        "TP10": [2, 13, 14, 15, 20, 21],
    }
    assert "bad_contact" in kinds(powers)


def test_a_log_without_a_clock_says_what_is_assumed(tmp_path):
    table = neurosky("Delta,Theta,Alpha1,Alpha2,Beta1,Beta2,Gamma1,Gamma2")
    table.loc[1, "poorSignal"], table.loc[2, "Theta"] = 200, 16_762_619
    path = saved(table, tmp_path / "a.csv")
    powers = ek.read_cohort(path).band_powers()
    assert kinds(powers) == {"rows_a_second", "bad_contact", "powers_wrapped"}
    assert powers.isnull().sum("band")[0, :4].values.tolist() == [0, 8, 1, 0]
    assert ek.read_cohort(path, sfreq=2).band_powers().time[-1] == 9.5
    assert ek.read_cohort(path, names=["fp1"]).channels == ["Fp1"]


def emotiv(path, *, with_samples):
    rng, count = np.random.default_rng(0), 128 * 12
    table = pd.DataFrame({"Timestamp": 1_623_658_701 + np.arange(count) / 128, "EEG.Counter": np.arange(count) % 128})
    if with_samples:
        table[["EEG.AF3", "EEG.T7"]] = rng.normal(4200, 10, (count, 2)).round(3)
    table["MarkerValueInt"] = pd.Series({128: 1, 768: 2})
    table["CQ.AF3"], table["CQ.T7"] = 4, np.where(np.arange(count) < 128, 0, 4)
    for title in [f"POW.{site}.{band}" for site in ("AF3", "T7") for band in ("Theta", "Alpha", "BetaL", "BetaH")]:
        table[title] = pd.Series(rng.uniform(0.2, 3, count // 16).round(4), np.arange(0, count, 16))
    path.write_text("title:a, headset type:INSIGHT, sampling rate:128\n" + table.to_csv(index=False))
    return table


def test_emotivs_powers_are_used_only_without_its_samples(tmp_path):
    emotiv(tmp_path / "both.csv", with_samples=True)
    assert ek.read_cohort(tmp_path / "both.csv").first.shape == (2, 1536)
    table = emotiv(tmp_path / "powers.csv", with_samples=False)
    powers = ek.read_cohort(tmp_path / "powers.csv").band_powers()
    np.testing.assert_array_equal(powers.sel(channel="AF3", band="low beta"), table["POW.AF3.BetaL"].dropna())
    assert powers.sel(channel="T7", band="alpha").isnull().sum() == 8
    assert ek.read_cohort(tmp_path / "powers.csv", marks=True).table["onset"].tolist() == [1, 6]


def test_other_files_are_not_taken_for_band_powers(tmp_path):
    rng, count = np.random.default_rng(0), 600
    bands = pd.DataFrame(rng.uniform(1, 9, (count, 3)), columns=["theta", "alpha", "beta"])
    timed = bands.assign(time=np.arange(count) + 0.5)
    others = {
        "person": timed.assign(SubjectID=np.arange(count) // 100),
        "label": timed.assign(mood=np.arange(count) // 300),
        "words": timed.assign(state=np.repeat(["calm", "busy"], 300)),
        "shuffled": timed.sample(frac=1, random_state=0),
        "a score a person": bands.assign(iq=rng.normal(100, 15, count)),
        "filtered waves": (bands - 5).assign(EEG=rng.normal(0, 10, count)),
        "envelopes": bands.assign(EEG=rng.normal(0, 10, count), time=np.arange(count) * 4),
        "constant interval": mind_monitor(np.full(1500, 10), step_s=1 / 256),
    }
    assert holds_band_powers(saved(timed, tmp_path / "timed.csv"))
    assert [name for name, table in others.items() if holds_band_powers(saved(table, tmp_path / f"{name}.csv"))] == []
    (tmp_path / "empty.xlsx").touch()
    files = [tmp_path / "empty.xlsx", tmp_path / "absent.csv", *(FIXTURES / "formats").iterdir()]
    assert not any(map(holds_band_powers, files))


@pytest.mark.parametrize("seed", range(8))
def test_a_wandering_clock_keeps_each_row_near_its_time(tmp_path, seed):
    rng = np.random.default_rng(seed)
    step = rng.choice([0.25, 1, 2, 10])
    steps = step * rng.uniform(0.9, 1.2, 80)
    steps[rng.integers(80)] += 30 * step
    times = np.append(0, steps.cumsum())
    table = pd.DataFrame({"time (s)": times, "theta": times + 1, "alpha": rng.uniform(1, 2, 81)})
    theta = ek.read_cohort(saved(table, tmp_path / "a.csv")).band_powers().sel(band="theta")[0].dropna("time")
    assert abs(theta - 1 - theta.time).max() < step and len(np.unique(theta)) >= 77


def test_a_real_export_gives_the_mean_of_its_logarithms(formats):
    path = formats / "mind_monitor_1hz.csv"
    table = ek.feature_table(ek.read_cohort(path)).set_index("channel")
    stored = pd.read_csv(path)
    assert table["alpha_power"].tolist() == pytest.approx([10 ** stored[f"Alpha_{site}"].mean() for site in MUSE])
