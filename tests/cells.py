"""A notebook's cells, run in this process so that a test can read their variables."""

import nbformat

from tests.projects import ROOT


def code_cells(name):
    [path] = ROOT.glob(f"notebooks/{name}*.ipynb")
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def cell_with(name, text):
    """The code of the notebook's one cell that holds `text`."""
    [code] = [code for code in code_cells(name) if text in code]
    return code


def run_cells(name, parameters, *, until=None, edit=("", "")):
    """The variables after the cell that holds the text `until`, or else after the last cell.

    `edit` is a piece of the notebook's code, and what a user has put in its place.
    """
    first, *rest = code_cells(name)
    assert edit[0] in "\n".join(rest)
    variables = {}
    exec(first, variables)
    variables |= {name: value for name, value in parameters.items() if name in variables}
    for cell in rest:
        exec(cell.replace(*edit), variables)
        if until and until in cell:
            break
    return variables
