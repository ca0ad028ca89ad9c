"""A result as a folder: table, netCDF, script and a self-contained HTML page."""

import json
import platform
from html import escape
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from . import markup
from .files import PathLike, csv_text, write_text
from .results import result_table, save_result, summary

_PACKAGES = ("numpy", "scipy", "xarray", "scikit-learn", "pywavelets", "holoviews")
_STYLE = (
    "body { max-width: 1100px; margin: 24px auto; padding: 0 16px; font-family: system-ui, sans-serif; color: "
    "#24292f; }"
    ".plots { display: grid; grid-template-columns: repeat(auto-fit, minmax(330px, 1fr)); gap: 16px; }"
    ".ek-table { max-height: none; }"
)


def _pairs(values: dict[str, object], name: str) -> str:
    def text(value: object) -> object:
        if isinstance(value, dict):
            return ", ".join(f"{key}: {text(each)}" for key, each in value.items())
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    return markup.table(pd.DataFrame({name: list(values), "Value": [text(value) for value in values.values()]}))


def html_report(result: xr.Dataset, script: str) -> str:
    import holoviews as hv
    from bokeh.embed import components
    from bokeh.resources import Resources

    from .plots import overview

    code, plots = components([hv.render(plot) for plot in overview(result)])
    title = escape(result.attrs["method"].replace("_", " ").capitalize())
    said = [line for name in ("dropped", "notes") for line in result.attrs.get(name, "").splitlines()]
    figures = {
        f"{side.replace('_', ' ')}: {name}": value
        for side, values in summary(result).items()
        for name, value in values.items()
        if name != "verdict"
    }
    versions = {"eegkit": result.attrs["eegkit_version"], "Python": platform.python_version()}
    return "\n".join(
        [
            f'<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
            f"<style>{markup.stylesheet()}{_STYLE}</style>{Resources(mode='inline', components=['bokeh']).render_js()}",
            f"</head><body><h1>{title}</h1>{markup.verdicts(result)}",
            *(markup.paragraph(line, "warning") for line in said),
            f'<div class="plots">{"".join(f"<div>{plot}</div>" for plot in plots)}</div>',
            f"<h2>Figures</h2>{_pairs(figures, 'Figure')}",
            f"<h2>Parameters</h2>{_pairs(json.loads(result.attrs['parameters']), 'Parameter')}",
            markup.folded("The Python lines that reproduce this", script),
            f"<h2>Versions</h2>{_pairs(versions | {name: version(name) for name in _PACKAGES}, 'Package')}",
            f"{code}</body></html>",
        ]
    )


def write_report(result: xr.Dataset, script: str, folder: PathLike) -> None:
    out = Path(folder)
    save_result(result, out / "result.nc")
    write_text(out / "table.csv", csv_text(result_table(result)))
    write_text(out / "reproduce.py", script)
    write_text(out / "report.html", html_report(result, script))
