"""papermill_runs.yaml, and single values that are written as they are there."""

import datetime
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError


def read_run_file(path: Path) -> dict[str, dict[str, Any]]:
    """Each run's entries, under its name. A date is given as text."""
    try:
        content = _load(path.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{path} does not exist. `rps init DIR` writes one.") from None
    except (YAMLError, ValueError) as error:
        raise ValueError(f"{path} is not valid YAML. Correct it:\n{error}") from None
    runs = content.get("runs") if isinstance(content, dict) and len(content) == 1 else None
    if not isinstance(runs, dict):
        raise ValueError(
            f"{path} must have one key, 'runs', with each run's parameters under its name."
        )
    if not runs or len({str(name).casefold() for name in runs}) < len(runs):
        raise ValueError(
            f"{path} must name at least one run, and no two names may differ only in case."
        )
    for name, entries in runs.items():
        if not isinstance(entries, dict | None):
            raise ValueError(
                f"{path}, run {name!r}: write its parameters as `name: value` lines under it."
            )
    return {
        str(name): {key: _date_as_text(value) for key, value in (entries or {}).items()}
        for name, entries in runs.items()
    }


def read_yaml_text(text: str) -> Any:
    """What `text` spells, or `text` itself if it spells nothing."""
    try:
        value = _load(text)
    except (YAMLError, ValueError):
        return text
    is_blank_or_comment = value is None and text != "null"
    return text if is_blank_or_comment else value


def _load(content: str | bytes) -> Any:
    """YAML 1.2, in which NO is Norway and 1e-3 is a number; a repeated key is an error."""
    return YAML(typ="safe", pure=True).load(content)


def _date_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, datetime.date) else value
