"""The glossary notebook's terms, for the pages that link to them."""

import json
import re
from functools import cache
from importlib.resources import files

from ..._util.files import bundled

GLOSSARY = "13_glossary.ipynb"


@cache
def definitions() -> dict[str, tuple[str, str]]:
    """Each term and its definition, by the anchor that Jupyter gives its heading."""
    cells = json.loads((bundled("notebooks") / GLOSSARY).read_bytes())["cells"]
    text = "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return {term.replace(" ", "-"): (term, meaning) for term, meaning in re.findall(r"^### (.+)\n\n(.+)", text, re.M)}


def terms_script() -> str:
    """The script with which a page explains a term on a click."""
    code = (files("eegkit.render") / "terms.js").read_text(encoding="utf-8")
    return code.replace("GLOSSARY_FILE", GLOSSARY).replace("GLOSSARY_TERMS", json.dumps(definitions()))
