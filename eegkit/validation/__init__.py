"""The one engine behind every check: design, splits, refitting under shuffles, intervals and wording.

A check gets its true and shuffled labels from `design.design_of`, fits its model to each set by `refitting.refit`,
and hands the predictions to `verdicts.checked_classifier`. Any other statistic goes to `verdicts.judge`.
"""

import lazy_loader

from .._util import aliases

# Loaded on first use: `stats` lies here too, and the first lessons do without scikit-learn.
_lazy, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = aliases.moved_from(__name__, _lazy)
