"""The widget layer that all lessons share."""

from ..experiments.contrasts import case_table
from ..markup import bands_download, quality_table, verdicts
from .battery import Battery, Timing
from .controls import Channel, Channels, Choice, Field, Names, Recording, Several, Slider, Switch, Target
from .declared import control_for
from .drawings import drawing
from .exercise import exercise, predict
from .lesson import Lesson
from .step import show, warn_of_cleaning
from .table_file import TableFile

__all__ = [
    "Battery", "Channel", "Channels", "Choice", "Field", "Lesson", "Names", "Recording", "Several", "Slider", "Switch",
    "TableFile", "Target", "Timing", "bands_download", "case_table", "control_for", "drawing", "exercise",
    "predict", "quality_table", "show", "verdicts", "warn_of_cleaning",
]  # fmt: skip
