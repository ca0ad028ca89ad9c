"""The public interface as plain data, and what one version of it breaks of another.

`python -m tests.interface` prints it as JSON, for the snapshot of a release in tests/fixtures.
"""

import argparse
import inspect
import json
import re
from importlib import import_module

from eegkit.cli.parser import build_parser

PUBLIC = ["eegkit", *(f"eegkit.{name}" for name in (
    "analysis", "datasets", "stats", "wavelets", "validation", "models", "battery", "experiments", "plots", "widgets",
    "methods", "methods.power_ratios", "methods.spectral_centroid", "methods.calmness", "methods.band_search",
    "methods.eiq",
))]  # fmt: skip
REQUIRED = "<required>"


def parameters(function):
    """Name, kind and default of each parameter; None for what is not called, such as a constant or an error."""
    if not callable(function) or (inspect.isclass(function) and issubclass(function, BaseException)):
        return None
    described = []
    for each in inspect.signature(function).parameters.values():
        if each.name == "self" or each.name.startswith("_"):
            continue
        default = REQUIRED if each.default is each.empty else re.sub(r" at 0x\w+", "", repr(each.default))
        described.append([each.name, each.kind.name, default])
    return described


def own_members(cls):
    """The public attributes that the kit, and not a library, gives a class."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("eegkit")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    # scikit-learn writes its set_*_request methods into each estimator.
    return sorted(name for name in names if not name.startswith("_") and not name.endswith("_request"))


def names():
    found = {}
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            value = getattr(module, name)
            found[f"{module.__name__}.{name}"] = parameters(value)
            for member in own_members(value) if inspect.isclass(value) else []:
                found[f"{module.__name__}.{name}.{member}"] = parameters(getattr(value, member, None))
    return found


def flags(parser):
    """Each command's arguments: a flag by each of its spellings, and a positional argument by its place."""
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    found = {}
    for command, sub in {"eegkit": parser, **commands.choices}.items():
        positional = [action for action in sub._actions if not action.option_strings]
        for action in sub._actions:
            for spelling in action.option_strings or [f"argument {positional.index(action) + 1}"]:
                found[f"{command} {spelling}"] = {
                    "values": action.nargs,
                    "default": str(action.default),
                    "required": action.required,
                    "choices": list(action.choices or []),
                }
    return found


def signature_breaks(old, new):
    """Why a call that fitted the ``old`` parameters could fail or change its meaning with the ``new``."""
    if old is None:
        return []
    if new is None:
        return ["can no longer be called"]
    breaks = []
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        if name not in now:
            breaks.append(f"lost {name}")
        elif now[name][1:] != (kind, default):
            breaks.append(f"{name} was {kind} = {default}, and is {now[name][1]} = {now[name][2]}")
        elif "POSITIONAL" in kind and now[name][0] != position:
            breaks.append(f"moved {name}")
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == REQUIRED and not kind.startswith("VAR_"):
            breaks.append(f"now requires {name}")
    return breaks


def flag_breaks(old, new):
    """Why a command line that fitted the ``old`` arguments could fail or change its meaning with the ``new``."""
    breaks = [f"lost {name}" for name in old if name not in new]
    old_commands = {name.split()[0] for name in old}
    for name, now in new.items():
        was = old.get(name)
        if now["required"] and name.split()[0] in old_commands and not (was and was["required"]):
            breaks.append(f"now requires {name}")
        if was and (now["values"], now["default"]) != (was["values"], was["default"]):
            breaks.append(f"{name} has another default or number of values")
        if was and now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
            breaks.append(f"{name} has fewer choices")
    return breaks


if __name__ == "__main__":
    sections = []
    for title, entries in {"names": names(), "flags": flags(build_parser())}.items():
        lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        sections.append(f' "{title}": {{\n{lines}\n }}')
    print("{\n" + ",\n".join(sections) + "\n}")
