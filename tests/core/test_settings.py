"""Settings are declared once, and sweeps take any of them."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.naive_bayes import GaussianNB

import eegkit as ek
from eegkit.analysis import find
from eegkit.cli import main
from eegkit.core.settings import declared
from eegkit.core.settings.docstrings import documented, split_sections
from eegkit.datasets import simulate
from eegkit.experiments import ANALYSES, settings_of, sweep_stages
from eegkit.methods import calmness, eiq, power_ratios
from eegkit.signal.spectra import EQUATIONS
from eegkit.widgets import control_for


@pytest.mark.parametrize("function", [*(find(name).run for name in ANALYSES), ek.feature_table, ek.Cohort.prepared])
def test_every_argument_is_declared_and_its_declaration_agrees_with_itself(function):
    known = declared(function)
    assert set(known) == set(list(inspect.signature(function).parameters)[1:])
    for setting in known.values():
        for value in (setting.default, *setting.usual, *(setting.slider or ())[:2]):
            setting.require(value)
        if values := [list(each) if isinstance(each, tuple) else each for each in setting.usual or setting.choices]:
            assert setting.parse_each(setting.suggestion) == values


def test_the_choices_are_those_that_exist():
    real = {"equations": EQUATIONS, "filter": power_ratios.PAPER_ORDER, "features": eiq.FEATURES}
    for name, choices in (real | {"crossover": ek.models.CROSSOVERS}).items():
        assert (settings_of("eiq") | settings_of("band_search") | settings_of("power_ratios"))[name].choices == tuple(
            choices
        )


def test_help_refusal_listing_and_control_say_the_same(capsys):
    line = "How much clusters overlap. Takes 1.05 to 10."
    assert main(["settings", "calmness"]) == 0
    assert f"fuzziness=2: {line}" in capsys.readouterr().out
    for function in (calmness.run, calmness.stages, calmness.Procedure):
        assert f"\nfuzziness\n    {line}\n" in function.__doc__
    with pytest.raises(ek.EEGKitError, match=r"fuzziness must be a number from 1\.05 to 10"):
        calmness.run(None, fuzziness=11)
    slider = control_for(calmness.run, "fuzziness")
    assert (slider.label, slider.value, slider.widget.max) == ("Fuzziness m", 2.0, 4.0)
    with pytest.raises(ek.EEGKitError, match="depend on the data"):
        control_for(calmness.run, "states")


def test_a_docstring_of_its_own_replaces_the_meaning_and_keeps_the_range():
    @documented()
    def step(cohort, left, right, window_s=2.0, *, folds=5):
        """Measure.

        Parameters
        ----------
        folds
            The most folds.
        left, right
            Two channels.

        Returns
        -------
        float
        """

    opening, sections = split_sections(step.__doc__)
    lines = sections["Parameters"].splitlines()
    assert (opening, list(sections)) == ("Measure.", ["Parameters", "Returns"])
    assert lines[::2] == ["cohort", "left, right", "window_s", "folds"]
    assert lines[5].startswith("    Window (s).") and lines[7] == "    The most folds. Takes 2 or more."


def test_run_has_the_result_and_the_example_where_stages_has_what_it_yields():
    assert list(split_sections(calmness.run.__doc__)[1]) == ["Parameters", "Returns", "Examples"]
    assert list(split_sections(calmness.stages.__doc__)[1]) == ["Parameters", "Yields"]


def test_typed_values(tmp_path):
    known = settings_of("power-ratios")
    assert known["reference"].parse_each("none, average, A1+A2,") == [None, "average", ["A1", "A2"]]
    assert known["threshold"].parse_each("auto, 1e+2") == ["auto", 100]
    assert known["bands"].parse_each("theta:4-7+alpha:7-12") == [{"theta": (4, 7), "alpha": (7, 12)}]
    ek.save_bands(ek.BANDS, path := tmp_path / "bands.json")
    assert known["bands"].parse_each(str(path), files=True) == [str(path)]
    for name, text in (("bands", str(path)), ("window_s", " , ")):
        with pytest.raises(ek.EEGKitError, match=name):
            known[name].parse_each(text)


def test_help_loads_nothing_heavy():
    probe = (
        "import sys, eegkit.cli.parser as p; p.build_parser(); print({'numpy', 'scipy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


@pytest.fixture(scope="module")
def eyes():
    return simulate("eyes", subjects=6, duration_s=10)


def test_a_sweep_of_preparation_equals_single_runs_and_is_stored(eyes, tmp_path):
    fixed = {"channels": ["O1", "Fz"], "permutations": 19}
    grid = ek.sweep(ek.contrast, eyes, fixed=fixed, reference=[None, "average"], notch=[False, True])
    single = ek.contrast(eyes.prepared(notch=True, reference="average"), **fixed)
    assert grid.published_ratio.sel(reference="average", notch=True) == single.published_ratio
    assert grid.published_ratio[0, 1] != single.published_ratio
    ek.save_result(grid, tmp_path / "grid.nc")
    exec(ek.reproducing_script(grid), scope := {"cohort": eyes})
    xr.testing.assert_identical(scope["result"], ek.read_result(tmp_path / "grid.nc"))


def test_the_seed_can_be_swept(eyes, tmp_path):
    fixed = {"channels": "O1", "permutations": 19}
    grid = ek.sweep("contrast", eyes, fixed=fixed, seed=[0, 1])
    assert grid.checked_p_value.values.tolist() == [ek.contrast(eyes, seed=n, **fixed).checked_p_value for n in (0, 1)]
    command = "sweep contrast --set duration_s=8 --set subjects=3 --vary seed=0,1 --out"
    assert main([*command.split(), str(tmp_path / "grid.nc")]) == 0
    exec(ek.reproducing_script(ek.read_result(tmp_path / "grid.nc")), scope := {"cohort": eyes})
    assert scope["result"]["seed"].values.tolist() == [0, 1]


def test_preparation_and_the_simulator_refuse_what_their_declarations_do(eyes):
    with pytest.raises(ek.EEGKitError, match="blinks must be one of None, ica, reject"):
        eyes.prepared(blinks="ICA")
    with pytest.raises(ek.EEGKitError, match="effect must be a number from 0 to 3"):
        simulate(effect=4)
    assert len(simulate(subjects=1, seed=2**40)) == 1


def test_a_control_for_a_users_function_takes_a_methods_setting():
    assert control_for(lambda points, radius=0.4: points, "radius").value == 0.4


def test_a_sweep_of_models_on_a_table(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(48, 2)), columns=["a", "b"])
    table = table.assign(subject=np.repeat(list("stuvwxyz"), 6), condition=["rest", "task"] * 24)
    models = [ek.models.BalancedRidge(), GaussianNB()]
    grid = ek.sweep("check", table, model=models, permutations=19, folds=2)
    single = ek.check(table, models[1], permutations=19, folds=2)
    assert grid.checked_balanced_accuracy.sel(model="GaussianNB()") == single.checked_balanced_accuracy
    ek.save_result(grid, tmp_path / "grid.nc")
    assert "model=model" in ek.reproducing_script(grid)
    with pytest.raises(ek.EEGKitError, match="needs a cohort"):
        ek.sweep("check", table, notch=[False, True])


def test_a_sweep_fills_in_and_keeps_its_cells_when_stopped(eyes, tmp_path, monkeypatch, capsys):
    settings = {"window_s": [1, 2, 4], "channels": "O1", "permutations": 19}
    stages = list(sweep_stages("contrast", eyes, **settings))
    assert [stage.published_ratio.count() for stage in stages] == [1, 2, 3]

    def interrupt_the_third(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr("eegkit.experiments.sweeps.report", interrupt_the_third)
    with pytest.warns(ek.EEGKitWarning, match="Stopped after 2 of 3"):
        xr.testing.assert_identical(ek.sweep("contrast", eyes, **settings), stages[1])
    command = "sweep contrast --set duration_s=8 --set subjects=3 --vary channels=O1+O2,Fz,Cz --out"
    assert main([*command.split(), str(tmp_path / "grid.nc")]) == 130
    assert "2 of 3, channels=['Fz']" in capsys.readouterr().err
    assert ek.read_result(tmp_path / "grid.nc").published_ratio.notnull().values.tolist() == [True, True, False]


@pytest.mark.parametrize("method", ek.methods.STUDY_OF)
def test_every_setting_is_checked_by_its_type(method):
    run = ek.methods.get(method).run
    for name, parameter in list(inspect.signature(run).parameters.items())[1:]:
        default = parameter.default
        for wrong in [object(), *(["no"] if isinstance(default, int | float) and name != "threshold" else [])]:
            with pytest.raises(ek.EEGKitError, match=f"^{name} must be"):
                run(None, **{name: wrong})
