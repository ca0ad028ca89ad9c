"""A lesson: a data picker, steps with controls, and what to take away."""

import json
import os
from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any

import ipywidgets as ipw
import xarray as xr
from IPython.display import Javascript, display

from .. import markup
from ..files import csv_text
from ..io.limits import MAX_UPLOAD_BYTES
from ..methods import STUDY_OF
from ..results import netcdf_bytes, result_table, stamp
from .address import Address, requested_query
from .live import bokeh_script
from .page import Page
from .picker import Picker
from .script import script
from .step import Step, show
from .steps import Graph


def is_dashboard() -> bool:
    return os.environ.get("SERVER_SOFTWARE", "").startswith("voila")


class Lesson:
    """Make one at the top of a notebook. ``name`` is a method's, or any other; downloads are named after it.

    ``lesson["psd"]`` is the current value of the step or control named ``psd``.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.graph = Graph(method=name)
        self.picker: Picker | None = None
        self._latest: Step | None = None
        assets = files(__package__)
        guard = (assets / "upload_guard.js").read_text().replace("MAX_UPLOAD_BYTES", str(MAX_UPLOAD_BYTES))
        idle_limit_s = json.dumps(os.environ.get("EEGKIT_IDLE_LIMIT_S", ""))
        watch = (assets / "kernel_watch.js").read_text().replace("IDLE_LIMIT_S", idle_limit_s)
        scripts = [(assets / name).read_text(encoding="utf-8") for name in ("figures.js", "page.js")]
        display(Javascript("\n".join([bokeh_script(), guard, watch, *scripts])))
        sheets = "".join((assets / name).read_text(encoding="utf-8") for name in ("lesson.css", "page.css"))
        style = ipw.HTML(f"<style>{markup.stylesheet()}{sheets}</style>")
        address = Address(requested_query() if is_dashboard() else "")
        self.page = Page(name, self.graph, address, is_dashboard=is_dashboard())
        display(ipw.Box([style, self.page.widget], layout={"height": "1px", "overflow": "hidden"}))
        if not is_dashboard():
            self.graph.listening.set()

    def __getitem__(self, name: str) -> Any:
        self.graph.wait()
        return self.graph.values[name]

    def set(self, **controls: Any) -> None:
        """Move controls from code, and wait for the steps to follow."""
        for name, value in controls.items():
            if (step := self.graph.provider(name)) is None or name not in step.controls:
                raise KeyError(f"This lesson has no control named {name}.")
            step.controls[name].set(value)
            self.graph.wait()

    def start(self, name: str) -> None:
        """Press a step's start button from code, and wait for it."""
        self.graph.start(self.graph.steps[name])
        self.graph.wait()

    def pick_data(
        self,
        study: str | Callable[..., str] | None = None,
        *,
        public: Sequence[str] = ("eegmat",),
        prepare: bool = True,
    ) -> None:
        """Show the data picker, which gives later steps ``cohort`` and ``seed``. It starts on a simulated study.

        ``study`` can be a function of earlier controls; by default it is the study of the lesson's method.
        Without ``prepare``, the picker has no controls for preparation.
        """
        self.picker = Picker(self.graph, study or STUDY_OF[self.name], public, self._reset, prepare, self.page.locker)
        self.page.picker = self.picker
        self._add(self.picker.step)

    def step(self, function: Callable[..., Any] | None = None, *, button: str | None = None) -> Any:
        """Decorate a function to run it now, and again whenever one of its arguments changes.

        An argument is a control given as its default, or the name of an earlier step or control. With ``button``,
        the step waits to be started and can be stopped. A step may yield its value in stages, such as a score and
        then the score with its p-value: each is shown at once, and the steps below get the last.
        """
        if function is None:
            return lambda function: self.step(function, button=button)
        self._add(Step(function, self.graph, button))
        return function

    def script(self, step: str = "result") -> str:
        """The Python lines that give a step's value with the current settings."""
        return script(self.graph, step, {"cohort": self.picker.line} if self.picker else {})

    def take_away(self) -> None:
        """Offer the step named ``result`` as CSV and netCDF, with the lines that reproduce it."""

        def take_away(result: xr.Dataset) -> None:
            if "eegkit_format" not in result.attrs:
                settings = {
                    name: self.graph.values.get(name) for step in self.graph.steps.values() for name in step.controls
                }
                result = stamp(result, self.name, self.graph.values.get("cohort"), settings)
            lines = self.script()
            show(
                markup.downloads(
                    {
                        f"{self.name}.csv": ("Table (CSV)", csv_text(result_table(result)).encode("utf-8-sig")),
                        f"{self.name}.nc": ("Result (netCDF)", netcdf_bytes(result)),
                        f"{self.name}_settings.py": ("Script (Python)", lines.encode()),
                    }
                )
            )
            show(markup.folded("The Python lines that reproduce these settings", lines))

        step = Step(take_away, self.graph)
        step.always_runs = True  # Its script holds settings that may have left the result as it was.
        self._add(step)

    def _reset(self) -> None:
        for step in list(self.graph.steps.values()):
            if step.name != "cohort":
                step.panel.reset()

    def _add(self, step: Step) -> None:
        has_plot = any(each.panel.figures for each in self.graph.steps.values())
        is_picker = self.picker is not None and step is self.picker.step
        self.graph.add(step)
        self.page.address.add(self.picker.offered if self.picker and is_picker else step.controls)
        if self._latest and self._latest.leads_into(step):
            step.panel.take_controls(self._latest.panel)
        self._latest = step
        display(step.panel.widget)
        # A dashboard is sent off as soon as it has a plot; the other steps are worked out while it is on its way.
        if is_picker or not (is_dashboard() and has_plot):
            self.graph.run_now(step)
        if any(each.stale for each in self.graph.steps.values()):
            self.graph.wake()
