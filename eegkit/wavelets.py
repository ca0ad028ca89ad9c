"""Wavelet transforms and packets."""

from .signal.wavelets import *  # noqa: F403
from .signal.wavelets import __all__ as __all__
