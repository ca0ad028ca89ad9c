"""The Parameters that ``help()`` shows, filled in from the table of settings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from .setting import Setting
from .shared import SETTINGS

Documented = TypeVar("Documented", bound=Callable[..., Any])
_COHORT = "The recordings with their labels, from `read_cohort`, `as_cohort` or `datasets`."
_HEADING = re.compile(r"\n\n(\w+)\n-{3,}\n")
_ENTRY = re.compile(r"^(\S.*)((?:\n .*)+)", re.MULTILINE)


def split_sections(docstring: str | None) -> tuple[str, dict[str, str]]:
    """A numpydoc docstring's opening, and the text under each heading."""
    opening, *rest = _HEADING.split(inspect.cleandoc(docstring or ""))
    return opening, dict(zip(rest[::2], rest[1::2], strict=True))


def join_sections(opening: str, sections: dict[str, str]) -> str:
    return "\n\n".join([opening, *(f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items())])


def documented(own: Mapping[str, Setting] | None = None) -> Callable[[Documented], Documented]:
    """Complete the Parameters of a function or class with ``cohort`` and its settings: the shared, and its ``own``.

    An entry in the docstring itself takes the place of the setting's meaning, and still gets its range.
    """
    return partial(_complete, settings=SETTINGS | dict(own or {}))


def _complete(function: Documented, settings: Mapping[str, Setting]) -> Documented:
    opening, sections = split_sections(function.__doc__)
    entries = {names: " ".join(text.split()) for names, text in _ENTRY.findall(sections.pop("Parameters", ""))}
    entry_of = {name.lstrip("*"): names for names in entries for name in names.split(", ")}
    in_order = [entry_of.get(name, name) for name in inspect.signature(function).parameters]

    lines = []
    for names in dict.fromkeys([*in_order, *entries]):
        text = entries.get(names, _COHORT if names == "cohort" else "")
        if names in settings:
            text = f"{text or _meaning(settings[names])} {_range(settings[names])}"
        if text:
            lines += [names, textwrap.fill(text, 116, initial_indent="    ", subsequent_indent="    ")]
    function.__doc__ = join_sections(opening, {"Parameters": "\n".join(lines), **sections})
    return function


def _meaning(setting: Setting) -> str:
    # The table spells values as they are typed on the command line.
    meaning = re.sub(r"\bauto\b", "'auto'", re.sub(r"\bnone\b", "None", setting.meaning))
    return f"{setting.title}. {meaning}" if setting.unit else meaning


def _range(setting: Setting) -> str:
    if setting.limits:
        return f"Takes {setting.allowed}."
    if not setting.choices or isinstance(setting.choices[0], bool):
        return ""
    *others, last = map(repr, setting.choices)
    return f"Takes {', '.join(others)} or {last}."
