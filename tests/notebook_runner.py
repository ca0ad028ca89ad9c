"""Running a lesson's cells in this process, so that tests can move its controls and read its steps."""

import contextlib
import io
import linecache

import nbformat

from eegkit._util.files import bundled
from eegkit.widgets.figures.plot_widget import LivePlot

NOTEBOOKS = sorted(path.stem for path in bundled("notebooks").glob("*.ipynb"))


def code_cells(name, folder=None):
    notebook = nbformat.read((folder or bundled("notebooks")) / f"{name}.ipynb", 4)
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def run_notebook(name, folder=None):
    """The notebook's globals after Run All."""
    return run_cells(code_cells(name, folder), name, {"__name__": "__main__"})


def run_cells(cells, name, scope):
    for number, source in enumerate(cells):
        filename = f"{name}-cell-{number}"
        linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(source, filename, "exec"), scope)
    return scope


def errors(lesson):
    lesson.graph.wait()
    return {name: step.error for name, step in lesson.graph.steps.items() if step.error}


def shown(lesson, step):
    """What a step has on the page: plots, and HTML for the rest."""
    panel = lesson.graph.steps[step].panel
    slots = [slot for row in panel.rows[: len(panel.output.children)] for slot in row]
    return [slot.plot if isinstance(slot, LivePlot) else slot.widget.value for slot in slots]
