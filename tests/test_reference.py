"""What ``help()`` shows for each public name: its parameters, its result, and for the main ones an example."""

import ast
import inspect
import re
import textwrap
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
OBVIOUS = {"title", "xlabel", "ylabel"}
PROTOCOL = {"fit", "predict", "predict_proba", "decision_function", "transform", "score"}
# A summary line cannot explain a result that has named parts, or no annotation.
HAS_PARTS = r"\b(Dataset|DataFrame|Series|_empty)\b|^tuple"
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)


def sections(value):
    """The text under each underlined heading of a docstring."""
    _, *parts = re.split(HEADING, inspect.getdoc(value) or "")
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(value):
    """The names under Parameters that have a meaning below them."""
    lines = re.findall(r"^(\*{0,2}\w+(?:, \*{0,2}\w+)*)\n +\S", sections(value).get("Parameters", ""), re.MULTILINE)
    return {name.lstrip("*") for line in lines for name in line.split(", ")}


def speaks_for_itself(function):
    """Whether it is a method of scikit-learn's protocol, or one of a few lines with at most two parameters."""
    if not inspect.isfunction(function) or "self" not in inspect.signature(function).parameters:
        return False
    body = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].body
    is_trivial = body[-1].end_lineno - body[0].end_lineno <= 4 and len(parameters(function)) <= 2
    return is_trivial or function.__name__ in PROTOCOL


def faults(value):
    """What a function, class or property's docstring lacks, or has too much of."""
    if not (text := inspect.getdoc(value)):
        return ["no docstring"]
    described = parameters(value)
    if described is None:
        return []
    names, listed = [name for name, _, _ in described], entries(value)
    found = [f"an entry for {name}, which is no parameter" for name in sorted(listed - set(names))]
    if speaks_for_itself(value):
        return found
    prose = re.split(HEADING, text)[0]
    found += [f"no entry for {name}" for name in names if name not in listed | OBVIOUS and f"``{name}``" not in prose]
    has_parts = not inspect.isclass(value) and re.search(HAS_PARTS, str(inspect.signature(value).return_annotation))
    if has_parts and not any(sections(value).get(title, "").strip() for title in ("Returns", "Yields")):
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
    def scaled(x, factor, offset, seed, *rest, unit) -> tuple[float, str]:
        """Scale, with noise drawn from ``seed``.

        Parameters
        ----------
        x, *rest
            Samples.
        gain
            The factor, by an old name.
        offset
        unit
            Of the samples.
        """

    assert faults(scaled) == [
        "an entry for gain, which is no parameter",
        "no entry for factor",
        "no entry for offset",
        "no Returns or Yields",
    ]
    assert faults(lambda: None) == ["no docstring"]


def test_only_a_trivial_method_may_leave_its_parameters_unexplained():
    class Dial:
        def turn(self, angle) -> float:
            """Turn it."""
            return angle

        def tune(self, low, high, step) -> float:
            """Tune it from ``low`` to ``high``."""
            return (high - low) / step

    def turn(angle) -> float:
        """Turn it."""
        return angle

    assert [faults(each) for each in (Dial.turn, Dial.tune, turn)] == [
        [],
        ["no entry for step"],
        ["no entry for angle"],
    ]
