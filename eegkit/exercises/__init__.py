"""The lessons' exercises: predictions that a computation settles, and coding tasks with a self-check."""

from .coding import TASKS, Task
from .predictions import PREDICTIONS, Prediction

__all__ = ["PREDICTIONS", "TASKS", "Prediction", "Task"]
