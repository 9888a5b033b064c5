"""Whether a run's value has the type that a parameter's default suggests."""

import types
from typing import Any, get_args, get_origin

from rps.batch.notebook import Notebook
from rps.study.settings import Settings


def check_type(name: str, value: Any, notebook: Notebook) -> None:
    """Refuse a value of another type than the parameter's default in `notebook`."""
    kind = _type_like(notebook.defaults[name])
    declared = Settings.__annotations__.get(name)
    if declared and notebook.is_study:
        kind = declared
    if _fits(value, kind) or (declared and _fits(value, declared)):
        return
    expected = kind.__name__ if isinstance(kind, type) else kind
    raise ValueError(f"{name} must be {expected}, not {value!r}.")


def _type_like(default: Any) -> Any:
    """The type of the values that may stand in for `default`."""
    if default is None:
        return object
    if type(default) is int:  # whoever writes `hours = 2` allows 2.5
        return float
    if isinstance(default, list | tuple | set):  # YAML has only lists
        kinds = {_type_like(item) for item in default}
        return types.GenericAlias(list, kinds.pop()) if len(kinds) == 1 else list
    return type(default)


def _fits(value: Any, kind: Any) -> bool:
    """Whether a value has the type. A whole number passes as a float, but a bool does not."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is types.UnionType:
        return any(_fits(value, part) for part in parts)
    if origin is list:
        return isinstance(value, list) and all(_fits(item, parts[0]) for item in value)
    if origin is dict:
        return isinstance(value, dict) and all(_fits(item, parts[1]) for item in value.values())
    if kind is float:
        return isinstance(value, int | float) and not isinstance(value, bool)
    return isinstance(value, kind)
