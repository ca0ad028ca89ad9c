"""The widget layer that all lessons share."""

from .._util import aliases
from ..acquisition.protocols import Protocol
from ..experiments.contrasts import case_table
from ..render.markup import bands_download, quality_table, verdicts
from .controls import Channel, Channels, Choice, Field, Names, Recording, Several, Slider, Switch, Target
from .controls.from_settings import control_for
from .controls.table_file import TableFile
from .controls.timed_tests import Battery, Timing
from .engine.step import show, warn_of_cleaning
from .figures.drawings import drawing
from .lesson import Lesson
from .page.exercise_cards import exercise, predict
from .studio.block_stage import Blocks
from .studio.headset import Headset

__all__ = [
    "Battery", "Blocks", "Channel", "Channels", "Choice", "Field", "Headset", "Lesson", "Names", "Protocol",
    "Recording", "Several", "Slider", "Switch", "TableFile", "Target", "Timing", "bands_download", "case_table",
    "control_for", "drawing", "exercise", "predict", "quality_table", "show", "verdicts", "warn_of_cleaning",
]  # fmt: skip

__getattr__ = aliases.moved_from(__name__)
aliases.keep_function(f"{__name__}.exercise")
