import json
import pickle

import mne
import numpy as np
import pytest
import xarray as xr

import eegkit as ek
from eegkit.core.channels import TEN_TWENTY
from tests.helpers import allow_warnings, noise, sine, write_edf

# Eyes closed over eyes open at O1 with nothing rejected, by SciPy's Welch.
O1_ALPHA_RATIOS = {"S001": 13.1, "S002": 12.2, "S026": 4.7, "S079": 8.7}
GAIN = 2.0


def amplified(x, by=1.0):
    return x * GAIN * by


def one(x, **options):
    return ek.as_cohort([x], {"subject": ["a"]}, **options)


def as_raw(x):
    return mne.io.RawArray(
        x.values * 1e-6, mne.create_info(list(x.channel.values), ek.sampling_rate(x), "eeg"), verbose=0
    )


def by_person(cohort):
    table = ek.feature_table(cohort, channels=["O1", "Fp1"])
    return table.set_index(["channel", "condition", "subject"]).sort_index()


@allow_warnings
def test_features_keep_the_alpha_of_closed_eyes(eyes):
    at_o1 = by_person(eyes).loc["O1"]
    ratios = at_o1.loc["eyes closed", "alpha_power"] / at_o1.loc["eyes open", "alpha_power"]
    assert ratios.to_dict() == pytest.approx(O1_ALPHA_RATIOS, rel=0.05) and at_o1["share_kept"].min() > 0.95


@allow_warnings
def test_ica_saves_the_forehead_and_leaves_occipital_alpha(eyes):
    blinkers = eyes.where(subject=["S001", "S002", "S026"], condition="eyes open")
    before, after = by_person(blinkers), by_person(blinkers.prepared(blinks="ica"))
    assert (after.loc["Fp1", "share_kept"] > before.loc["Fp1", "share_kept"] + 0.1).all()
    np.testing.assert_allclose(after.loc["O1", "alpha_power"], before.loc["O1", "alpha_power"], rtol=0.02)


def test_a_papers_method_keeps_its_limit_and_says_what_that_costs(eyes):
    with pytest.warns(ek.EEGKitWarning) as caught:
        ek.methods.power_ratios.run(eyes, channels="O1", check=False)
    said = " ".join(str(each.message) for each in caught)
    assert "2 of 4 in “eyes closed”" in said and "35% of “eyes closed”" in said and "strong alpha" in said


def test_blinks_under_the_limit_are_rejected_where_channels_are_few():
    x = sine(seconds=40) + noise(channels=["Cz"], seconds=40).values
    blinks = np.isin(np.arange(40), [4, 17, 30])[:, None] * np.pad(70 * np.hanning(100), (50, 106))
    cohort = one(x + blinks.ravel())
    assert ek.clean(cohort.load(0)).share_kept > 0.9
    for blinks_option in ("reject", "ica"):
        prepared = cohort.prepared(blinks=blinks_option).load(0)
        assert np.unique(prepared.time[prepared[0].isnull()].round(1) // 1).tolist() == [4, 17, 30]
    assert "rejected instead" in prepared.notes


def test_a_bad_channel_is_left_out_or_rebuilt_as_mne_does():
    raw = as_raw(ek.datasets.simulate(duration_s=10).load(0))
    raw.info["bads"] = ["C3"]
    cohort = one(raw)
    assert "C3" not in cohort.channels and cohort.load(0, ["C3", "C4"])[0].isnull().all()
    rebuilt = cohort.prepared(notch=False, bad_channels="interpolate").load(0)
    montage = "colin27_1020" if "colin27_1020" in mne.channels.get_builtin_montages() else "standard_1020"
    expected = raw.copy().set_montage(montage).interpolate_bads(verbose="error").get_data("C3")[0] * 1e6
    assert rebuilt.channel.values.tolist() == list(TEN_TWENTY)
    assert np.corrcoef(ek.pick(rebuilt, "C3"), expected)[0, 1] > 0.99
    average = cohort.prepared(reference="average").load(0)
    np.testing.assert_allclose(average.sum("channel"), 0, atol=1e-6)


def test_faulty_channels_are_found_and_named():
    x = ek.datasets.simulate(duration_s=10).load(0)
    x.loc["F3"], x.loc["T4"] = 5.0, x.loc["T4"] * 20
    with pytest.warns(ek.EEGKitWarning, match=r"bad channel\(s\) F3, Cz, T4"):
        table = ek.feature_table(one(x).prepared(bad_channels="drop", bad="cz"))
    assert len(table) == 16


def test_ear_leads_can_be_the_reference(tmp_path):
    x = noise(channels=["Fz", "Cz", "Pz", "A1", "A2"])
    for cohort in (ek.read_cohort(write_edf(tmp_path / "a.edf", x)), one(as_raw(x))):
        linked = cohort.prepared(reference=["A1", "A2"]).load(0)
        np.testing.assert_allclose(linked, x[:3] - x[3:].mean("channel"), atol=0.01)


def test_preparation_sees_the_whole_file_and_all_channels_once(tmp_path):
    x = noise(channels=["Fz", "Cz", "Pz"])
    write_edf(tmp_path / "a.edf", x)
    write_edf(tmp_path / "b.edf", x)
    rows = "".join(f"{file}.edf,{file},{onset},4\n" for onset in (2, 8) for file in "ab")
    (tmp_path / "cohort.csv").write_text("file,subject,onset,duration\n" + rows)
    seen = []

    @ek.repeatable
    def spy(x):
        seen.append(x.shape)
        x *= 2
        return x.sel(time=slice(1, None))

    cohort = ek.read_cohort(tmp_path).pipe(spy).prepared(reference="average")
    cut = cohort.map(lambda x: x.drop_vars("time"), "Cz")
    np.testing.assert_allclose(cut[2, 0], 2 * ek.rereference(x)[1, 2048:3072], atol=0.01)
    cohort.where(subject="a").map(ek.welch, "Fz")
    assert seen == [(3, 5120)] * 2


def test_differently_prepared_cohorts_do_not_share_results():
    cohort = one(noise())
    powers = [
        each.map(ek.welch).mean().item() for each in (cohort, cohort.pipe(amplified), cohort.pipe(amplified, by=3))
    ]
    assert np.array(powers) / powers[0] == pytest.approx([1, 4, 36])
    assert pickle.loads(pickle.dumps(cohort.prepared(notch=50))).preparation == "prepared(notch=50)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda cohort: cohort.prepared(notch="no"), "notch must be true or false or a number"),
        (lambda cohort: cohort.prepared(blinks=True), "blinks must be a name or None"),
        (lambda cohort: cohort.prepared(reference="Q9").load(0), "no channel Q9"),
        (lambda cohort: cohort.pipe("notch"), "pipe takes a function"),
        (lambda cohort: cohort.pipe(lambda x: x.values).load(0), "must return a recording"),
    ],
)
def test_wrong_preparation_is_refused(make, message):
    with pytest.raises(ek.EEGKitError, match=message):
        make(one(noise()))


@pytest.mark.parametrize("function", [amplified, lambda x: amplified(x) + np.float32(GAIN), ek.notch])
def test_the_script_carries_a_users_function(function):
    cohort = ek.datasets.simulate("eyes", subjects=2, duration_s=8)
    result = ek.contrast(cohort.pipe(function).prepared(notch=True), channels="O1", threshold=None)
    exec(ek.reproducing_script(result), scope := {"cohort": cohort})
    xr.testing.assert_equal(scope["result"], result)


QUICK = {
    "power_ratios": ("iq", 8, 12, {"permutations": 19}),
    "spectral_centroid": ("learning_styles", 12, 12, {"permutations": 19, "folds": 2, "group_size": 4, "max_k": 2}),
    "calmness": ("calmness", 6, 12, {"permutations": 19, "trim_s": 1, "clusters": 2}),
    "band_search": ("mental_tasks", 1, 10, {"permutations": 19, "generations": 2, "window_s": 4, "step_s": 1}),
    "eiq": ("eiq", 1, 3, {"permutations": 19, "layers": [20], "units": 20}),
}


@pytest.mark.slow
@allow_warnings
@pytest.mark.parametrize("method", QUICK)
def test_every_method_runs_on_prepared_mne_objects_with_workers_and_from_its_script(method, tmp_path):
    study, subjects, duration_s, settings = QUICK[method]
    simulated = ek.datasets.simulate(study, subjects=subjects, duration_s=duration_s)
    raws = [as_raw(simulated.load(row)) for row in range(len(simulated))]

    def fresh():
        return ek.as_cohort(raws, simulated.table)

    def run():
        cohort = fresh().prepared(notch=True, reference="average").pipe(amplified, by=0.4)
        return ek.methods.get(method).run(cohort, **settings)

    result = run()
    with ek.workers(2):
        xr.testing.assert_identical(run(), result)
    ek.save_result(result, tmp_path / "result.nc")
    stored = ek.read_result(tmp_path / "result.nc")
    assert stored.preparation == "prepared(notch=True, reference='average').pipe(amplified, by=0.4)"
    exec(ek.reproducing_script(stored), scope := {"cohort": fresh()})
    xr.testing.assert_equal(scope["result"], result)
    unprepared = ek.methods.get(method).run(fresh(), **json.loads(result.parameters))
    assert not unprepared.equals(result)
