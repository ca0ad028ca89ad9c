"""What each command does."""

import argparse
import inspect
import json
import sys

from .. import datasets, methods
from ..features import feature_table, quality
from ..files import csv_text, write_text
from ..io import read
from ..parallel import workers
from ..recording import sampling_rate
from ..results import save_result, summary
from .settings import method_job, named_settings, open_source, parse_value, python_call


def run(options: argparse.Namespace) -> None:
    method, cohort, settings, line = method_job(options)
    with workers(options.jobs, scheduler=options.scheduler):
        result = method.run(cohort, **settings)
    figures = summary(result)
    if options.json:
        print(json.dumps(figures, indent=2, allow_nan=False))
    else:
        print(f"{options.method} on {cohort.name}")
        for side, title in (("as_published", "As published"), ("checked", "Checked")):
            print(f"\n{title}\n  {figures[side].get('verdict', 'Not run.')}")
    if options.out:
        from ..report import write_report

        call = python_call(f"methods.{methods.name_of(method)}.run", "cohort", settings)
        write_report(result, f"import eegkit as ek\n\ncohort = {line}\nresult = {call}\n", options.out)
        print(f"Wrote report.html, table.csv, result.nc and reproduce.py in {options.out}", file=sys.stderr)


def sweep(options: argparse.Namespace) -> None:
    from .. import experiments

    method, cohort, settings, _ = method_job(options)
    varied = named_settings(options.vary, list(inspect.signature(method.run).parameters)[1:])
    grid = {name: [parse_value(name, part) for part in text.split(",")] for name, text in varied}
    with workers(options.jobs, scheduler=options.scheduler):
        result = experiments.sweep(method, cohort, fixed=settings, **grid)
    print(result[result.attrs["table"].split()].to_dataframe().to_string(float_format="%.3f"))
    if options.out:
        save_result(result, options.out)


def features(options: argparse.Namespace) -> None:
    cohort, _ = open_source(options.data, sfreq=options.sfreq, unit=options.unit)
    channels = parse_value("channels", options.channels) if options.channels else None
    bands = parse_value("bands", options.bands) if options.bands else None
    with workers(options.jobs, scheduler=options.scheduler):
        table = feature_table(cohort, channels=channels, bands=bands, cleaned=not options.no_clean)
    write_text(options.out, csv_text(table))
    print(f"Wrote {len(table)} rows to {options.out}", file=sys.stderr)


def info(options: argparse.Namespace) -> None:
    x = read(options.file, options.sfreq, options.unit, segment=options.segment)
    sfreq, samples = sampling_rate(x), x.sizes["time"]
    print(f"{options.file.name}: {len(x)} EEG channels, {samples} samples, {samples / sfreq:g} s")
    print(
        f"Rate: {sfreq:g} Hz, from the {x.attrs['rate_source']}\nLeft out: {x.attrs['other_channels'] or 'nothing'}\n"
    )
    print(quality(x).to_string(index=False, float_format="%.2f", na_rep="-"))


def fetch(options: argparse.Namespace) -> None:
    cohort = (
        datasets.eegmat(download=True)
        if options.name == "eegmat"
        else datasets.eegmmidb(options.subjects, download=True)
    )
    print(f"{cohort.name} is complete and verified in {datasets.data_folder() / cohort.name}")
