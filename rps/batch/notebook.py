"""What the batch reads from a notebook without running it: its parameters, title and question."""

import ast
import json
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Notebook:
    """A notebook and its parameters.

    Attributes:
        defaults: The parameters whose defaults are plain values.
        in_batch: Whether a run that lists no notebooks includes it.
        studies: Which of `Study`, `SiteStudy`, `WeatherStudy` and `check_parameters` it calls.
        computed: The parameters whose defaults are expressions, such as `1 / 3`, each as code.
        independent: Whether it may run beside other notebooks, if its metadata says.
        title: Its first heading, as Markdown.
        question: What its first text cell asks, as Markdown.
        checks: The code of its cell that is tagged `checks`.
        owned: The names that have been checked for a run.
        fault: Why it cannot be run, if it cannot. That matters only to a run that includes it.
    """

    path: Path
    defaults: dict[str, Any]
    in_batch: bool
    studies: Collection[str] = ()
    computed: dict[str, str] = field(default_factory=dict)
    independent: bool | None = None
    title: str = ""
    question: str = ""
    checks: str = ""
    owned: Collection[str] = ()
    fault: str = ""

    @property
    def parameters(self) -> list[str]:
        """The names that a run may set."""
        return [*self.defaults, *self.computed]


def read_notebook(path: Path) -> Notebook:
    """The notebook at `path`. One that cannot be read has a `fault`."""
    try:
        content = json.loads(path.read_bytes())
        options = content["metadata"].get("rps", {})
        in_batch, independent = options.get("batch", True), options.get("independent")
        cells = [(cell, "".join(cell["source"])) for cell in content["cells"]]
        code = "\n".join(source for cell, source in cells if cell["cell_type"] == "code")
        texts = [source for cell, source in cells if cell["cell_type"] == "markdown"]
        tagged = {tag: s for cell, s in reversed(cells) for tag in cell["metadata"].get("tags", [])}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        fault = f"{path} cannot be read as a notebook ({error}). Repair it, or move it elsewhere."
        return Notebook(path, {}, True, fault=fault)
    try:
        defaults, computed = _parameters(tagged.get("parameters", ""))
    except SyntaxError as error:
        fault = (
            f"Line {error.lineno} of the parameters cell in {path} is not valid Python "
            f"({error.msg}). Write each parameter as in `alpha = 0.2`."
        )
        return Notebook(path, {}, in_batch, fault=fault)
    called = re.findall(r"\b((?:Site|Weather)?Study|check_parameters)\(", code)
    studies = set(called) - set(re.findall(r"\b(?:class|def) +(\w+)", code))
    title, question = _title_and_question(texts[0] if texts else "")
    checks = tagged.get("checks", "")
    return Notebook(
        path, defaults, in_batch, studies, computed, independent, title, question, checks
    )


def as_python(cell: str) -> ast.Module:
    """A cell's code, without any of IPython's own lines, such as %matplotlib."""
    try:
        return ast.parse(cell)
    except SyntaxError:
        return ast.parse(re.sub(r"(?m)^[%!].*", "", cell))


def _parameters(cell: str) -> tuple[dict[str, Any], dict[str, str]]:
    """A parameters cell's plain defaults, and the code of its other ones."""
    defaults: dict[str, Any] = {}
    computed: dict[str, str] = {}
    for line in as_python(cell).body:
        if not isinstance(line, ast.Assign | ast.AnnAssign) or not line.value:
            continue
        for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
            if isinstance(target, ast.Name):
                try:
                    defaults[target.id] = ast.literal_eval(line.value)
                    computed.pop(target.id, None)
                except (ValueError, TypeError):
                    computed[target.id] = ast.unparse(line.value)
                    defaults.pop(target.id, None)
    return defaults, computed


def _title_and_question(cell: str) -> tuple[str, str]:
    """The cell's first heading; and its questions in bold, or else all of its questions."""
    heading = re.search(r"(?m)^#+ +(.*\S)", cell)
    prose = re.sub(r"(?ms)^```.*?^```|\$\$.*?\$\$|^#+ [^\n]*", "\n\n", cell)
    prose = re.sub(r"!?\[([^\]]*)\]\([^)]*\)", r"\1", prose)  # keep only the text of a link
    paragraphs = [" ".join(part.split()) for part in re.split(r"\n\s*\n", prose)]
    bold = [text for part in paragraphs for text in re.findall(r"\*\*(.+?)\*\*", part)]
    sentences = [
        sentence
        for part in paragraphs
        for sentence in re.split(r"(?<=[.?!]) (?=[A-Z])", part.replace("**", ""))
    ]
    asked = [text for text in bold if text.endswith("?")]
    asked = asked or [text for text in sentences if text.endswith("?")]
    return heading[1] if heading else "", " ".join(asked)
