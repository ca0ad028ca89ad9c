"""The Python lines that reproduce a step's value, written from the steps' own source."""

import ast
import inspect
import textwrap
from collections.abc import Mapping

from ..._util.pycode import definitions, globals_in, literal, names_in
from ...analysis.scripts import program
from .graph import Graph
from .step import Step


class _Inline(ast.NodeTransformer):
    """Drops a body's ``show`` calls, and turns its ``return`` or ``yield`` into an assignment."""

    def __init__(self, name: str, returns_stages: bool) -> None:
        self.name, self.returns_stages = name, returns_stages

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        if isinstance(node.value, ast.Yield):
            return self._assign(node.value.value)
        if isinstance(node.value, ast.YieldFrom):
            return self._assign_last(node.value.value)
        is_show = isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "show"
        return None if is_show or isinstance(node.value, ast.Constant) else node

    def visit_Return(self, node: ast.Return) -> ast.AST | None:
        return self._assign_last(node.value) if self.returns_stages and node.value else self._assign(node.value)

    def visit_If(self, node: ast.If) -> ast.AST | None:
        self.generic_visit(node)
        node.body = node.body or ([ast.Pass()] if node.orelse else [])
        return node if node.body else None

    def visit_For(self, node: ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
        return node

    def _assign_last(self, stages: ast.expr) -> ast.AST:
        return ast.parse(f"*_, {self.name} = {ast.unparse(stages)}").body[0]

    def _assign(self, value: ast.expr | None) -> ast.AST | None:
        text = ast.unparse(value) if value else "None"
        return None if text == self.name else ast.parse(f"{self.name} = {text}").body[0]


def _is_yield(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Yield)


def _body(step: Step) -> list[ast.stmt]:
    definition = ast.parse(textwrap.dedent(inspect.getsource(step.function))).body[0]
    assert isinstance(definition, ast.FunctionDef)
    returns = [
        node for node in ast.walk(definition) if isinstance(node, ast.Return) and node is not definition.body[-1]
    ]
    is_generator = inspect.isgeneratorfunction(step.function)
    if not returns:
        # What is yielded on the way is only for the page, which shows it while it waits.
        early = [statement for statement in definition.body if _is_yield(statement)][:-1]
        inline = _Inline(step.name, step.has_stages and not is_generator)
        return [kept for statement in definition.body if statement not in early and (kept := inline.visit(statement))]
    # With a return anywhere else, the step stays a function.
    arguments = ", ".join(step.arguments)
    target = f"*_, {step.name}" if step.has_stages else step.name
    function, call = ast.parse(f"def _{step.name}({arguments}): ...\n{target} = _{step.name}({arguments})").body
    function.body = definition.body  # type: ignore[attr-defined]
    return [function, call]


def _globals_in(lines: list[str], arguments: list[str]) -> set[str]:
    """The names that the lines take from the notebook, as the body of a function with these arguments."""
    body = textwrap.indent("\n".join([*lines, "pass"]), "    ")
    return globals_in(f"def step({', '.join(arguments)}):\n{body}")


def script(graph: Graph, last: str, given: Mapping[str, str]) -> str:
    """A program that ends with step ``last``'s value. ``given`` has ready lines for steps such as the data picker."""
    wanted, blocks, header = {last}, list[str](), list[str]()
    for step in reversed(graph.steps.values()):
        lines = []
        if step.name in wanted and step.name in given:
            lines = [given[step.name]]
        elif step.name in wanted:
            body = _body(step)
            wanted |= names_in(body) & set(step.arguments)
            lines = [ast.unparse(statement) for statement in body]
            header += definitions(_globals_in(lines, step.arguments) - {step.name}, step.function.__globals__)
        lines[:0] = [f"{name} = {literal(graph.values[name])}" for name in step.controls if name in wanted]
        if lines:
            blocks.insert(0, "\n".join(lines))
    return program(blocks, header)
