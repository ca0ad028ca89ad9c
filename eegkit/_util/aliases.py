"""The module paths of earlier releases, which programs, scripts, pickles and assignments still name."""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each earlier path below eegkit, and the modules that now hold what it held.
MOVED = {
    "assignments": "course.assignments",
    "assignments.course": "course.assignments.course_folder",
    "assignments.marking": "course.assignments.marking",
    "assignments.roster": "course.assignments.roster",
    "assignments.sheets": "course.assignments.sheets",
    "assignments.studies": "course.assignments.class_studies",
    "bands": "core.bands",
    "battery": "course.battery",
    "catalogue": "core.catalogue",
    "channels": "core.channels",
    "cli.export": "cli.exporting",
    "cli.settings": "cli.jobs",
    "cli.wording": "cli.option_wording",
    "cohort.accounts": "cohort.omissions",
    "cohort.core": "cohort.cohort",
    "cohort.signals": "cohort.loading",
    "datasets.published": "datasets.paper_tables",
    "exercises": "course.exercises",
    "exercises.analyses": "course.exercises.real_tasks",
    "exercises.coding": "course.exercises.coding",
    "exercises.predictions": "course.exercises.predictions",
    "exercises.real_solutions": "course.exercises.real_solutions",
    "exercises.solutions": "course.exercises.solutions",
    "experiments.checking.tables": "experiments.checking.table_rows",
    "export": "render.export",
    "export.glossary": "render.export.glossary",
    "export.page": "render.export.still_page",
    "export.prose": "render.export.prose",
    "export.running": "render.export.execution",
    "features": "cohort.feature_tables",
    "files": "_util.files",
    "filters": "signal.filters",
    "io.cohorts": "io.cohorts.opening",
    "io.cohorts.bids": "io.cohorts.bids_folders",
    "io.cohorts.marks": "io.cohorts.trials",
    "io.cohorts.memory": "io.cohorts.in_memory",
    "io.cohorts.table": "io.cohorts.listed_rows",
    "io.formats.bids": "io.formats.sidecars",
    "io.loader": "io.cohorts.loader",
    "io.tables": "io.text.tables",
    "io.uploads": "io.cohorts.uploads",
    "io.via_mne": "io.formats.via_mne",
    "labels": "core.labels",
    "losses": "signal.rejection",
    "markup": "render.markup",
    "memory": "_util.cache",
    "methods.band_windows": "methods.band_search.sliding",
    "methods.calmness": "methods.calmness.asymmetry methods.calmness.procedure methods.calmness.fair_tests",
    "methods.common": "analysis.choosing analysis.waves",
    "methods.eiq.held_out": "methods.eiq.checked_side",
    "methods.eiq.published": "methods.eiq.published_side",
    "methods.eiq_scores": "methods.eiq.scoring",
    "methods.eiq_trials": "methods.eiq.wavelet_trials",
    "methods.settings": "core.settings.enforcing",
    "methods.spectral_centroid": "methods.spectral_centroid.noisy_copies methods.spectral_centroid.knn_protocols",
    "parallel": "_util.parallel",
    "plots.comparison": "plots.side_by_side",
    "plots.contrasts": "plots.changes",
    "plots.filters": "plots.responses",
    "plots.results": "plots.summaries",
    "plots.signals": "plots.scalp",
    "positions": "core.positions",
    "preparation": "signal.preparation",
    "preparation.bad_channels": "signal.preparation.bad_channels",
    "preparation.blinks": "signal.preparation.blinks",
    "preparation.mains": "signal.cleaning signal.mains",
    "preparation.reference": "signal.preparation.reference",
    "preparation.steps": "signal.preparation.steps",
    "preprocess": "signal.cleaning signal.gaps signal.noise signal.resampling",
    "pycode": "_util.pycode",
    "recording": "core.recording",
    "report": "render.report",
    "results": "analysis.results analysis.scripts",
    "server.pages": "server.gates",
    "settings": "core.settings",
    "settings.docstrings": "core.settings.docstrings",
    "settings.setting": "core.settings.setting",
    "settings.table": "core.settings.shared",
    "spectra": "signal.spectra",
    "stats": "validation.stats",
    "validation.takeaways": "analysis.takeaways",
    "wavelets": "signal.wavelets",
    "widgets.address": "widgets.page.address",
    "widgets.battery": "widgets.controls.timed_tests",
    "widgets.changes": "widgets.engine.fingerprints",
    "widgets.declared": "widgets.controls.from_settings",
    "widgets.design": "widgets.data.design_form",
    "widgets.drawings": "widgets.figures.drawings",
    "widgets.exercise": "widgets.page.exercise_cards",
    "widgets.gestures": "widgets.figures.gestures",
    "widgets.ghosts": "widgets.figures.pinned",
    "widgets.janitor": "widgets.data.folder_expiry",
    "widgets.live": "widgets.figures.plot_widget",
    "widgets.locker": "widgets.data.browser_folder",
    "widgets.page": "widgets.page.frame",
    "widgets.panel": "widgets.page.panel",
    "widgets.picker": "widgets.data.picker",
    "widgets.saving": "widgets.page.saving",
    "widgets.script": "widgets.engine.script",
    "widgets.step": "widgets.engine.step",
    "widgets.steps": "widgets.engine.graph widgets.engine.step",
    "widgets.stills": "widgets.page.plain_html",
    "widgets.table_file": "widgets.controls.table_file",
    "widgets.tries": "widgets.page.tried_settings",
    "widgets.upload": "widgets.data.upload",
    "widgets.wording": "widgets.page.control_wording",
}
# Modules also passed on the public names that they imported.
_FACES = ("", "stats", "wavelets", "validation", "models", "datasets", "methods", "experiments")


def _homes(name: str) -> list[ModuleType]:
    return [import_module(f"eegkit.{home}") for home in MOVED.get(name.removeprefix("eegkit."), "").split()]


def moved_from(
    name: str, first: Callable[[str], Any] | None = None, *, computed: Mapping[str, Callable[[], Any]] | None = None
) -> Callable[[str], Any]:
    """A module's ``__getattr__``, with its ``computed`` names, those of ``first``, its submodules and what it held."""

    def find(attribute: str) -> Any:
        if computed and attribute in computed:
            return computed[attribute]()
        if first:
            with suppress(AttributeError):
                return first(attribute)
        if attribute.isidentifier() and not attribute.startswith("__"):
            for home in _homes(name):
                if attribute in vars(home):
                    return vars(home)[attribute]
            if hasattr(sys.modules[name], "__path__") and find_spec(f"{name}.{attribute}"):
                return import_module(f"{name}.{attribute}")
            for face in _FACES if _homes(name) else ():
                if attribute in (module := import_module(f"eegkit.{face}".rstrip("."))).__all__:
                    return getattr(module, attribute)
        raise AttributeError(f"module {name!r} has no attribute {attribute!r}")

    return find


def keep_function(name: str) -> None:
    """For an earlier module that is named like a function of its package, which importing it would replace."""
    sys.modules[name] = _homes(name)[0]


class _EarlierPaths:
    """An import finder and loader. It is asked last, so a module that still exists answers for itself."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("eegkit.") or (short := name.removeprefix("eegkit.")) not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=any(other.startswith(f"{short}.") for other in MOVED))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        public = {name: value for home in _homes(module.__name__) for name, value in vars(home).items()}
        vars(module).update({name: value for name, value in public.items() if _is_content(name, value)})
        vars(module)["__getattr__"] = moved_from(module.__name__)


def _is_content(name: str, value: object) -> bool:
    return not name.startswith("_") and not isinstance(value, ModuleType)


def install() -> None:
    if not any(isinstance(finder, _EarlierPaths) for finder in sys.meta_path):
        sys.meta_path.append(_EarlierPaths())
