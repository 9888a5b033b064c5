"""What the batch reads from a notebook without running it: its parameters, title and question."""

import ast
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Notebook:
    """A notebook and its parameters.

    Attributes:
        defaults: The parameters whose defaults are plain values.
        in_batch: Whether a run that lists no notebooks includes it.
        is_study: Whether it uses `rps.study`. If so, `start` or `step` mean what `Settings` says.
        computed: The parameters whose defaults are expressions, such as `1 / 3`, each as code.
        independent: Whether it may run beside other notebooks, if its metadata says.
        title: Its first heading, as Markdown.
        question: What its first text cell asks, as Markdown.
        fault: Why it cannot be run, if it cannot. That matters only to a run that includes it.
    """

    path: Path
    defaults: dict[str, Any]
    in_batch: bool
    is_study: bool
    computed: dict[str, str] = field(default_factory=dict)
    independent: bool | None = None
    title: str = ""
    question: str = ""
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
        tagged = [s for cell, s in cells if "parameters" in cell["metadata"].get("tags", [])]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        fault = f"{path} cannot be read as a notebook ({error}). Repair it, or move it elsewhere."
        return Notebook(path, {}, True, False, fault=fault)
    try:
        defaults, computed = _parameters(tagged[0] if tagged else "")
    except SyntaxError as error:
        fault = (
            f"Line {error.lineno} of the parameters cell in {path} is not valid Python "
            f"({error.msg}). Write each parameter as in `alpha = 0.2`."
        )
        return Notebook(path, {}, in_batch, False, fault=fault)
    is_study = bool(re.search(r"Study\(|check_parameters\(", code))
    title, question = _title_and_question(texts[0] if texts else "")
    return Notebook(path, defaults, in_batch, is_study, computed, independent, title, question)


def names_in(code: str) -> list[str]:
    """The variables that an expression mentions."""
    return [node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]


def _parameters(cell: str) -> tuple[dict[str, Any], dict[str, str]]:
    """A parameters cell's plain defaults, and the code of its other ones."""
    try:
        lines = ast.parse(cell).body
    except SyntaxError:  # it may have IPython's own lines, such as %matplotlib
        lines = ast.parse(re.sub(r"(?m)^[%!].*", "", cell)).body
    defaults: dict[str, Any] = {}
    computed: dict[str, str] = {}
    for line in lines:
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
