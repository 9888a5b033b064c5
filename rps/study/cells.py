"""Which names a running notebook's parameters cell assigns, from IPython's history `In`.

A kernel keeps a variable whose line has been deleted or misspelt, so only the cell can tell.
"""

import ast
from collections.abc import Mapping
from typing import Any


def in_parameters_cell(variables: Mapping[str, Any]) -> list[str]:
    """The names in the latest cell that assigns `output`, or else in the cell before this one.

    Under nbval there are none.
    """
    cells = [_assigned(code) for code, by_papermill in _history(variables) if not by_papermill]
    with_output = [names for names in cells if "output" in names]
    return (with_output or cells[:-1] or [[]])[-1]


def injected(variables: Mapping[str, Any]) -> list[str]:
    """The names that papermill has set."""
    cells = [code for code, by_papermill in _history(variables) if by_papermill]
    return [name for code in cells for name in _assigned(code)]


def _history(variables: Mapping[str, Any]) -> list[tuple[str, bool]]:
    """Each cell that has run, and whether it is papermill's, which follows the notebook's own."""
    cells = [code for code in variables.get("In", []) if code]
    return [
        (code, number > 0 and code.startswith("# Parameters\n") and "  # " not in code)
        for number, code in enumerate(cells)
    ]


def _assigned(code: str) -> list[str]:
    try:
        lines = [n for n in ast.parse(code).body if isinstance(n, ast.Assign | ast.AnnAssign)]
    except SyntaxError:
        return []
    names = [node for line in lines for node in ast.walk(line) if isinstance(node, ast.Name)]
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]
