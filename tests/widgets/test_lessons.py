"""Every lesson's own cells, run here with their controls at their ends and on other data."""

import base64
import re

import pytest
import xarray as xr

import eegkit as ek
from eegkit.widgets import Choice, Several, Slider, Switch
from tests.helpers import FIXTURES, allow_warnings
from tests.notebook_runner import NOTEBOOKS, errors, run_notebook, shown

CHANGES = {
    "11_your_own_study": {"reference": "average", "blinks": "reject", "window_s": 1.0, "peaks": True},
    "01_recordings": {"window_s": 4.0, "threshold": 80},
    "02_filter_design": {"preset": "Equiripple 1264", "channel": "O1", "max_lag": 30},
    "03_power_ratios": {"equations": "revised", "effect": 0.5},
    "04_spectral_centroid": {"snr_db": 10, "shuffle": True},
    "05_calmness_index": {"radius": 0.4, "clusters": 2},
    "06_band_search": {"generations": 10, "crossover": "uniform"},
    "07_wavelet_helm": {"units": 50, "features": "packets"},
    "10_parameter_sweeps": {"swept": "power_ratios", "second": "nothing"},
}
# The lessons that go through one analysis step by step, and so have something to show of any recording.
ON_ANY_DATA = [
    "01_recordings",
    "02_filter_design",
    "03_power_ratios",
    "04_spectral_centroid",
    "05_calmness_index",
    "06_band_search",
    "07_wavelet_helm",
]


@pytest.fixture(autouse=True)
def small_and_quick(monkeypatch):
    simulate = ek.datasets.simulate
    sizes = {"iq": (12, 30), "learning_styles": (26, 30), "calmness": (8, 60), "mental_tasks": (1, 14), "eiq": (2, 5)}
    sizes |= {"eyes": (2, 8), "scores": (12, 10)}

    def small(study="iq", **options):
        return simulate(study, **dict(zip(("subjects", "duration_s"), sizes[study], strict=True)) | options)

    monkeypatch.setattr(ek.datasets, "simulate", small)
    monkeypatch.setattr("eegkit.widgets.engine.ordering.SETTLE_S", 0)


def faults(lesson):
    """What a student should never meet: an error that is no refusal, or a library's warning."""
    found = {name: error for name, error in errors(lesson).items() if not isinstance(error, ek.EEGKitError)}
    for name, step in lesson.graph.steps.items():
        if noise := [text for _, text in step.panel.messages if re.match(r"\w*Warning:", text)]:
            found[name] = noise
    return found


@allow_warnings
@pytest.mark.parametrize("name", CHANGES)
def test_the_downloaded_script_gives_the_downloaded_result(name, tmp_path):
    lesson = run_notebook(name)["lesson"]
    lesson.set(**CHANGES[name])
    if lesson.graph.steps["result"].start_label:
        lesson.start("result")
    assert not errors(lesson) and not faults(lesson)
    files = {
        kind: base64.b64decode(data)
        for kind, data in re.findall(r'\.(\w+)" href="data:[^,]*,([^"]*)', shown(lesson, "take_away")[0])
    }
    (tmp_path / "result.nc").write_bytes(files["nc"])
    exec(files["py"], scope := {})
    xr.testing.assert_equal(scope["result"], ek.read_result(tmp_path / "result.nc"))
    assert files["csv"].count(b"\n") > 2 and b"show(" not in files["py"]


@pytest.mark.slow
def test_the_closing_lessons_script(monkeypatch):
    monkeypatch.setattr("eegkit.experiments.comparison.traps", lambda: {"power_ratios": "a trap"})
    lesson = run_notebook("09_does_it_hold")["lesson"]
    lesson.start("result")
    exec(lesson.script(), scope := {})
    xr.testing.assert_identical(scope["result"], lesson["result"])
    lesson.start("decoding")
    assert not errors(lesson) and len(shown(lesson, "decoding")) == 3


def test_a_sweep_takes_the_values_that_are_typed():
    lesson = run_notebook("10_parameter_sweeps")["lesson"]
    lesson.set(swept="contrast", first="reference", second="window_s", second_values="0.5, 3")
    assert lesson["grid"] == {"reference": [None, "average"], "window_s": [0.5, 3]}
    lesson.start("result")
    assert not errors(lesson) and lesson["result"].published_ratio.count() == 4


def extremes(control):
    if isinstance(control, Slider):
        return [control.widget.min, control.widget.max]
    if isinstance(control, Several):
        return [[], control.widget.allowed_tags[:1]]
    if isinstance(control, Choice):
        return [value for _, value in control.widget.options[-3:]]
    return [not control.value] if isinstance(control, Switch) else []


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_no_control_at_its_end_causes_a_fault(name):
    lesson = run_notebook(name)["lesson"]
    assert not faults(lesson)
    lesson.graph.steps.pop("take_away", None)
    # Preparation is the same on every page, so one page tries it.
    preparing = lesson.picker.step.controls if lesson.picker and not name.startswith("01") else ()
    skipped = {"source", "study", "seed", "file_unit", *(key for key in preparing if key.startswith("prepare_"))}
    if name.startswith("07"):
        lesson.set(units=50)
    for step in lesson.graph.steps.values():
        for key, control in step.controls.items():
            usual = control.value
            for value in extremes(control) if key not in skipped else ():
                lesson.set(**{key: value})
                assert not faults(lesson), (key, value)
            lesson.set(**{key: usual})
    assert not errors(lesson)


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [FIXTURES / "formats" / "made_unicorn.csv", ek.datasets.example().loader.folder],
    ids=["one file", "example"],
)
@pytest.mark.parametrize("name", ON_ANY_DATA)
def test_a_lesson_does_what_it_can_with_any_data(name, source, monkeypatch):
    monkeypatch.setenv("EEGKIT_SOURCE", str(source))
    lesson = run_notebook(name)["lesson"]
    assert not faults(lesson)
    if source.is_dir():
        assert set(errors(lesson)) <= {"scalp", "maps"}
    elif not name.startswith("06"):
        assert any(not isinstance(item, str) for step in lesson.graph.steps for item in shown(lesson, step))


def test_the_download_button_appears_only_when_needed(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGKIT_DATA", str(tmp_path))
    lesson = run_notebook("02_filter_design")["lesson"]
    assert "ek-hidden" in lesson.picker.fetch._dom_classes
    lesson.set(source="eegmat")
    assert "ek-hidden" not in lesson.picker.fetch._dom_classes and not list(tmp_path.iterdir())
    monkeypatch.setattr(ek.datasets, "eegmat", lambda download: download and ek.datasets.example())
    lesson.picker.fetch.click()
    assert len(lesson["cohort"]) == 20
