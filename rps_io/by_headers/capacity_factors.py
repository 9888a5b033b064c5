"""Generation with no unit and all values from 0 to 1, which is a share of a rating and no MW.

The shares of two fleets cannot be added, since the files do not say how large each fleet is.
"""

from dataclasses import replace

from rps_io.by_headers.columns import Column
from rps_io.decoding import numbers
from rps_io.decoding.patterns import find
from rps_io.decoding.sheets import DESCRIBE, words
from rps_io.errors import DataError
from rps_io.series import GENERATION, SERIES
from rps_io.table.extract import Piece

_PARTS = {"onshore", "offshore"}


def with_totals(columns: list[Column], roles: dict[str, str], notes: list[str]) -> list[Column]:
    """A sheet's columns for one zone. A total of wind replaces its parts, if all are shares."""
    for series in GENERATION:
        own = [column for column in columns if column.meaning.series == series]
        parts = [column for column in own if column.meaning.kind in _PARTS]
        if not parts or any(part.meaning.named or part.meaning.unit.stated for part in parts):
            continue
        total = next((c for c in own if c.meaning.kind == "wind"), _bare_total(parts, roles))
        if total and all(map(_holds_shares, [total, *parts])):
            replaced = {column.label for column in (total, *parts)}
            columns = [*(column for column in columns if column.label not in replaced), total]
            notes.append(
                f"{series}: {total.label!r} and its parts look like capacity factors, so it is "
                "read alone, as the output of 1 MW of wind."
            )
    return columns


def _bare_total(parts: list[Column], roles: dict[str, str]) -> Column | None:
    """A column such as "national", if the sheet has no other numbers that it could include."""
    sheet, first = parts[0].sheet, parts[0]
    position = find(sheet, "total")
    if position is None or words(sheet.headers[position]) in roles:
        return None
    numeric = {i for i, cells in sheet.cells.items() if numbers.holds_numbers(cells)}
    if numeric != {position, *(part.position for part in parts)}:
        return None
    meaning = replace(first.meaning, kind="wind")
    return replace(first, position=position, label=sheet.headers[position], meaning=meaning)


def _holds_shares(column: Column) -> bool:
    cells = column.sheet.cells.loc[column.lines, column.position]
    try:
        return not (numbers.parse(column.sheet, column.position, cells) > 1).any()
    except DataError:  # it is raised again if the column is used
        return False


def refuse_sums(pieces: list[Piece]) -> None:
    """Refuse a series that would add shares to any other output, from one file or from several."""
    for series in GENERATION:
        terms: dict[str, list[Piece]] = {}
        for piece in pieces:
            if piece.meaning.series == series and piece.values.any():  # adding 0 does no harm
                terms.setdefault(piece.meaning.kind, []).append(piece)
        parts = [piece for kind in _PARTS for piece in terms.get(kind, [])]
        if parts:
            terms.pop("wind", None)  # a total is compared with its parts, and not added to them
        shares = [own[0] for own in terms.values() if all(map(_is_share, own))]
        if any(part.values.max() > 1 and not part.meaning.unit.stated for part in parts):
            shares = [piece for piece in shares if piece not in parts]  # the other is small, in MW
        if shares and len(terms) > 1:
            first = shares[0]
            other = next(own[0] for own in terms.values() if own[0] is not first)
            raise DataError(
                f"{first.file}, column {first.label!r}: it has no unit and lies between 0 and 1, "
                f"like a capacity factor, so it cannot be added to {other.label!r} of "
                f"{other.file}. Choose one column, as in columns={{{first.label!r}: {series!r}}}, "
                "and read only its file. Or keep solar apart with solar='separate'. If the values "
                f"are MW, end their headers in [MW]. {DESCRIBE}"
            )


def _is_share(piece: Piece) -> bool:
    in_mw = piece.meaning.unit.stated or piece.label in SERIES  # a cleaned table is in MW
    return not in_mw and piece.values.max() <= 1
