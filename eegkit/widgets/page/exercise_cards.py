"""Exercises on the page."""

from collections.abc import Callable
from typing import Any

import ipywidgets as ipw
from IPython.display import HTML, display

from ...errors import require_choice
from ...render import markup
from ..lesson import is_dashboard


def _reply(right: bool, text: str) -> str:
    return markup.paragraph(text, "success" if right else "warning")


def predict(name: str) -> None:
    """Ask for a prediction, and answer each choice with a hint or the explanation.

    Parameters
    ----------
    name
        A key of ``eegkit.course.exercises.PREDICTIONS``.
    """
    from ...course.exercises import PREDICTIONS

    require_choice("name", name, PREDICTIONS)
    prediction = PREDICTIONS[name]
    choices, reply = ipw.RadioButtons(options=list(prediction.replies), value=None), ipw.HTML()
    choices.observe(lambda change: setattr(reply, "value", _reply(*prediction.check(change["new"]))), "value")
    solution = markup.folded("Solution", f"{prediction.answer}. {prediction.replies[prediction.answer]}")
    question = ipw.HTML(markup.paragraph(f"Predict, then look. {prediction.question}"))
    display(ipw.VBox([question, choices, reply, ipw.HTML(solution)], _dom_classes=["ek-exercise"]))


def exercise(attempt: Callable[..., Any]) -> Callable[..., Any]:
    """Decorate a student's function to check it. A dashboard has no code, so there it shows nothing.

    Parameters
    ----------
    attempt
        Its name is a key of ``eegkit.course.exercises.TASKS``.

    Returns
    -------
    The function, unchanged.
    """
    if not is_dashboard():
        from ...course.exercises import TASKS

        require_choice("The function's name", attempt.__name__, TASKS)
        task = TASKS[attempt.__name__]
        display(HTML(_reply(*task.check(attempt)) + markup.folded("Solution", task.solution_source)))
    return attempt
