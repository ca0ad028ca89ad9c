"""`python -m tests.headlines [NAME...]` stores in each notebook the figures that it prints, and clears all else.

nbval then fails if a figure changes. Run this only when a change is meant, and read the diff.
"""

import sys

import nbformat
from nbclient import NotebookClient

from tests.helpers import ROOT
from tests.notebook_runner import NOTEBOOKS


def store(name):
    path = ROOT / "notebooks" / f"{name}.ipynb"
    notebook, run = nbformat.read(path, 4), nbformat.read(path, 4)
    NotebookClient(run, kernel_name="python3", store_widget_state=False, coalesce_streams=True).execute()
    for cell, ran in zip(notebook.cells, run.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs = ran.outputs if "lesson.headline" in cell.source else []
            cell.execution_count = 1 if cell.outputs else None  # nbval compares only cells that have a count.
            print(*(f"{name}: {output.text}" for output in cell.outputs), end="")
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or NOTEBOOKS:
        store(name)
