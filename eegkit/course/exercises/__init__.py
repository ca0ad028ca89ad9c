"""The lessons' exercises: predictions that a computation settles, and coding tasks with a self-check."""

from .coding import FORMULAS, Task
from .predictions import PREDICTIONS, Prediction
from .real_tasks import REAL_TASKS

__all__ = ["PREDICTIONS", "TASKS", "Prediction", "Task"]

TASKS = {task.name: task for task in (*FORMULAS, *REAL_TASKS)}
