"""The columns that hold a sheet's times, where no description names them."""

import re

from rps_io.decoding.patterns import says
from rps_io.decoding.sheets import Sheet, looks_like_date, words
from rps_io.timestamps import intervals

_TIME_OF_DAY = r"[ T](?!0?0:00)\d\d?(?::|$)|^\d{8}:\d{4}"
_COUNTER = r"(\w+ )?(hour|hr|he|time|period|interval)( end\w*| begin\w*| start\w*| number)?"


def likely_time_columns(sheet: Sheet) -> tuple[list[int], bool]:
    """The columns that say when a row is, and whether one of them is a whole timestamp."""
    names, head = [*map(words, sheet.headers)], sheet.cells.iloc[:2000].astype(str)
    usable = [i for i, name in enumerate(names) if not says(name, "not a time")]
    dated = [i for i in usable if head[i].iloc[:3].map(looks_like_date).any()]
    stamps = [i for i in dated if head[i].str.contains(_TIME_OF_DAY).any()]
    numbered = [i for i in usable if says(names[i], "time") and i not in dated]
    stamps += [i for i in numbered if intervals.is_serial(head[i].iloc[0])]
    if stamps:
        zoned = [i for i in stamps if says(names[i], "utc")] or stamps
        return [min(zoned, key=lambda i: says(names[i], "end"))], True
    dated += [i for i in numbered if re.fullmatch(r"20\d{6}", head[i].iloc[0])]
    calendar = [names.index(name) for name in ("year", "month", "day") if name in names]
    day = dated[:1] or (calendar if len(calendar) == 3 else [])
    hours = [
        i
        for i in usable
        if i not in dated
        and (re.fullmatch(_COUNTER, names[i]) or re.match(r"\d\d?:\d\d", head[i].iloc[0]))
    ]
    if not day or not hours:
        return [], False
    minutes = [names.index("minute")] if "minute" in names and names[hours[0]] == "hour" else []
    return [*day, hours[0], *minutes], False
