"""A result as a folder: table, netCDF, script and a self-contained HTML page."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from html import escape
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from .._util.file_sets import is_from_unfinished_write, write_together
from .._util.files import TABLE_ENCODING, PathLike, csv_text, place_to_keep, writing
from ..analysis.results import netcdf_bytes, read_result, result_table, summary
from ..errors import EEGKitError
from ..io.outputs import require_writable
from . import markup
from .seals import digest, is_own_page, sealed, with_comment

# In the order of replacing: the last two tell whether the first two have been edited, also after a run was killed.
REPORT_FILES = ("table.csv", "reproduce.py", "result.nc", "report.html")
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
        if name not in ("verdict", "reading")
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


def _is_own_result(path: Path) -> bool:
    with suppress(EEGKitError):
        read_result(path)
        return True
    return False


def _table_stamp(content: bytes) -> str:
    """What a report says of the table beside it."""
    return f"eegkit table {digest(content)}"


def _is_in_report(text: str, folder: Path) -> bool:
    report = folder / "report.html"
    return report.is_file() and text.encode() in report.read_bytes().replace(b"\r\n", b"\n")


def _is_own_table(path: Path) -> bool:
    """Without a report's word, as in the first two releases, it must hold just what the result beside it gives."""
    content = path.read_bytes()
    if _is_in_report(_table_stamp(content), path.parent) or is_from_unfinished_write(path):
        return True
    with suppress(ValueError):
        expected = csv_text(result_table(read_result(path.with_name("result.nc"))))
        return content.decode(TABLE_ENCODING).splitlines() == expected.splitlines()
    return False


def _is_unedited_script(path: Path) -> bool:
    script = path.read_text(encoding="utf-8", errors="replace")
    return _is_in_report(f"<pre>{escape(script)}</pre>", path.parent) or is_from_unfinished_write(path)


def _is_script_of_a_report(path: Path) -> bool:
    """It is there to be built on, so editing it stops no rerun: `write_report` keeps it under another name."""
    report = path.with_name("report.html")
    return (
        (report.is_file() and is_own_page(report))
        or _is_own_result(path.with_name("result.nc"))
        or _is_unedited_script(path)
    )


def require_report_folder(folder: PathLike, inputs: Sequence[Path] = ()) -> None:
    """Refuse a folder in which a report would replace anything but an earlier report."""
    tests = (_is_own_table, _is_script_of_a_report, _is_own_result, is_own_page)
    for name, is_own in zip(REPORT_FILES, tests, strict=True):
        require_writable(Path(folder) / name, inputs, is_own=is_own)


def write_report(result: xr.Dataset, script: str, folder: PathLike) -> Path | None:
    """Write the `REPORT_FILES`, all or none. If an edited script was in the way, return where it is now."""
    out = Path(folder)
    table = csv_text(result_table(result)).encode(TABLE_ENCODING)
    page = sealed(with_comment(html_report(result, script), _table_stamp(table)))
    contents = dict(zip(REPORT_FILES, [table, script.encode(), netcdf_bytes(result), page.encode()], strict=True))
    require_report_folder(out)
    saved, old = None, out / "reproduce.py"
    with writing(old):
        if old.exists() and not _is_unedited_script(old) and old.read_bytes() != contents[old.name]:
            saved = place_to_keep(old, "reproduce_edited_{}.py")
            contents = {saved.name: old.read_bytes()} | contents
    write_together(out, contents)
    return saved
