"""A run's values, checked against one notebook before any kernel starts."""

import ast
import sys
import warnings
from dataclasses import replace
from typing import Any

from rps.batch.notebook import Notebook, as_python
from rps.study import Settings, SiteCosts, Weather, check_parameters
from rps.study.parameters import OWNED
from rps.study.settings import Record

# What a notebook with no checks cell reads, by what it calls.
_READS: dict[str, list[type[Record]]] = {
    "Study": [Settings],
    "SiteStudy": [Settings, SiteCosts],
    "WeatherStudy": [Settings, SiteCosts, Weather],
}


def checked_for(notebook: Notebook, values: dict[str, Any]) -> Notebook:
    """The notebook, with any of the run's `values` that its checks cell owns and no line sets."""
    given = {name: value for name, value in values.items() if name in notebook.parameters}
    try:
        _check_not_stale(notebook, given)
        owned = _run_checks(notebook, values) if notebook.checks else _check_data(notebook, values)
        for name in (given.keys() & notebook.defaults.keys()) - set(owned):
            value, default = given[name], notebook.defaults[name]
            if value is not None and not _is_like(value, default):
                raise ValueError(f"{name} must be {_type_name(default)}, not {value!r}.")
    except ValueError as error:
        raise ValueError(f"{error} ({notebook.path.name})") from None
    offered = {"output": None} | values  # every run sets `output`
    passed_on = {n: offered[n] for n in owned if n in offered and n not in notebook.parameters}
    return replace(notebook, defaults=notebook.defaults | passed_on, owned=owned)


def _run_checks(notebook: Notebook, values: dict[str, Any]) -> list[str]:
    """Execute the checks cell. Returns the names that it owns."""
    variables: dict[str, Any] = notebook.defaults | dict.fromkeys(notebook.computed, ...) | values
    parameters_cell = " = ".join([*notebook.parameters, "output", "None"])  # only its names matter
    variables |= {"from_run": None, "In": [parameters_cell]}
    try:
        with warnings.catch_warnings(record=True) as caught:
            exec(compile(as_python(notebook.checks), notebook.path.name, "exec"), variables)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(
            f"The checks cell fails with {type(error).__name__}: {error}. It runs before any other "
            "cell, so give it its own imports."
        ) from None
    for warning in caught:
        print(f"{notebook.path.name}: {warning.message}", file=sys.stderr)
    return variables.get(OWNED, [])


def _check_data(notebook: Notebook, values: dict[str, Any]) -> list[str]:
    """With no checks cell, check `Settings`. Returns the names that have been checked."""
    if not notebook.studies:  # it may mean something else by `start` or `step`
        return []
    read = {n for study in notebook.studies for r in _READS.get(study, []) for n in r.checks()}
    if lacking := sorted((read & values.keys()) - {*notebook.parameters, "reserve_hours"}):
        print(
            f"{notebook.path.name} has no line for {', '.join(lacking)}, so it does not get the "
            "run's value. Add the line to its parameters cell.",
            file=sys.stderr,
        )
    own = {name: value for name, value in values.items() if name in notebook.parameters}
    check_parameters(notebook.defaults | own)
    return [name for name in {*read, *Settings.checks()} if name in notebook.parameters]


def _check_not_stale(notebook: Notebook, given: dict[str, Any]) -> None:
    """Refuse `price = 2 * fee` in the parameters cell: papermill sets `fee` after that cell."""
    for name, code in notebook.computed.items():
        used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
        stale = used & {*given, "output"} & set(notebook.parameters)
        if stale and name not in given:
            raise ValueError(
                f"{notebook.path.name} has `{name} = {code}` in its parameters cell, where "
                f"{min(stale)} still has its default and not the run's value. Move that line to a "
                "later cell."
            )


def _is_like(value: Any, default: Any) -> bool:
    """Whether a value has the type of a parameter's `default`."""
    if type(default) in (int, float):  # whoever writes `hours = 2` allows 2.5
        return type(value) in (int, float)
    if isinstance(default, list | tuple | set):  # YAML has only lists
        examples = default or [None]
        return isinstance(value, list) and all(any(_is_like(v, e) for e in examples) for v in value)
    return default is None or isinstance(value, type(default))


def _type_name(default: Any) -> str:
    if isinstance(default, list | tuple | set):
        return f"list[{' | '.join(sorted({*map(_type_name, default)})) or 'object'}]"
    return "float" if type(default) is int else type(default).__name__
