"""Messages name arguments only through a `Remedy`, so that the command line and a page can word them."""

import ast
import re
from importlib import import_module
from string import Formatter

import pytest

import eegkit as ek
from eegkit.acquisition.connecting import connect
from eegkit.core.settings import declared
from tests.helpers import ROOT
from tests.interface import PUBLIC, parameters

MODULES = {
    path.relative_to(ROOT / "eegkit").as_posix(): path.read_text(encoding="utf-8")
    for path in (ROOT / "eegkit").rglob("*.py")
}
# These speak of options, or to someone who is writing Python.
OWN_WORDING = ("cli/", "course/exercises/")
MEANT_AS_PYTHON = (
    "x.copy(data=samples)",  # an argument of xarray
    "n_neighbors=",  # a fact, in the words of scikit-learn's own estimators
)


@pytest.fixture(scope="module")
def arguments():
    """The names of the public functions' and classes' parameters."""
    values = [getattr(module, name) for module in map(import_module, PUBLIC) for name in module.__all__]
    return {name for value in [*values, ek.Cohort.prepared, connect] for name, _, _ in parameters(value) or ()}


def is_remedy(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "Remedy"


def spelled_arguments(source, arguments):
    """The texts that hold ``name=``, apart from documentation and HTML."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [node for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    return [
        text.value
        for text in texts
        if arguments & set(re.findall(r"(?<![\w.-])(\w+)=", text.value))
        and text not in docstrings
        and not any(phrase in text.value for phrase in MEANT_AS_PYTHON)
        and not re.search(r'``|<\w|="$', text.value)
    ]


def wrong_fields(source, arguments):
    """The remedies' fields that are no argument, values that have no field, and templates that are no literal."""
    wrong = []
    for call in filter(is_remedy, ast.walk(ast.parse(source))):
        if not isinstance(template := call.args[0], ast.Constant):
            wrong.append(ast.unparse(template))
            continue
        fields = {field: spec for _, field, spec, _ in Formatter().parse(template.value) if field}
        known = {"": arguments, "prepared": declared(ek.Cohort.prepared)}
        wrong += [field for field, spec in fields.items() if field not in known.get(spec, ())]
        wrong += [each.arg for each in call.keywords if each.arg not in fields]
    return wrong


def test_no_message_spells_an_argument(arguments):
    sources = {name: source for name, source in MODULES.items() if not name.startswith(OWN_WORDING)}
    assert {name: found for name, source in sources.items() if (found := spelled_arguments(source, arguments))} == {}


def test_every_field_of_a_remedy_is_an_argument(arguments):
    # There a stored remedy is read back.
    sources = {name: source for name, source in MODULES.items() if name != "core/notices.py"}
    assert {name: found for name, source in sources.items() if (found := wrong_fields(source, arguments))} == {}


def test_both_searches_find_what_they_look_for(arguments):
    assert spelled_arguments('refuse(f"{name} is short. Lower window_s=.")', arguments) == [
        " is short. Lower window_s=."
    ]
    assert wrong_fields('Remedy("Lower {widow_s} or {folds}.")', arguments) == ["widow_s"]
    assert wrong_fields('Remedy("Use {unit:prepared}.", sfreq=1)', arguments) == ["unit", "sfreq"]
    assert wrong_fields('Remedy(f"Rename {name}.")', arguments) == ["f'Rename {name}.'"]
