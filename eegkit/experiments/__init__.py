"""Questions about the methods themselves: their settings, their traps, their power, and what does work."""

import lazy_loader

from .._util import aliases

__all__ = [
    "ANALYSES", "TRAPS", "Plan", "check", "compare", "contrast", "correlate", "decode", "detection_rate", "optimism",
    "plan", "settings_of", "sweep", "sweep_stages",
]  # fmt: skip

# Loaded on first use: every lesson needs a part of this folder, and few need scikit-learn.
_lazy, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
_computed = {"ANALYSES": lambda: _lazy("studies")(), "TRAPS": lambda: _lazy("traps")()}
__getattr__ = aliases.moved_from(__name__, _lazy, computed=_computed)
