"""Years of wind and solar: read like a site's own data, and laid on the site's calendar."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from rps_io import read
from rps_io.by_description.schema import NAME as DESCRIPTION
from rps_io.errors import DataError
from rps_io.table.report import Report


def read_like_data(paths: list[Path], data: Mapping[str, Any]) -> tuple[pd.DataFrame, Report]:
    """Read files with the options that the site's `data` was read with, as far as they apply."""
    options = {"step": data["step"], "solar": "separate"}
    if any((path / DESCRIPTION).is_file() or path.name == DESCRIPTION for path in paths):
        return read.load(paths, **options)  # a description says the rest itself
    options |= {name: data[name] for name in ("zone", "timezone", "currency")}
    named = (data["columns"] or {}).items()
    if columns := {header: role for header, role in named if role not in ("price", "demand")}:
        with suppress(DataError):  # these files may have other headers than the site's
            return read.load(paths, columns=columns, **options)
    return read.load(paths, **options)


def on_calendar(
    sources: pd.DataFrame, times: pd.DatetimeIndex, site_year: int
) -> tuple[dict[int, pd.DataFrame], list[str]]:
    """Each year of `sources` that has every one of the site's `times`, and remarks on the rest."""
    counts = pd.DatetimeIndex(sources.index).year.value_counts().sort_index()
    steps_a_day = pd.Timedelta("1D") / (times[1] - times[0])
    years, gappy = {}, []
    for year in counts.index[counts > steps_a_day]:  # less is a time zone's overhang
        table = sources.reindex(_in_other_year(times, year - site_year)).set_axis(times)
        if table.isna().any(axis=None):
            gappy.append(str(year))
        else:
            years[int(year)] = table
    left_out = f"Years left out, since their output or fleet has a gap: {', '.join(gappy)}."
    return years, [left_out] if gappy else []


def _in_other_year(times: pd.DatetimeIndex, years: int) -> pd.DatetimeIndex:
    """The same month, day and hour of standard time, so many `years` later.

    A 29 February that the other year lacks becomes its 28th.
    """
    standard = (times[0].utcoffset() or timedelta(0)) - (times[0].dst() or timedelta(0))
    return times.tz_convert("UTC") + standard + pd.DateOffset(years=years) - standard
