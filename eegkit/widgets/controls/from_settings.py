"""Controls that are made from a setting's declaration."""

from collections.abc import Callable
from typing import Any

from ...analysis import find
from ...core.catalogue import PAPERS
from ...core.settings import declared
from ...errors import EEGKitError, require_choice
from . import Choice, Control, Slider, Switch


def control_for(function: Callable[..., Any], name: str, options: Any = None) -> Control:
    """The control for one setting of an analysis, with its label, range and default.

    Parameters
    ----------
    function
        A method's ``run``, `eegkit.contrast` or `eegkit.check`.
    name
        One of its arguments.
    options
        The values to offer, in place of the declared ones.

    Returns
    -------
    A `Switch`, `Slider` or `Choice`.
    """
    known = declared(function)
    if name not in known:  # A step of a method, or a user's function, may take one of a method's own settings.
        known = declared(function, {key: each for paper in PAPERS for key, each in find(paper).settings.items()})
    require_choice("The setting", name, known)
    setting = known[name]
    if isinstance(setting.default, bool):
        return Switch(setting.title, setting.default)
    if setting.slider and options is None:
        low, high, step = setting.slider
        return Slider(setting.title, type(step)(setting.default), low, high, step)
    if offered := options or setting.choices or setting.usual:
        return Choice(setting.title, offered, setting.default)
    raise EEGKitError(f"The values of {name} depend on the data. Give them as options, or use a Choice.")
