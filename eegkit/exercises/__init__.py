"""The lessons' exercises: predictions that a computation settles, and coding tasks with a self-check."""

from .analyses import ANALYSES
from .coding import FORMULAS, Task
from .predictions import PREDICTIONS, Prediction

__all__ = ["PREDICTIONS", "TASKS", "Prediction", "Task"]

TASKS = {task.name: task for task in (*FORMULAS, *ANALYSES)}
