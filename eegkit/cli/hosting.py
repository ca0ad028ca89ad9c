"""The commands that serve the lessons: ``serve`` and ``lab``."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from .. import datasets, server
from ..errors import EEGKitError, require_count
from ..io import read_cohort
from ..server.access import default_token
from .settings import SOURCE_HELP


def add_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    """Declare both commands through ``command(name, action, text)``, which returns the new parser."""
    dashboards = command("serve", serve, "Open the lessons as dashboards.")
    dashboards.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    dashboards.add_argument("--warm", type=int, default=2, metavar="N", help="kernels kept ready (default: 2)")
    dashboards.add_argument(
        "--cull-after", type=int, default=120, metavar="S", help="seconds until a lost tab's kernel ends"
    )
    dashboards.add_argument(
        "--max-pages", type=int, metavar="N", help="pages that can be open at once (default: as many as fit in memory)"
    )
    access = dashboards.add_mutually_exclusive_group()
    access.add_argument(
        "--token", help="what visitors must know (default: EEGKIT_TOKEN, or a new one if --host lets others in)"
    )
    access.add_argument("--no-token", action="store_true", help="let everyone in, as behind a proxy with a login")
    notebooks = command("lab", lab, "Open JupyterLab on your own copy of the notebooks.")
    notebooks.add_argument(
        "folder", nargs="?", type=Path, default=Path("eegkit-lessons"), help="default: eegkit-lessons"
    )
    for sub in (dashboards, notebooks):
        sub.add_argument("--port", type=int, metavar="N")
        sub.add_argument("--no-browser", action="store_true")
        sub.add_argument("--data", default="simulated", metavar="SOURCE", help=SOURCE_HELP)


def _offer(options: argparse.Namespace) -> None:
    """Tell the notebooks' data pickers about --data, having made sure that it opens."""
    if options.port is not None:
        require_count("--port", options.port, 1, 65535)
    if options.data not in ("simulated", *datasets.PUBLIC):
        read_cohort(options.data)
        options.data = str(Path(options.data).expanduser().absolute())
    os.environ |= {"EEGKIT_SOURCE": options.data, "EEGKIT_DATA": str(datasets.data_folder())}


def _token(options: argparse.Namespace) -> str:
    if options.no_token:
        return ""
    if options.token is not None and not options.token.strip():
        raise EEGKitError("--token is empty. Give a word that visitors must know, or use --no-token.")
    return options.token or os.environ.get("EEGKIT_TOKEN") or default_token(options.host)


def _max_pages(options: argparse.Namespace) -> int:
    """The limit on open pages, which is stated on standard error."""
    from ..server import capacity

    memory_mb = capacity.memory_mb()
    fitting = capacity.pages_that_fit(memory_mb, options.warm)
    limit = options.max_pages or fitting
    print(
        f"Up to {limit} page(s) can be open at once (--max-pages). "
        f"{memory_mb / 1024:.1f} GB of memory holds {fitting}, at {capacity.PAGE_MB} MB each.",
        file=sys.stderr,
    )
    return limit


def serve(options: argparse.Namespace) -> None:
    from ..server import dashboards

    require_count("--warm", options.warm, 0, 100)
    require_count("--cull-after", options.cull_after)
    if options.max_pages is not None:
        require_count("--max-pages", options.max_pages)
    token = _token(options)
    _offer(options)
    dashboards.serve(
        host=options.host,
        port=options.port,
        open_browser=not options.no_browser,
        warm=options.warm,
        cull_after=options.cull_after,
        max_pages=_max_pages(options),
        token=token,
    )


def lab(options: argparse.Namespace) -> int:
    _offer(options)
    copied = server.copy_notebooks(options.folder)
    print(f"Copied {len(copied)} notebook(s) to {options.folder}; any that were there are unchanged.", file=sys.stderr)
    return server.run_lab(options.folder, port=options.port, open_browser=not options.no_browser)
