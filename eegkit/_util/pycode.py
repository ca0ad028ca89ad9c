"""Writing values, calls and users' functions as Python, for the scripts that reproduce a result."""

import ast
import inspect
import os
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np


def literal(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    return repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)


def call(function: str, /, *code: str, **keywords: Any) -> str:
    """A call with arguments that are ``code`` already, and keywords that are values.

    >>> call("ek.welch", "x", window="hann")
    "ek.welch(x, window='hann')"
    """
    return f"{function}({', '.join([*code, *(f'{name}={literal(value)}' for name, value in keywords.items())])})"


def names_in(nodes: list[ast.stmt]) -> set[str]:
    return {node.id for statement in nodes for node in ast.walk(statement) if isinstance(node, ast.Name)}


def _is_installed(value: Any) -> bool:
    """Whether a script anywhere could import it: it belongs to a package, not to the user's own file or notebook."""
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if module is None or getattr(module, getattr(value, "__name__", ""), None) is not value:
        return False
    is_packaged = "site-packages" in (getattr(module, "__file__", None) or "")
    return is_packaged or module.__name__.partition(".")[0] in ("eegkit", *sys.stdlib_module_names)


def definitions(names: set[str], scope: Mapping[str, Any], seen: frozenset[str] = frozenset()) -> Iterator[str]:
    """Lines that give the names the meaning that they have in ``scope``."""
    for name in sorted(names & scope.keys() - seen):
        value = scope[name]
        if isinstance(value, ModuleType):
            package, _, leaf = value.__name__.rpartition(".")
            yield (f"from {package} " if package else "") + f"import {leaf}" + (f" as {name}" if leaf != name else "")
        elif inspect.isfunction(value) and not _is_installed(value):
            expression, lines = function_code(value, seen | {name})
            yield from lines
            if expression != name:
                yield f"{name} = {expression}"
        elif callable(value) and hasattr(value, "__name__"):
            alias = "" if value.__name__ == name else f" as {name}"
            yield f"from {value.__module__} import {value.__name__}{alias}"
        else:
            yield f"{name} = {literal(value)}"


def _source(function: Callable[..., Any]) -> ast.FunctionDef | ast.Lambda | None:
    try:
        lines, _ = inspect.findsource(function)
        tree = ast.parse(textwrap.dedent("".join(lines)))
    except (OSError, TypeError, SyntaxError):
        return None
    found = []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.Lambda) and getattr(node, "name", "<lambda>") == function.__name__:
            first = min(each.lineno for each in (node, *getattr(node, "decorator_list", ())))
            if first == function.__code__.co_firstlineno:
                found.append(node)
    return found[0] if len(found) == 1 else None


def function_code(function: Callable[..., Any], seen: frozenset[str] = frozenset()) -> tuple[str, list[str]]:
    """An expression for a function, and the lines that must come before it."""
    if isinstance(function, partial):
        inner, lines = function_code(function.func, seen)
        expression = call("partial", inner, *map(literal, function.args), **function.keywords)
        return expression, ["from functools import partial", *lines]
    name = getattr(function, "__name__", "")
    if _is_installed(function):
        return name, [f"from {function.__module__} import {name}"]
    node = _source(function) if inspect.isfunction(function) else None
    if node is None:
        name = name if name.isidentifier() else "your_function"
        return name, [f"# Define {name} here: its source could not be read."]
    scope = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    used = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    own = {*function.__code__.co_varnames, *function.__code__.co_cellvars}
    lines = list(dict.fromkeys(definitions(used - own, scope, seen | {name})))
    return (ast.unparse(node), lines) if isinstance(node, ast.Lambda) else (name, [*lines, ast.unparse(node)])
