"""What the text of a time stamp says: a date, a clock time, and perhaps an offset from UTC."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute

# Minutes east of UTC.
TAGS = {"utc": 0, "gmt": 0, "wet": 0, "west": 60, "bst": 60, "cet": 60, "cest": 120}
TAGS |= {"mez": 60, "mesz": 120, "eet": 120, "eest": 180}
# These name an offset, and no one time zone.
OFFSETS = {"est": -300, "edt": -240, "cst": -360, "cdt": -300, "mst": -420, "mdt": -360}
OFFSETS |= {"pst": -480, "pdt": -420, "ast": -240, "adt": -180, "nst": -210, "ndt": -150}
OFFSETS |= {"akst": -540, "akdt": -480, "hst": -600, "brt": -180, "sast": 120, "msk": 180}
OFFSETS |= {"aest": 600, "aedt": 660, "acst": 570, "acdt": 630, "awst": 480, "ist": 330}
OFFSETS |= {"nzst": 720, "nzdt": 780, "jst": 540, "kst": 540, "sgt": 480, "hkt": 480}
TAGS |= OFFSETS
TAG_TYPE = pd.CategoricalDtype(["", *TAGS])

CLOCK = re.compile(
    r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?|uhr)? ?(?:utc|gmt)??"
    rf"(z|[+-]\d\d(?::?\d\d)?)? ?\(?({'|'.join(TAGS)})?(?:/[a-z]+)?\)?",
    re.I,
)
_USUAL = r"^(?P<day>[^:+]*[0-9])[ ,Tt]+(?P<clock>[0-9]{1,2}:[0-9]{2}.*)$"
_PARTS = re.compile(r"(.*?)[ ,t]*((?<![\d:+])\d{1,2}:\d\d.*|\(\w+\))?")
_SECOND_PASS = re.compile(r"(?<=\d) ?(\(?dst\)?|x|\*)$")
# An hour with no minutes after a date, and a date and time with no marks between their parts.
_BARE_HOUR = re.compile(r"^(\d+[-/.]\d+[-/.]\d+)[t ](\d\d?)(?=$| ?[ap]m|z|[+-]\d\d(:?\d\d)?$)")
_COMPACT = re.compile(r"^(\d{8})[t :]?(\d\d)(\d\d)?(\d\d)?(?=$|z|[+-])")
_WEEKDAY = re.compile(r"^(mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? ")
_MONTHS = ["jan", "feb", "mar|mär|mrz", "apr", "may|mai", "jun", "jul", "aug", "sep", "o[ck]t"]
_MONTHS += ["nov", "de[cz]"]
_EPOCH = date(1970, 1, 1).toordinal()

Refuse = Callable[[int, str], Exception]  # takes a stamp's position, and what is wrong with it


def parse(texts: pd.Series, dates: str, refuse: Refuse, any_second: bool = False) -> pd.DataFrame:
    """For each timestamp its `day` since 1970, `minute` of the day, `offset` in minutes and `tag`.

    `tag` is a time zone's abbreviation, such as "cest". `second` is 1 where a suffix marks the
    second pass of the autumn hour. `dates` is "day_first" or "month_first" if the order is known,
    "usually day_first" if it is likely, or empty. `seconds` is how far the time is after its
    nearest minute; more than one either way is refused, unless `any_second`.
    """
    # Millions of timestamps share a few thousand dates and clock times. Each is parsed once.
    rows, distinct = pd.factorize(texts)
    day_texts, clock_texts = _split(pd.Series(distinct))
    (day_codes, days), (clock_codes, clocks) = pd.factorize(day_texts), pd.factorize(clock_texts)
    day_codes, clock_codes = day_codes[rows], clock_codes[rows]

    def refuse_day(i: int, problem: str) -> Exception:
        return refuse(int(np.argmax(day_codes == i)), problem)

    marked = [_SECOND_PASS.subn("", _tidy(text)) for text in clocks]
    read = [_clock(text) for text, _ in marked]
    if None in read:
        raise refuse(
            int(np.argmax(clock_codes == read.index(None))),
            "is not a time. Write times as 2024-02-01 13:00. For hours that are counted up to 25, "
            "use `period` in a sources.yaml.",
        )
    table = pd.DataFrame(read, columns=["minute", "seconds", "offset", "tag"])
    if not any_second and (off := table["seconds"].abs().to_numpy() > 1).any():
        raise refuse(
            int(off[clock_codes].argmax()),
            "is not a time on a whole minute. Write times as 2024-02-01 13:00.",
        )
    table["second"] = [count or np.nan for _, count in marked]
    table = table.astype(dict.fromkeys(["seconds", "offset", "second"], np.float32))
    table = table.astype({"minute": np.int32, "tag": TAG_TYPE})
    table = table.take(clock_codes).reset_index(drop=True)
    return table.assign(day=_days([*map(_tidy, days)], dates, refuse_day)[day_codes])


def _tidy(text: str) -> str:
    return " ".join(text.lower().split())


def _split(texts: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each timestamp's date and its clock time, as text. The usual form is split in bulk."""
    parts = pyarrow.compute.extract_regex(pyarrow.array(texts), _USUAL).flatten()
    days, clocks = (pd.Series(part, dtype=str) for part in parts)
    if (unusual := days.isna()).any():
        rest = pd.DataFrame(map(_split_any, texts[unusual]), texts.index[unusual], dtype=str)
        days, clocks = days.mask(unusual, rest[0]), clocks.mask(unusual, rest[1])
    return days, clocks


def _split_any(text: str) -> tuple[str, str]:
    text, second_pass = _SECOND_PASS.subn("", _tidy(text))
    text = _BARE_HOUR.sub(r"\1 \2:00", text)
    text = _COMPACT.sub(lambda m: f"{m[1]} {m[2]}:{m[3] or '00'}:{m[4] or '00'}", text)
    parts = _PARTS.fullmatch(text)
    assert parts
    return parts[1], (parts[2] or "0:00") + ("*" if second_pass else "")


def _clock(text: str) -> tuple[int, float, float, str] | None:
    found = CLOCK.fullmatch(text if text[:1].isdigit() else f"0:00{text}")
    if not found:
        return None
    hour, minute, second = int(found[1]), int(found[2]), float((found[3] or "0").replace(",", "."))
    last_hour, last_minute = 12 if found[4] else 24, 0 if hour == 24 else 59
    if hour > last_hour or minute > last_minute or second > 60:
        return None
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p")
    offset = np.nan
    if found[5]:
        digits = found[5].replace(":", "").replace("z", "+00").ljust(5, "0")
        offset = int(digits[0] + "1") * (60 * int(digits[1:3]) + int(digits[3:]))
    carry = round(second / 60)
    return 60 * hour + minute + carry, second - 60 * carry, offset, found[6] or ""


def _days(texts: list[str], dates: str, refuse: Refuse) -> Any:
    """Days since 1970, and NaN for an empty text. All dates must follow one order."""
    orders = {"day_first": [True], "month_first": [False]}.get(dates, [True, False])
    readings = [[_day(text, order) for text in texts] for order in orders]
    possible = [days for days in readings if None not in days]
    if not possible:
        nearest = min(readings, key=lambda days: days.count(None))
        like = f"with `dates: {dates}`" if len(orders) == 1 else "like the others"
        raise refuse(nearest.index(None), f"is not a date {like}. Write it as 2024-02-01.")
    differ = [i for i, pair in enumerate(zip(*possible, strict=True)) if len(set(pair)) > 1]
    if differ and not dates and "." not in texts[differ[0]]:
        raise refuse(
            differ[0],
            "is ambiguous: the day or the month could come first. Write the dates as 2024-02-01, "
            "or give `dates` in a sources.yaml (`rps clean FOLDER --describe`).",
        )
    days = np.array(possible[0], dtype=float)
    # 24-06-13 may have its year first. Read in the wrong order, dates spread over more years.
    short = all(re.fullmatch(r"\d\d([-/])\d\d\1\d\d|", text) for text in texts)
    if short and any(texts) and len(orders) > 1:
        other = np.array([_day(text and f"20{text}", True) for text in texts], dtype=float)
        known = ~np.isnan(days)
        if np.ptp(other[known]) <= np.ptp(days[known]):
            raise refuse(0, "is ambiguous: the year could come first. Write it as 2024-02-01.")
    return days


def _day(text: str, day_first: bool) -> float | None:
    if not text:
        return np.nan
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _WEEKDAY.sub("", text))
    numbers, names = re.findall(r"\d+", text), re.findall(r"[^\W\d]{3,}", text)
    months = [i for i, name in enumerate(_MONTHS, 1) if names and re.match(name, names[0])]
    if len(numbers) == 2 and len(months) == len(names) == 1:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        month = str(months[0])
    elif len(numbers) != 3 or names:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    elif day_first:
        day, month, year = numbers
    else:
        month, day, year = numbers
    try:
        when = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return when.toordinal() - _EPOCH if 1900 <= when.year <= 2200 else None
