"""The ``eegkit`` command."""

import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .parser import parse

__all__ = ["main"]


def _print_any_letter() -> None:
    """Windows gives redirected output a code page that lacks ρ, and the letters of many people's names."""
    is_unchosen = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_unchosen else None, errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a refusal."""
    _print_any_letter()
    options = parse(sys.argv[1:] if arguments is None else arguments)
    for name, value in vars(options).items():
        if isinstance(value, Path) and value.parts[:1] == ("~",):  # Windows' shells leave ~ to the program.
            setattr(options, name, value.expanduser())
    try:
        from .running import run_command  # Not before, or --help would wait for SciPy and xarray.

        return run_command(options)
    except KeyboardInterrupt:
        print("eegkit: interrupted", file=sys.stderr)
        return 130
