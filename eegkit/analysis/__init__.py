"""What every analysis shares. To add one, write its function, and `register` an `Analysis` record for it."""

from ..core.notices import Notice, Remedy, notice_of
from ..core.settings import Setting
from .record import Analysis, Scores, Side, Statistic, finish
from .registry import find, register
from .takeaways import fair_test

__all__ = [
    "Analysis",
    "Notice",
    "Remedy",
    "Scores",
    "Setting",
    "Side",
    "Statistic",
    "fair_test",
    "find",
    "finish",
    "notice_of",
    "register",
]  # fmt: skip
