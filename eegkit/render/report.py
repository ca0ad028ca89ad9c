"""A result as a folder: table, netCDF, script and a self-contained HTML page."""

import itertools
import json
import platform
from html import escape
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from .._util.files import PathLike, csv_text, write_together
from ..analysis.results import netcdf_bytes, result_table, summary
from ..errors import EEGKitError
from . import markup

REPORT_FILES = ("result.nc", "table.csv", "reproduce.py", "report.html")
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

    from ..plots import overview

    drawn = [hv.render(plot) for plot in overview(result)]
    code, plots = components(drawn, wrap_script=False) if drawn else ("", [])
    title = result.attrs["method"].replace("_", " ").capitalize()
    said = [line for name in ("dropped", "notes") for line in result.attrs.get(name, "").splitlines()]
    figures = {
        f"{side.replace('_', ' ')}: {name}": value
        for side, values in summary(result).items()
        for name, value in values.items()
        if name != "verdict"
    }
    versions = {"eegkit": result.attrs["eegkit_version"], "Python": platform.python_version()}
    parts = [
        f"<h1>{escape(title)}</h1>{markup.verdicts(result)}",
        *(markup.paragraph(line, "warning") for line in said),
        f'<div class="plots">{"".join(f"<div>{plot}</div>" for plot in plots)}</div>',
        f"<h2>Figures</h2>{_pairs(figures, 'Figure')}",
        f"<h2>Parameters</h2>{_pairs(json.loads(result.attrs['parameters']), 'Parameter')}",
        markup.folded("The Python lines that reproduce this", script),
        f"<h2>Versions</h2>{_pairs(versions | {name: version(name) for name in _PACKAGES}, 'Package')}",
    ]
    return markup.document(title, _STYLE, parts, code)


def _edited_script(folder: Path) -> bytes | None:
    """The folder's script, unless it is the very one that the report beside it shows."""
    script, report = folder / "reproduce.py", folder / "report.html"
    if not script.is_file():
        return None
    content = script.read_bytes()
    shown = f"<pre>{escape(content.decode(errors='replace'))}</pre>".encode()
    return None if report.is_file() and shown in report.read_bytes() else content


def write_report(result: xr.Dataset, script: str, folder: PathLike) -> Path | None:
    """Write the `REPORT_FILES`, all or none. If an edited script was in the way, return where it is now."""
    out = Path(folder)
    texts = (csv_text(result_table(result)), script, html_report(result, script))
    contents = dict(zip(REPORT_FILES, [netcdf_bytes(result), *(text.encode() for text in texts)], strict=True))
    saved = None
    try:
        edited = _edited_script(out)
    except OSError as error:
        raise EEGKitError(f"Cannot read the report in {out}: {error.strerror}. Choose another folder.") from None
    if edited is not None and edited != contents["reproduce.py"]:
        saved = next(path for n in itertools.count(1) if not (path := out / f"reproduce_edited_{n}.py").exists())
        write_together(out, {saved.name: edited})
    write_together(out, contents)
    return saved
