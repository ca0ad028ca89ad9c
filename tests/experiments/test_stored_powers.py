"""Analyses of a study whose files hold only band powers."""

import runpy

import numpy as np
import pandas as pd
import pytest

import eegkit as ek
from eegkit.cli import main
from eegkit.cohort.omissions import accounted
from eegkit.core.notices import notice_of
from eegkit.experiments.checking.clean_pieces import Pieces
from eegkit.experiments.contrasts import case_table
from tests.band_power_files import mind_monitor, muse_study, with_events
from tests.helpers import FIXTURES, allow_warnings, noise, write_edf
from tests.notebook_runner import errors, run_notebook

pytestmark = allow_warnings


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return muse_study(tmp_path_factory.mktemp("muse"), people=6)


def notices(result):
    return {notice.kind: notice for notice in accounted(result.attrs)}


def two_files(folder, rest, task, **options):
    for name, table in (("rest", rest), ("task", task)):
        table.assign(seconds=np.arange(len(table))).to_csv(folder / f"{name}.csv", index=False)
    (folder / "cohort.csv").write_text("file,subject,condition\nrest.csv,a,rest\ntask.csv,a,task\n")
    return ek.read_cohort(folder, **options)


def test_a_contrast_counts_people_and_never_rows(folder):
    result = ek.contrast(ek.read_cohort(folder))
    assert result.ratio.sel(band="alpha").values == pytest.approx(0.5, rel=0.03)
    assert result.power.sel(level="rest", band="beta").values == pytest.approx(3, rel=0.03)
    assert (result.checked_units, result.checked_p_value) == (6, 2 / 64)
    assert "log10" in notices(result)["stored_powers"] and "freq" not in result.dims
    assert "rest (device unit)" in case_table(result, "TP9", "alpha")
    alone = ek.contrast(ek.read_cohort(folder).where(subject="p0"))
    assert alone.checked_p_value.isnull()


def test_the_command_line_reports_and_reproduces_it(folder, tmp_path):
    assert main(["run", "contrast", "--data", str(folder), "--out", str(tmp_path / "out")]) == 0
    (report,) = (tmp_path / "out").glob("*.html")
    text = report.read_text(encoding="utf-8")
    assert "Band powers at" in text and "µV" not in text and "\\u00b5V" not in text
    again = runpy.run_path(str(tmp_path / "out" / "reproduce.py"))["result"]
    assert again.ratio.equals(ek.read_result(tmp_path / "out" / "result.nc").ratio)


def test_a_stored_contrast_of_band_powers_is_still_shown():
    result = ek.read_result(FIXTURES / "format_1_band_powers" / "contrast.nc")
    assert len(ek.plots.overview(result)) == 5 and "stored_powers" in notices(result)
    assert case_table(result, "AF7", "alpha")["rest (device unit)"].to_numpy() == pytest.approx(10, rel=0.05)


def test_a_marked_stretch_lacks_the_rows_that_reach_back_before_it(tmp_path):
    # As on the device, the power follows a change only once its window has passed.
    alpha = np.roll(np.tile(np.repeat([40.0, 10.0], 12), 4), 2)
    marks = {12 * n: f"/Marker/{n % 2 + 1}" for n in range(8)}
    with_events(mind_monitor(alpha), marks).to_csv(tmp_path / "a.csv", index=False)
    cohort = ek.read_cohort(tmp_path / "a.csv", marks={"1": "closed", "2": "open"})
    assert cohort.band_powers(1).time.values.tolist() == list(range(14, 24))
    result = ek.contrast(cohort, levels=["open", "closed"])
    assert result.checked_units == 8 and result.ratio.sel(band="alpha").values == pytest.approx(4, rel=0.1)
    with pytest.raises(ek.EEGKitError, match="stretches of 4 s or more"):
        ek.read_cohort(tmp_path / "a.csv", marks=True, trial_s=3).band_powers(1)


@pytest.mark.parametrize("rate", [1, 2, 8])
def test_pieces_share_no_signal(tmp_path, rate):
    # Each row is the mean of 2 s of white noise, so pieces that shared any would correlate.
    sums = pd.DataFrame(np.random.default_rng(rate).normal(size=(3000 * rate, 2)), columns=["theta", "alpha"])
    table = np.exp(sums.rolling(2 * rate).mean().dropna())
    table.assign(seconds=np.arange(len(table)) / rate).to_csv(tmp_path / "a.csv", index=False)
    logs = Pieces.of(ek.read_cohort(tmp_path / "a.csv"), ["EEG"], 1.0, np.inf).logs[0, :, 0, 0]
    assert len(logs) > 1000 and abs(np.corrcoef(logs[1:], logs[:-1])[0, 1]) < 3.3 / len(logs) ** 0.5


def test_a_check_holds_out_people_and_does_without_a_loose_electrode(tmp_path):
    folder = muse_study(tmp_path, people=6)
    for path in sorted(folder.glob("p*.csv"))[:4]:
        pd.read_csv(path).assign(HSI_AF7=4).to_csv(path, index=False)
    result = ek.check(ek.read_cohort(folder))
    assert (result.strictest, result.checked_balanced_accuracy, result.published_samples) == ("subjects", 1, 12 * 5)
    assert "AF7" in notices(result)["channels_left_out"] and "AF7" not in result.attrs["features"]


@pytest.mark.parametrize(
    ("stored", "options", "scale"),
    [
        (lambda power: power, {}, "linear"),
        (np.log10, {}, "log10"),  # Only the task's file has negative values.
        (lambda power: 10 * np.log10(power / 100), {}, "dB"),
        (lambda power: np.log10(100 * power), {"unit": "log10"}, "log10"),
        (lambda power: 10 * np.log10(100 * power).add_suffix("_dB"), {}, "dB"),
    ],
)
def test_one_scale_is_found_for_the_whole_study(tmp_path, stored, options, scale):
    jitter = pd.DataFrame(np.random.default_rng(0).uniform(0.9, 1.1, (20, 2)), columns=["theta", "alpha"])
    result = ek.contrast(two_files(tmp_path, stored(jitter * [3, 2]), stored(jitter * [3, 0.5]), **options))
    assert result.ratio.values.ravel() == pytest.approx([1, 0.25])
    assert f"taken as {scale}," in notices(result)["stored_powers"]


def test_scales_that_cannot_agree_are_refused(tmp_path):
    values = pd.DataFrame(np.random.default_rng(0).uniform(0.9, 1.1, (20, 2)), columns=["theta", "alpha"])
    with pytest.raises(ek.EEGKitError, match=r"linear in rest\.csv, log10 in task\.csv"):
        ek.contrast(two_files(tmp_path, 5000 * values, -values))
    with pytest.raises(ek.EEGKitError, match="cannot be bells"):
        ek.contrast(two_files(tmp_path, values, values, unit="bells"))


@pytest.mark.parametrize(
    "use",
    [
        lambda cohort: cohort.load(0),
        lambda cohort: cohort.map(ek.welch),
        lambda cohort: cohort.prepared(notch=True),
        lambda cohort: cohort.pipe(ek.notch),
        lambda cohort: ek.contrast(cohort, bands={"mu": (8, 12)}),
        lambda cohort: ek.feature_table(cohort, bands={"mu": (8, 12)}),
        lambda cohort: ek.check(cohort, features=np.var),
        lambda cohort: ek.check(cohort, test_on=ek.datasets.simulate("eyes", subjects=2, duration_s=5)),
        *(getattr(ek.methods, name).run for name in ek.core.catalogue.PAPERS),
    ],
)
def test_whatever_needs_samples_says_so(folder, use):
    with pytest.raises(ek.EEGKitError) as refusal:
        use(ek.read_cohort(folder))
    assert notice_of(refusal.value).kind == "no_samples"


@pytest.mark.parametrize(("people", "odd"), [(3, "s0_rest.edf holds samples"), (1, "p0_rest.csv holds only band")])
def test_in_a_mixed_study_the_fewer_are_left_out_by_name(tmp_path, people, odd):
    muse_study(tmp_path, people)
    with (tmp_path / "cohort.csv").open("a") as table:
        for n, state in enumerate(["rest", "task"] * 2):
            table.write(f"{write_edf(tmp_path / f's{n // 2}_{state}.edf', noise(n)).name},s{n // 2},{state}\n")
    result = ek.contrast(ek.read_cohort(tmp_path))
    assert odd in result.attrs["dropped"] and result.checked_units == max(people, 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["11_your_own_study", "12_check_your_analysis"])
def test_the_lessons_take_them(folder, name, monkeypatch):
    monkeypatch.setenv(ek._util.environment.SOURCE, str(folder))
    lesson = run_notebook(name)["lesson"]
    assert not errors(lesson) and lesson["result"].checked_p_value < 0.05
    assert "stored_powers" in notices(lesson["result"])
