"""Showing one of the lessons' drawings."""

from IPython.display import HTML, display

from ...course.gallery import drawing_html, drawing_names
from ...errors import require_choice


def drawing(name: str) -> None:
    """Show one of the course's drawings.

    Parameters
    ----------
    name
        A file of ``eegkit/course/pictures`` without its ending, such as ``"folds"``.
    """
    require_choice("The drawing", name, drawing_names())
    display(HTML(drawing_html(name)))
