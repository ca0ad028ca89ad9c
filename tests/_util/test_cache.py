"""The cache never gives an answer that a fresh run would not."""

import gc
import threading
from functools import partial, wraps
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import eegkit as ek
from eegkit._util.cache import MEASUREMENTS, Memory, call_key
from eegkit.datasets import simulate
from tests.helpers import allow_warnings, noise, write_edf

BAND = "alpha"
WEIGHTS = None


@pytest.fixture
def eyes():
    return simulate("eyes", subjects=6, duration_s=10)


def power_in_band(x):
    return np.log(ek.band_power(ek.welch(x)).sel(band=BAND))


def test_a_check_sees_a_changed_global(eyes, monkeypatch):
    def score(cohort):
        return ek.check(cohort, channels="O1", features=power_in_band, permutations=19)["checked_balanced_accuracy"]

    in_alpha = score(eyes)
    monkeypatch.setitem(globals(), "BAND", "gamma")
    assert score(eyes) == score(simulate("eyes", subjects=6, duration_s=10)) < in_alpha - 0.2


@pytest.mark.parametrize("way", ["map", "argument", "pipe", "pipe under a method"])
@pytest.mark.parametrize("holder", ["attribute", "array", "file", "wrapped"])
def test_a_users_function_sees_whatever_has_changed(eyes, way, holder, tmp_path):
    settings, array, file = SimpleNamespace(gain=1.0), np.ones(5000), tmp_path / "gain.txt"
    file.write_text("1")
    scale = {
        "attribute": lambda x: x * settings.gain,
        "array": lambda x: x * array[2500],
        "file": lambda x: x * float(file.read_text()),
        "wrapped": wraps(ek.welch)(lambda x: x * settings.gain),
    }[holder]
    piped = eyes.pipe(scale)
    size = {
        "map": lambda: eyes.map(scale, "O1").std(),
        "argument": lambda: eyes.map(ek.repeatable(apply), "O1", function=scale).std(),
        "pipe": lambda: piped.load(0).std(),
        "pipe under a method": lambda: (
            ek.methods.power_ratios.band_powers(piped, FILTERS, threshold=None).mean() ** 0.5
        ),
    }[way]
    before = size().item()
    settings.gain = array[2500] = 2.0
    file.write_text("2")
    assert size().item() == pytest.approx(2 * before)


def apply(x, function):
    return function(x)


FILTERS = ek.methods.power_ratios.band_filters()


def weighted(x, offset=0):
    return x * WEIGHTS + offset


def test_a_pipes_script_holds_its_arrays_as_they_were_when_it_ran(eyes, monkeypatch):
    weights = xr.DataArray(np.ones(len(eyes.channels)), {"channel": eyes.channels})
    monkeypatch.setitem(globals(), "WEIGHTS", weights)
    piped = eyes.pipe(weighted, offset=np.zeros(1600, np.float32))
    ek.contrast(piped, check=False)
    weights[9] = 0.5
    result = ek.contrast(piped, check=False)
    exec(ek.reproducing_script(result), scope := {"cohort": eyes})
    xr.testing.assert_equal(scope["result"], result)
    assert result["power"][0, 9, 2] < 0.5 * ek.contrast(eyes, check=False)["power"][0, 9, 2]


def test_a_script_asks_for_what_it_cannot_write(eyes):
    settings = SimpleNamespace(gain=1)
    script = ek.reproducing_script(ek.contrast(eyes.pipe(lambda x: x * settings.gain), channels="O1", check=False))
    compile(script, "script", "exec")
    assert "# Define settings here" in script


def test_the_trials_of_a_file_share_one_call_of_a_pipe():
    calls = []
    cohort = ek.as_cohort([noise()], {"subject": "s"})
    trials = cohort.with_table(cohort.table.loc[[0] * 4].assign(onset=[0, 4, 8, 12], duration=4))
    assert len(trials.pipe(lambda x: calls.append(1) or x).map(ek.welch)) == 4 and len(calls) == 1


def test_a_users_function_stays_on_the_callers_thread(eyes):
    threads = set()
    ek.check(eyes, channels="O1", features=lambda x: threads.add(threading.get_ident()) or x.std(), permutations=19)
    assert threads == {threading.get_ident()}


@allow_warnings
@pytest.mark.parametrize(
    "measure", [partial(ek.Cohort.map, measure=ek.welch), partial(ek.methods.power_ratios.band_powers, filters=FILTERS)]
)
def test_a_passing_error_is_not_remembered(measure, tmp_path, monkeypatch):
    for seed in range(3):
        write_edf(tmp_path / f"s{seed}.edf", noise(seed))
    cohort, really_open = ek.read_cohort(tmp_path), Path.open

    def locked(path, *args, **options):
        if path.name == "s1.edf":
            raise PermissionError(13, "Permission denied")
        return really_open(path, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", locked)
        assert len(measure(cohort)) == 2
    assert len(measure(cohort)) == 3


def test_clearing_makes_it_work_again_and_a_dropped_cohort_frees_its_share():
    calls = []
    measure = ek.repeatable(lambda x: calls.append(1) or x.mean())
    cohort, other = (ek.as_cohort([noise(seed)], {"subject": "s"}) for seed in (0, 1))
    assert cohort.map(measure) == cohort.map(measure) != other.map(measure) and len(calls) == 2
    ek.clear_cache()
    cohort.map(measure)
    assert len(calls) == 3
    del cohort
    gc.collect()
    other.map(measure)
    assert len(MEASUREMENTS._held) == 1


def test_keys_tell_apart_what_only_looks_alike():
    changed = np.zeros(5000)
    changed[2500] = 1
    values = [1, 1.0, True, "1", [1], (1,), {"a": 1}, {"b": 1}, np.zeros(5000), changed, xr.DataArray(changed), None]
    assert len({call_key(ek.welch, value) for value in values} - {None}) == len(values)
    assert call_key(ek.welch, Path("bands.json")) is None and call_key(power_in_band, 1) is None


def test_the_least_recently_used_goes_first():
    memory = Memory(20)
    for key in "ab":
        memory.put(key, key, 10)
    memory.get("a")
    memory.put("c", "c", 10)
    assert [memory.get(key) for key in "abc"] == ["a", None, "c"]
