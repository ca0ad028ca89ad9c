"""What each command does."""

import argparse
import json
import sys
import textwrap

import xarray as xr
from tqdm import tqdm

from .. import datasets
from .._util.files import require_table_ending, write_table
from .._util.parallel import workers
from ..analysis.results import save_result, summary
from ..analysis.scripts import reproducing_script
from ..cohort import Cohort
from ..cohort.feature_tables import feature_table
from ..core.notices import from_json
from ..core.settings import declared
from ..errors import EEGKitError, listing
from ..io.outputs import require_writable
from .jobs import (
    SIMULATOR,
    analysis,
    analysis_job,
    files_among,
    job_on,
    named_settings,
    parse_settings,
)
from .option_wording import in_options
from .parser import NO_SUBJECTS_GIVEN

_MOST_LISTED = 12
_MOST_CHANNELS = 3


def run(options: argparse.Namespace) -> None:
    from ..render.report import require_report_folder, write_report

    function, job = analysis_job(options)
    if options.out:
        require_report_folder(options.out, job.inputs)
    with workers(options.jobs, scheduler=options.scheduler):
        result = function(job.data, **job.settings)
    if options.json:
        print(json.dumps(summary(result), indent=2, allow_nan=False))
    else:
        _print_result(options.method, result)
    if options.out:
        saved = write_report(result, reproducing_script(result, job.code), options.out)
        print(f"Wrote report.html, table.csv, result.nc and reproduce.py in {options.out}", file=sys.stderr)
        if saved:
            print(f"The reproduce.py that was there had been edited, and is now {saved.name}.", file=sys.stderr)


def _print_result(method: str, result: xr.Dataset) -> None:
    figures, preparation = summary(result), result.attrs.get("preparation")
    print(f"{method} on {result.attrs['source']}" + (f", {preparation}" if preparation else ""))
    if reading := result.attrs.get("reading"):
        print(f"\nReading\n  {reading}")
    for notice in from_json(result.attrs.get("notices", "")):
        if notice.kind == "condition_chosen":
            print(f"  {in_options(notice, 'run', ['condition'])}")
    for side, title in (("as_published", result.attrs.get("published_title", "As published")), ("checked", "Checked")):
        print(f"\n{title}\n  {figures[side].get('verdict', 'Not run.')}")
    if "unit_ratio" in result and result.sizes["unit"] <= _MOST_LISTED:
        from ..experiments.contrasts import case_table

        channels, band = [result.attrs["largest_channel"]], result.attrs["largest_band"]
        if result.attrs.get("planned"):
            channels, band = result.attrs["checked_channels"].split(","), result.attrs["checked_band"]
        for channel in map(str.strip, channels[:_MOST_CHANNELS]):
            print(f"\n{band.capitalize()} at {channel}\n{case_table(result, channel, band).to_string(index=False)}")


def settings(options: argparse.Namespace) -> None:
    function = feature_table if options.method == "features" else analysis(options.method)[0]
    groups = {"--set": declared(function), "--prepare": declared(Cohort.prepared)}
    if function is not feature_table:
        groups = {f"{flag} or --vary": group for flag, group in groups.items()}
        groups["--set, with --data simulated"] = SIMULATOR
    for title, group in groups.items():
        print(title)
        for setting in group.values():
            print(textwrap.fill(str(setting), 100, initial_indent="  ", subsequent_indent="      "))


def sweep(options: argparse.Namespace) -> int:
    from .. import experiments

    _, job = analysis_job(options)
    known, grid = experiments.settings_of(options.method), {}
    for name, text in named_settings(options.vary, known):
        if name in grid:
            raise EEGKitError(f"--vary names {name} twice. Give all its values at once, separated by commas.")
        grid[name] = known[name].parse_each(text, files=True)
    if options.out:
        require_table_ending(options.out)
        require_writable(options.out, job.inputs + files_among(value for values in grid.values() for value in values))
    result = None
    try:
        with workers(options.jobs, scheduler=options.scheduler):
            for result in experiments.sweep_stages(options.method, job.data, fixed=job.settings, **grid):
                tqdm.write(_latest_cell(result), file=sys.stderr)
    except KeyboardInterrupt:
        if result is None:
            raise
    assert result is not None  # A sweep without any cell is refused.
    table = result[result.attrs["table"].split()].to_dataframe()
    if reading := result.attrs.get("reading"):
        print(f"Reading: {reading}", file=sys.stderr)
    print(table.to_string(float_format="%.3f"))
    if options.out and options.out.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        write_table(options.out, table.reset_index())
    elif options.out:
        save_result(result, options.out)
    if left := result.attrs["cells_left"]:
        print(f"eegkit: interrupted, with {left} of {len(table)} settings not run", file=sys.stderr)
    return 130 if left else 0


def _latest_cell(grid: xr.Dataset) -> str:
    """A line on the cell that was run last."""
    table = grid[grid.attrs["table"].split()].to_dataframe().reset_index()
    number = len(table) - grid.attrs["cells_left"]
    chosen = listing(f"{name}={table[name][number - 1]}" for name in grid.attrs["swept"].split())
    main = [name for name in ("score", "checked_p_value") if name in table] or grid.attrs["table"].split()[:1]
    return f"{number} of {len(table)}, {chosen}: {listing(f'{name} {table[name][number - 1]:.3f}' for name in main)}"


def features(options: argparse.Namespace) -> None:
    require_table_ending(options.out)
    own_flags = [f"{name}={text}" for name in ("channels", "bands") if (text := getattr(options, name))]
    settings = parse_settings([*options.set, *own_flags], declared(feature_table))
    settings |= {"cleaned": False} if options.no_clean else {}
    job = job_on(options, settings)
    require_writable(options.out, job.inputs)
    with workers(options.jobs, scheduler=options.scheduler):
        table = feature_table(job.data, **job.settings)
    write_table(options.out, table)
    print(f"Wrote {len(table)} rows to {options.out}", file=sys.stderr)


def fetch(options: argparse.Namespace) -> None:
    if options.name == "eegmat":
        cohort = datasets.eegmat(download=True)
    elif options.name == "eegmmidb":
        cohort = datasets.eegmmidb(options.subjects, download=True)
    else:
        cohort = datasets.eegmmidb_eyes(
            None if options.subjects is NO_SUBJECTS_GIVEN else options.subjects, download=True
        )
    print(f"{cohort.name} is complete and verified in {datasets.data_folder() / cohort.name.partition('-')[0]}")
