"""The data picker. A page can read the simulator, the public sets, the operator's folder and its own uploads."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from .. import datasets, markup
from ..cohort import Cohort
from ..errors import EEGKitError, listing
from ..features import quality
from ..io import read_cohort
from ..io.cohorts.uploads import describe_upload, read_upload, store_upload
from ..io.limits import MAX_UPLOAD_BYTES
from ..recording import sampling_rate
from .controls import Choice, Field, Slider
from .panel import button, set_class
from .steps import Graph, Step, Waiting, show

SOURCE_VARIABLE = "EEGKIT_SOURCE"
_PUBLIC = {
    "eegmat": "Real EEG: 36 people at rest and doing mental arithmetic (Zyma et al. 2019, PhysioNet).",
    "eegmmidb": "Real EEG: one person imagining four movements (Schalk et al. 2004, PhysioNet).",
}
_QUALITY_S = 300


def _number(text: str, what: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        raise EEGKitError(f"The {what} must be a number; got {text!r}.") from None


class Picker:
    """The step named ``cohort``."""

    def __init__(
        self, graph: Graph, study: str | Callable[..., str], public: Sequence[str], reset_all: Callable[[], None]
    ) -> None:
        self._graph = graph
        self._given = os.environ.get(SOURCE_VARIABLE) or "simulated"
        self._download = False
        self._received: dict[str, Any] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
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
        ) -> Cohort:
            self._arrange(source)
            if source == "simulated":
                return self._simulated(study, effect, seed)
            if source in _PUBLIC:
                return self._public(source)
            names = [name.strip() for name in file_names.replace(";", ",").split(",") if name.strip()]
            segment = _number(file_segment, "segment")
            options = {
                "sfreq": _number(file_rate, "rate"),
                "unit": file_unit or None,
                "names": names or None,
                "segment": segment and int(segment),
            }
            options = {name: value for name, value in options.items() if value is not None}
            return self._own(source, options, _number(events_offset, "start mark") or 0.0)

        self.step = Step(cohort, graph)
        self.upload = ipw.FileUpload(multiple=True, description="Choose files", _dom_classes=["ek-button", "ek-upload"])
        self.upload.observe(self._uploaded, "value")
        self.fetch = button("Download", self._start_download, "ek-start")
        source, _study, *others, _reset = self.step.panel.bar.children
        self.step.panel.bar.children = [
            source,
            self.upload,
            *others,
            self.fetch,
            button("Reset to the paper's values", reset_all, "ek-quiet"),
        ]
        self._arrange(first)

    def _arrange(self, source: str) -> None:
        reading = ("file_rate", "file_unit", "file_names", "file_segment")
        extra = {"simulated": ("effect",), "folder": reading, "upload": (*reading, "events_offset")}
        for name, control in self.step.controls.items():
            set_class(control.box, "ek-hidden", name not in ("source", "seed", *extra.get(source, ())))
        set_class(self.upload, "ek-hidden", source != "upload")
        set_class(self.fetch, "ek-hidden", True)

    def _start_download(self) -> None:
        self._download = True
        self._graph.changed(self.step)

    def _uploaded(self, change: Any) -> None:
        if change["new"]:
            self._received = {file["name"]: file["content"] for file in change["new"]}
            self.upload.value = ()
            self._graph.changed(self.step)

    def _simulated(self, study: str, effect: float, seed: int) -> Cohort:
        self.line = f"cohort = ek.datasets.simulate({study!r}, effect={effect}, seed={seed})"
        cohort = datasets.simulate(study, effect=effect, seed=seed)
        planted = (
            "The effect was planted, so finding it says nothing about people."
            if effect
            else "No effect is planted: any finding is chance."
        )
        show(markup.paragraph(f"Simulated EEG, shaped like the paper's study. {planted} {_size(cohort)}", "simulated"))
        return cohort

    def _public(self, name: str) -> Cohort:
        self.line = f"cohort = ek.datasets.{name}()"
        download, self._download = self._download, False
        try:
            cohort = getattr(datasets, name)(download=download)
        except datasets.NotDownloadedError:
            self.fetch.description = f"Download {name}"
            set_class(self.fetch, "ek-hidden", False)
            if download:
                raise
            raise Waiting(f"{name} is not on this machine yet. Press “Download {name}”.") from None
        show(markup.paragraph(f"{_PUBLIC[name]} {_size(cohort)}"))
        return cohort

    def _own(self, source: str, options: dict[str, Any], offset: float) -> Cohort:
        if source == "folder":
            cohort = read_cohort(self._given, **options)
            call = f"read_cohort({Path(self._given).name!r}"
        else:
            folder = self._stored_upload()
            cohort = read_upload(folder, offset=offset, **options)
            call = describe_upload(folder, offset=offset)
        keywords = "".join(f", {name}={value!r}" for name, value in options.items())
        self.line = f"cohort = ek.{call}{keywords})  # run this beside your files"
        x = cohort.first
        sfreq = sampling_rate(x)
        table = quality(x.isel(time=slice(round(_QUALITY_S * sfreq))))
        show(
            f"{_size(cohort)} {x.attrs['source']}: {len(x)} channels at {sfreq:g} Hz, "
            f"{x.sizes['time'] / sfreq:.0f} s. {x.attrs['notes']}"
        )
        show(markup.quality_table(table))
        return cohort

    def _stored_upload(self) -> Path:
        if self._received:
            received, self._received = self._received, {}
            # Only this kernel's user can open the folder, and it goes when it is replaced or the kernel ends.
            folder = tempfile.TemporaryDirectory(prefix="eegkit-")
            (Path(folder.name) / "upload").mkdir()
            try:
                store_upload(received, Path(folder.name) / "upload")
            except EEGKitError:
                folder.cleanup()
                raise
            if self._folder:
                self._folder.cleanup()
            self._folder = folder
        if self._folder is None:
            raise Waiting(
                "Choose one recording (with its companion files or an events file), or a zip of a cohort, "
                f"up to {MAX_UPLOAD_BYTES >> 20} MB. It stays private to this page."
            )
        return Path(self._folder.name) / "upload"


def _size(cohort: Cohort) -> str:
    rows, people = len(cohort), cohort.table["subject"].nunique()
    return (
        f"{rows} recording{'s' * (rows > 1)} of {people} subject{'s' * (people > 1)}; labels: {listing(cohort.labels)}."
    )
