"""The real clients against a server on loopback. Nothing here has met the live services."""

import json
import logging
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from pytest import approx

from rps import DataError
from rps.cli import main
from rps_io.downloads import download, transparency
from rps_io.read import load

entsoe = pytest.importorskip("entsoe")
TOKEN = "made-up-token-123"
NO_DATA = "<Reason><text>No matching data found</text></Reason>"


def too_long(query):
    """The platform's refusal of more than a month, counted from the start in UTC; or None."""
    if "periodStart" in query:
        start, end = span(query)
        if end > start + pd.DateOffset(months=1):
            return 400, "<Reason><text>The period is longer than one month.</text></Reason>"


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts a server that answers with `reply(path, query)`, and returns its list of requests."""
    requests, replies = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            requests.append(url.path)
            query = dict(parse_qsl(url.query))
            status, text = too_long(query) or replies[0](url.path, query)
            if status:
                self.send_response(status)
                self.send_header("Content-Type", "text/xml")
                self.end_headers()
                self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    address = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("SMARD_ENDPOINT_URL", address)
    monkeypatch.setattr(entsoe.entsoe, "URL", address)
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY", download.RETRY.new(backoff_factor=0))
    monkeypatch.chdir(tmp_path)
    yield lambda reply: replies.append(reply) or requests
    server.shutdown()
    server.server_close()


MONDAYS = pd.date_range("2018-10-01", "2026-01-05", freq="7D", tz="Europe/Berlin")


def smard(path, _):
    """Each volume is its filter's number in MWh a step, and the price is the UTC hour."""
    code = int(path.split("/")[1])
    if "index" in path:
        return 200, json.dumps({"timestamps": MONDAYS.as_unit("ms").asi8.tolist()})
    week = MONDAYS.as_unit("ms").asi8.tolist().index(int(re.findall(r"\d+", path)[-1]))
    step = "15min" if "quarter" in path else "h"
    times = pd.date_range(*MONDAYS[week : week + 2], freq=step, inclusive="left").as_unit("ms")
    points = [[t, t // 3_600_000 % 24 if code == 4169 else code] for t in times.asi8.tolist()]
    return 200, json.dumps({"series": points})


@pytest.mark.parametrize("year, per_hour", [(2019, 1), (2025, 4)])
def test_a_year_from_smard(serve, tmp_path, year, per_hour):
    serve(smard)
    assert main(["download", "DE-LU", str(year)]) == 0
    table, report = load(tmp_path / "data" / "raw" / f"de-{year}")
    assert len(table) == 8760 and str(table.index[0]) == f"{year}-01-01 00:00:00+01:00"
    assert [*table.price] == [*table.tz_convert("UTC").index.hour]
    volumes = table.drop(columns="price").drop_duplicates() / per_hour
    assert volumes.to_numpy().tolist() == [[410, 123 + 3791, 4067 + 1225]]
    assert "SMARD" in report.credit
    solar = load(tmp_path / "data" / "raw" / f"de-{year}", solar=True)[0] - table
    assert [*solar.mean() / per_hour] == [0, 0, 125, 4068]


def test_a_busy_server_is_retried(serve, tmp_path):
    refusals = [429, 503, 500]
    serve(lambda *request: (refusals.pop(), "") if refusals else smard(*request))
    assert main(["download", "DE-LU", "2019"]) == 0
    assert len(load(tmp_path / "data" / "raw" / "de-2019")[0].dropna()) == 8760


def test_poor_coverage_saves_nothing_unless_allowed(serve, tmp_path, capsys):
    serve(lambda path, query: (404, "") if "410_DE-LU_hour_155" in path else smard(path, query))
    assert main(["download", "DE-LU", "2019"]) == 1
    assert re.search(r"demand 6\d\.\d%.*--allow-gaps", capsys.readouterr().err)
    assert not [*tmp_path.iterdir()]
    assert main(["download", "DE-LU", "2019", "--allow-gaps"]) == 0


def test_earlier_files_are_never_replaced(serve, tmp_path, capsys):
    requests = serve(smard)
    (tmp_path / "data/raw/de-2019").mkdir(parents=True)
    (tmp_path / "data/raw/de-2019/mine.csv").write_text("mine")
    assert main(["download", "DE-LU", "2019"]) == 1
    assert "already holds mine.csv" in capsys.readouterr().err and not requests


def document(*series):
    return 200, f"<Document xmlns='urn:made-up'>{''.join(series)}</Document>"


def block(start, end, values, minutes=60, tag="price.amount", head="", currency="EUR"):
    """One series in the platform's form. Its last point holds until the period ends."""
    points = "".join(
        f"<Point><position>{i}</position><{tag}>{value}</{tag}></Point>"
        for i, value in enumerate(values, 1)
    )
    start, end = (f"{pd.Timestamp(t).tz_convert('UTC'):%Y-%m-%dT%H:%MZ}" for t in (start, end))
    return (
        f"<TimeSeries>{head}<currency_Unit.name>{currency}</currency_Unit.name>"
        f"<curveType>A03</curveType><Period><timeInterval><start>{start}</start><end>{end}</end>"
        f"</timeInterval><resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
    )


def span(query):
    return [pd.to_datetime(query[f"period{edge}"], utc=True) for edge in ("Start", "End")]


def platform(_, query, offshore=None):
    """Synthetic replies: constants, with offshore wind only in the span `offshore`."""
    (start, end), kind = span(query), query.get("psrType")
    if kind == "B18" and offshore:
        start, end = max(start, offshore[0]), min(end, offshore[1])
    if query.get("offset", "0") != "0" or (kind == "B18" and not offshore) or start >= end:
        return 200, NO_DATA
    if query["documentType"] == "A44":
        return document(block(start, end, [40], currency="PLN"))
    value = 50 if kind == "B18" else {"A65": 900, "A69": 300, "A75": 280}[query["documentType"]]
    into, out = (f"<{way}BiddingZone_Domain.mRID/>" for way in ("in", "out"))
    drawn = [block(start, end, [7000], 60, "quantity", out)] if kind else []
    return document(block(start, end, [value], 60, "quantity", into if kind else out), *drawn)


def prices(*series):
    """A platform that has these series of prices, and nothing else."""
    first_page = lambda query: query["documentType"] == "A44" and query["offset"] == "0"  # noqa: E731
    return lambda _, query: document(*series) if first_page(query) else (200, NO_DATA)


def saved(tmp_path, **options):
    [folder] = (tmp_path / "data" / "raw").iterdir()
    return load(folder, **options)


def test_a_year_from_entsoe_has_every_hour(serve, tmp_path):
    spans = []
    serve(lambda path, query: spans.append(span(query)) or platform(path, query))
    assert main(["download", "PL", "2018"]) == 0
    assert max(end - start for start, end in spans) == pd.Timedelta(days=28)
    [file] = (tmp_path / "data" / "raw" / "pl-2018").iterdir()
    table, report = load(file)
    assert len(table) == 8760 and report.gaps.empty
    assert table.drop_duplicates().to_numpy().tolist() == [[40, 900, 300, 280]]
    assert table.attrs["currency"] == "PLN" and TOKEN not in file.read_text()


def test_the_server_refuses_a_local_month_as_the_platform_does(serve, monkeypatch, capsys):
    serve(platform)
    monkeypatch.setattr(transparency, "_LONGEST_QUERY", pd.Timedelta(days=31))
    assert main(["download", "PL", "2018"]) == 1
    assert "longer than one month" in capsys.readouterr().err


@pytest.mark.parametrize(
    "lacking, status, message",
    [
        (lambda query: query["periodStart"] > "201807", 1, r"solar_actual 5\d\.\d%.*--allow-gaps"),
        (lambda query: query["documentType"] == "A69", 1, r"solar_forecast 0\.0%"),
        (lambda query: True, 0, "reports no solar generation for PL"),
    ],
)
def test_solar_must_cover_the_year_unless_a_zone_has_none(serve, capsys, lacking, status, message):
    def reply(path, query):
        absent = query.get("psrType") == "B16" and lacking(query)
        return (200, NO_DATA) if absent else platform(path, query)

    serve(reply)
    assert main(["download", "PL", "2018"]) == status
    assert re.search(message, "".join(capsys.readouterr()))


SECOND = "<{0}>2</{0}>".format("classificationSequence_AttributeInstanceComponent.position")


@pytest.mark.parametrize("head", ["", SECOND])
def test_the_hourly_auction_is_never_mixed_with_the_other(serve, tmp_path, head):
    days = pd.date_range("2017-03-01", periods=3, tz="Europe/Berlin")
    other = [block(*days[i : i + 2], range(500, 596), 15, head=head) for i in (0, 1)]
    serve(prices(other[0], block(*days[:2], range(24)), other[1]))
    assert main(["download", "DE-AT-LU", "2017", "--allow-gaps"]) == 0
    assert [*saved(tmp_path)[0].price] == [*range(24)]


def test_quarter_hours_are_the_day_ahead_market_from_october_2025(serve, tmp_path):
    days = pd.date_range("2025-09-30", periods=3, tz="Europe/Berlin")
    other = block(*days[1:], [500], head=SECOND)
    serve(prices(block(*days[:2], range(24)), block(*days[1:], range(96), 15), other))
    assert main(["download", "NL", "2025", "--allow-gaps"]) == 0
    assert [*saved(tmp_path, step="15min")[0].price] == [*sorted([*range(24)] * 4), *range(96)]


def test_a_currency_that_changes_is_saved_and_never_mixed(serve, tmp_path, capsys):
    days = pd.date_range("2019-11-19", periods=3, tz="Europe/Warsaw")
    serve(prices(block(*days[:2], [200], currency="PLN"), block(*days[1:], [45])))
    assert main(["download", "PL", "2019", "--allow-gaps"]) == 0
    assert "The currency changes" in capsys.readouterr().out
    with pytest.raises(DataError, match=r"in PLN.*currency="):
        saved(tmp_path)
    for currency, day, price in (("PLN", days[0], 200), ("EUR", days[1], 45)):
        table, _ = saved(tmp_path, currency=currency)
        assert (table.index[0], [*table.price]) == (day, [price] * 24)
        assert table.attrs["currency"] == currency


@pytest.mark.parametrize("new", [True, False])
def test_offshore_wind_is_zero_before_it_is_built_but_a_gap_is_a_gap(serve, tmp_path, capsys, new):
    july = pd.Timestamp("2022-07-01", tz="Europe/Paris")
    built, earlier = (july, july + pd.Timedelta(days=400)), (july - pd.Timedelta(days=400), july)

    def reply(path, query):
        return platform(path, query, built if new or span(query)[1].year > 2021 else earlier)

    serve(reply)
    assert main(["download", "FR", "2022", "--allow-gaps"]) == 0
    wind = saved(tmp_path)[0].renewable_actual
    assert set(wind[wind.index < july].fillna(-1)) == {280 if new else -1}
    assert set(wind[july:][:2000]) == {330}
    assert ("offshore actual begins" in capsys.readouterr().out) == new


@pytest.mark.parametrize(
    "zone, year, message",
    [
        ("DE-LU", "2018", "1 October 2018.*--allow-gaps"),
        ("DE", "2017", "DE-AT-LU"),
        ("DE-AT-LU", "2019", "split"),
        ("GB", "2022", "June 2021"),
        ("IT-Souht", "2024", "IT-SOUTH"),
    ],
)
def test_what_a_zone_lacks_is_refused_unasked(serve, capsys, zone, year, message):
    requests = serve(platform)
    assert main(["download", zone, year]) == 1
    assert re.search(message, capsys.readouterr().err) and not requests


@pytest.mark.parametrize("zone", ["IT-South", "IT_SUD"])
def test_a_zone_goes_by_its_name_or_its_code(serve, capsys, zone):
    asked = []
    serve(lambda _, query: asked.append(query["in_Domain"]) or (400, "<text>Too long.</text>"))
    assert main(["download", zone, "2024"]) == 1
    assert asked == [entsoe.Area.IT_SUD.code] and "HTTP 400: Too long." in capsys.readouterr().err


@pytest.mark.parametrize(
    "status, message, tries",
    [
        (401, "ENTSOE_API_KEY", 1),
        (400, "HTTP 400: Refused", 1),
        (503, "busy", 5),
        (0, "timed out", 5),
    ],
)
def test_failures_are_bounded_and_never_show_the_token(
    serve, tmp_path, capfd, caplog, monkeypatch, status, message, tries
):
    def reply(_, query):
        threading.Event().wait(0 if status else 1.5)
        return status, f"<text>Refused {query}</text>"

    requests = serve(reply)
    monkeypatch.setattr(download, "TIMEOUT", 30 if status else 0.3)
    caplog.set_level(logging.DEBUG)
    assert main(["download", "NL", "2024"]) == 1
    shown = "".join(capfd.readouterr()) + caplog.text
    assert message in shown and TOKEN not in shown
    assert len(requests) == tries and not [*tmp_path.iterdir()]


def test_a_missing_token_is_named(serve, monkeypatch, capsys):
    monkeypatch.delenv("ENTSOE_API_KEY")
    assert main(["download", "NL", "2024"]) == 1
    assert "ENTSOE_API_KEY" in capsys.readouterr().err


def recorded(real, **files):
    """Answers each document type with a recorded reply, and the rest with the recorded refusal."""

    def reply(_, query):
        wanted = query["periodStart"] < "202410060000" and query["periodEnd"] > "202409020000"
        wanted &= query.get("offset", "0") == "0"
        name = files.get(query["documentType"]) if wanted else None
        [file] = (real / "market-data" / "api-replies").glob(f"{name or 'load61_d'}*")
        # The platform sends only the production type that is asked for.
        other = rf"(?s)<TimeSeries>(?:(?!</TimeSeries>).)*<psrType>(?!{query.get('psrType')}).*?"
        return 200, re.sub(other + "</TimeSeries>", "", file.read_text())

    return reply


def test_a_recorded_dutch_day(serve, real, tmp_path):
    serve(recorded(real, A44="market", A65="load_61a", A69="generation_141", A75="generation_161"))
    assert main(["download", "NL", "2024"]) == 1  # one day is too little of a year
    assert main(["download", "NL", "2024", "--allow-gaps"]) == 0
    table, _ = load(tmp_path / "data" / "raw" / "nl-2024")
    assert table.dropna().shape == (24, 4) and str(table.index[0]) == "2024-09-02 00:00:00+02:00"
    replies = real / "market-data" / "api-replies"
    for series, name in (("price", "market*"), ("demand", "load_61a*")):
        found = re.findall(r"(?:amount|quantity)>([\d.]+)", next(replies.glob(name)).read_text())
        assert table[series].mean() == approx(pd.Series(found, dtype=float).mean())


@pytest.mark.parametrize("zone, name, hours", [("BE", "BE_60M", 72), ("DE-LU", "DE_60M", 48)])
def test_recorded_prices_of_mixed_steps(serve, real, tmp_path, zone, name, hours):
    serve(recorded(real, A44=name))
    assert main(["download", zone, "2024", "--source", "entsoe", "--allow-gaps"]) == 0
    # The first series is the day-ahead auction. Each of its points starts an hour.
    [file] = (real / "market-data" / "api-replies").glob(f"{name}*")
    right = []
    for period in file.read_text().split("</TimeSeries>")[0].split("<Period>")[1:]:
        points = re.findall(r"(?s)<position>(\d+).*?amount>([-\d.]+)", period)
        per_hour = 4 if "PT15M" in period else 1
        day = pd.Series({(int(at) - 1) / per_hour: float(price) for at, price in points})
        right += [*day.reindex(range(24)).ffill()]
    assert len(right) == hours and [*saved(tmp_path)[0].price] == right
