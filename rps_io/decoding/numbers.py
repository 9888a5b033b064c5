"""Numbers as people write them. A point or comma that could be read two ways is an error."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rps_io.decoding.sheets import Sheet

Array = NDArray[np.float64]
MISSING = {"", "-", "–", "—", "--", "n/e", "n/a", "na", "nan", "null", "none", "#n/a", "#nv"}
DECIMAL_MARKS = {"point": ".", "comma": ","}

# A number's pattern, for each decimal mark. The other mark may group the thousands.
_STYLES = {
    decimal: rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:\{group}\d{{3}})+|\d+)(?:\{decimal}\d*)?|\{decimal}\d+)"
    r"(?:e[+-]?\d+)?"
    for decimal, group in (".,", ",.")
}
_DECORATION = re.compile(r"^'|\s*[€£$]\s*|(?<=\d)[\s'’](?=\d{3}\b)")


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty, or one of the marks for "no value"."""
    return isinstance(cell, str) and cell.lower() in MISSING


def missing(cells: pd.Series) -> pd.Series:
    """`is_missing` for each cell."""
    if cells.dtype == object:
        return cells.map(is_missing).astype(bool)
    return cells.str.lower().isin(MISSING)


def is_number(cell: Any) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    if not isinstance(cell, str):
        return True
    return any(re.fullmatch(style, _undecorated(cell)) for style in _STYLES.values())


def holds_numbers(cells: pd.Series) -> bool:
    """Whether the first cells that are not missing are numbers."""
    first = cells[~missing(cells)].iloc[:20]
    return len(first) > 0 and all(map(is_number, first))


def parse(sheet: Sheet, column: int, cells: pd.Series, decimal: str = "") -> Array:
    """The numbers in some cells of a column, with NaN for the missing ones.

    `decimal` is "point" or "comma" if the user has said which, and else the cells must show it.
    """
    codes, distinct = pd.factorize(cells)
    texts = _texts(pd.Series(distinct))
    fits = {mark: texts.str.fullmatch(style) for mark, style in _STYLES.items()}
    marks = [mark for mark in fits if fits[mark].all()]

    def refuse(position: Any, problem: str) -> Exception:
        line = cells.index[codes == position][0]
        return sheet.error(f"{distinct[position]!r} {problem}", line, column)

    if not (either := fits["."] | fits[","]).all():
        raise refuse(either.idxmin(), "is not a number. Correct it, or leave the cell empty.")
    if decimal:
        marks = [DECIMAL_MARKS[decimal]]
        if not (stated := fits[marks[0]]).all():
            remedy = "Correct the number, or that key in sources.yaml."
            raise refuse(stated.idxmin(), f"does not fit `decimal: {decimal}`. {remedy}")
    if not marks:
        usual = max(fits.values(), key=lambda fit: fit.sum())
        raise refuse(usual.idxmin(), "has another decimal mark than the rest. Use one throughout.")
    if len(marks) > 1 and (doubtful := texts.str.contains("[.,]")).any():
        marks = _marks_of_sheet(sheet)
        if not marks and sheet.delimiter == "," and not texts.str.contains(",").any():
            marks = ["."]
        if not marks:
            raise refuse(
                doubtful.idxmax(),
                "could have a decimal mark or a thousands separator. For market or meter data, "
                "add `decimal: comma` or `decimal: point` to the series in sources.yaml. Or save "
                "the file with no thousands separators, and with two or four decimals.",
            )

    values = np.full(len(distinct), np.nan)
    if cells.dtype == object:  # some may be numbers already
        values[:] = [np.nan if isinstance(cell, str) else cell for cell in distinct]
    thousands = "," if marks[0] == "." else "."
    values[texts.index] = texts.str.replace(thousands, "").str.replace(",", ".").astype(float)
    if np.isinf(values).any():
        raise refuse(np.isinf(values).argmax(), "is not finite. Leave the cell empty.")
    return values[codes]


def _texts(cells: pd.Series) -> pd.Series:
    """The cells that are text and not missing, with only digits and marks left."""
    if cells.dtype == object:
        cells = cells[np.array([isinstance(cell, str) for cell in cells], dtype=bool)].astype(str)
    texts = cells[~missing(cells)]
    if (decorated := ~texts.str.fullmatch(r"-?[0-9.,]+")).any():
        texts[decorated] = texts[decorated].map(_undecorated)
    return texts


def _undecorated(text: str) -> str:
    """A number without its currency sign and blanks, and with a plain minus sign in front."""
    text = _DECORATION.sub("", text.lower()).replace("−", "-").replace("–", "-")
    if not text.isascii():  # the digits of other scripts
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    return f"-{text[:-1]}" if text.endswith("-") else text


def _marks_of_sheet(sheet: Sheet) -> list[str]:
    """The decimal mark that the file's other columns use, if they agree on one."""
    found = set()
    for _, cells in sheet.cells.items():
        if holds_numbers(cells):
            texts = _texts(cells.drop_duplicates())
            marks = [mark for mark, style in _STYLES.items() if texts.str.fullmatch(style).all()]
            found |= set(marks) if len(marks) == 1 else set()
    return [*found] if len(found) == 1 else []
