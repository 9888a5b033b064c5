"""The modules of rps import one another in one direction only."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from tests.projects import ROOT


def module_name(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imported_by(file, modules):
    """The `modules` that a file imports, also inside functions and under TYPE_CHECKING."""
    package = ".".join(file.parent.relative_to(ROOT).parts)
    found = set()
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                submodule = f"{source}.{alias.name}"
                found.add(submodule if submodule in modules else source)
    return found & modules


def test_rps_has_no_import_cycle():
    files = {module_name(file): file for file in ROOT.glob("rps/**/*.py")}
    imports = {name: imported_by(file, set(files)) for name, file in files.items()}
    assert "rps.batch.run" in imports["rps.cli"]  # which it imports inside a function
    TopologicalSorter(imports).prepare()  # raises CycleError, with the modules of the cycle
