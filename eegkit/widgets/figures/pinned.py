"""The curves of a pinned figure, drawn faintly beside the ones that took their place."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import ColumnDataSource, GlyphRenderer, MultiLine

from ...plots.theme import GREY

_Line = tuple[np.ndarray, np.ndarray, str]


def _options(plot: Any) -> dict[str, Any]:
    return plot.opts.get(defaults=False).kwargs


def _axes(plot: Any) -> str | None:
    """What a figure's axes mean; None where they hold rows or a head, on which old curves are only clutter."""
    options = _options(plot)
    if "yticks" in options or options.get("xaxis", "bottom") is None or not isinstance(plot, hv.Element | hv.Overlay):
        return None
    ticks = options.get("xticks")
    categories = [tick for tick in ticks if isinstance(tick, tuple)] if isinstance(ticks, list) else []
    return repr([options.get("xlabel"), options.get("ylabel"), categories])


def _lines(plot: Any) -> list[_Line]:
    """The solid curves. Dashed lines are references, not findings."""
    lines = []
    for layer in plot.traverse(specs=[hv.Curve]):
        options = _options(layer)
        x, y = layer.dimension_values(0), layer.dimension_values(1)
        is_numeric = x.dtype.kind in "iuf" and y.dtype.kind in "iuf"
        if isinstance(layer, hv.Area) or options.get("line_dash", "solid") != "solid" or not is_numeric:
            continue
        colour = options.get("color")
        lines.append((x.astype(float), y.astype(float), colour if isinstance(colour, str) else GREY))
    return lines


@dataclass(frozen=True)
class Ghost:
    axes: str | None
    lines: list[_Line]
    y_limits: list[float]

    @classmethod
    def of(cls, plot: Any) -> "Ghost":
        axes = _axes(plot)
        limits = np.asarray(_options(plot).get("ylim", ()), dtype=float).tolist() if axes else []
        return cls(axes, _lines(plot) if axes else [], limits)

    def as_plain(self) -> list[Any]:
        return [self.axes, [(x.tolist(), y.tolist(), colour) for x, y, colour in self.lines], self.y_limits]

    @classmethod
    def from_plain(cls, plain: list[Any]) -> "Ghost":
        axes, lines, y_limits = plain
        return cls(axes, [(np.array(x), np.array(y), colour) for x, y, colour in lines], y_limits)

    def behind(self, plot: Any) -> list[_Line]:
        """The lines that ``plot`` has room for, and does not have itself."""
        if not self.lines or _axes(plot) != self.axes:
            return []
        own = {(x.tobytes(), y.tobytes()) for x, y, _ in _lines(plot)}
        return [line for line in self.lines if (line[0].tobytes(), line[1].tobytes()) not in own]


class GhostLayer:
    """One more renderer on a Bokeh figure. As a HoloViews layer, it would have the figure rebuilt at every pin."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure
        self._source: ColumnDataSource | None = None

    def draw(self, ghost: Ghost | None, plot: Any) -> None:
        lines = ghost.behind(plot) if ghost else []
        data = {name: [line[column] for line in lines] for column, name in enumerate(("xs", "ys", "colour"))}
        if self._source is None and lines:
            self._source = ColumnDataSource(data)
            glyph = MultiLine(xs="xs", ys="ys", line_color="colour", line_alpha=0.3, line_width=3)
            self._figure.renderers.append(GlyphRenderer(data_source=self._source, glyph=glyph, name="ghost"))
        elif self._source and (lines or self._source.data["xs"]):
            self._source.data = data
        if ghost and lines:
            self._make_room([x for x, _, _ in lines], self._figure.x_range, _options(plot).get("xlim"))
            self._make_room([ghost.y_limits] if ghost.y_limits else data["ys"], self._figure.y_range, None)

    @staticmethod
    def _make_room(values: list[Any], axis: Any, fixed: Any) -> None:
        known = np.concatenate([np.asarray(each, dtype=float) for each in values])
        known = known[np.isfinite(known)]
        if known.size and not fixed and isinstance(getattr(axis, "start", None), int | float) and axis.start < axis.end:
            margin = 0.02 * (axis.end - axis.start)
            if known.min() < axis.start:
                axis.start = known.min() - margin
            if known.max() > axis.end:
                axis.end = known.max() + margin
