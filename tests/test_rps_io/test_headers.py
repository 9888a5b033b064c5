"""Headers and spacings that could be misread without a sound."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps_io.read import load

HOURS = pd.date_range("2024-06-01", periods=3, freq="h", tz="UTC")
NAIVE = HOURS.tz_localize(None)


def read(columns, times=HOURS, time="time", **options):
    return load(pd.DataFrame({time: times, **columns}), **options)


@pytest.mark.parametrize(
    ("header", "value", "currency"),
    [
        ("price [c€/kWh]", 100, "EUR"),
        ("price [ct/kWh]", 100, "EUR"),
        ("price [EURct/kWh]", 100, "EUR"),
        ("price [snt/kWh]", 100, "EUR"),
        ("price_eurocent_per_kwh", 100, "EUR"),
        ("price [GBp/kWh]", 100, "GBP"),
        ("price (p/kWh)", 100, "GBP"),
        ("price [Rp./kWh]", 100, "CHF"),
        ("price [DKK øre/kWh]", 100, "DKK"),
        ("price [GBP/kWh]", 10_000, "GBP"),
        ("price [ZAR/MWh]", 10, "ZAR"),
        ("SpotPriceDKK", 10, "DKK"),
        ("Price [Currency/MWh]", 10, "EUR"),
    ],
)
def test_price_units(header, value, currency):
    table, _ = read({header: 10})
    assert (table["price"].iloc[0], table.attrs["currency"]) == (approx(value), currency)


@pytest.mark.parametrize(
    ("headers", "megawatts"),
    [
        (["load", "load [MW]", "LoadMW", "load (MWh/h)", "load W [MW]"], 400),
        (["load [kWel]", "load [kW/h]", "load [kWh/h]", "loadkW", "load in kilowatts"], 0.4),
        (["load [kWh]", "demandkWh", "load_kwh"], 0.8),
        (["load [W]", "load in Watt", "load (W)"], 0.0004),
        (["load (GWh/h)"], 400_000),
    ],
)
def test_power_units(headers, megawatts):
    halves = pd.date_range(HOURS[0], periods=4, freq="30min")
    for header in headers:
        assert read({header: 400}, halves)[0]["demand"].tolist() == approx([megawatts] * 2), header


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("load [kVA]", "demand"),
        ("load_W", "demand"),
        ("wind forecast [km/h]", "renewable_forecast"),
        ("wind_forecast (p.u.)", "renewable_forecast"),
        ("price [bani/kWh]", "price"),
    ],
)
def test_a_unit_that_is_not_understood_is_never_guessed(header, series):
    with pytest.raises(rps.DataError, match="no values"):
        read({header: 1})
    with pytest.raises(rps.DataError, match="not understood"):
        load(pd.DataFrame({header: 1}, HOURS), columns={header: series})


def test_a_column_of_units_is_converted_or_refused():
    assert read({"load": 400, "unit": "MW"})[0]["demand"].iloc[0] == 400
    assert read({"load": 400, "unit": "kW"})[0]["demand"].iloc[0] == approx(0.4)
    with pytest.raises(rps.DataError, match="line 1, column 'unit'"):
        read({"load": 400, "unit": "kVA"})
    with pytest.raises(rps.DataError, match="line 3, column 'unit'"):
        read({"load": 400, "unit": ["kW", "kW", "MW"]})


@pytest.mark.parametrize("header", ["CO2 [g/kWh]", "load_fcst", "Net load", "is_peak_load"])
def test_lookalike_columns_are_left_and_listed(header):
    table, report = read({"wind_actual": 1, header: 2})
    assert [*table] == ["renewable_actual"] and header in str(report)


@pytest.mark.parametrize("name", ["load_forecast", "intraday_prices", "imbalance prices"])
def test_a_files_name_can_rule_it_out(name, tmp_path):
    pd.DataFrame({"load" if "load" in name else "price": 1}, HOURS).to_csv(tmp_path / f"{name}.csv")
    pd.DataFrame({"wind_actual": 1}, HOURS).to_csv(tmp_path / "wind.csv")
    (tmp_path / "gas.csv").write_text("date,price\n2024-06-01,30\n2024-06-02,31\n")
    table, report = load(tmp_path)
    assert [*table] == ["renewable_actual"] and len(report.passed_over) == 2


@pytest.mark.parametrize("header", ["Actual Total Load [MW] - Germany (DE)", "load_DE", "DE load"])
def test_another_countrys_column_is_not_taken(header):
    assert read({header: 5}, zone="DE-LU")[0]["demand"].iloc[0] == 5
    with pytest.raises(rps.DataError, match="it is for DE, not DK1"):
        read({header: 5}, zone="DK1")


def test_camel_case_headers():
    late = NAIVE + pd.Timedelta("2h")
    rows = {"HourUTC": NAIVE, "HourDK": late, "PriceArea": "DK1", "SpotPriceEUR": 7}
    frame = pd.concat(
        [pd.DataFrame(rows), pd.DataFrame(rows | {"PriceArea": "DK2", "SpotPriceEUR": 9})]
    )
    table, _ = load(frame, "DK1")
    assert table.index[0] == HOURS[0] and set(table["price"]) == {7}
    table, _ = read({"startTime": HOURS, "load": 1}, HOURS + pd.Timedelta("1h"), "endTime")
    assert table.index[0] == HOURS[0]


@pytest.mark.parametrize("offset", ["UTC-5", "UTC-0500", "UTC−5", "GMT-05:00"])
def test_an_offset_in_the_header(offset):
    table, _ = read({"load": 1}, NAIVE, f"time ({offset})")
    assert table.index[0] == HOURS[0] + pd.Timedelta("5h")


def test_a_header_that_overrules_timezone_is_noted():
    _, report = read({"load": 1}, NAIVE, "time (CET)", timezone="Etc/GMT-1")
    assert "timezone= is not used" in report.notes[0]
    table, _ = read({"load": 1}, NAIVE, "time (UTC-03:30)")
    assert table.index[0] == HOURS[0] + pd.Timedelta("3.5h")


def test_times_that_end_a_step_are_refused():
    with pytest.raises(rps.DataError, match="end of a step"):
        load(pd.DataFrame({"Hour Ending": HOURS, "load": 1}), columns={"Hour Ending": "time"})
    with pytest.raises(rps.DataError, match="end of a step"):
        read({"load": 1}, [f"2024-06-01 {hour}:00" for hour in range(1, 25)], timezone="UTC")


def test_a_two_digit_year_that_may_come_first_is_refused():
    table, _ = read({"load": 1}, ["13-06-24 23:00", "14-06-24 00:00"], timezone="UTC")
    assert table.index[0] == pd.Timestamp("2024-06-13 23:00Z")
    with pytest.raises(rps.DataError, match="year could come first"):
        read({"load": 1}, ["24-06-13 23:00", "24-06-14 00:00"], timezone="UTC")


def test_gaps_close_together_are_not_a_longer_step():
    energy = np.full(12, 100.0)
    energy[[5, 7]] = np.nan
    table, report = read({"load [kWh]": energy}, pd.date_range(HOURS[0], periods=12, freq="30min"))
    assert table["demand"].tolist() == approx([0.2] * 6)
    assert report.gaps["what"].tolist() == ["interpolated"] * 2


def test_a_change_of_step_that_is_inferred_is_noted():
    times = HOURS.append(pd.date_range("2024-06-01 03:00", periods=8, freq="15min", tz="UTC"))
    table, report = read({"load [MWh]": [4] * 3 + [1] * 8}, times)
    assert set(table["demand"]) == {4} and "from 60 to 15 min" in report.notes[0]


def test_one_part_of_wind_beside_a_total_is_noted():
    total = pd.DataFrame({"wind_forecast": 15}, HOURS)
    part = pd.DataFrame({"wind_offshore_forecast": 5}, HOURS + pd.Timedelta("3h"))
    assert "no onshore is reported" in load([total, part])[1].notes[0]


def test_units_in_a_second_row(tmp_path):
    lines = ["time,Load,Auction (DE-LU)", ",Power (kW),Price (EUR/MWh)"]
    (tmp_path / "a.csv").write_text("\n".join(lines + [f"{time},400,9" for time in HOURS]))
    assert load(tmp_path)[0].iloc[0].to_dict() == approx({"price": 9, "demand": 0.4})


@pytest.mark.parametrize(
    "header",
    [
        "Price Version",
        "LOAD_TYPE",
        "gas price",
        "Price cap [EUR/MWh]",
        "Load shed [MW]",
        "max load",
    ],
)
def test_a_column_that_only_mentions_a_series_is_not_it(header):
    with pytest.raises(rps.DataError, match=r"no values.*--describe"):
        read({header: [3.5, 4, 5]})
    table, _ = read({header: 1, "price": 45, "load": 900})
    assert table.iloc[0].tolist() == [45, 900]


def test_an_unknown_word_after_price_needs_other_evidence():
    for columns in ({"price batch": 1}, {"price batch": [11, 12, 13], "LBMP": 45.5}):
        with pytest.raises(rps.DataError, match=r"'price batch': it is not certain.*columns="):
            read(columns)
    table, report = read({"price north": [11, 12, 13], "temperature": 20})
    assert [*table.price] == [11, 12, 13] and "is taken as the price" in report.notes[0]
    for header in ("Price north [EUR/MWh]", "Hourly spot price", "price incl. losses", "price_eur"):
        assert read({header: 7, "value": 20})[0].price.iloc[0] == 7


@pytest.mark.parametrize("other", [[5, 6, 8], [np.nan, np.nan, 8]])
def test_two_candidates_are_never_spliced(other):
    with pytest.raises(rps.DataError, match=r"'north load'.*'south load'.*--describe"):
        read({"north load": [4, 6, np.nan], "south load": other})


@pytest.mark.parametrize("header", ["SETTLEMENTDATE", "INTERVALENDTIME_GMT", "Endzeit", "time_to"])
def test_any_header_that_says_end_is_refused(header):
    with pytest.raises(rps.DataError, match=r"end of a step.*stamps: end"):
        read({"load": 1}, NAIVE, header, timezone="UTC")


def test_hours_at_a_half_hour_offset_are_not_averaged():
    times = [f"2024-06-01 0{hour}:00+05:30" for hour in range(3)]
    table, _ = read({"price": [10, 90, 20]}, times)
    assert [*table.price] == [10, 90, 20] and table.index[0] == pd.Timestamp(times[0])


def test_steps_that_straddle_the_tables_are_noted():
    table, report = read({"load": [10, 90, 20]}, HOURS + pd.Timedelta("30min"))
    assert [*table.demand.dropna()] == [50, 55] and "straddle" in report.notes[0]


def test_a_zone_in_the_header_must_fit_the_time_zone():
    with pytest.raises(rps.DataError, match="says EST, but America/New_York has another offset"):
        read({"load": 1}, NAIVE, "time (EST)", timezone="America/New_York")


@pytest.mark.parametrize("sign, currency", [("C$", "CAD"), ("A$", "AUD"), ("$", "USD")])
def test_dollars(sign, currency):
    table, _ = read({f"price [{sign}/MWh]": 80})
    assert (table.price.iloc[0], table.attrs["currency"]) == (80, currency)


def test_a_unit_in_a_comment(tmp_path):
    lines = ["# demand in kW", "time,demand", *(f"{time},500" for time in HOURS)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert set(load(tmp_path)[0].demand) == {0.5}


def test_maine_is_not_montenegro_and_days_in_utc_are_noted():
    table, _ = read({"zone": "ME", "load": 1}, NAIVE, timezone="America/New_York")
    assert str(table.index.tz) == "America/New_York"
    table, report = read({"zone": "ME", "price [USD/MWh]": 1})
    assert str(table.index.tz) == "UTC" and "Days are cut in UTC" in report.notes[-1]
