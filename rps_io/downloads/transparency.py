"""A zone's series from the API of the ENTSO-E Transparency Platform.

entsoe-py makes the requests. The replies are read here, because its tables do not say which
auction or currency a price belongs to.
"""

import itertools
import os
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import requests
from tqdm import tqdm

from rps_io import zones
from rps_io.errors import DataError
from rps_io.timestamps.daylight_saving import to_index

_TYPES = {"onshore": "B19", "offshore": "B18", "solar": "B16"}
_FIELDS = ["start", "value", "minutes", "auction", "currency"]
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_QUARTERS_SINCE = pd.Timestamp("2025-10-01", tz="Europe/Brussels").timestamp() // 60

# The platform refuses a query of more than one month, which it counts from the start in UTC. So a
# local calendar month can be too long, but 28 days never are.
_LONGEST_QUERY = pd.Timedelta(days=28)


class RefusedError(Exception):
    """The platform refused a request. Its reason, the message, may contain the token."""


def fetch(
    session: requests.Session, zone: str, start: pd.Timestamp, end: pd.Timestamp, timeout: int
) -> dict[str, pd.Series]:
    """Each series under the header that it is saved with, in MW or currency per MWh."""
    token = os.environ.get("ENTSOE_API_KEY", "").strip()
    if not token:
        raise DataError("ENTSO-E needs a free token. Put it in the variable ENTSOE_API_KEY.")
    try:
        import entsoe
    except ImportError:
        raise DataError("ENTSO-E needs entsoe-py. Install it: pip install entsoe-py") from None
    area = _area(entsoe.Area, zone)

    def raise_if_refused(reply: requests.Response, **_: Any) -> None:
        reason = re.search(r"(?s)<text>(.*?)</text>", reply.text)
        if reason and reply.status_code in (200, 400) and "<TimeSeries" not in reply.text:
            if re.search("No matching data found|is not valid for this area", reason[1]):
                raise entsoe.exceptions.NoMatchingDataError
            raise RefusedError(f"HTTP {reply.status_code}: {' '.join(reason[1].split())}")

    session.hooks["response"].append(raise_if_refused)
    client = entsoe.EntsoeRawClient(token, session, retry_count=1, retry_delay=0, timeout=timeout)

    def ask(query: Callable[..., str], *span: pd.Timestamp, **more: Any) -> list[Any]:
        try:
            return [*_points(query(area, *span, **more), more.get("psr_type"))]
        except entsoe.exceptions.NoMatchingDataError:
            return []

    def prices(first: pd.Timestamp, last: pd.Timestamp) -> list[Any]:
        found: list[Any] = []
        more = {"sequence": 1} if area.name in ("DE_LU", "AT") else {}
        for offset in range(0, 4900, 100):  # prices come in pages of 100 series
            page = ask(client.query_day_ahead_prices, first, last, offset=offset, **more)
            if not page:
                break
            found += page
        return found

    queries: dict[str, Callable[..., list[Any]]]
    queries = {"price": prices, "demand [MW]": partial(ask, client.query_load)}
    generation = {
        "forecast": client.query_wind_and_solar_forecast,
        "actual": client.query_generation,
    }
    for (kind, code), timing in itertools.product(_TYPES.items(), generation):
        queries[f"{kind} {timing} [MW]"] = partial(ask, generation[timing], psr_type=code)
    # Prices come in whole days of Central European time, so ask for a day more on each side.
    margins = {"price": pd.Timedelta(days=1)}
    work = [(name, span) for name in queries for span in _spans(start, end, margins.get(name))]
    points: dict[str, list[Any]] = {name: [] for name in queries}
    for name, span in tqdm(work, "ENTSO-E", unit="query"):
        points[name] += queries[name](*span)
    frames = {name: pd.DataFrame(rows, columns=_FIELDS) for name, rows in points.items()}
    series = _by_currency(_day_ahead(frames.pop("price")), start, end)
    series |= {name: _on_one_step(rows) for name, rows in frames.items()}

    # Data that starts late, and is absent in the 28 days before the year too, is of new plants.
    for kind, timing in itertools.product(("offshore", "solar"), generation):
        name = f"{kind} {timing} [MW]"
        own, onshore = series[name], series[f"onshore {timing} [MW]"]
        if own.empty or onshore.empty:
            continue
        starts_late = own.index[0] > max(start, onshore.index[0])
        if starts_late and not queries[name](start - _LONGEST_QUERY, start):
            step = pd.Timedelta(minutes=frames[name]["minutes"].min())
            before = pd.date_range(start.tz_convert("UTC"), own.index[0] - step, freq=step)
            series[name] = pd.concat([pd.Series(0.0, before), own])
            print(f"{kind} {timing} begins at {own.index[0]}. Before that it is saved as 0.")
    return series


def _spans(
    start: pd.Timestamp, end: pd.Timestamp, margin: pd.Timedelta | None
) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """A period in parts that the platform accepts, each widened by `margin` at both ends."""
    margin = margin or pd.Timedelta(0)
    start, end = start.tz_convert("UTC"), end.tz_convert("UTC")  # where each day has 24 hours
    edges = sorted({*pd.date_range(start, end, freq=_LONGEST_QUERY - 2 * margin), end})
    return [(first - margin, last + margin) for first, last in itertools.pairwise(edges)]


def _area(areas: Any, zone: str) -> Any:
    """The platform's area with that code, as in IT_SUD, or that name, as in IT-South."""
    known = {zones.canonical(area.meaning.removesuffix(" BZ")): area for area in areas}
    known |= {zones.canonical(code): area for code, area in areas.__members__.items()}
    if zone not in known:
        near = [
            name for name in sorted(known) if name[:2] == zone[:2] and zones.local_timezone(name)
        ]
        raise DataError(f"ENTSO-E has no zone {zone!r}. Use one of {', '.join(near or ['NL'])}.")
    return known[zone]


def _points(reply: str, kind: str | None) -> Iterator[tuple[int, float, int, int, str]]:
    """The `_FIELDS` of each step in a reply, with its start in minutes since 1970."""
    for series in ElementTree.fromstring(reply.strip()).iterfind(".//{*}TimeSeries"):
        own = {element.tag.rpartition("}")[2]: (element.text or "") for element in series.iter()}
        # The plants' own consumption is listed under the same type, as a flow out of the zone.
        drawn = "outBiddingZone_Domain.mRID" in own and "inBiddingZone_Domain.mRID" not in own
        if kind and (drawn or own.get("psrType", kind) != kind):
            continue
        auction, currency = int(own.get(_SEQUENCE, 1)), own.get("currency_Unit.name", "EUR")
        for period in series.iterfind("{*}Period"):
            first, last = (
                int(pd.Timestamp(period.findtext(f".//{{*}}{edge}", "")).timestamp()) // 60
                for edge in ("start", "end")
            )
            minutes = pd.Timedelta(period.findtext("{*}resolution", "")) // pd.Timedelta("1min")
            given = {
                int(point.findtext("{*}position", "")): point.findtext("{*}price.amount")
                or point.findtext("{*}quantity")
                for point in period.iterfind("{*}Point")
            }
            value = None
            for position, at in enumerate(range(first, last, minutes), 1):
                # Under curve type A03, a point holds until the next.
                value = given.get(position, value if own.get("curveType") == "A03" else None)
                if value is not None:
                    yield at, float(value.replace(",", "")), minutes, auction, currency


def _day_ahead(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the day-ahead auction: hourly before October 2025, and then sequence 1."""
    early = rows["start"] < _QUARTERS_SINCE
    hourly = early & (rows["minutes"] == 60)
    hour = [rows["start"] // 60, rows["currency"]]
    both = hourly.groupby(hour).transform("any") & ~hourly
    # Some zones repeat each hourly price in four quarters, and those count. But if the reply has
    # hourly prices too, quarters that vary within an hour belong to another auction.
    varies = rows["value"].where(~hourly).groupby(hour).transform("nunique") > 1
    day = to_index(rows["start"], "Europe/Brussels").date
    other = early & ~hourly & varies.groupby(day).transform("any") & bool((both & varies).any())
    rows = rows[hourly | ((rows["auction"] == 1) & ~both & ~other)]
    return rows.sort_values("auction", ascending=False, kind="stable")


def _by_currency(rows: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> dict[str, Any]:
    """One series of prices. If no one currency covers every step, one for each currency."""
    rows = rows[rows["start"].between(start.timestamp() / 60, end.timestamp() / 60, "left")]
    own = {str(currency): part for currency, part in rows.groupby("currency")}
    whole = [name for name, part in own.items() if rows["start"].isin(part["start"]).all()]
    series = {f"price [{name}/MWh]": _on_one_step(own[name]) for name in whole[:1] or own}
    if len(series) > 1:
        spans = [f"{name} from {s.index[0]} to {s.index[-1]}" for name, s in series.items()]
        print(
            f"The currency changes: {'; '.join(spans)}. Nothing is converted. Choose one with "
            "`currency` when you read the file, or convert one column into the other."
        )
    return series


def _on_one_step(rows: pd.DataFrame) -> pd.Series:
    """Rows of mixed step lengths as one series at the shortest step.

    Where rows overlap, the one with the shorter step wins, and among equals the later row.
    """
    rows = rows.sort_values("minutes", ascending=False, kind="stable").reset_index(drop=True)
    step = np.gcd.reduce([60, *rows["minutes"].unique()])
    rows = rows.loc[rows.index.repeat((rows["minutes"] // step).astype(int))]
    start = rows["start"] + step * rows.groupby(level=0).cumcount()
    series = pd.Series(rows["value"].to_numpy(float), to_index(start.to_numpy(np.int64), "UTC"))
    return series[~series.index.duplicated(keep="last")].sort_index()
