"""The README of a run's figures: what they show, and all that is needed to make them again."""

import json
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from rps.batch.config import Run
from rps.batch.notebook import Notebook
from rps.batch.publish import files_in
from rps.batch.schedule import PAPER
from rps.study.exhibits import record_of

Entry = dict[str, Any]  # one line of a notebook's record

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


# The characters that Markdown takes for markup: first anywhere in a line, then at its two ends.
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
    records = {n.path.stem: _record(work, n.path.stem) for n in run.notebooks}
    unclaimed = _record(work, None)  # saved by a program that a notebook started
    data = _of("data", [entry for record in (*records.values(), unclaimed) for entry in record])
    # If several notebooks wrote a file of the same name, it is shown under the last of them.
    writer = {e["file"]: name for name, record in records.items() for e in record if "file" in e}

    paper = [n for n in run.notebooks if n.path.stem in PAPER]
    others = [n for n in run.notebooks if n.path.stem not in PAPER]
    sections = [
        ("Data", dict.fromkeys(map(_source, data))),
        ("Skipped", [f"- {_text(n)}: {_text(skipped[n])}" for n in records if n in skipped]),
    ]
    for notebook in [*sorted(paper, key=lambda n: n.path.stem), *others]:
        name = notebook.path.stem
        own = [e for e in records[name] if "file" not in e or writer[e["file"]] == name]
        for file in [e["file"] for e in records[name] if e not in own]:
            lost = f"{writer[file]} has overwritten {name}'s {file}. Give one of them another name."
            print(f"{run.name}: {lost}", file=sys.stderr)
            own.append({"kind": "headline", "text": lost})
        if results := _results(own):
            sections.append((notebook.title or _text(name), [*_opening(notebook), *results]))
    inputs = sorted({item for entry in data for item in entry["inputs"].items()})
    sections += [
        ("Other results", _results(unclaimed)),
        ("Files in subfolders", _files_in_subfolders(work)),
        ("Parameters", _table(("Name", "Value", "Notebooks"), _parameters(run))),
        ("Inputs", _table(("File", "SHA-256"), inputs)),
        ("Package versions", _table(("Package", "Version"), [(p, version(p)) for p in _PACKAGES])),
    ]
    parts = [f"## {title}\n\n" + "\n".join(lines).strip() for title, lines in sections if lines]
    return "\n\n".join([heading(run), *parts]) + "\n"


def _record(work: Path, notebook: str | None) -> list[Entry]:
    path = work / record_of(notebook)
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return [json.loads(line) for line in dict.fromkeys(lines)]


def _of(kind: str, entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry["kind"] == kind]


def _source(data: Entry) -> str:
    credit = f" Credit: {data['credit']}." if data["credit"] else ""
    return _text(f"{data['text']}.{credit}") + "\n"


def _opening(notebook: Notebook) -> list[str]:
    """The notebook's question, and where its section comes from."""
    part = ", which reproduces part of the paper" if notebook.path.stem in PAPER else ""
    source = f"From {_text(notebook.path.name)}{part}.\n"
    return [source, f"**{notebook.question}**\n"] if notebook.question else [source]


def _results(entries: list[Entry]) -> list[str]:
    """The headlines, which are the answer; then the figures; then the tables."""
    answer = [f"- {_text(entry['text'])}" for entry in _of("headline", entries)]
    figures = [
        f"![{entry['file']}]({entry['file']})\n\n{_text(entry['text'])}\n"
        for entry in _of("figure", entries)
    ]
    tables = [
        f"- [{entry['file']}]({entry['file']}): {_text(entry['text'])}"
        for entry in _of("table", entries)
    ]
    if answer:
        answer.append("")
    if tables:
        tables.insert(0, "Tables:\n")
    return answer + figures + tables


def _files_in_subfolders(work: Path) -> list[str]:
    """A link to each. The next run replaces the files that are listed, and keeps the user's own."""
    names = files_in(path for path in work.iterdir() if path.is_dir())
    return [f"- [{_text(name)}](./{quote(name)})" for name in names]


def _parameters(run: Run) -> list[tuple[str, str, str]]:
    """Each parameter's name and value, and the numbers of the notebooks that had that value."""
    users: dict[tuple[str, str], list[str]] = {}
    for notebook in run.notebooks:
        values = notebook.defaults | run.parameters
        for name in notebook.parameters:
            if name not in ("output", "from_run"):
                value = _as_json(values[name]) if name in values else notebook.computed[name]
                users.setdefault((name, value), []).append(notebook.path.name[:2])
    return [(name, value, " ".join(numbers)) for (name, value), numbers in users.items()]


def _as_json(value: Any) -> str:
    def other(part: Any) -> Any:  # a set's own order changes from one process to the next
        return sorted(part, key=repr) if isinstance(part, set) else repr(part)

    try:
        return json.dumps(value, ensure_ascii=False, default=other)
    except TypeError:  # a key that JSON cannot have
        return repr(value)


def listed_files(folder: Path) -> list[str]:
    """The files that the folder's README says a run wrote."""
    path = folder / "README.md"
    text = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
    figures_and_tables = re.findall(r"^(?:!|- )\[([\w.-]+)\]\(\1\)", text, re.M)
    in_subfolders = re.findall(r"^- \[.*\]\(\./([\w.~%/-]+)\)$", text, re.M)
    return [*figures_and_tables, *map(unquote, in_subfolders)]


def _text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = _MARKUP.sub(r"\\\g<0>", " ".join(text.splitlines()).strip())
    return re.sub(r"^(\d+)([.)](?:\s|$))", r"\1\\\2", escaped)  # "1. " would start a list


def _table(header: tuple[str, ...], rows: list[Any]) -> list[str]:
    lines = [header, ["---"] * len(header), *([_text(cell) for cell in row] for row in rows)]
    return [f"| {' | '.join(cells)} |" for cells in lines] if rows else []
