"""Docstrings as Markdown, and the tables and directives that hold them."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise


@cache
def attribute_docstrings(kind: type) -> dict[str, str]:
    """Return the strings that stand under a class's own attributes. Python does not keep them."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    return {
        first.target.id: inspect.cleandoc(second.value.value)
        for first, second in pairwise(tree.body)
        if isinstance(first, ast.AnnAssign)
        and isinstance(second, ast.Expr)
        and isinstance(second.value, ast.Constant)
    }


def prose(docstring: str) -> str:
    """Return a docstring with its doctests in fenced blocks."""
    parts = inspect.cleandoc(docstring).split("\n\n")
    return "\n\n".join(f"```pycon\n{part}\n```" if part[:3] == ">>>" else part for part in parts)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", r"\|").replace("\n", " ") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def directive(name: str, argument: str, body: str, options: dict[str, str] | None = None) -> str:
    """Return a MyST directive, with a fence that is longer than any in its body."""
    fence = "`" * (max(map(len, re.findall("`+", body + " ``"))) + 1)
    head = [f"{fence}{{{name}}} {argument}", *(f":{k}: {v}" for k, v in (options or {}).items())]
    return "\n".join([*head, "", body, fence])
