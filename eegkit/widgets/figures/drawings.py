"""The lessons' drawings, which lie in the package so that a notebook shows them wherever it is."""

from importlib.resources import files

from IPython.display import HTML, display

from ...errors import require_choice


def drawing(name: str) -> None:
    """Show one of the course's drawings.

    Parameters
    ----------
    name
        A file of ``eegkit/course/pictures`` without its ending, such as ``"folds"``.
    """
    pictures = {each.name.removesuffix(".svg"): each for each in (files("eegkit.course") / "pictures").iterdir()}
    require_choice("The drawing", name, sorted(pictures))
    display(HTML(f'<div class="ek-drawing">{pictures[name].read_text(encoding="utf-8")}</div>'))
