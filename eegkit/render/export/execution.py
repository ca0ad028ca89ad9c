"""Running a notebook in a kernel of its own, to get its outputs and a still of each widget."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError

from ..._util import environment
from ...errors import EEGKitError
from .still_page import widget_ids


@dataclass(frozen=True)
class Run:
    """``errors`` is what cells and steps said when they failed, and ``ignored`` a sentence on unusable settings."""

    notebook: Any
    stills: dict[str, str]
    errors: list[str]
    ignored: str


def read_notebook(path: Path) -> Any:
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        if not all("source" in cell and "cell_type" in cell for cell in notebook.cells):
            raise ValueError
    except OSError as error:
        raise EEGKitError(f"Cannot read {path}: {error.strerror}. Give a notebook, or a lesson's name.") from None
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise EEGKitError(f"{path} is no notebook, or is damaged. Save it again from JupyterLab as .ipynb.") from None
    return notebook


def run_notebook(path: Path, query: str, last_cell: Callable[[Path, list[str]], str]) -> Run:
    """Run every cell, also after one that fails. ``query`` sets controls, as in a dashboard's address.

    ``last_cell(file, widget_ids)`` gives code that writes the `Run`'s stills, errors and ignored to the file, as JSON.
    """
    notebook = read_notebook(path)
    # Without any folders to look in, the kernel is this very Python, which has eegkit.
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=manager, allow_errors=True, store_widget_state=False, record_timing=False)
    env = os.environ | {
        environment.EXPORT_QUERY: query,
        environment.PAGE_HAS_BOKEH: "1",
        environment.SERVER_SOFTWARE: "",
    }
    starting = {"cwd": path.absolute().parent, "env": env, "stdout": DEVNULL, "stderr": DEVNULL}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, warnings.catch_warnings():
        # On Windows, pyzmq announces the thread with which it makes up for the event loop.
        warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)
        report = Path(folder) / "stills.json"
        try:
            with client.setup_kernel(cleanup_kc=True, **starting):
                for position, cell in enumerate(notebook.cells):
                    client.execute_cell(cell, position)
                code = last_cell(report, widget_ids(notebook))
                notebook.cells.append(last := nbformat.v4.new_code_cell(code))
                client.execute_cell(last, len(notebook.cells) - 1)
        except DeadKernelError:
            raise EEGKitError(f"The kernel died while it ran {path}. Run it in JupyterLab to see where.") from None
        if not report.exists():
            cause = next((each["evalue"] for each in last.outputs if "evalue" in each), "it ended its kernel")
            raise EEGKitError(f"The plots of {path} could not be drawn ({cause}). Run it in JupyterLab to see why.")
        found = json.loads(report.read_bytes())
    notebook.cells.pop()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    raised = [f"{output['ename']}: {output['evalue']}" for output in outputs if "traceback" in output]
    return Run(notebook, found["stills"], raised + found["errors"], found["ignored"])
