import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections import Counter
from importlib import import_module

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from eegkit.core.attrs import OF_ARRAYS, OF_RESULTS
from eegkit.server import websocket_settings
from tests.helpers import ROOT
from tests.interface import PUBLIC
from tests.notebook_runner import NOTEBOOKS

DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def test_conda_and_pip_ask_for_the_same():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {entry.replace("mne-base", "mne") for entry in conda + pip["pip"]}
    assert listed - {"python>=3.11", "pip", "-e ."} == set(DEPENDENCIES)


def test_binder_pins_every_dependency_and_allows_large_uploads():
    lines = (ROOT / "binder" / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    assert all(pins[canonicalize_name(each.name)] in each.specifier for each in map(Requirement, DEPENDENCIES))
    settings = json.loads((ROOT / "binder" / "jupyter_server_config.json").read_text())
    assert settings["ServerApp"]["tornado_settings"] == websocket_settings()


@pytest.mark.parametrize(("no_skips", "status"), [("", 0), ("1", 1)])
def test_a_skip_fails_the_run_where_none_is_allowed(tmp_path, no_skips, status):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text("import pytest\ndef test_it(): pytest.skip('why not')")
    env = os.environ | {"EEGKIT_NO_SKIPS": no_skips, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    run = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == status and "1 skipped" in run.stdout


def test_importing_loads_nothing_heavy():
    probe = "import sys, eegkit; print({'sklearn', 'mne', 'bokeh', 'holoviews', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("modules", "spared"),
    [
        ("widgets plots methods.power_ratios course.exercises", "sklearn mne h5py nbconvert faker"),
        ("server.jupyter_extension", "pandas xarray scipy bokeh"),
    ],
    ids=["a lesson without a classifier", "JupyterLab's server"],
)
def test_what_is_not_needed_is_not_imported(modules, spared):
    imports = ", ".join(f"eegkit.{name}" for name in modules.split())
    probe = f"import sys, {imports}; print(set({spared.split()}) & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_exists_and_is_in_the_reference(name):
    module, reference = import_module(name), (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert all(hasattr(module, each) for each in module.__all__)
    assert [each for each in module.__all__ if not re.search(rf"\b{each}\b", reference)] == []


@pytest.mark.parametrize("position", range(len(NOTEBOOKS)), ids=NOTEBOOKS)
def test_a_notebook_is_light_and_leads_on(position):
    notebook = nbformat.read(ROOT / "notebooks" / f"{NOTEBOOKS[position]}.ipynb", 4)
    assert all(output.output_type == "stream" for cell in notebook.cells for output in cell.get("outputs", []))
    links = set(re.findall(r"\((\w+)\.ipynb\)", notebook.cells[-1].source))
    assert {*NOTEBOOKS[position + 1 : position + 2], *NOTEBOOKS[: min(position, 1)]} <= links <= set(NOTEBOOKS)


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "data" / "README.md"):
        without_code = re.sub(r"`[^`\n]+`", "", page.read_text(encoding="utf-8"))
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", without_code):
            assert (page.parent / target).exists(), (page.name, target)


SOURCES = {path: path.read_text(encoding="utf-8") for path in sorted((ROOT / "eegkit").rglob("*.py"))}


def test_every_attr_that_the_code_reads_is_declared():
    reading = re.compile(r'attrs(?:\.get\(|\.pop\(|\[)"(\w+)"|"(\w+)" (?:not )?in [\w.]*\.attrs\b')
    read = {"".join(names) for text in SOURCES.values() for names in reading.findall(text)}
    assert "method" in read and read - OF_RESULTS.keys() - OF_ARRAYS.keys() == set()


def test_nothing_decides_by_bytecode():
    introspecting = re.compile(r"\bco_(names|code|consts|varnames|cellvars)\b|__module__")
    # Only the writer of scripts has to know where a function is imported from.
    assert [path.name for path, text in SOURCES.items() if introspecting.search(text)] == ["pycode.py"]


def test_a_module_name_is_used_once():
    names = Counter(
        path.parent.name if path.stem == "__init__" else path.stem for path in SOURCES if path.stem != path.parent.name
    )
    assert {name for name, count in names.items() if count > 1} == {"battery", "stats", "wavelets"}  # with their faces
