"""Controls, declared as the default values of a step's arguments.

Options, limits and defaults can be functions. Their arguments are looked up by name, as a step's are.
"""

import inspect
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as ipw

from ...analysis.choosing import default, on_numbered_cap, targets
from ...cohort import Cohort, coordinate_name
from ...core.channels import site_key, stand_ins
from ...errors import EEGKitError
from ...io.cohorts.loader import split_names

_LONGEST_TEXT = 2000  # the names of 256 channels
_SWITCH_WORDS = {"1": True, "true": True, "on": True, "0": False, "false": False, "off": False}


def as_number(text: str, what: str) -> float | None:
    """What was typed in a field, with either decimal mark; None if it is empty."""
    try:
        number = float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        number = math.nan
    if number is not None and not math.isfinite(number):
        raise EEGKitError(f"The {what} must be a number; got {text!r}.")
    return number


class Control:
    """A labelled widget with a default to return to.

    A control that has a `text` and can `parse` it is held in the page's address: under its name, or under the name
    of the data picker's control whose state it ``shares``.
    """

    def __init__(self, label: str, widget: Any, **settings: Any) -> None:
        self.shares: str | None = settings.pop("shares", None)
        self.requested: str | None = None  # by a link, and waiting for the control to know what it offers
        self.refused: str | None = None
        self.label, self.widget, self._settings = label, widget, settings
        self.box = ipw.VBox([ipw.Label(label), widget], _dom_classes=["ek-control"])
        self.on_change: Callable[[], None] = lambda: None
        self._default: Any = None
        self._touched = False
        self._adjusting_thread: int | None = None
        widget.observe(self._changed, "value")
        if not self.needs:
            self.refresh({})

    @property
    def needs(self) -> list[str]:
        """The steps and controls that its options, limits and default are functions of."""
        return [
            name for each in self._settings.values() if callable(each) for name in inspect.signature(each).parameters
        ]

    @property
    def value(self) -> Any:
        """What a step gets for this argument."""
        return self.widget.value

    def set(self, value: Any) -> None:
        """Move it, as the user would.

        Parameters
        ----------
        value
            One that it offers.
        """
        self.widget.value = value

    def reset(self) -> None:
        """Go back to the default."""
        self.requested = self.refused = None
        self._return_to_default()
        self._touched = False

    def _return_to_default(self) -> None:
        if self._default is not None:
            self.set(self._default)

    @property
    def text(self) -> str | None:
        """The value as an address holds it."""
        return None

    def parse(self, text: str) -> Any:
        """Read a value from an address. A ValueError says that the control does not offer it.

        Parameters
        ----------
        text
            As `text` gives it.

        Returns
        -------
        The value.
        """
        raise ValueError(text)

    @property
    def is_chosen(self) -> bool:
        """Whether the user or a link has set it, if only to its default."""
        return self._touched

    @property
    def is_default(self) -> bool:
        """Whether it stands at its default."""
        return bool(self.value == self._default)

    def request(self, text: str) -> None:
        """Take a value from a link as soon as the control knows what it offers, without calling `on_change`.

        Parameters
        ----------
        text
            The value, as an address holds it.
        """
        self.requested = text
        if not self.needs:
            self.refresh({})

    def _grant_request(self) -> None:
        text, self.requested = self.requested, None
        if text is not None:
            try:
                self.set(self.parse(text))
                self._touched = True
            except ValueError:
                self.refused = text

    def refresh(self, values: Mapping[str, Any]) -> None:
        """Fit the control to the values above it, keeping the user's choice if it is still possible.

        Parameters
        ----------
        values
            Those of the earlier steps and controls, by name.
        """
        settings = {
            name: each(*(values[key] for key in inspect.signature(each).parameters)) if callable(each) else each
            for name, each in self._settings.items()
        }
        self._adjusting_thread = threading.get_ident()  # The user's moves arrive on another, and still count.
        try:
            with self.widget.hold_sync():
                self._apply(**settings)
                self._grant_request()
        finally:
            self._adjusting_thread = None

    def _apply(self, **settings: Any) -> None:
        self._adopt(settings["default"])
        if not self._touched:
            self.set(self._default)

    def _adopt(self, default: Any) -> None:
        # A new default, from a preset or other data, outranks what the user chose under the old one.
        self._touched &= default == self._default
        self._default = default

    def _changed(self, _: Any) -> None:
        if self._adjusting_thread != threading.get_ident():
            self._touched, self.requested, self.refused = True, None, None
            self.on_change()


class Slider(Control):
    """A number within a range.

    Parameters
    ----------
    label
        What the page calls it.
    default, low, high
        Where it starts, and its ends. Each can be a function of earlier steps and controls.
    step
        The distance between its stops. If this is an int, so is the value.
    """

    def __init__(self, label: str, default: Any, low: Any, high: Any, step: float = 1) -> None:
        kind = ipw.IntSlider if isinstance(step, int) else ipw.FloatSlider
        decimals = len(f"{step:g}".partition(".")[2])
        widget = kind(step=step, continuous_update=False, readout_format=f".{decimals}f")
        super().__init__(label, widget, default=default, low=low, high=high)

    @property
    def value(self) -> Any:
        return round(self.widget.value, 9)

    @property
    def text(self) -> str:
        return f"{self.value:.12g}"

    def parse(self, text: str) -> Any:
        number = int(text) if isinstance(self.widget, ipw.IntSlider) else float(text)
        if not self.widget.min <= number <= self.widget.max:
            raise ValueError(text)
        return number

    def nearest(self, number: float) -> Any:
        """Round to a stop of the slider.

        Parameters
        ----------
        number
            In the unit of the slider.

        Returns
        -------
        The nearest stop.
        """
        low, step = self.widget.min, self.widget.step
        return round(min(low + step * round(max(number - low, 0) / step), self.widget.max), 9)

    def _apply(self, **settings: Any) -> None:
        low, high = settings["low"], max(settings["high"], settings["low"] + self.widget.step)
        # Widen first: a slider refuses a minimum above its maximum.
        self.widget.max = max(high, self.widget.max)
        self.widget.min, self.widget.max = low, high
        super()._apply(**settings)


class Switch(Control):
    """On or off.

    Parameters
    ----------
    label
        What the page calls it.
    default
        Whether it starts on.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    def __init__(self, label: str, default: bool = False, *, shares: str | None = None) -> None:
        super().__init__(label, ipw.Checkbox(description=label, indent=False), default=default, shares=shares)
        self.box.children[0].value = " "

    @property
    def text(self) -> str:
        return "1" if self.value else "0"

    def parse(self, text: str) -> bool:
        if text.lower() not in _SWITCH_WORDS:
            raise ValueError(text)
        return _SWITCH_WORDS[text.lower()]


class Field(Control):
    """A line of text.

    Parameters
    ----------
    label
        What the page calls it.
    default
        The text at first. It can be a function of earlier steps and controls.
    hint
        Shown in grey while it is empty.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    def __init__(self, label: str, default: Any = "", hint: str = "", *, shares: str | None = None) -> None:
        super().__init__(label, ipw.Text(placeholder=hint, continuous_update=False), default=default, shares=shares)

    @property
    def text(self) -> str:
        return self.widget.value

    @property
    def is_default(self) -> bool:
        return bool(self.text == self._default)

    def parse(self, text: str) -> str:
        # A step might open what a field names, so a link cannot lead it to another folder.
        is_path = "/" in text or "\\" in text or text.strip().startswith(("~", "..")) or text.strip() == "."
        if is_path or len(text) > _LONGEST_TEXT or not text.replace("\t", " ").isprintable():
            raise ValueError(text)
        return text


class Names(Field):
    """Names that the user types with commas between them. A step gets a list.

    Parameters
    ----------
    label
        What the page calls it.
    default
        The text at first. It can be a function of earlier steps and controls.
    hint
        Shown in grey while it is empty.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    @property
    def value(self) -> list[str]:
        return split_names(self.widget.value)

    def set(self, value: str | Sequence[str]) -> None:
        self.widget.value = value if isinstance(value, str) else ", ".join(value)


def _option_text(value: Any, label: str) -> str:
    if value is None:
        return ""
    return str(value) if isinstance(value, str | int | float) else label


class Choice(Control):
    """One of several options.

    Parameters
    ----------
    label
        What the page calls it.
    options
        A list, or a mapping from what is shown to what is passed. It can be a function of earlier steps and
        controls.
    default
        The value at first; otherwise the first option. It can be a function of earlier steps and controls.
    shares
        The name of the data picker's control whose place it takes in the address, such as ``"prepare_notch"``.
    """

    def __init__(self, label: str, options: Any, default: Any = None, *, shares: str | None = None) -> None:
        as_buttons = not callable(options) and len(options) <= 5 and sum(len(str(name)) for name in options) <= 60
        widget = ipw.ToggleButtons() if as_buttons else ipw.Dropdown()
        super().__init__(label, widget, options=options, default=default, shares=shares)

    def set(self, value: Any) -> None:
        # To the widget, a value of None means that nothing is selected.
        values = [each for _, each in self.widget.options]
        if value is None and None in values:
            self.widget.index = values.index(None)
        else:
            self.widget.value = value

    def _return_to_default(self) -> None:
        if self.widget.options:
            self.set(self._default)

    @property
    def text(self) -> str:
        return _option_text(self.value, self.widget.label or "")

    def parse(self, text: str) -> Any:
        # An option goes by its value, or else by what the page shows for it.
        by_label = {label.casefold(): value for label, value in self.widget.options}
        by_value = {_option_text(value, label): value for label, value in self.widget.options}
        if text not in by_value and text.casefold() not in by_label:
            raise ValueError(text)
        return by_value[text] if text in by_value else by_label[text.casefold()]

    def _offer(self, options: Any) -> list[Any]:
        pairs = tuple(options.items() if isinstance(options, Mapping) else ((str(each), each) for each in options))
        if pairs != tuple(self.widget.options):
            self.widget.options = pairs
        return [value for _, value in pairs]

    def _apply(self, **settings: Any) -> None:
        chosen = self.value
        offered = self._offer(settings["options"])
        self._adopt(settings["default"] if settings["default"] in offered else next(iter(offered), None))
        self.set(chosen if self._touched and chosen in offered else self._default)


class Several(Choice):
    """Any number of the options, as a list.

    Parameters
    ----------
    label
        What the page calls it.
    options
        The names on offer. It can be a function of earlier steps and controls.
    default
        Those chosen at first. It can be a function of earlier steps and controls.
    """

    def __init__(self, label: str, options: Any, default: Any) -> None:
        Control.__init__(self, label, ipw.TagsInput(allow_duplicates=False), options=options, default=default)
        self.box.add_class("ek-wide")

    set, _return_to_default = Control.set, Control._return_to_default

    @property
    def value(self) -> list[str]:
        return list(self.widget.value)

    @property
    def text(self) -> str:
        return ",".join(self.value)

    def parse(self, text: str) -> list[str]:
        offered = self.widget.allowed_tags
        names = [text] if text in offered else [name for name in dict.fromkeys(text.split(",")) if name]
        if not all(name in offered for name in names):
            raise ValueError(text)
        return names

    def _apply(self, **settings: Any) -> None:
        offered, chosen = list(settings["options"]), self.value
        if offered != self.widget.allowed_tags:
            self.widget.value, self.widget.allowed_tags = [], offered
        self._adopt(list(settings["default"]))
        self.set(chosen if self._touched and set(chosen) <= set(offered) else self._default)


def _suggested(paper: Sequence[str], cohort: Cohort, method: str) -> list[str]:
    sites = default(cohort, method, "channels", paper)
    try:
        return on_numbered_cap(cohort, sites) or stand_ins(sites, cohort.channels)
    except EEGKitError:  # Its places are unknown, and its C3 is no better a guess than any other.
        return cohort.channels[: len(sites)]


def Channel(paper: str, label: str = "Channel") -> Choice:
    """One of the cohort's channels, at first the paper's or its nearest stand-in.

    Parameters
    ----------
    paper
        A 10-20 name, such as ``"Fp1"``.
    label
        What the page calls it.

    Returns
    -------
    A `Choice`, whose value is a channel's name.
    """
    return Choice(label, lambda cohort: cohort.channels, lambda cohort: _suggested([paper], cohort, "")[0])


def Channels(paper: Sequence[str], label: str = "Channels", *, optional: bool = False) -> Several:
    """Several of the cohort's channels, at first the paper's or their nearest stand-ins.

    Parameters
    ----------
    paper
        10-20 names.
    label
        What the page calls it.
    optional
        Start empty where the cohort has the paper's own.

    Returns
    -------
    A `Several`, whose value is a list of names.
    """

    def suggest(cohort: Cohort, method: str) -> list[str]:
        names = _suggested(paper, cohort, method)
        return [] if optional and list(map(site_key, names)) == list(map(site_key, paper)) else names

    return Several(label, lambda cohort: cohort.channels, suggest)


def Target(label: str = "Label to compare", *, within_subject: bool = False) -> Choice:
    """One of the cohort's label columns.

    Parameters
    ----------
    label
        What the page calls it.
    within_subject
        Offer only those that vary within a subject.

    Returns
    -------
    A `Choice`, whose value is a column's name.
    """

    def options(cohort: Cohort, method: str) -> dict[str, str]:
        return {title: coordinate_name(title) for title in targets(cohort, method, within_subject=within_subject)}

    return Choice(label, options)


def Recording(label: str = "Recording") -> Choice:
    """One of the cohort's rows, by name.

    Parameters
    ----------
    label
        What the page calls it.

    Returns
    -------
    A `Choice`, whose value suits `Cohort.load`.
    """
    return Choice(label, lambda cohort: cohort.names)
