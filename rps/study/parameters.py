"""A notebook's parameters: taken from a named run, converted from papermill's text, and checked."""

import difflib
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping, MutableMapping
from typing import Any

from rps.errors import brief, unknown
from rps.study import allowed, cells, workers
from rps.study.allowed import Check
from rps.study.released import READ_AS_YAML
from rps.study.settings import Record, Settings, check_together
from rps_io.runs import read_run_file, read_yaml_text

Variables = MutableMapping[str, Any]

# What `check_parameters` leaves among a notebook's variables.
OWNED = "_rps_owned"  # the names that it has checked
_ADDED = "_rps_added"  # those that only `from_run` has set


@brief()
def check_parameters(variables: Variables, /, *records: type[Record], **own: Check) -> None:
    """Check a notebook's parameters. Call it before any line that reads one.

    It first applies the run that `from_run` names. Text from `papermill -p`, such as `false` or
    `[0, 0.2]`, is read as YAML. Both change the variables in place.

    Args:
        variables: The notebook's `globals()`. With no other argument, `Settings` are checked.
        records: Those of `Settings`, `SiteCosts` and `Weather` that it uses. Their lines may be
            left out of the parameters cell.
        own: The check of each other parameter, from `rps.study.allowed`.
    """
    checks = _checks_of(records) | own
    if not checks:
        _take_run(variables, Settings.checks())
        _convert_released(variables)
        _convert_and_check(variables, Settings.checks())
        check_together(variables)
        return
    _take_run(variables, checks)
    _warn_of_misspelling(cells.in_parameters_cell(variables), checks)
    for name in own:
        if name not in variables:
            raise ValueError(
                f"The parameter {name} is missing. Give it a line `{name} = ...` in the parameters "
                "cell, or take it out of the checks cell."
            )
    _convert_and_check(variables, checks)
    if Settings in records:
        day = variables["day"] if own.get("day") is allowed.day else None
        check_together({**vars(Settings()), **variables}, day)
    if "__builtins__" in variables:  # a notebook's variables, and not a plain dict
        variables[OWNED] = [*checks]


def study_parameters(
    parameters: Mapping[str, Any] | None, keywords: Mapping[str, Any], *records: type[Record]
) -> dict[str, Any]:
    """The values that a study is given for its `records`, converted and checked."""
    checks = _checks_of(records)
    variables = parameters if isinstance(parameters, MutableMapping) else dict(parameters or {})
    if OWNED not in variables:  # there is no checks cell
        is_notebook = "__builtins__" in variables
        _warn_of_misspelling(
            cells.in_parameters_cell(variables) if is_notebook else variables, checks
        )
        _convert_released(variables)
        if variables.get("from_run") and "check_parameters" not in variables:
            warnings.warn("from_run is not applied without a checks cell.", stacklevel=4)
    for name in keywords.keys() - checks.keys():
        raise unknown("parameter", name, checks)
    _convert_and_check(variables, {name: checks[name] for name in checks if name not in keywords})
    given = {name: variables[name] for name in checks if name in variables} | dict(keywords)
    check_together(vars(Settings.take(given)))
    return given


def _checks_of(records: Iterable[type[Record]]) -> dict[str, Check]:
    return {name: check for record in records for name, check in record.checks().items()}


def _take_run(variables: Variables, owned: Collection[str]) -> None:
    """Replace the notebook's values by those of the run that `from_run` names, and say so."""
    in_cell, injected = cells.in_parameters_cell(variables), cells.injected(variables)
    for name in set(variables.pop(_ADDED, [])) - set(in_cell):  # no line would set these back
        variables.pop(name, None)
    if variables.get("from_run") == "null":
        variables["from_run"] = None
    if (run := variables.get("from_run")) is None:
        return
    runs = read_run_file(workers.project_root() / workers.CONFIG)
    if str(run) not in runs:
        raise ValueError(f"from_run: {unknown('run', run, runs)}")
    known = {*owned, *(in_cell if "from_run" in in_cell else variables)} - {"output", "from_run"}
    values = {name: value for name, value in runs[str(run)].items() if name in known}
    taken = {name: value for name, value in values.items() if name not in injected}
    variables[_ADDED] = [name for name in taken if name not in variables]
    variables.update(taken)
    replaced = ", ".join(f"{name} = {value!r}" for name, value in taken.items())
    print(f"From the run {run!r}: {replaced or 'none of these parameters'}.")
    if kept := [name for name in values if name in injected]:
        print(f"Kept as papermill set them: {', '.join(kept)}.")


def _warn_of_misspelling(names: Iterable[str], owned: Collection[str]) -> None:
    known = [*owned, "from_run"]
    for name in names:
        alike = [each for each in known if abs(len(each) - len(name)) <= 2]
        if name not in known and (close := difflib.get_close_matches(name.lower(), alike, 1, 0.75)):
            advice = f"{name} is no parameter, so it has no effect. Did you mean {close[0]}?"
            warnings.warn(advice, stacklevel=4)


def _convert_and_check(variables: Variables, checks: Mapping[str, Check]) -> None:
    """`rps run` gives `...` for a default that only the kernel can compute, and that passes."""
    for name in [name for name in variables if name in checks and variables[name] is not ...]:
        check, value = checks[name], variables[name]
        is_text = isinstance(value, str)
        if is_text and (_spells_null_or_list(value) or not _passes(check, name, value)):
            _replace(variables, name, read_yaml_text(value))
        try:
            check(name, variables[name])
        except ValueError as error:
            if is_text and name in cells.injected(variables):
                advice = f"With papermill, give a list, true, false or null as -y '{name}: VALUE'."
                error.args = (f"{error} {advice}",)
            raise


def _convert_released(variables: Variables) -> None:
    for name in READ_AS_YAML:
        if isinstance(text := variables.get(name), str):
            value = read_yaml_text(text)
            if _spells_null_or_list(text) or isinstance(value, bool | dict):
                _replace(variables, name, value)


def _replace(variables: Variables, name: str, value: Any) -> None:
    # A notebook that passes `globals() | {...}`, a new dict, goes on to read its own variables.
    module = sys.modules.get(variables.get("__name__", ""))
    if module and vars(module).get(name) is variables[name]:
        vars(module)[name] = value
    variables[name] = value


def _spells_null_or_list(text: str) -> bool:
    """Both would pass for a path. But a folder may be called "[2019]" too."""
    is_list = text.startswith("[") and isinstance(read_yaml_text(text), list)
    return text == "null" or (is_list and not os.path.lexists(workers.located(text[:200])))


def _passes(check: Check, name: str, value: Any) -> bool:
    try:
        check(name, value)
    except ValueError:
        return False
    return True
