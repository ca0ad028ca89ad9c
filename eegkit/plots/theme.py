"""One look for every plot: Okabe and Ito's colour-blind-safe colours, and the same colour for a band everywhere."""

from collections.abc import Iterable
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh

# Both are global: `opts` checks options against the current backend, and users' own plots in a page share the renderer.
hv.Store.set_current_backend("bokeh")
hv.renderer("bokeh").webgl = False

BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#C9BB1E",
)
INK, GREY, FAINT = "#24292F", "#7A828C", "#C9CED6"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, YELLOW, GREY)
MARKERS = ("circle", "triangle", "square", "diamond", "inverted_triangle", "hex", "star", "plus")
COLOUR_BAR = {"width": 10, "title_text_font_style": "normal", "title_standoff": 6}
FIXED_COLOURS = {
    "delta": PURPLE,
    "theta": BLUE,
    "alpha": ORANGE,
    "beta": GREEN,
    "gamma": SKY,
    "as published": RED,
    "checked": BLUE,
    "all at once": FAINT,
}


def colours(names: Iterable[object]) -> list[str]:
    """A colour as #RRGGBB for each of ``names``: a band has its own, and any other gets the next of the palette."""
    return [FIXED_COLOURS.get(str(name), PALETTE[i % len(PALETTE)]) for i, name in enumerate(names)]


def band_colour(name: str) -> str:
    """The colour in every plot, as #RRGGBB, of the band of this ``name`` (alpha, alpha2); grey if it is no band."""
    return FIXED_COLOURS.get(name.rstrip("0123456789"), GREY)


def literal(text: object) -> str:
    """Keep Bokeh from reading a user's text as TeX."""
    return str(text).replace("$$", "$\u200b$").replace("\\[", "\\\u200b[").replace("\\(", "\\\u200b(")


def ticks(names: Iterable[object]) -> list[tuple[int, str]]:
    return [(position, literal(name)) for position, name in enumerate(names)]


def _polish(plot: Any, _: Any) -> None:
    figure = plot.state
    if figure.toolbar.logo is None:
        return
    figure.toolbar.update(logo=None, autohide=True, active_scroll=None, active_drag=None)
    figure.title.update(text_font_size="14px", text_color=INK)
    figure.outline_line_color = None
    for renderer in figure.renderers:
        # Nothing is ever selected, and each spare glyph would be updated and sent with every change.
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    for axis in figure.axis:
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="13px",
            major_label_text_font_size="12px",
            axis_line_color=FAINT,
            major_tick_line_color=FAINT,
            minor_tick_line_color=None,
        )
        if hasattr(axis.formatter, "use_scientific"):
            axis.formatter.use_scientific = False
    for legend in figure.legend:
        legend.update(
            click_policy="hide",
            label_text_font_size="12px",
            border_line_color=None,
            background_fill_alpha=0.75,
            padding=3,
            margin=3,
            spacing=1,
        )
        if legend.orientation == "horizontal":
            legend.update(spacing=10, location="top_left")


def figure(layers: Iterable[Any], title: str, xlabel: str, ylabel: str, **options: Any) -> hv.Overlay:
    """Overlay the layers with the kit's look. ``options`` are HoloViews plot options."""
    elements = [layer.opts(framewise=True) for layer in layers]
    defaults = {
        "height": 300,
        "show_grid": True,
        "gridstyle": {"grid_line_color": "#EEF0F3"},
        "legend_position": "top_right",
    }
    return hv.Overlay(elements).opts(
        title=literal(title).replace("{", "{{").replace("}", "}}"),
        xlabel=literal(xlabel),
        ylabel=literal(ylabel),
        responsive=True,
        framewise=True,
        toolbar="right",
        hooks=[_polish],
        **defaults | options,
    )
