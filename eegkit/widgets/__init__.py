"""The widget layer that all lessons share."""

from ..markup import bands_download, quality_table, verdicts
from .battery import Battery, Timing
from .controls import Channel, Channels, Choice, Field, Recording, Several, Slider, Switch, Target
from .exercise import exercise, predict
from .lesson import Lesson
from .steps import show

__all__ = [
    "Battery", "Channel", "Channels", "Choice", "Field", "Lesson", "Recording", "Several", "Slider", "Switch", "Target",
    "Timing", "bands_download", "exercise", "predict", "quality_table", "show", "verdicts",
]  # fmt: skip
