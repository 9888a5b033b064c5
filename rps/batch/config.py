"""The runs in papermill_runs.yaml, checked against the notebooks before anything runs."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rps.batch.notebook import Notebook, read_notebook
from rps.batch.values import checked_for
from rps.errors import unknown
from rps_io.runs import read_run_file

NOTEBOOKS = "[0-9][0-9]_*.ipynb"
_NO_LIST = "notebooks must be a list of names or numbers, such as [01_data_cleaning, 04]."

# Folder names that Windows forbids. They are refused on every system, since users share figures/.
_NO_FOLDER = re.compile(
    r"""[<>:"/\\|?*\0-\x1f] | ^[.\s] | [.\s]$ | ^$
    | ^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[1-9¹²³])\ *(\.|$)""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass(frozen=True)
class Run:
    """A named set of parameters, and the notebooks that it executes."""

    name: str
    parameters: dict[str, Any]
    notebooks: list[Notebook]

    @property
    def fault(self) -> str:
        """Why one of its notebooks cannot be read, or "" if all can."""
        return next((notebook.fault for notebook in self.notebooks if notebook.fault), "")


def template() -> Path:
    """The folder with the package's own notebooks: a copy in a wheel, the original in a clone."""
    package = Path(__file__).parents[1]
    return package / "template" if (package / "template").is_dir() else package.parent


def read_runs(config: Path, root: Path, names: Collection[str] = ()) -> list[Run]:
    """The runs of these `names`, or all, on the notebooks under `root` or else the package's."""
    entries = read_run_file(config)
    paths = sorted((root / "notebooks").glob(NOTEBOOKS))
    paths = paths or sorted((template() / "notebooks").glob(NOTEBOOKS))
    notebooks = {path.stem: read_notebook(path) for path in paths}
    runs = []
    for name in dict.fromkeys(names or entries):
        if name not in entries:
            raise ValueError(f"{config}: {unknown('run', name, entries)}")
        try:
            runs.append(_run(name, entries[name], notebooks))
        except ValueError as error:
            raise ValueError(f"{config}, run {name!r}: {error}") from None
    return runs


def check_run(run: Run) -> Run:
    """Refuse what a notebook would refuse. In the result, each has all the names that it takes."""
    if run.fault:
        raise ValueError(run.fault)
    notebooks = [checked_for(notebook, run.parameters) for notebook in run.notebooks]
    known = {name for notebook in notebooks for name in (*notebook.parameters, *notebook.owned)}
    known.discard("output")
    for name in run.parameters:
        if name not in known:
            raise unknown("parameter", name, known)
    return replace(run, notebooks=notebooks)


def _run(name: str, parameters: dict[str, Any], notebooks: dict[str, Notebook]) -> Run:
    if _NO_FOLDER.search(name) or len(name.encode()) > 200:
        raise ValueError(
            'its name becomes a folder, so keep it short, with none of < > : " / \\ | ? * and no '
            "dot or space at either end, and avoid the names that Windows reserves, such as NUL."
        )
    if "from_run" in parameters:
        raise ValueError("from_run is for JupyterLab. To share values, use a YAML anchor and `<<`.")
    if "notebooks" in parameters:
        chosen = _listed(parameters.pop("notebooks"), notebooks)
    else:
        chosen = [notebook for notebook in notebooks.values() if notebook.in_batch]
    if not chosen:
        raise ValueError(_NO_LIST)
    return Run(name, parameters, chosen)


def _listed(items: Any, notebooks: dict[str, Notebook]) -> list[Notebook]:
    """The notebooks in a run's list, each once."""
    if not isinstance(items, list) or any(type(item) not in (str, int) for item in items):
        raise ValueError(_NO_LIST)
    names = [_full_name(str(item).removesuffix(".ipynb"), notebooks) for item in items]
    return [notebooks[name] for name in dict.fromkeys(names)]


def _full_name(item: str, names: Collection[str]) -> str:
    """The name of the notebook that `item` names or numbers. YAML reads 04 as 4."""
    found = [name for name in names if item == name or item.zfill(2) == name[:2]]
    if not found:
        raise unknown("notebook", item, names)
    if len(found) > 1:
        raise ValueError(f"{' and '.join(found)} have the same number. Give the whole name.")
    return found[0]
