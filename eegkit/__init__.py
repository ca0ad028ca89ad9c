"""EEG spectral methods on labelled arrays: each as published, and checked by a test that knows the study's design."""

import lazy_loader

from ._util import aliases

# The public names stand in __init__.pyi. Each loads on first use, so that `eegkit --help` need not wait for SciPy.
_lazy, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = aliases.moved_from(__name__, _lazy)
aliases.install()
