"""All of a lesson's page that needs no kernel: its text, drawings and formulas, with a slot for each cell's output."""

import re
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from nbconvert.preprocessors import ClearOutputPreprocessor
from voila.notebook_renderer import NotebookRenderer
from voila.paths import collect_template_paths

from ..course.gallery import drawing_html, drawing_names
from ..render.export.glossary import terms_script
from .formulas import WithMathML

_HERE = Path(__file__).parent
_KERNELS_PART = "<!-- what the kernel adds -->"
_DRAWING = re.compile(r"""^drawing\(["'](\w+)["']\)""", re.MULTILINE)
# About the room in pixels that a cell's output will take, by what the cell calls.
_ROOM = {"plots.": 400, "verdicts(": 220, "predict(": 180, "pick_data(": 150, "show(": 110, "take_away(": 96}
_STYLES = ("render/markup.css", "widgets/static/lesson.css", "widgets/static/page.css", "server/opening.css")


@dataclass(frozen=True)
class LessonText:
    """What the kernel adds goes between ``head`` and ``tail``. ``drawn`` has the drawings of each cell."""

    notebook: Any
    page_config: dict[str, Any]
    head: str
    tail: str
    drawn: list[list[str]]


def _read(*paths: str) -> str:
    return "\n".join((files("eegkit") / path).read_text(encoding="utf-8") for path in paths)


async def render(renderer: NotebookRenderer) -> LessonText:
    """The page of a renderer that has loaded its notebook."""
    notebook, _ = ClearOutputPreprocessor().preprocess(renderer.notebook, {})
    sources, known = [cell.source if cell.cell_type == "code" else "" for cell in notebook.cells], drawing_names()
    drawn = [[drawing_html(name) for name in _DRAWING.findall(source) if name in known] for source in sources]
    exporter = renderer.exporter
    exporter.markdown_renderer_class = WithMathML
    exporter.template_paths = [str(_HERE), *collect_template_paths(["voila", "nbconvert"], "lab")]
    exporter.template_file = "lesson.html.j2"
    facts = {
        "frontend": "voila",
        "main_js": "voila.js",
        "drawn": drawn,
        "rooms": [max(room if call in source else 0 for call, room in _ROOM.items()) for source in sources],
        "style": _read(*_STYLES),
        "script": terms_script() + _read("server/steady_text.js", "server/opening.js"),
        "kernels_part": _KERNELS_PART,
    }
    parts = exporter.generate_from_notebook_node(notebook, renderer.resources, facts, renderer.page_config)
    head, _, tail = "".join([part async for part, _ in parts]).rpartition(_KERNELS_PART)
    return LessonText(notebook, renderer.page_config, head, tail, drawn)
