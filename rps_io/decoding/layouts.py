"""Layouts that cannot be read as they are: how to recognise them, and what to advise."""

import re
from collections.abc import Iterable
from typing import Any

from rps_io.decoding.numbers import is_number
from rps_io.decoding.sheets import Sheet, looks_like_date

NET_METER = (
    "If this is a net meter, which counts exports as negative, add the site's generation back to "
    'get its demand: see "A net meter" in docs/meters.md.'
)
ONE_ROW_A_DAY = (
    "It seems to have one row a day, with a column for each step. Reshape it to one row a step "
    'with pandas\' melt: see "One row a day" in docs/meters.md.'
)
NEM12 = (
    "It is an Australian NEM12 file, with one row a day. Reshape it to one row a step with "
    'pandas\' melt: see "NEM12" in docs/meters.md.'
)
NO_HEADER = "If it has no header row, describe it with `header: false` in a sources.yaml."
_LEAST_STEPS_A_DAY = 23


def is_nem12(text: str) -> bool:
    """Whether text starts with NEM12's records: a 200 for a meter, and then a 300 for each day."""
    return bool(re.search(r'(?m)^"?200"?,.*\r?\n"?300"?,"?\d{8}\b', text[:5000]))


def has_one_row_a_day(rows: Iterable[list[Any]]) -> bool:
    """Whether some row holds a date and a day's worth of numbers, and none a time of day."""
    found = False
    for cells in rows:
        dated = any(looks_like_date(c) or re.fullmatch(r"20\d{6}(\.0)?", str(c)) for c in cells[:8])
        if dated and any(re.search(r"(?<![\d:])(?!0?0:00)\d\d?:\d\d", str(c)) for c in cells):
            return False
        found |= dated and sum(map(is_number, cells)) >= _LEAST_STEPS_A_DAY
    return found


def hint(sheet: Sheet) -> str:
    """A sentence to add to an error, if the sheet has one row a day."""
    steps = sum(bool(re.search(r"\d", header)) for header in sheet.headers)
    if steps < _LEAST_STEPS_A_DAY:
        return ""
    head = sheet.cells.iloc[:30]
    dates = [i for i in head.columns[:8] if len(head) and looks_like_date(head[i].iloc[0])]
    hours_in_rows = any(head[i].value_counts().max() >= _LEAST_STEPS_A_DAY for i in dates)
    daily = not hours_in_rows and has_one_row_a_day(head.to_numpy().tolist())
    return f" {ONE_ROW_A_DAY}" if daily else ""
