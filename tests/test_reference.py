"""What ``help()`` shows for each public name: its parameters, its result, and for the main ones an example."""

import inspect
import re
from importlib import import_module
from operator import attrgetter

import pytest

import eegkit as ek
from tests.interface import PUBLIC, own_members, parameters

WITH_EXAMPLE = [
    "read", "as_recording", "clean", "notch", "rereference", "welch", "band_power", "design_bandpass", "read_cohort",
    "as_cohort", "Cohort.prepared", "Cohort.map", "feature_table", "quality", "datasets.simulate", "summary",
    "save_result", "contrast", "check", "sweep",
]  # fmt: skip


def sections(value):
    """The text under each underlined heading of a docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def explained(value):
    """The names under Parameters that have a meaning below them, and those under Settings, which `typed` writes."""
    found = sections(value)
    entries = re.findall(r"^(\*{0,2}\w+(?:, \*{0,2}\w+)*)\n +\S", found.get("Parameters", ""), re.MULTILINE)
    settings = re.findall(r"^(\w+)=", found.get("Settings", ""), re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")} | set(settings)


def faults(value):
    """What a function, class or property's docstring lacks, or has too much of."""
    if not inspect.getdoc(value):
        return ["no docstring"]
    described = parameters(value)
    if described is None:
        return []
    names, entries = [name for name, _, _ in described], explained(value)
    found = [f"no entry for {name}" for name in names if name not in entries]
    found += [f"an entry for {name}, which is no parameter" for name in sorted(entries - set(names))]
    gives_something = not inspect.isclass(value) and inspect.signature(value).return_annotation not in (None, "None")
    if gives_something and not any(sections(value).get(title, "").strip() for title in ("Returns", "Yields")):
        found.append("no Returns or Yields")
    return found


def public_callables(module):
    """Each callable of ``__all__`` by name, and the kit's own methods and properties of the classes among them."""
    for name in module.__all__:
        value = getattr(module, name)
        if callable(value):
            yield name, value
        for member in own_members(value) if inspect.isclass(value) else []:
            attribute = getattr(value, member, None)
            if inspect.isroutine(attribute) or isinstance(attribute, property):
                yield f"{name}.{member}", attribute


@pytest.mark.parametrize("module", PUBLIC)
def test_every_parameter_and_result_is_explained(module):
    callables = dict(public_callables(import_module(module)))
    lines = [f"{name}: {'; '.join(found)}" for name, value in callables.items() if (found := faults(value))]
    assert callables
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize("name", WITH_EXAMPLE)
def test_the_main_functions_have_an_example(name):
    assert ">>> " in sections(attrgetter(name)(ek)).get("Examples", "")


def test_a_docstring_that_has_drifted_from_its_signature_is_noticed():
    def scaled(x, factor, offset, seed, *rest, unit) -> float:
        """Scale.

        Parameters
        ----------
        x, *rest
            Samples.
        gain
            The factor, by an old name.
        offset
        unit
            Of the samples.

        Settings
        --------
        seed=0: Starts everything that is random.
        """

    assert faults(scaled) == [
        "no entry for factor",
        "no entry for offset",
        "an entry for gain, which is no parameter",
        "no Returns or Yields",
    ]
    assert faults(lambda: None) == ["no docstring"]
