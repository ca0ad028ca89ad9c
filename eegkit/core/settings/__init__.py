"""Settings, declared once. Refusals, ``help()``, the command line, lessons' controls and sweeps draw on them."""

from .docstrings import documented
from .enforcing import declared, typed
from .setting import Setting
from .shared import SETTINGS

__all__ = ["SETTINGS", "Setting", "declared", "documented", "typed"]
