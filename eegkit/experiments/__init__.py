"""Questions about the methods themselves: their settings, their traps, their power, and what does work."""

from .._util import aliases
from .checking import check
from .comparison import compare, detection_rate, traps
from .contrasts import contrast
from .decoding import decode
from .sweeps import optimism, settings_of, studies, sweep, sweep_stages

__all__ = [
    "ANALYSES", "TRAPS", "check", "compare", "contrast", "decode", "detection_rate", "optimism", "settings_of", "sweep",
    "sweep_stages",
]  # fmt: skip

ANALYSES: dict[str, str]
TRAPS: dict[str, str]
__getattr__ = aliases.moved_from(__name__, computed={"ANALYSES": studies, "TRAPS": traps})
