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

from rps.cli import main
from rps.market import download
from rps.market.read import load

entsoe = pytest.importorskip("entsoe")
TOKEN = "made-up-token-123"
NO_DATA = "<Reason><text>No matching data found</text></Reason>"


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts a server that answers with `reply(path, query)`, and returns its list of requests."""
    requests, replies = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            requests.append(url.path)
            status, text = replies[0](url.path, dict(parse_qsl(url.query)))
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


def platform(_, query):
    """Made-up documents in the platform's form. There is no offshore wind."""
    kind = query.get("psrType")
    if query.get("offset", "0") != "0" or kind == "B18":
        return 200, NO_DATA
    start, end = (pd.to_datetime(query[f"period{edge}"]) for edge in ("Start", "End"))
    value = {"A44": 40, "A65": 900, "A69": 300, "A75": 280}[query["documentType"]]
    tag = "price.amount" if query["documentType"] == "A44" else "quantity"
    # Under curve type A03, one point holds until the period ends.
    return 200, (
        "<Document><TimeSeries><currency_Unit.name>PLN</currency_Unit.name>"
        "<inBiddingZone_Domain.mRID>x</inBiddingZone_Domain.mRID><curveType>A03</curveType>"
        f"<MktPSRType><psrType>{kind}</psrType></MktPSRType><Period><timeInterval>"
        f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT60M</resolution><Point><position>1</position><{tag}>{value}</{tag}></Point>"
        "</Period></TimeSeries></Document>"
    )


def test_a_year_from_entsoe(serve, tmp_path):
    serve(platform)
    assert main(["download", "PL", "2018"]) == 0
    [file] = (tmp_path / "data" / "raw" / "pl-2018").iterdir()
    table, _ = load(file)
    assert len(table) == 8760 and table.drop_duplicates().to_numpy().tolist() == [
        [40, 900, 300, 280]
    ]
    assert table.attrs["currency"] == "PLN" and TOKEN not in file.read_text()


@pytest.mark.parametrize(
    "status, message, tries",
    [(401, "ENTSOE_API_KEY", 1), (400, "HTTP 400", 1), (503, "busy", 5), (0, "timed out", 5)],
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
    [folder] = (tmp_path / "data" / "raw").iterdir()
    assert load(folder)[0].price.count() == hours
