"""Controls that are made from a setting's declaration."""

from collections.abc import Callable
from typing import Any

from ..errors import EEGKitError, require_choice
from ..settings import declared
from .controls import Choice, Control, Slider, Switch


def control_for(function: Callable[..., Any], name: str, options: Any = None) -> Control:
    """The control for one setting of an analysis, with its label, range and default. ``options`` replace its own."""
    known = declared(function)
    require_choice("The setting", name, known)
    setting = known[name]
    control: Control
    if isinstance(setting.default, bool):
        control = Switch(setting.title, setting.default)
    elif setting.slider and options is None:
        low, high, step = setting.slider
        control = Slider(setting.title, type(step)(setting.default), low, high, step)
    elif offered := options or setting.choices or setting.usual:
        control = Choice(setting.title, offered, setting.default)
    else:
        raise EEGKitError(f"The values of {name} depend on the data. Give them as options, or use a Choice.")
    control.box.tooltip = setting.meaning
    return control
