"""The runs in papermill_runs.yaml, checked against the notebooks before anything runs."""

import datetime
import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError

from rps.batch.defaults import check_type
from rps.batch.notebook import Notebook, names_in, read_notebook
from rps.study.catalogue import checks_for
from rps.study.settings import check_values
from rps.study.workers import CONFIG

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


def read_runs(config: Path, root: Path) -> list[Run]:
    """The runs in `config`, on the notebooks under `root`, or else on the package's own."""
    try:
        # YAML 1.2, in which NO is Norway and 1e-3 is a number; a repeated key is an error.
        content = YAML(typ="safe", pure=True).load(config.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{config} does not exist. `rps init DIR` writes a {CONFIG}.") from None
    except (YAMLError, ValueError) as error:
        raise ValueError(f"{config} is not valid YAML. Correct it:\n{error}") from None
    if (
        not isinstance(content, dict)
        or set(content) != {"runs"}
        or not isinstance(content["runs"], dict)
    ):
        raise ValueError(
            f"{config} must have one key, 'runs', with each run's parameters under its name."
        )

    paths = sorted((root / "notebooks").glob(NOTEBOOKS))
    paths = paths or sorted((template() / "notebooks").glob(NOTEBOOKS))
    notebooks = {path.stem: read_notebook(path) for path in paths}
    runs = []
    for name, parameters in content["runs"].items():
        try:
            runs.append(_run(str(name), parameters, notebooks))
        except ValueError as error:
            raise ValueError(f"{config}, run {name!r}: {error}") from None
    folders = {run.name.casefold() for run in runs}
    if not runs or len(folders) < len(runs):
        raise ValueError(
            f"{config} must name at least one run, and no two names may differ only in case."
        )
    return runs


def check_run(run: Run) -> None:
    """Refuse a notebook that cannot be run, and the values that a notebook would refuse."""
    if run.fault:
        raise ValueError(run.fault)
    for notebook in run.notebooks:
        given = {name: v for name, v in run.parameters.items() if name in notebook.parameters}
        _check_not_stale(notebook, given)
        values = notebook.defaults | given
        if not notebook.is_study:  # it may mean something else by `start` or `step`
            values = {name: values[name] for name in checks_for(values)}
        check_values(values)


def _check_not_stale(notebook: Notebook, given: dict[str, Any]) -> None:
    """Refuse `price = 2 * fee` in the parameters cell: papermill sets `fee` after that cell."""
    for name, code in notebook.computed.items():
        if name in given:
            continue
        for used in names_in(code):
            set_by_the_run = used in given or used == "output"
            if set_by_the_run and used in notebook.parameters:
                raise ValueError(
                    f"{notebook.path.name} has `{name} = {code}` in its parameters cell, where "
                    f"{used} still has its default and not the run's value. Move that line to a "
                    "later cell."
                )


def unknown(what: str, name: Any, known: Any) -> ValueError:
    """An error for a misspelt name, with the likely one."""
    close = difflib.get_close_matches(str(name), known, 1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(sorted(known))}."
    return ValueError(f"there is no {what} {name!r}. {hint}")


def _run(name: str, given: Any, notebooks: dict[str, Notebook]) -> Run:
    if _NO_FOLDER.search(name) or len(name.encode()) > 200:
        raise ValueError(
            'its name becomes a folder, so keep it short, with none of < > : " / \\ | ? * and no '
            "dot or space at either end, and avoid the names that Windows reserves, such as NUL."
        )
    if not isinstance(given, dict | None):
        raise ValueError("write its parameters as `name: value` lines under it.")
    parameters = {
        key: str(v) if isinstance(v, datetime.date) else v for key, v in (given or {}).items()
    }

    if "notebooks" in parameters:
        chosen = _listed(parameters.pop("notebooks"), notebooks)
    else:
        chosen = [notebook for notebook in notebooks.values() if notebook.in_batch]
    if not chosen:
        raise ValueError(_NO_LIST)
    run = Run(name, parameters, chosen)
    if not run.fault:  # or else its parameters are unknown, and it fails in any case
        _check_names_and_types(parameters, chosen)
    return run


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


def _check_names_and_types(parameters: dict[str, Any], chosen: list[Notebook]) -> None:
    known = {name for notebook in chosen for name in notebook.parameters} - {"output"}
    for name, value in parameters.items():
        if name not in known:
            raise unknown("parameter", name, known)
        for notebook in chosen:
            # A parameter's own check, in `check_run`, knows more than its default can tell.
            if name in notebook.defaults and name not in checks_for(notebook.parameters):
                check_type(name, value, notebook)
