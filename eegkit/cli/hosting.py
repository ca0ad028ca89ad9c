"""The commands that serve the lessons: ``serve`` and ``lab``."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from .. import datasets, server
from ..errors import require_count
from ..io import read_cohort


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    """Declare both commands through ``command(name, action, text)``, which returns the new parser."""
    dashboards = command("serve", serve, "Open the lessons as dashboards.")
    dashboards.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    dashboards.add_argument("--warm", type=int, default=2, metavar="N", help="kernels kept ready (default: 2)")
    dashboards.add_argument(
        "--cull-after", type=int, default=120, metavar="S", help="seconds until a lost tab's kernel ends"
    )
    notebooks = command("lab", lab, "Open JupyterLab on your own copy of the notebooks.")
    notebooks.add_argument(
        "folder", nargs="?", type=Path, default=Path("eegkit-lessons"), help="default: eegkit-lessons"
    )
    for sub in (dashboards, notebooks):
        sub.add_argument("--port", type=int, metavar="N")
        sub.add_argument("--no-browser", action="store_true")
        sub.add_argument(
            "--data", default="simulated", metavar="SOURCE", help="simulated, eegmat, eegmmidb or a cohort folder"
        )


def _offer(options: argparse.Namespace) -> None:
    """Tell the notebooks' data pickers about --data, having made sure that it opens."""
    if options.port is not None:
        require_count("--port", options.port, 1, 65535)
    if options.data not in ("simulated", "eegmat", "eegmmidb"):
        read_cohort(options.data)
        options.data = str(Path(options.data).expanduser().absolute())
    os.environ |= {"EEGKIT_SOURCE": options.data, "EEGKIT_DATA": str(datasets.data_folder())}


def serve(options: argparse.Namespace) -> None:
    from ..server import dashboards

    require_count("--warm", options.warm, 0, 100)
    require_count("--cull-after", options.cull_after)
    _offer(options)
    dashboards.serve(
        host=options.host,
        port=options.port,
        open_browser=not options.no_browser,
        warm=options.warm,
        cull_after=options.cull_after,
    )


def lab(options: argparse.Namespace) -> int:
    _offer(options)
    copied = server.copy_notebooks(options.folder)
    print(f"Copied {len(copied)} notebook(s) to {options.folder}; any that were there are unchanged.", file=sys.stderr)
    return server.run_lab(options.folder, port=options.port, open_browser=not options.no_browser)
