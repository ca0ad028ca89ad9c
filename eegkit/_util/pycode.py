"""Writing values, calls and users' functions as Python, for the scripts that reproduce a result."""

import ast
import inspect
import math
import os
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr


def literal(value: Any) -> str:
    """Python for plain data.

    >>> literal({"limits": (np.float64(1), np.inf)})
    "{'limits': (1.0, float('inf'))}"
    """
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return _container(value, literal) or repr(value)


def _container(value: Any, write: Callable[[Any], str]) -> str:
    """A dict, list or tuple with each item as ``write`` gives it; nothing for any other value."""
    if type(value) is dict:
        return f"{{{', '.join(f'{write(key)}: {write(each)}' for key, each in value.items())}}}"
    if type(value) in (list, tuple):
        items = ", ".join(map(write, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return ""


def call(function: str, /, *code: str, **keywords: Any) -> str:
    """A call with arguments that are ``code`` already, and keywords that are values.

    >>> call("ek.welch", "x", window="hann")
    "ek.welch(x, window='hann')"
    """
    return f"{function}({', '.join([*code, *(f'{name}={literal(value)}' for name, value in keywords.items())])})"


def names_in(nodes: list[ast.stmt]) -> set[str]:
    return {node.id for statement in nodes for node in ast.walk(statement) if isinstance(node, ast.Name)}


def globals_in(definition: str) -> set[str]:
    """The names that the code of a function takes from outside itself, in its body, defaults and decorators."""
    try:
        scopes, names = [symtable.symtable(definition, "definition", "exec")], set()
    except SyntaxError:  # It has a nonlocal, so it cannot stand alone.
        return set()
    while scopes:
        scope = scopes.pop()
        names |= {each.get_name() for each in scope.get_symbols() if each.is_global() and each.is_referenced()}
        scopes += scope.get_children()
    return names


def _expression(value: Any, imports: list[str]) -> str:
    """Python that gives the value again, adding the imports that it needs. Raises ValueError if there is none."""
    if isinstance(value, xr.DataArray):
        imports.append("import xarray as xr")
        coords = {name: (each.dims, each.values) for name, each in value.coords.items()}
        return f"xr.DataArray{_expression((value.values, coords, value.dims, value.name, value.attrs), imports)}"
    if isinstance(value, np.ndarray):
        imports.append("import numpy as np")
        return f"np.array({_expression(value.tolist(), imports)}, {str(value.dtype)!r})"
    if text := _container(value, partial(_expression, imports=imports)):
        return text
    if isinstance(value, float | np.floating):
        return literal(value)
    try:
        ast.literal_eval(text := literal(value))
    except SyntaxError:
        raise ValueError(text) from None
    return text


def _argument(name: str, value: Any) -> tuple[str, list[str]]:
    """An expression for an argument, and the lines that must come before it. Only a short one is written in place."""
    imports: list[str] = []
    with suppress(ValueError):
        if (text := _expression(value, imports)) and not imports:
            return text, []
    return f"given_{name}", list(definitions({f"given_{name}"}, {f"given_{name}": value}))


def call_code(function: str, /, *code: str, **keywords: Any) -> tuple[str, list[str]]:
    """`call` for keywords of any sort, such as arrays and functions, with the lines that must come before it."""
    written = {name: _argument(name, value) for name, value in keywords.items()}
    arguments = (f"{name}={expression}" for name, (expression, _) in written.items())
    return call(function, *code, *arguments), [line for _, lines in written.values() for line in lines]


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
        elif isinstance(value, partial) or (inspect.isfunction(value) and not _is_installed(value)):
            expression, lines = function_code(value, seen | {name})
            yield from lines
            if expression != name:
                yield f"{name} = {expression}"
        elif callable(value) and hasattr(value, "__name__"):
            alias = "" if value.__name__ == name else f" as {name}"
            yield f"from {value.__module__} import {value.__name__}{alias}"
        else:
            yield from _assignment(name, value)


def _assignment(name: str, value: Any) -> list[str]:
    imports: list[str] = []
    try:
        text = _expression(value, imports)
    except ValueError:
        return [f"# Define {name} here: a {type(value).__name__} cannot be written out."]
    return [*dict.fromkeys(imports), f"{name} = {text}"]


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
        expression, more = call_code("partial", inner, *map(literal, function.args), **function.keywords)
        return expression, ["from functools import partial", *lines, *more]
    name = getattr(function, "__name__", "")
    if _is_installed(function):
        return name, [f"from {function.__module__} import {name}"]
    node = _source(function) if inspect.isfunction(function) else None
    if node is None:
        name = name if name.isidentifier() else "your_function"
        return name, [f"# Define {name} here: its source could not be read."]
    scope = {**function.__globals__, **inspect.getclosurevars(function).nonlocals}
    lines = list(dict.fromkeys(definitions(globals_in(ast.unparse(node)), scope, seen | {name})))
    return (ast.unparse(node), lines) if isinstance(node, ast.Lambda) else (name, [*lines, ast.unparse(node)])
