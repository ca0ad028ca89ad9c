"""The ``eegkit`` command."""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from tqdm import tqdm

from ..errors import EEGKitError, EEGKitWarning
from ..features import feature_table
from ..parallel import progress
from .parser import parse
from .settings import analysis, setting_names
from .wording import in_options

__all__ = ["main"]


def _worded(message: object, options: argparse.Namespace) -> str:
    settings = setting_names(feature_table) if options.command == "features" else []
    if options.command in ("run", "sweep"):
        with suppress(EEGKitError):
            settings = setting_names(analysis(options.method)[0])
    return in_options(str(message), options.command, settings)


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


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a refusal."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    # A Windows console's code page lacks letters such as ρ.
    getattr(sys.stdout, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        with _reporting(options):
            return options.action(options) or 0
    except EEGKitError as error:
        print(f"eegkit: {_worded(error, options)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("eegkit: interrupted", file=sys.stderr)
        return 130
