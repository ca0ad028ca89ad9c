"""What each command does."""

import argparse
import json
import sys

import xarray as xr

from .. import datasets
from ..errors import EEGKitError, listing
from ..features import feature_table, quality
from ..files import require_table_ending, write_table
from ..io import read
from ..io.marks import is_housekeeping
from ..io.reading import read_marks
from ..io.stored import Request
from ..parallel import workers
from ..recording import sampling_rate
from ..results import reproducing_script, save_result, summary
from .outputs import require_writable
from .settings import (
    analysis_job,
    files_among,
    named_settings,
    open_source,
    parse_value,
    reading_options,
    setting_names,
)

NO_SUBJECTS_GIVEN = [1]
_MOST_LISTED = 12


def run(options: argparse.Namespace) -> None:
    from ..report import REPORT_FILES, write_report

    function, source, settings = analysis_job(options)
    for name in REPORT_FILES if options.out else ():
        require_writable(options.out / name, [*source.inputs, *files_among(list(settings.values()))], is_report=True)
    with workers(options.jobs, scheduler=options.scheduler):
        result = function(source.cohort, **settings)
    if options.json:
        print(json.dumps(summary(result), indent=2, allow_nan=False))
    else:
        _print_result(options.method, result)
    if options.out:
        saved = write_report(result, reproducing_script(result, source.code), options.out)
        print(f"Wrote report.html, table.csv, result.nc and reproduce.py in {options.out}", file=sys.stderr)
        if saved:
            print(f"The reproduce.py that was there had been edited, and is now {saved.name}.", file=sys.stderr)


def _print_result(method: str, result: xr.Dataset) -> None:
    figures, preparation = summary(result), result.attrs.get("preparation")
    print(f"{method} on {result.attrs['source']}" + (f", {preparation}" if preparation else ""))
    for side, title in (("as_published", result.attrs.get("published_title", "As published")), ("checked", "Checked")):
        print(f"\n{title}\n  {figures[side].get('verdict', 'Not run.')}")
    if "unit_ratio" in result and result.sizes["unit"] <= _MOST_LISTED:
        from ..experiments.contrasts import case_table

        cell = result.attrs["largest_channel"], result.attrs["largest_band"]
        print(f"\n{cell[1].capitalize()} at {cell[0]}\n{case_table(result, *cell).to_string(index=False)}")


def sweep(options: argparse.Namespace) -> None:
    from .. import experiments

    function, source, settings = analysis_job(options)
    grid = {}
    for name, text in named_settings(options.vary, setting_names(function)):
        if name in grid:
            raise EEGKitError(f"--vary names {name} twice. Give all its values at once, separated by commas.")
        grid[name] = [parse_value(name, part) for part in text.split(",")]
    if options.out:
        given = [*settings.values(), *(value for values in grid.values() for value in values)]
        require_writable(options.out, [*source.inputs, *files_among(given)])
    with workers(options.jobs, scheduler=options.scheduler):
        result = experiments.sweep(options.method, source.cohort, fixed=settings, **grid)
    table = result[result.attrs["table"].split()].to_dataframe()
    print(table.to_string(float_format="%.3f"))
    if options.out and options.out.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        write_table(options.out, table.reset_index())
    elif options.out:
        save_result(result, options.out)


def features(options: argparse.Namespace) -> None:
    require_table_ending(options.out)
    settings = {
        name: parse_value(name, text) for name, text in named_settings(options.set, setting_names(feature_table))
    }
    settings |= {name: parse_value(name, text) for name in ("channels", "bands") if (text := getattr(options, name))}
    settings |= {"cleaned": False} if options.no_clean else {}
    source = open_source(options)
    require_writable(options.out, [*source.inputs, *files_among(list(settings.values()))])
    with workers(options.jobs, scheduler=options.scheduler):
        table = feature_table(source.cohort, **settings)
    write_table(options.out, table)
    print(f"Wrote {len(table)} rows to {options.out}", file=sys.stderr)


def info(options: argparse.Namespace) -> None:
    reading = reading_options(options)
    x = read(options.file, channels=parse_value("channels", options.channels) if options.channels else None, **reading)
    sfreq, samples = sampling_rate(x), x.sizes["time"]
    print(f"{options.file.name}: {len(x)} EEG channels, {samples} samples, {samples / sfreq:g} s")
    print(f"Rate: {sfreq:g} Hz, from the {x.attrs['rate_source']}\nLeft out: {x.attrs['other_channels'] or 'nothing'}")
    try:
        labels = read_marks(options.file.expanduser(), Request(**reading))["label"]
        counts = [f"{label} ({count})" for label, count in labels.value_counts(sort=False).items()]
        hint = "" if all(map(is_housekeeping, labels)) else "; --marks makes conditions of them"
        print(f"Marks: {listing(counts, _MOST_LISTED)}{hint}\n")
    except EEGKitError as error:
        print(f"Marks: unreadable. {error}\n")
    print(quality(x).to_string(index=False, float_format="%.2f", na_rep="-"))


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
