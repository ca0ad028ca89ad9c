import ast
from functools import partial

import numpy as np
import pytest
from scipy import stats

import eegkit as ek
from eegkit.datasets import simulate
from eegkit.exercises import PREDICTIONS, TASKS
from tests.helpers import noise
from tests.notebook_runner import NOTEBOOKS, code_cells

STUBS = {
    ast.parse(cell).body[0].name: cell.removeprefix("@exercise")
    for name in NOTEBOOKS for cell in code_cells(name) if cell.startswith("@exercise")
}  # fmt: skip


def defined(source, name):
    exec(source, scope := {"np": np})
    return scope[name]


def test_every_exercise_is_in_a_lesson():
    assert set(STUBS) == set(TASKS)
    cells = [cell for name in NOTEBOOKS for cell in code_cells(name)]
    assert all(f'predict("{name}")' in cells for name in PREDICTIONS)


@pytest.mark.parametrize("name", TASKS)
def test_the_solution_passes_and_the_stub_and_each_slip_fail(name):
    task = TASKS[name]
    assert task.check(defined(task.solution_source, name))[0]
    assert task.check(defined(STUBS[name], name)) == (False, "Not solved yet: the function returns nothing.")
    for hint, slip in task.slips.items():
        right, reply = task.check(slip)
        assert not right and reply.endswith(hint)
    for nonsense in (lambda *_: "?", lambda *_: [1, [2, 3]], lambda *_: 1 / 0):
        assert task.check(nonsense)[1].endswith(task.hint)


def nearest(value, options):
    return min(options, key=lambda option: abs(options[option] - value))


def window():
    short, long = (ek.welch(noise(seconds=200), seconds)[0] for seconds in (2, 8))
    return "Finer, but more jagged" if long.size > short.size and long.std() > 1.5 * short.std() else ""


def transition():
    order = 2 * ek.design_bandpass((8, 13), 128, transition=0.8).order
    return (
        "About twice as high"
        if abs(ek.design_bandpass((8, 13), 128, order=order, transition=0.4).measured_attenuation - 60) < 2
        else ""
    )


def pattern():
    share = ek.methods.power_ratios.run(simulate(effect=0, duration_s=20)).checked_pattern_by_chance.mean()
    return nearest(share, {"About 1 time in 20": 0.05, "About 1 time in 6": 1 / 6, "About 1 time in 2": 0.5})


def shuffle():
    result = ek.methods.spectral_centroid.run(simulate("learning_styles", duration_s=60), shuffle=True, check=False)
    return "Still above 75 %" if result.published_accuracy > 0.75 else ""


def pure_noise():
    draws = np.random.default_rng(0).normal(size=(50, 43, 2))
    share = np.mean([ek.methods.calmness.Procedure().statistics(points)[2] >= 2 for points in draws])
    return nearest(share, {"About 14 % of the time": 0.14, "Nearly always": 1})


def overlap():
    result = ek.methods.band_search.run(simulate("mental_tasks", effect=0), generations=1, check=False)
    return "Above 90 %" if result.published_fixed_accuracy > 0.9 else ""


def phase():
    run = partial(ek.methods.eiq.run, simulate("eiq", duration_s=8), layers=(40,), units=40, ridge=1.0)
    return "Packet log-energies" if run(features="packets").checked_p_value < 0.05 < run().checked_p_value else ""


def guessing():
    question = ek.battery.questions(1)[0]
    share = np.mean([ek.battery.label(question, f"{n:05b}".translate({48: "n", 49: "y"})) != "low" for n in range(32)])
    return "Half the time" if share == stats.binom.sf(2, 5, 0.5) == 0.5 else ""


def power():
    rate = ek.experiments.detection_rate(
        "power-ratios", effects=[0.25], subjects=[20], duration_s=20, permutations=99, threshold=None
    )
    return "Usually nothing" if rate.item() <= 0.3 else ""


def ladder():
    cohort = simulate("learning_styles", effect=0, subjects=12, duration_s=40)
    result = ek.check(cohort, ek.models.KNNClassifier(1), channels=["C3", "C4", "O1", "O2"], permutations=19)
    return "Far above chance" if result.published_accuracy > 0.45 else ""


def best_cell():
    channels = [[name] for name in ("Fp1", "F8", "T3", "O2")]
    cohorts = (simulate("learning_styles", effect=0, seed=seed, subjects=28, duration_s=12) for seed in range(4))
    options = {"group_size": 0, "permutations": 19, "threshold": None, "folds": 3}
    best = [
        ek.sweep("spectral-centroid", cohort, channels=channels, max_k=[1, 5], **options).score.max()
        for cohort in cohorts
    ]
    return "Above chance" if np.mean(best) > 0.28 else ""


@pytest.mark.parametrize("name", PREDICTIONS)
def test_each_prediction_is_what_happens(name):
    prediction, observed = PREDICTIONS[name], globals()["pure_noise" if name == "noise" else name]()
    assert [option for option in prediction.replies if prediction.check(option)[0]] == [observed]
