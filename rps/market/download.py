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

from rps.errors import DataError
from rps.files import write_whole
from rps.market import zones
from rps.market.read import load

TIMEOUT = 60  # seconds, for a connection and for each read
RETRY = Retry(
    total=4, backoff_factor=1, status_forcelist=[429, *range(500, 600)], retry_after_max=60
)
LEAST_COVERAGE = 0.95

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
    """Save the zone's local calendar year under `root`, and return the file."""
    zone = zones.canonical(zone)
    timezone = zones.local_timezone(zone)
    if timezone is None:
        raise DataError(f"{zone!r} is not a bidding zone. Use one such as DE-LU, DK1 or NL.")
    zone = "DE-LU" if zone == "DE" else zone
    source = source or ("smard" if zone == "DE-LU" else "entsoe")
    if source == "smard" and zone != "DE-LU":
        raise DataError(f"SMARD serves DE-LU only. Use --source entsoe for {zone}.")
    today = pd.Timestamp.now(timezone).normalize()
    first = 2018 if zone == "DE-LU" else 2015
    if not first <= year <= today.year:
        raise DataError(
            f"{zone} has no data for {year}. Choose a year from {first} to {today.year}."
        )
    start = pd.Timestamp(year=year, month=1, day=1, tz=timezone)
    end = min(start + pd.DateOffset(years=1), today)

    target = root / folder_name(zone, year) / f"{source}-{zone}-{year}.csv"
    if others := sorted(file.name for file in target.parent.glob("[!.]*")):
        raise DataError(
            f"{target.parent} already holds {others[0]}. Move it away to download anew."
        )

    with _client() as session:
        series = (_smard if source == "smard" else _entsoe)(session, zone, start, end)
    table = pd.concat({name: s.tz_convert("UTC") for name, s in series.items()}, axis=1, sort=True)
    table = table[(table.index >= start) & (table.index < end)].dropna(how="all").assign(zone=zone)
    _check_coverage(table, zone, (end - start) / pd.Timedelta("1h"), allow_gaps)
    write_whole(target, table.to_csv(index_label="time", lineterminator="\n"))
    return target


def folder_name(zone: str, year: int | str) -> str:
    """Where a download goes, as papermill_runs.yaml expects it: de-2019, dk1-2024."""
    return f"{zones.canonical(zone).replace('DE-LU', 'DE').lower()}-{year}"


@contextmanager
def _client() -> Iterator[requests.Session]:
    """A session with bounded retries. No error or log line from within it shows the token."""
    quiet_below, problem = logging.root.manager.disable, None
    logging.disable(logging.CRITICAL)  # urllib3 and entsoe-py log whole URLs
    try:
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, HTTPAdapter(max_retries=RETRY))
            yield session
    except DataError:
        raise
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", None)
        advice = "Check ENTSOE_API_KEY." if status in (401, 403) else "Try again later."
        problem = f"the server answered HTTP {status}. {advice}"
    except requests.exceptions.RetryError:
        problem = "the server stayed busy (HTTP 429 or 5xx) through every retry. Try again later."
    except (requests.ConnectionError, requests.Timeout):
        problem = "the server could not be reached, or timed out. Check the network."
    except Exception as error:  # a reply that the client's parser cannot read
        text = re.sub(r"securityToken=\S*", "", str(error))
        if token := os.environ.get("ENTSOE_API_KEY", "").strip():
            text = text.replace(token, "").replace(quote_plus(token), "")
        problem = f"the reply could not be read ({type(error).__name__}: {text}). Try again later."
    finally:
        logging.disable(quiet_below)
    if problem:
        raise DataError(f"Nothing was saved: {problem}") from None


def _smard(
    session: requests.Session, zone: str, start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.Series]:
    base = os.environ.get("SMARD_ENDPOINT_URL", _SMARD).rstrip("/")

    def get(code: int, name: str, key: str) -> list[Any]:
        reply = session.get(f"{base}/{code}/{zone}/{name}.json", timeout=TIMEOUT)
        if reply.status_code == 404:  # SMARD's word for no data; the coverage check reports it
            return []
        reply.raise_for_status()
        return reply.json()[key]

    # The day-ahead market has traded quarter-hours since October 2025.
    resolution, per_hour = ("quarterhour", 4) if start.year >= 2025 else ("hour", 1)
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
    return {
        name: pd.Series(
            [*values.values()], pd.to_datetime([*values], unit="ms", utc=True), dtype=float
        )
        * (1 if name.startswith("price") else per_hour)  # volumes come as MWh a step
        for name, values in points.items()
    }


def _entsoe(
    session: requests.Session, zone: str, start: pd.Timestamp, end: pd.Timestamp
) -> dict[str, pd.Series]:
    token = os.environ.get("ENTSOE_API_KEY", "").strip()
    if not token:
        raise DataError("ENTSO-E needs a free token. Put it in the variable ENTSOE_API_KEY.")
    try:
        import entsoe
    except ImportError:
        raise DataError("ENTSO-E needs entsoe-py. Install it: pip install entsoe-py") from None
    area = next((a for a in entsoe.Area if zones.canonical(a.name) == zone), None)
    if area is None:
        raise DataError(f"ENTSO-E has no zone {zone!r}. Use one such as DK1, NO2 or NL.")

    currencies: set[str] = set()  # entsoe-py drops the currency, so it is read from the replies
    session.hooks["response"].append(
        lambda reply, **_: currencies.update(re.findall(r"<currency_Unit.name>(\w+)", reply.text))
    )
    client = entsoe.EntsoePandasClient(
        token, session, retry_count=1, retry_delay=0, timeout=TIMEOUT
    )
    queries: dict[str, tuple[Any, dict[str, str]]] = {
        "price": (client.query_day_ahead_prices, {}),
        "demand [MW]": (client.query_load, {}),
    }
    for kind, code in (("onshore", "B19"), ("offshore", "B18"), ("solar", "B16")):
        queries[f"{kind} forecast [MW]"] = (
            client.query_wind_and_solar_forecast,
            {"psr_type": code},
        )
        queries[f"{kind} actual [MW]"] = (client.query_generation, {"psr_type": code})

    series = {}
    for name, (query, more) in tqdm(queries.items(), "ENTSO-E", unit="series"):
        try:
            frame = pd.DataFrame(query(area, start=start, end=end, **more))
        except entsoe.exceptions.NoMatchingDataError:
            series[name] = pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
            continue
        # A month in which the turbines also drew power has other column names than the rest.
        given = frame.loc[:, ["Consumption" not in str(column) for column in frame]]
        values = given.max(axis=1).dropna()
        series[name] = values[~values.index.duplicated()]  # each block includes its end
    if len(currencies) > 1:
        raise DataError(
            f"The prices come in {' and '.join(sorted(currencies))}. Export them by hand in one."
        )
    return {f"price [{min(currencies, default='EUR')}/MWh]": series.pop("price"), **series}


def _check_coverage(table: pd.DataFrame, zone: str, hours: float, allow_gaps: bool) -> None:
    if table.empty:
        raise DataError(f"Nothing was saved: the source has no data for {zone} in that year.")
    market, _ = load(table, zone)
    names = ["price", "demand", "renewable_forecast", "renewable_actual"]
    coverage = market.reindex(columns=names).notna().sum() / hours
    summary = ", ".join(f"{name} {share:.1%}" for name, share in coverage.items())
    if coverage.min() < LEAST_COVERAGE and not allow_gaps:
        raise DataError(
            f"Nothing was saved: the data covers too little of the year ({summary}). "
            "Add --allow-gaps to save it all the same."
        )
    print(f"Hours covered: {summary}")
