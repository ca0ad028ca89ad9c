"""Values over the head."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from scipy.interpolate import RBFInterpolator

from ..errors import EEGKitError, listing
from ..positions import map_places
from .signals import image
from .theme import GREY, INK, figure, literal

_BLUE_TO_RED = "RdBu_r"
_MOST_NAMED = 21


def can_map(values: xr.DataArray | xr.Dataset) -> bool:
    """Whether enough of the channels have known places for `scalp_map`."""
    return int(np.isfinite(map_places(values["channel"])).all(axis=1).sum()) >= 4


def scalp_map(
    values: xr.DataArray,
    title: str,
    label: str,
    *,
    limits: tuple[float, float] | None = None,
    signed: bool = False,
    marked: xr.DataArray | None = None,
) -> hv.Overlay:
    """A value for each channel, interpolated over the head. It takes four channels with known places.

    Places are the stored ones, a known cap's, or those of 10-20 names. ``signed`` values are blue below zero and red
    above it. The electrodes where ``marked`` is true are drawn large and dark.
    """
    places = map_places(values)
    known = np.flatnonzero(np.isfinite(places).all(axis=1) & np.isfinite(values.values))
    known = known[np.sort(np.unique(places[known].round(4), axis=0, return_index=True)[1])]
    if len(known) < 4:
        raise EEGKitError(
            f"A scalp map needs four clean channels with known places, and there are {len(known)} among "
            f"{listing(values['channel'].values, 8)}. Give the channels their 10-20 names with names=."
        )
    places, heights, names = places[known], values.values[known], values["channel"].values[known].astype(str)
    is_marked = np.zeros(len(known), dtype=bool) if marked is None else marked.values[known]
    span = (-np.abs(heights).max(), np.abs(heights).max()) if signed else (heights.min(), heights.max())
    reach = max(1.0, np.linalg.norm(places, axis=1).max() + 0.05)
    side = np.linspace(-reach, reach, 96)
    grid = np.stack(np.meshgrid(side, side), axis=-1)
    surface = RBFInterpolator(places, heights, kernel="multiquadric", epsilon=3, degree=0)(grid.reshape(-1, 2)).reshape(
        96, 96
    )
    surface[np.linalg.norm(grid, axis=-1) > reach] = np.nan
    turn = np.linspace(0, 2 * np.pi, 90)
    outline = np.array([[*np.cos(turn), np.nan, -0.14, 0, 0.14], [*np.sin(turn), np.nan, 0.99, 1.13, 0.99]]) * reach
    colours = image(side, side, surface, label, limits or span)
    dots = (*places.T, names, heights, np.where(is_marked, INK, "white"), np.where(is_marked, 8, 5))
    named = [(x, y + 0.03, literal(name)) for (x, y), name in zip(places, names, strict=True)]
    layers = [
        colours.opts(cmap=_BLUE_TO_RED) if signed else colours,
        hv.Curve(tuple(outline)).opts(color=GREY, line_width=3),
        hv.Scatter(dots, "x", ["y", "name", "value", "fill", "size"]).opts(
            fill_color="fill",
            line_color=INK,
            size="size",
            tools=["hover"],
            hover_tooltips=[("", "@name"), (label, "@value")],
            show_legend=False,
        ),
        hv.Labels(named if len(named) <= _MOST_NAMED else []).opts(
            text_font_size="10px", text_baseline="bottom", text_color=INK, hooks=[_finish]
        ),
    ]
    edge = 1.18 * reach
    return figure(
        layers, title, "", "", xaxis=None, yaxis=None, show_grid=False, xlim=(-edge, edge), ylim=(-edge, edge)
    ).opts(responsive=False, height=None, width=None, frame_width=250, frame_height=250)


def _finish(plot: Any, _: Any) -> None:
    # The frame has the size, and Bokeh complains of a "fixed" figure without one.
    plot.state.sizing_mode = None
    # A pale ground keeps the names legible on dark colours.
    plot.handles["glyph"].update(background_fill_color="white", background_fill_alpha=0.65, border_radius=2)
