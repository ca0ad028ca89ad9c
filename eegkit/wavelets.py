"""Wavelet transforms and packets."""

from ._util import aliases
from .signal.wavelets import *  # noqa: F403
from .signal.wavelets import __all__ as __all__

__getattr__ = aliases.moved_from(__name__)
