"""Numbers as people write them. A point or comma that could be read two ways is an error."""

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rps_io.decoding.sheets import Sheet

Array = NDArray[np.float64]
MISSING = {"", "-", "–", "—", "--", "n/e", "n/a", "na", "nan", "null", "none", "#n/a", "#nv"}

_STYLES = {
    decimal: re.compile(
        rf"[+-]?(?=\{decimal}?\d)([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d*)(\{decimal}\d*)?(e[+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
_DECORATION = re.compile(r"^'|\s*[€£$]\s*|(?<=\d)[\s'’](?=\d{3}\b)")


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or one of the marks for "no value"."""
    return isinstance(cell, str) and cell.lower() in MISSING


def holds_numbers(cells: pd.Series) -> bool:
    """Whether the first cells that are not missing are numbers."""
    first = [*itertools.islice((cell for cell in cells if not is_missing(cell)), 20)]
    return bool(first) and all(_fitting({i: text}) for i, text in _texts(first).items())


def parse(sheet: Sheet, column: int, cells: pd.Series) -> Array:
    """The numbers in some cells of a column, with NaN for the missing ones."""
    codes, distinct = pd.factorize(cells)
    texts = _texts(distinct)
    fitting = _fitting(texts)

    def refuse(position: int, problem: str) -> Exception:
        line = cells.index[codes == position][0]
        return sheet.error(f"{distinct[position]!r} {problem}", line, column)

    if not fitting:
        for i, text in texts.items():
            if not _fitting({i: text}):
                raise refuse(i, "is not a number. Correct it, or leave the cell empty.")
        rarer = min(
            ([i for i in texts if not s.fullmatch(texts[i])] for s in _STYLES.values()), key=len
        )
        raise refuse(rarer[0], "has another decimal mark than the rest. Use one throughout.")
    doubtful = [i for i, text in texts.items() if "." in text or "," in text]
    if len(fitting) > 1 and doubtful:
        fitting = _style_of_sheet(sheet)
        if not fitting and sheet.delimiter == "," and not any("," in t for t in texts.values()):
            fitting = ["."]
        if not fitting:
            raise refuse(
                doubtful[0],
                "could have a decimal mark or a thousands separator. Save the file with no "
                "thousands separators, and with two or four decimals.",
            )

    decimal = fitting[0]
    values = np.array([np.nan if isinstance(cell, str) else cell for cell in distinct], dtype=float)
    for i, text in texts.items():
        values[i] = float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
    if np.isinf(values).any():
        raise refuse(int(np.isinf(values).argmax()), "is not finite. Leave the cell empty.")
    return values[codes]


def _texts(cells: Any) -> dict[int, str]:
    """The cells that are text and not missing, by position, with only digits and marks left."""
    texts = {}
    for i, cell in enumerate(cells):
        if isinstance(cell, str) and cell.lower() not in MISSING:
            text = _DECORATION.sub("", cell.lower()).replace("−", "-").replace("–", "-")
            if text[:1] + text[-1:] == "()":
                text = f"-{text[1:-1]}"
            texts[i] = f"-{text[:-1]}" if text.endswith("-") else text
    return texts


def _fitting(texts: dict[int, str]) -> list[str]:
    """The decimal marks under which every text is a number."""
    return [mark for mark, style in _STYLES.items() if all(map(style.fullmatch, texts.values()))]


def _style_of_sheet(sheet: Sheet) -> list[str]:
    """The decimal mark that the file's other columns use, if they agree on one."""
    fits = [_fitting(_texts(sheet.cells[column].unique())) for column in sheet.cells]
    marks = {fit[0] for fit in fits if len(fit) == 1}
    return [*marks] if len(marks) == 1 else []
