"""Running a parsed command, with its progress, warnings and refusals on standard error."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from tqdm import tqdm

from .._util.parallel import progress
from ..cohort.feature_tables import feature_table
from ..core.settings import declared
from ..errors import EEGKitError, EEGKitWarning
from .jobs import analysis
from .option_wording import in_options


def _worded(message: object, options: argparse.Namespace) -> str:
    settings = declared(feature_table) if options.command == "features" else {}
    if options.command in ("run", "sweep"):
        with suppress(EEGKitError):
            settings = declared(analysis(options.method)[0])
    return in_options(message, options.command, settings)


@contextmanager
def _reporting(options: argparse.Namespace) -> Iterator[None]:
    """Progress bars and plain warnings on standard error."""
    bars: dict[str, tqdm] = {}

    def advance(task: str, done: int, total: int) -> None:
        if task not in bars:
            bars[task] = tqdm(
                desc=task, total=total, leave=False, delay=0.5, mininterval=0.2 if sys.stderr.isatty() else 1
            )
        bars[task].update(done - bars[task].n)
        if done >= total:
            bars.pop(task).close()

    with warnings.catch_warnings(), progress(advance):
        warnings.simplefilter("default", EEGKitWarning)
        warnings.showwarning = lambda message, *_, **__: tqdm.write(
            f"Warning: {_worded(message, options)}", file=sys.stderr
        )
        try:
            yield
        finally:
            for bar in bars.values():
                bar.close()


def run_command(options: argparse.Namespace) -> int:
    module, _, name = options.action.partition(".")
    action = getattr(import_module(f".{module}", __package__), name)
    try:
        with _reporting(options):
            return action(options) or 0
    except EEGKitError as error:
        print(f"eegkit: {_worded(error, options)}", file=sys.stderr)
        return 2
