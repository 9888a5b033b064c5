"""The README of a run's figures: what they show, and all that is needed to make them again."""

import json
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rps.batch.config import Run
from rps.study.exhibits import RECORD

_PACKAGES = (
    "rps-storage",
    "cvxpy",
    "clarabel",
    "highspy",
    "numpy",
    "scipy",
    "pandas",
    "matplotlib",
    "seaborn",
    "papermill",
)


# What Markdown would act on: anywhere in a line, and at its ends.
_MARKUP = re.compile(
    r"""[\\`*$|<~] | \](?=[(:]) | \b_ | _\b | &(?=\#?\w+;)
    | ^(?!-[\d.]+(e[-+]?\d+)?$)[-+=@>\#] | ^\[(?=[ xX]\]\ ) | \#$""",
    re.VERBOSE,
)


def heading(run: Run) -> str:
    """How the run's README starts."""
    return f"# {_text(run.name)}\n\nWritten by `rps run`."


def readme(run: Run, work: Path, skipped: dict[str, str]) -> str:
    """Markdown for the results in `work`. It has no date or machine in it, so that it repeats."""
    record = work / RECORD
    lines = record.read_text(encoding="utf-8").splitlines() if record.exists() else []
    entries = [json.loads(line) for line in dict.fromkeys(lines)]

    def of(kind: str) -> list[dict[str, Any]]:
        return [entry for entry in entries if entry["kind"] == kind]

    values: dict[tuple[str, str], list[str]] = {}
    for notebook in run.notebooks:
        for name, default in notebook.defaults.items():
            if name != "output":
                value = json.dumps(run.parameters.get(name, default), ensure_ascii=False)
                values.setdefault((name, value), []).append(notebook.path.name[:2])

    sections = {
        "Data": [
            _text(f"{data['text']}." + f" Credit: {data['credit']}." * bool(data["credit"])) + "\n"
            for data in of("data")
        ],
        "Headline numbers": [f"- {_text(entry['text'])}" for entry in of("headline")],
        "Skipped": [f"- {_text(name)}: {_text(why)}" for name, why in skipped.items()],
        "Figures": [f"![{e['file']}]({e['file']})\n\n{_text(e['text'])}\n" for e in of("figure")],
        "Tables": [f"- [{e['file']}]({e['file']}): {_text(e['text'])}" for e in of("table")],
        "Parameters": _table(
            ("Name", "Value", "Notebooks"),
            [(name, value, " ".join(users)) for (name, value), users in values.items()],
        ),
        "Inputs": _table(
            ("File", "SHA-256"), sorted({i for d in of("data") for i in d["inputs"].items()})
        ),
        "Package versions": _table(("Package", "Version"), [(p, version(p)) for p in _PACKAGES]),
    }
    parts = [heading(run)]
    parts += [
        f"## {title}\n\n" + "\n".join(body).strip() for title, body in sections.items() if body
    ]
    return "\n\n".join(parts) + "\n"


def listed_files(folder: Path) -> list[str]:
    """The figures and tables that the folder's README says a run wrote."""
    path = folder / "README.md"
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    return re.findall(r"^(?:!|- )\[([\w.-]+)\]\(\1\)", text, re.M)


def _text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()).strip())
    return re.sub(r"^(\d+)([.)](?:\s|$))", r"\1\\\2", escaped)  # "1. " would start a list


def _table(header: tuple[str, ...], rows: list[Any]) -> list[str]:
    lines = [header, ["---"] * len(header), *([_text(cell) for cell in row] for row in rows)]
    return [f"| {' | '.join(cells)} |" for cells in lines] if rows else []
