"""Serving the notebooks: as Voila dashboards, or in JupyterLab on the user's own copy."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .._util.files import atomic, bundled

__all__: list[str] = []

START_PAGE = "00_start.ipynb"


def websocket_settings() -> dict[str, int]:
    """An upload is one websocket message, and a larger one than this is dropped in silence."""
    from ..io.limits import MAX_UPLOAD_BYTES  # It brings the readers, which a JupyterLab's server should not load.

    return {"websocket_max_message_size": MAX_UPLOAD_BYTES + 8 * 2**20}


def copy_notebooks(folder: Path) -> list[str]:
    """Copy the notebooks that ``folder`` lacks, and name them. One that is there is never touched."""
    notebooks = sorted(bundled("notebooks").glob("*.ipynb"))
    missing = [path for path in notebooks if not os.path.lexists(folder / path.name)]
    for path in missing:
        with atomic(folder / path.name) as scratch:
            shutil.copyfile(path, scratch)
    return [path.name for path in missing]


def run_lab(folder: Path, *, port: int | None, open_browser: bool) -> int:
    command = [
        sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.absolute()}",
        f"--LabApp.default_url=/lab/tree/{START_PAGE}", f"--ServerApp.tornado_settings={websocket_settings()}",
        *([f"--port={port}"] if port else []), *([] if open_browser else ["--no-browser"]),
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # In many containers there is no other user.
        command.append("--allow-root")
    with subprocess.Popen(command) as lab:
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:  # JupyterLab got it too, and asks whether to shut down.
                continue
