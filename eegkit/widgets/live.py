"""A HoloViews plot as a widget that updates in place, offline, in Voila and in JupyterLab."""

import json
import os
import threading
from collections.abc import Callable
from typing import Any

import holoviews as hv
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.models import Spacer
from bokeh.resources import Resources
from jupyter_bokeh import BokehModel

# HoloViews carries these over to an existing figure. A change in any other option needs a new one.
_UPDATED_IN_PLACE = {"title", "xlim", "ylim", "clim"}


def bokeh_script() -> str:
    """BokehJS, to run once a page. `hv.extension` would fetch it from the internet, or double the page's size."""
    if os.environ.get("EEGKIT_PAGE_HAS_BOKEH"):  # `eegkit serve` sends it ahead, while the kernel starts.
        return ""
    library = "\n".join(Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw)
    return f"if (!window.Bokeh) (function () {{\n{library}\n}}).call(window);"


class _OneWay(BokehModel):
    """Takes nothing from the browser but the news that a view has been drawn.

    Left to itself, the browser echoes every change back, which raises hidden errors and can take many seconds.
    """

    def __init__(self, model: Any, drawn: Callable[[], None]) -> None:
        self._drawn = drawn
        self._changes: list[Any] = []
        super().__init__(model, layout={"width": "100%"})

    def _sync_model(self, _: Any, content: dict[str, Any], _buffers: Any) -> None:
        if content.get("kind") == "MessageSent" and content["msg_data"].get("name") == "document_ready":
            self._drawn()

    def _document_patched(self, event: Any) -> None:
        self._changes.append(event)

    def close(self) -> None:
        # The base class fails when it is closed a second time, as it is on being collected.
        super(BokehModel, self).close()

    def send_changes(self) -> None:
        """Send one patch for all changes, where the base class sends five messages or more for each."""
        changes, self._changes = self._changes, []
        if changes:
            models = self._document.models
            patch = {"events": Serializer(references=models.synced_references, deferred=False).encode(changes)}
            models.flush_synced()
            for part in (json.dumps({"msgid": "patch", "msgtype": "PATCH-DOC"}), "{}", serialize_json(patch)):
                self.send({"msg": "patch", "payload": part})


def beacon(page_is_up: Callable[[], None]) -> BokehModel:
    """An invisible widget that says when the browser is listening. Updates sent before that are lost."""
    return _OneWay(Spacer(width=1, height=1), page_is_up)


def _structure(plot: Any) -> list[Any]:
    def describe(element: Any) -> Any:
        options = {
            name: value
            for name, value in element.opts.get(defaults=False).kwargs.items()
            if name not in _UPDATED_IN_PLACE
        }
        return type(element), element.label, [dim.name for dim in element.dimensions()], repr(options)

    return plot.traverse(describe)


class LivePlot:
    """Shows one plot after another, patching the figure while they have the same layers and options."""

    def __init__(self, plot: Any) -> None:
        self._lock = threading.RLock()
        self._render(plot)
        self.widget = _OneWay(self._rendered.state, self._catch_up)

    def _render(self, plot: Any) -> None:
        self.plot, self._structure, self._patched = plot, _structure(plot), False
        self._pipe = hv.streams.Pipe(data=plot)
        frames = hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1)
        self._rendered = hv.renderer("bokeh").get_plot(frames)

    def update(self, plot: Any) -> None:
        with self._lock:
            if _structure(plot) == self._structure:
                self.plot, self._patched = plot, True
                self._pipe.send(plot)
                self.widget.send_changes()
            else:
                self._rendered.cleanup()
                self._render(plot)
                self.widget.update_from_model(self._rendered.state)

    def _catch_up(self) -> None:
        # A new view (after a reload, or a slow start) draws the figure as first sent, without the patches since.
        with self._lock:
            if self._patched:
                self._patched = False
                self.widget.update_from_model(self._rendered.state)

    def close(self) -> None:
        self._rendered.cleanup()
        self.widget.layout.close()
        self.widget.close()
