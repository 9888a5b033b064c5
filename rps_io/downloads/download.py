"""A year of one zone from SMARD or ENTSO-E, checked and saved as one table."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import pandas as pd
import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3.util import Retry

from rps_io import zones
from rps_io.downloads import transparency
from rps_io.errors import DataError
from rps_io.files import write_whole
from rps_io.read import load

TIMEOUT = 60  # seconds, for a connection and for each read
RETRY = Retry(
    total=4, backoff_factor=1, status_forcelist=[429, *range(500, 600)], retry_after_max=60
)
LEAST_COVERAGE = 0.95

# Zones that have data for some years only: their first day, the day after their last, and advice.
_SPANS = {
    "DE-LU": ("2018-10-01", None, "DE-LU began on 1 October 2018; before that it is DE-AT-LU."),
    "DE-AT-LU": (None, "2018-10-01", "DE-AT-LU was split into DE-LU and AT on 1 October 2018."),
    "GB": (None, "2021-07-01", "ENTSO-E's British data ends in June 2021."),
}

_SMARD = "https://www.smard.de/app/chart_data"
_SMARD_FILTERS = {
    "price [EUR/MWh]": 4169,
    "demand [MW]": 410,
    "onshore forecast [MW]": 123,
    "offshore forecast [MW]": 3791,
    "onshore actual [MW]": 4067,
    "offshore actual [MW]": 1225,
    "solar forecast [MW]": 125,
    "solar actual [MW]": 4068,
}


def download(zone: str, year: int, root: Path, source: str | None, allow_gaps: bool) -> Path:
    """Download a zone's local calendar year, and return the file that it is saved in.

    Args:
        zone: A European bidding zone, such as "DE-LU" or "DK1".
        year: From 2015 on. The current year is fetched up to last midnight.
        root: The folder in which the download gets a folder of its own.
        source: "smard" or "entsoe". By default SMARD for Germany, and ENTSO-E for the rest.
        allow_gaps: Whether to save a series that covers less than 95 % of the year.
    """
    zone = zones.canonical(zone)
    timezone = zones.local_timezone(zone)
    if timezone is None:
        raise DataError(f"{zone!r} is not a bidding zone. Use one such as DE-LU, DK1 or NL.")
    zone = "DE-LU" if zone == "DE" else zone
    source = source or ("smard" if zone == "DE-LU" else "entsoe")
    if source == "smard" and zone != "DE-LU":
        raise DataError(f"SMARD serves DE-LU only. Use --source entsoe for {zone}.")
    start, end = _year(zone, year, timezone)
    first, last = _part_with_data(zone, start, end, allow_gaps)

    target = root / folder_name(zone, year) / f"{source}-{zone}-{year}.csv"
    if others := sorted(file.name for file in target.parent.glob("[!.]*")):
        raise DataError(
            f"{target.parent} already holds {others[0]}. Move it away to download anew."
        )

    with _client() as session:
        fetch = _smard if source == "smard" else transparency.fetch
        series = fetch(session, zone, first, last, TIMEOUT)
    table = pd.concat({name: s.tz_convert("UTC") for name, s in series.items()}, axis=1, sort=True)
    table = table[(table.index >= first) & (table.index < last)].dropna(how="all").assign(zone=zone)
    _check_coverage(table, zone, (end - start) / pd.Timedelta("1h"), allow_gaps)
    write_whole(target, table.to_csv(index_label="time", lineterminator="\n"))
    return target


def folder_name(zone: str, year: int | str) -> str:
    """Where a download goes, as papermill_runs.yaml expects it: de-2019, dk1-2024."""
    return f"{zones.canonical(zone).replace('DE-LU', 'DE').lower()}-{year}"


def _year(zone: str, year: int, timezone: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The start and end of a local calendar year. The current year ends at last midnight."""
    today = pd.Timestamp.now(timezone).normalize()
    if not 2015 <= year <= today.year:
        raise DataError(f"{zone} has no data for {year}. Choose a year from 2015 to {today.year}.")
    start = pd.Timestamp(year=year, month=1, day=1, tz=timezone)
    return start, min(start + pd.DateOffset(years=1), today)


def _part_with_data(
    zone: str, start: pd.Timestamp, end: pd.Timestamp, allow_gaps: bool
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The part of a year in which the zone has data. Less than all of it needs `allow_gaps`."""
    since, until, advice = _SPANS.get(zone, (None, None, ""))
    first = max(start, pd.Timestamp(since, tz=start.tz)) if since else start
    last = min(end, pd.Timestamp(until, tz=start.tz)) if until else end
    if first >= last:
        raise DataError(f"{zone} has no data for {start.year}. {advice}".strip())
    if (first, last) != (start, end) and not allow_gaps:
        raise DataError(
            f"{advice} Add --allow-gaps to save the part of {start.year} that {zone} has."
        )
    return first, last


@contextmanager
def _client() -> Iterator[requests.Session]:
    """An HTTP session that retries a few times, and keeps the token out of errors and logs."""
    quiet_below, problem = logging.root.manager.disable, None
    logging.disable(logging.CRITICAL)  # urllib3 and entsoe-py log whole URLs
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=RETRY))
            yield session
    except DataError:
        raise
    except transparency.RefusedError as error:
        problem = f"the server refused the request ({error})."
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", None)
        advice = "Check ENTSOE_API_KEY." if status in (401, 403) else "Try again later."
        problem = f"the server answered HTTP {status}. {advice}"
    except requests.exceptions.RetryError:
        problem = "the server stayed busy (HTTP 429 or 5xx) through every retry. Try again later."
    except (requests.ConnectionError, requests.Timeout):
        problem = "the server could not be reached, or timed out. Check the network."
    except Exception as error:  # a reply that the client's parser cannot read
        problem = f"the reply could not be read ({type(error).__name__}: {error}). Try again later."
    finally:
        logging.disable(quiet_below)
    if problem:
        problem = re.sub(r"securityToken=\S*", "", problem)
        if token := os.environ.get("ENTSOE_API_KEY", "").strip():
            problem = problem.replace(token, "").replace(quote_plus(token), "")
        raise DataError(f"Nothing was saved: {problem}") from None


def _smard(
    session: requests.Session, zone: str, start: pd.Timestamp, end: pd.Timestamp, timeout: int
) -> dict[str, pd.Series]:
    """Each series from SMARD, under the header that it is saved with, in MW or EUR per MWh."""
    base = os.environ.get("SMARD_ENDPOINT_URL", _SMARD).rstrip("/")

    def get(code: int, name: str, key: str) -> list[Any]:
        reply = session.get(f"{base}/{code}/{zone}/{name}.json", timeout=timeout)
        if reply.status_code == 404:  # SMARD has no data; the coverage check reports it
            return []
        reply.raise_for_status()
        return reply.json()[key]

    # The day-ahead market has traded quarter-hours since October 2025.
    resolution, per_hour = ("quarterhour", 4) if start.year >= 2025 else ("hour", 1)
    # Each file holds a week, and is named after its start in milliseconds since 1970.
    since, until = (1000 * t.timestamp() for t in (start - pd.DateOffset(days=7), end))
    weeks = [
        (name, code, week)
        for name, code in _SMARD_FILTERS.items()
        for week in get(code, f"index_{resolution}", "timestamps")
        if since < week < until
    ]
    points: dict[str, dict[int, float]] = {name: {} for name in _SMARD_FILTERS}
    for name, code, week in tqdm(weeks, "SMARD", unit="file"):
        points[name].update(get(code, f"{code}_{zone}_{resolution}_{week}", "series"))
    series = {}
    for name, values in points.items():
        times = pd.to_datetime(list(values), unit="ms", utc=True)
        series[name] = pd.Series(list(values.values()), times, dtype=float)
        if not name.startswith("price"):
            series[name] *= per_hour  # volumes come as MWh per step
    return series


def _check_coverage(table: pd.DataFrame, zone: str, hours: float, allow_gaps: bool) -> None:
    """Print the share of the year's `hours` that each series covers, and refuse too little."""
    if table.empty:
        raise DataError(f"Nothing was saved: the source has no data for {zone} in that year.")
    # Only hours are counted here, so prices in two currencies can share one column.
    prices = table.filter(like="price")
    merged = table.drop(columns=prices.columns).assign(price=prices.max(axis=1))
    market, _ = load(merged, zone)
    names = ["price", "demand", "renewable_forecast", "renewable_actual"]
    coverage = market.reindex(columns=names).notna().sum() / hours
    solar_hours = table.filter(like="solar").resample("h").mean().count()
    if solar_hours.any() or zone == "DE-LU":  # other zones may have no solar plants
        for timing in ("forecast", "actual"):
            coverage[f"solar_{timing}"] = solar_hours[f"solar {timing} [MW]"] / hours
    else:
        print(f"The source reports no solar generation for {zone} in that year.")
    summary = ", ".join(f"{name} {share:.1%}" for name, share in coverage.items())
    if coverage.min() < LEAST_COVERAGE and not allow_gaps:
        raise DataError(
            f"Nothing was saved: the data covers too little of the year ({summary}). "
            "Add --allow-gaps to save it all the same."
        )
    print(f"Hours covered: {summary}")
