"""The data picker. A page can read the simulator, the public sets, the operator's folder and its own uploads."""

import os
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ... import datasets
from ..._util import environment, pycode
from ...cohort import Cohort, feature_tables as features
from ...core.catalogue import STUDY_OF
from ...core.recording import sampling_rate
from ...errors import EEGKitWarning, listing
from ...io.cohorts.loader import split_names
from ...io.cohorts.opening import announced, open_cohort
from ...io.cohorts.uploads import describe_upload, open_upload
from ...io.stored import Request
from ...render import markup
from ..controls import Choice, Control, Field, Slider, Switch, as_number
from ..engine.graph import Graph
from ..engine.step import Step, Waiting, show
from ..page.panel import button, set_class
from .browser_folder import Locker
from .design_form import DesignForm
from .upload import Upload

_PUBLIC = {
    "eegmat": "Real EEG: 36 people at rest and doing mental arithmetic (Zyma et al. 2019, PhysioNet).",
    "eegmmidb": "Real EEG: one person imagining four movements (Schalk et al. 2004, PhysioNet).",
    "eegmmidb-eyes": "Real EEG: a minute with eyes open and one with eyes closed (Schalk et al. 2004, PhysioNet).",
}
_WITHOUT_A_PAPER = ("recordings", "does_it_hold", "sweep", "contrast", "check")
_QUALITY_S = 300
_READING = ("file_rate", "file_unit", "file_names", "file_segment")
_PREPARING = ("prepare_notch", "prepare_reference", "prepare_blinks", "prepare_faulty", "prepare_bad")
# What follows the user from lesson to lesson. The planted effect and the seed are each lesson's own experiment.
CARRIED = ("source", *_READING, "events_offset", *_PREPARING)


class Picker:
    """The step named ``cohort``. Without ``prepare``, the lesson has a step of its own for that."""

    def __init__(
        self,
        graph: Graph,
        study: str | Callable[..., str],
        public: Sequence[str],
        reset_all: Callable[[], None],
        prepare: bool = True,
        locker: Locker | None = None,
        *,
        quality: bool = True,
    ) -> None:
        self._locker = locker or Locker()
        self._upload_in_use: Path | None = None
        self.identity = ""  # differs between data that cannot be compared, whatever their preparation
        self._graph, self._reset_all, self._prepares = graph, reset_all, prepare
        self._given = os.environ.get(environment.SOURCE) or "simulated"
        self._download = False
        self._place: Path | None = None
        self._opened: tuple[Hashable, Cohort] | None = None
        self.line = ""
        sources = {"Simulated": "simulated"} | {name: name for name in (*public, self._given) if name in _PUBLIC}
        if self._given not in sources.values():
            sources[f"Folder {Path(self._given).name[:18]}"] = "folder"
        first = self._given if self._given in sources.values() else "folder"

        def cohort(
            source: Any = Choice("Data", sources | {"Upload": "upload"}, first),
            study: Any = Field("Study", study),
            effect: Any = Slider("Planted effect (0 is none)", 1.0, 0.0, 2.0, 0.1),
            seed: Any = Slider("Seed", 0, 0, 20),
            file_rate: Any = Field("Rate (Hz)", hint="if the file has none"),
            file_unit: Any = Choice("Unit", {"as in the file": "", "µV": "uV", "mV": "mV", "V": "V"}),
            file_names: Any = Field("Channel names", hint="Fp1, Fp2, …"),
            file_segment: Any = Field("Segment", hint="if the file has several"),
            events_offset: Any = Field("Start mark at (s)", hint="with an events file"),
            prepare_notch: Any = Switch("Remove mains hum"),
            prepare_reference: Any = Field("New reference", hint="average, or A1, A2"),
            prepare_blinks: Any = Choice("Blinks", {"leave": "", "correct (ICA)": "ica", "reject": "reject"}),
            prepare_faulty: Any = Choice("Faulty channels", {"keep": "", "drop": "drop", "rebuild": "interpolate"}),
            prepare_bad: Any = Field("Also bad", hint="T7, F8, …"),
        ) -> Cohort:
            self._arrange(source)
            reference = split_names(prepare_reference)
            preparation = {
                "notch": prepare_notch,
                "reference": reference[0] if len(reference) == 1 else reference,
                "blinks": prepare_blinks,
                "bad_channels": prepare_faulty,
                "bad": split_names(prepare_bad),
            }
            preparation = {name: value for name, value in preparation.items() if value and prepare}
            if source == "simulated":
                return self._prepared(self._simulated(study, effect, seed), preparation)
            if source in _PUBLIC:
                return self._prepared(self._public(source), preparation)
            segment = as_number(file_segment, "segment")
            options = {
                "sfreq": as_number(file_rate, "rate"),
                "unit": file_unit or None,
                "names": split_names(file_names) or None,
                "segment": None if segment is None else int(segment),
            }
            options = {name: value for name, value in options.items() if value is not None}
            own = self._prepared(self._own(source, options, as_number(events_offset, "start mark") or 0.0), preparation)
            _describe(own, with_quality=quality)
            return own

        self.step = Step(cohort, graph)
        self.step.may_follow_drag = False  # It is quick itself, but all that follows is not.
        self.files = Upload(self._run_again, self._locker)
        self.upload = self.files.widget
        self.design = DesignForm(self._design_edited)
        self.fetch = button("Download", self._start_download, "ek-start")
        self._lay_out()
        self._arrange(first)

    @property
    def offered(self) -> dict[str, Control]:
        """The controls that a user can reach, and so a link too."""
        unreachable = ("study", *(() if self._prepares else _PREPARING))
        return {name: control for name, control in self.step.controls.items() if name not in unreachable}

    def open_locker(self) -> None:
        """The browser has said which locker is its own, and another lesson may have left a design there."""
        if self.step.controls["source"].value == "folder" and self._saved_design(Path(self._given)):
            self._opened = None
            self._run_again()

    def look_for_upload(self) -> None:
        """Take up an upload that another page of this browser has made."""
        if self.step.controls["source"].value == "upload" and (latest := self.files.latest()) != self._upload_in_use:
            self._upload_in_use = latest
            self._run_again()

    def _design_edited(self) -> None:
        self._locker.keep("design", {"of": str(self._place), "entries": self.design.entries()})
        self._run_again()

    def _saved_design(self, place: Path) -> dict[str, str]:
        design = self._locker.kept("design")
        return design["entries"] if design and design["of"] == str(place) else {}

    def _lay_out(self) -> None:
        panel, controls = self.step.panel, self.step.controls
        self._preparing = ipw.Box([controls[name].box for name in _PREPARING], _dom_classes=["ek-controls"])
        self._unfold = ipw.ToggleButton(description="Prepare", _dom_classes=["ek-button", "ek-unfold"])
        self._unfold.observe(lambda change: set_class(self._preparing, "ek-hidden", not change["new"]), "value")
        set_class(self._preparing, "ek-hidden", True)
        source, _study, *others = (control.box for name, control in controls.items() if name not in _PREPARING)
        reset = button(
            "Reset all" if self._graph.values["method"] in _WITHOUT_A_PAPER else "Reset to the paper's values",
            self._reset,
            "ek-quiet",
        )
        panel.bar.children = [
            source,
            self.upload,
            *others,
            self.fetch,
            *([self._unfold] if self._prepares else []),
            reset,
        ]
        bar, status, messages, output = panel.widget.children
        panel.widget.children = [
            bar,
            *([self._preparing] if self._prepares else []),
            status,
            messages,
            self.design.widget,
            output,
        ]

    def _arrange(self, source: str) -> None:
        extra = {"simulated": ("effect",), "folder": _READING, "upload": (*_READING, "events_offset")}
        for name, control in self.step.controls.items():
            set_class(control.box, "ek-hidden", name not in ("source", "seed", *_PREPARING, *extra.get(source, ())))
        set_class(self.upload, "ek-hidden", source != "upload")
        set_class(self.fetch, "ek-hidden", True)
        if source not in ("folder", "upload"):
            set_class(self.design.widget, "ek-hidden", True)

    def _reset(self) -> None:
        for name in _PREPARING:
            self.step.controls[name].reset()
        self._reset_all()

    def _run_again(self) -> None:
        self._graph.changed(self.step)

    def _start_download(self) -> None:
        self._download = True
        self._run_again()

    def _kept(self, key: Hashable, opening: Callable[[], Cohort]) -> Cohort:
        """The same cohort as last time if ``key`` is the same, with all that it remembers."""
        if self._opened is None or self._opened[0] != key:
            self._opened = None
            self._opened = key, opening()
        return self._opened[1]

    def _prepared(self, cohort: Cohort, preparation: dict[str, Any]) -> Cohort:
        self.identity = f"{self.line} {self._opened[0] if self._opened else ''}"
        cohort = cohort.prepared(**preparation)
        self.line = "\n".join([self.line, *(step.code for step in cohort.steps)])
        if cohort.steps:
            self._unfold.value = True
        return cohort

    def _simulated(self, study: str, effect: float, seed: int) -> Cohort:
        self.line = f"cohort = ek.datasets.simulate({study!r}, effect={effect}, seed={seed})"
        cohort = self._kept(self.line, lambda: datasets.simulate(study, effect=effect, seed=seed))
        planted = (
            "The effect was planted, so finding it says nothing about people."
            if effect
            else "No effect is planted: any finding is chance."
        )
        shape = ", shaped like the paper's study" if self._graph.values["method"] in STUDY_OF else ""
        show(markup.paragraph(f"Simulated EEG{shape}. {planted} {_size(cohort)}", "simulated"))
        return cohort

    def _public(self, name: str) -> Cohort:
        download, self._download = self._download, False
        try:
            cohort = self._kept(name, lambda: datasets.public(name, download=download))
        except datasets.NotDownloadedError:
            self.fetch.description = f"Download {name}"
            set_class(self.fetch, "ek-hidden", False)
            if download:
                raise
            raise Waiting(f"{name} is not on this machine yet. Press “Download {name}”.") from None
        self.line = f"cohort = {datasets.public_code(name, cohort)}"
        show(markup.paragraph(f"{_PUBLIC[name]} {_size(cohort)}"))
        return cohort

    def _own(self, source: str, options: dict[str, Any], offset: float) -> Cohort:
        def opening() -> Cohort:
            set_class(self.design.widget, "ek-hidden", True)
            if source == "upload":
                cohort = open_upload(place, Request(**options), offset)
            else:
                cohort = open_cohort(place, Request(**options), marks=False, template=False)
            self.design.fit(cohort)
            self.design.restore(self._saved_design(place))
            return cohort

        place = self.files.folder() if source == "upload" else Path(self._given)
        self._place = place
        if source == "upload":
            self._upload_in_use = place
        opened = self._kept((place, repr(options), offset), opening)
        set_class(self.design.widget, "ek-hidden", False)
        cohort, marks, is_edited = self.design.apply(opened)
        options = options | ({} if is_edited else marks)
        if source == "upload":
            call = describe_upload(place, offset=offset, **options)
        else:
            call = pycode.call("ek.read_cohort", repr(place.name), **options)
        self.line = f"cohort = {call}  # run this beside your files"
        if is_edited or any(note.kind == "guessed_subjects" for note in cohort.notes):
            # The script must not depend on guessing the same from another folder.
            columns = cohort.table.astype(object).where(cohort.table.notna(), None).to_dict("list")
            self.line += f"\ncohort = cohort.with_table({columns!r})"
        if is_edited:
            cohort = replace(cohort, notes=tuple(note for note in cohort.notes if note.kind != "guessed_subjects"))
        return announced(cohort)


def _describe(cohort: Cohort, *, with_quality: bool) -> None:
    x = cohort.first
    sfreq = sampling_rate(x)
    show(f"{_size(cohort)} {x.attrs['source']}: {len(x)} channels at {sfreq:g} Hz, {x.sizes['time'] / sfreq:.0f} s.")
    if with_quality:
        show(markup.quality_table(features.quality(x.isel(time=slice(round(_QUALITY_S * sfreq))))))
    if notes := x.attrs.get("notes"):
        warnings.warn(notes, EEGKitWarning, stacklevel=2)


def _size(cohort: Cohort) -> str:
    rows, people = len(cohort), cohort.table["subject"].nunique()
    return (
        f"{rows} recording{'s' * (rows > 1)} of {people} subject{'s' * (people > 1)}; labels: {listing(cohort.labels)}."
    )
