"""Years of wind and solar: read like a site's own data, and laid on the site's calendar."""

import calendar
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.tseries.frequencies import to_offset

from rps_io import read
from rps_io.by_description.schema import NAME as DESCRIPTION
from rps_io.errors import DataError
from rps_io.table.report import Report

_DAY = pd.Timedelta("1D")
_FURTHEST_ZONE = pd.Timedelta("14h")  # from UTC


def read_like_data(paths: list[Path], data: Mapping[str, Any]) -> tuple[pd.DataFrame, Report]:
    """Read files with the options that the site's `data` was read with, as far as they apply."""
    options = {"step": data["step"], "solar": "separate"}
    if any((path / DESCRIPTION).is_file() or path.name == DESCRIPTION for path in paths):
        return read.load(paths, **options)  # a description says the rest itself
    options |= {name: data[name] for name in ("zone", "timezone", "currency")}
    named = (data["columns"] or {}).items()
    columns = {header: role for header, role in named if role not in ("price", "demand")}
    try:
        return read.load(paths, columns=columns or None, **options)
    except DataError as error:
        if not columns:
            raise
        try:  # these files may have other headers than the site's
            return read.load(paths, **options)
        except DataError as plain:
            raise DataError(f"{plain}\nWith the site's columns: {error}") from None


def on_calendar(
    sources: pd.DataFrame, times: pd.DatetimeIndex, site_year: int
) -> tuple[dict[int, pd.DataFrame], list[str]]:
    """Each year of `sources` that has every one of the site's `times`, and remarks."""
    step = times[1] - times[0]
    counts = pd.DatetimeIndex(sources.index).year.value_counts().sort_index()
    known = _on_steps(sources, times[0], step).dropna()
    standard = (times[0].utcoffset() or timedelta(0)) - (times[0].dst() or timedelta(0))

    years, gappy, no_leap_day, wrapped, open_hours = {}, [], [], [], 0.0
    for year in counts.index[counts > _DAY / step]:  # less is a time zone's overhang
        # The same month, day and hour of standard time. A 29 February may become the 28th.
        local = times.tz_convert("UTC") + standard + pd.DateOffset(years=year - site_year)
        wanted = local - standard
        with_leap_day = _for_leap_day(wanted, pd.DatetimeIndex(known.index), step)
        taken = _from_other_end(with_leap_day, local.year, pd.DatetimeIndex(known.index), step)
        if not taken.isin(known.index).all():
            gappy.append(year)
            continue
        years[int(year)] = known.loc[taken].set_axis(times)
        if (with_leap_day != wanted).any():
            no_leap_day.append(year)
        if count := (taken != with_leap_day).sum():
            wrapped.append(year)
            open_hours = max(open_hours, count * step / pd.Timedelta("1h"))

    remarks = {
        "Years left out, since their output or fleet has a gap": gappy,
        "The 28th stands in for a 29 February that the weather lacks, in": no_leap_day,
        f"The weather's years end at midnight UTC, and not at the site's. The {open_hours:g} h "
        "that this leaves open come from the same year's other end, in": wrapped,
    }
    return years, [f"{text}: {', '.join(map(str, its))}." for text, its in remarks.items() if its]


def _on_steps(sources: pd.DataFrame, start: pd.Timestamp, step: pd.Timedelta) -> pd.DataFrame:
    """The table in UTC, on steps of which one begins at `start`.

    Hours of UTC lie half across India's. Each is then the mean of the two that it overlaps.
    """
    table = sources.tz_convert("UTC").asfreq(to_offset(step))
    offset = (start - table.index[0]) % step
    if not offset:
        return table
    means = (1 - offset / step) * table + offset / step * table.shift(-1)
    return means.set_axis(table.index + offset)


def _for_leap_day(
    wanted: pd.DatetimeIndex, known: pd.DatetimeIndex, step: pd.Timedelta
) -> pd.DatetimeIndex:
    """`wanted`, with the day before in place of a 29 February that is absent in some clock."""
    for year in filter(calendar.isleap, wanted.year.unique()):
        midnight = pd.Timestamp(year, 2, 29, tz="UTC")
        margin = _FURTHEST_ZONE + step
        around = known[(known >= midnight - margin) & (known <= midnight + _DAY + margin)]
        for before, after in pairwise(around):
            if _DAY < after - before <= _DAY + 2 * step:  # a step may lie half across midnight
                while (absent := (wanted > before) & (wanted < after)).any():
                    wanted = wanted.where(~absent, wanted - _DAY)
    return wanted


def _from_other_end(
    wanted: pd.DatetimeIndex, years: pd.Index, known: pd.DatetimeIndex, step: pd.Timedelta
) -> pd.DatetimeIndex:
    """`wanted`, with each unknown step that lies outside its year of UTC moved into that year."""
    first, end = (pd.to_datetime((years + later).astype(str), utc=True) for later in (0, 1))
    moved = first + (wanted - first) % (end - first)
    moved = moved.where(moved + step <= end, moved - step)  # it lay half across midnight
    return wanted.where(wanted.isin(known), moved)
