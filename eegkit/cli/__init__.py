"""The ``eegkit`` command."""

import sys
from collections.abc import Sequence

from .parser import parse

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a refusal."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    # A Windows console's code page lacks letters such as ρ.
    getattr(sys.stdout, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        from .running import run_command  # Not before, or --help would wait for SciPy and xarray.

        return run_command(options)
    except KeyboardInterrupt:
        print("eegkit: interrupted", file=sys.stderr)
        return 130
