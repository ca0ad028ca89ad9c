import asyncio
import re

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_server.services.contents.largefilemanager import LargeFileManager
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from traitlets.config import Config
from voila.configuration import VoilaConfiguration
from voila.notebook_renderer import NotebookRenderer
from voila.paths import collect_template_paths

from eegkit.server import lesson_text
from tests.helpers import ROOT


def text_of(path):
    """The part of the page that a reader sees."""

    async def render():
        renderer = NotebookRenderer(
            voila_configuration=VoilaConfiguration(),
            traitlet_config=Config(),
            notebook_path=path.name,
            template_paths=collect_template_paths(["voila", "nbconvert"], "lab"),
            contents_manager=LargeFileManager(root_dir=str(path.parent)),
            kernel_spec_manager=KernelSpecManager(),
            base_url="/",
            page_config={},
        )
        await renderer.initialize()
        return await lesson_text.render(renderer)

    return asyncio.run(render()).head.split('<div id="rendered_cells">')[1].split("<script>")[0]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_every_formula_and_drawing_of_a_lesson_needs_no_kernel(path):
    cells, text = nbformat.read(path, 4).cells, text_of(path)
    prose, code = ("\n".join(each.source for each in cells if each.cell_type == kind) for kind in ("markdown", "code"))
    assert text.count("<math ") == len(re.findall(r"\$\$.+?\$\$|\$.+?\$", prose, re.DOTALL)) and "$" not in text
    assert text.count('class="ek-drawing"') == code.count("drawing(")
    assert text.count("ek-slot") == sum(each.cell_type == "code" for each in cells)


def test_an_edited_notebook_shows_neither_code_nor_old_outputs_and_leaves_odd_formulas_to_mathjax(tmp_path):
    stale = new_output("stream", text="an old figure")
    cells = [
        new_markdown_cell(r"$a < b$ and $\mine{x}$"),
        new_code_cell('secret = 1\ndrawing("none")', outputs=[stale]),
    ]
    nbformat.write(new_notebook(cells=cells), tmp_path / "mine.ipynb")
    text = text_of(tmp_path / "mine.ipynb")
    assert text.count("<math ") == 1 and r"$\mine{x}$" in text and "<mo><</mo>" not in text
    assert not re.search("secret|an old figure|ek-drawing", text)
