"""The commands that serve the lessons: ``serve`` and ``lab``."""

import argparse
import os
import sys
from pathlib import Path

from .. import datasets, server
from .._util import environment
from ..datasets.source import NAMES, Source
from ..errors import EEGKitError, require_count
from ..server.access import default_token, is_loopback


def offer_data(source: str) -> None:
    """Tell the notebooks' data pickers about --data, having made sure that it opens."""
    if source not in NAMES:
        Source.files(source)
        source = str(Path(source).expanduser().absolute())
    os.environ |= {environment.SOURCE: source, environment.DATA: str(datasets.data_folder())}


def _offer(options: argparse.Namespace) -> None:
    if options.port is not None:
        require_count("--port", options.port, 1, 65535)
    offer_data(options.data)


def _allow_headsets() -> None:
    os.environ.setdefault(environment.HEADSETS, "0" if environment.HUB_USER in os.environ else "1")


def _token(options: argparse.Namespace) -> str:
    if options.no_token:
        return ""
    if options.token is not None and not options.token.strip():
        raise EEGKitError("--token is empty. Give a word that visitors must know, or use --no-token.")
    return options.token or os.environ.get(environment.TOKEN) or default_token(options.host)


def _max_pages(options: argparse.Namespace) -> int:
    """The limit on open pages, which is stated on standard error."""
    from ..server import capacity

    memory_mb = capacity.memory_mb()
    fitting = capacity.pages_that_fit(memory_mb, options.warm)
    limit = options.max_pages or fitting
    print(
        f"Up to {limit} page(s) can be open at once (--max-pages). "
        f"{memory_mb / 1024:.1f} GB of memory holds {fitting}, at {capacity.page_mb()} MB each.",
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
    # A token, or the choice to do without one, is for others: also on this address, behind a proxy.
    if is_loopback(options.host) and not (token or options.no_token):
        _allow_headsets()
    else:
        os.environ[environment.HEADSETS] = "0"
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
    _allow_headsets()
    copied = server.copy_notebooks(options.folder)
    print(f"Copied {len(copied)} notebook(s) to {options.folder}; any that were there are unchanged.", file=sys.stderr)
    return server.run_lab(options.folder, port=options.port, open_browser=not options.no_browser)
