"""The data picker's controls for preparation: one for each declared setting of `Cohort.prepared`."""

from collections.abc import Mapping
from typing import Any

import ipywidgets as ipw

from ...cohort import Cohort
from ...core.settings import Setting, declared
from ...core.settings.setting import as_text
from ...io.cohorts.loader import split_names
from ..controls import Choice, Control, Field, Switch
from ..page.panel import set_class

# Where a page says it otherwise than the declaration. Links hold the names, so those cannot change.
_NAMES = {"bad_channels": "faulty"}
_OPTIONS: dict[str, dict[Any, str]] = {
    "blinks": {None: "leave", "ica": "correct (ICA)"},
    "bad_channels": {None: "keep", "interpolate": "rebuild"},
}
_HINTS = {"reference": "average, or A1, A2", "bad": "T7, F8, …"}


def preparation_settings() -> dict[str, Setting]:
    """The settings by the names of their controls. The page's seed is its experiment's, so ICA keeps its own."""
    settings = declared(Cohort.prepared).items()
    return {f"prepare_{_NAMES.get(name, name)}": setting for name, setting in settings if name != "seed"}


def _control(setting: Setting) -> Control:
    if isinstance(setting.default, bool):
        return Switch(setting.title, setting.default)
    if setting.choices:
        shown = _OPTIONS.get(setting.name, {})
        options = {shown.get(each, as_text(each)): "" if each is None else each for each in setting.choices}
        return Choice(setting.title, options, setting.default)
    return Field(setting.title, hint=_HINTS.get(setting.name, setting.allowed))


def _argument(setting: Setting, value: Any) -> Any:
    """What a control's value means. An empty one means the default."""
    if not isinstance(value, str):
        return value
    if setting.holds == "names":
        names = split_names(value)
        return names[0] if len(names) == 1 else names or setting.default
    return setting.parse(value) if value.strip() else setting.default


class PreparationForm:
    """The ``controls`` are in a ``box`` that a ``button`` unfolds."""

    def __init__(self, settings: Mapping[str, Setting]) -> None:
        self._settings = settings
        self.controls = {name: _control(setting) for name, setting in settings.items()}
        self.box = ipw.Box([each.box for each in self.controls.values()], _dom_classes=["ek-controls", "ek-hidden"])
        self.button = ipw.ToggleButton(description="Prepare", _dom_classes=["ek-button", "ek-unfold"])
        self.button.observe(lambda change: set_class(self.box, "ek-hidden", not change["new"]), "value")

    def apply(self, cohort: Cohort, values: Mapping[str, Any]) -> Cohort:
        """The cohort as the controls' ``values`` ask for it. Controls that are at work are on show."""
        cohort = cohort.prepared(**{each.name: _argument(each, values[name]) for name, each in self._settings.items()})
        if cohort.steps:
            self.button.value = True
        return cohort

    def reset(self) -> None:
        for control in self.controls.values():
            control.reset()
