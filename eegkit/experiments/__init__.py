"""Questions about the methods themselves: their settings, their traps, their power, and what does work."""

from .checking import check
from .comparison import TRAPS, compare, detection_rate
from .contrasts import contrast
from .decoding import decode
from .sweeps import ANALYSES, optimism, settings_of, sweep, sweep_stages

__all__ = [
    "ANALYSES", "TRAPS", "check", "compare", "contrast", "decode", "detection_rate", "optimism", "settings_of", "sweep",
    "sweep_stages",
]  # fmt: skip
