"""Real exports and other solvers' costs. They cannot be shipped, so these tests may skip."""

import csv
import json
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps.horizons import joined
from rps_io.read import load
from tests.physics import adaptive_cover, assert_physical

SETS = {
    "de-2019": "DE-LU",
    "dk1-2023-2024": "DK1",
    "de-2022h1": "DE-LU",
    "no1-2025": "NO1",
    "nl-one-day": "NL",
}


def expected_table(real, name):
    table = pd.read_csv(real / "market-data" / "expected" / f"{name}.csv", index_col=0)
    return table.set_axis(pd.to_datetime(table.index, utc=True)).dropna(axis=1, how="all")


@pytest.mark.parametrize("name", SETS)
def test_each_set_gives_its_expected_table(real, name):
    table, report = load(real / "market-data" / name, SETS[name])
    expected, table = expected_table(real, name), table.tz_convert("UTC")
    assert [*table] == [*expected]
    assert table.dropna(how="all").index.difference(expected.index).empty
    for series in expected:
        ours, known = table[series].reindex(expected.index), expected[series].notna()
        assert np.abs(ours - expected[series])[known].to_numpy().max() < 1e-3
        # The expected tables have nothing filled in, so what we have beyond them must be reported.
        filled = report.gaps.query("what == 'interpolated' and series.str.startswith(@series)")
        assert ours[~known].count() <= (np.ceil(filled["hours"]) + 1).sum()


def test_a_set_with_no_forecast(real):
    table, _ = load(real / "market-data" / "be-2018", "BE")
    assert [*table] == ["price", "demand", "renewable_actual"] and len(table) == 8760
    gappy = table.renewable_actual.isna()
    assert 700 < gappy.sum() <= 837  # the file's empty offshore cells, less the short gaps
    with pytest.warns(UserWarning, match="actual generation.*left out"):
        assert len(rps.daily_horizons(table)) == 365 - len({*table.index.date[gappy]})


@pytest.mark.parametrize("zone", ["DE-LU", "DE"])
def test_ten_years_of_weather_with_no_price_or_demand(real, zone):
    folder = real / "market-data" / "de-weather-2015-2024"
    table, report = load(folder, zone, solar="separate")
    plain = pd.read_csv(next(folder.glob("*.csv")), index_col=0)
    assert [*table] == ["renewable_actual", "solar_actual"] and report.gaps.empty
    assert table.index[0] == pd.Timestamp("2015", tz="Europe/Berlin") and len(table) == 87_672
    assert np.allclose(table, plain, rtol=1e-12)


@pytest.fixture(scope="module")
def german_days(real):
    market = expected_table(real, "de-2019").tz_convert("Europe/Berlin")
    return rps.daily_horizons(market.assign(renewable_forecast=3 * market.renewable_forecast))


def cases(real, name):
    return pd.read_csv(real / "cases" / name, converters={"date": date.fromisoformat})


@pytest.mark.parametrize("method", ["fbs", "closed_form"])
@pytest.mark.parametrize("rule", ["exact", "at_least"])
def test_the_papers_model_on_real_days(real, german_days, rule, method):
    table = cases(real, "paper-model.csv")
    days = {day: german_days[day] for day in table["date"]}
    curves = rps.cost_curves(days, table["alpha"], rule=rule, method=method)
    for case in table.itertuples():
        key = case.date, case.alpha
        cost = np.inf if key in curves.infeasible else curves[key](case.beta_mwh)
        assert cost == approx(getattr(case, f"cost_{rule}"), rel=0, abs=1e-8 * days[key[0]].bill)


def test_the_battery_matches_pypsa(real, german_days):
    for case in cases(real, "battery-pypsa.csv").to_dict("records"):
        day, alpha, beta = german_days[case.pop("date")], case.pop("alpha"), case.pop("beta_mwh")
        right = approx(case.pop("cost_at_least"), rel=0, abs=1e-7 * day.bill)
        storage = rps.Storage(**{name: value for name, value in case.items() if pd.notna(value)})
        how = {"rule": "purchase_cap", "storage": storage}
        assert rps.dispatch(day, alpha, beta, **how).cost == right
        assert rps.cost_curve(day, alpha, **how)(beta) == right


def site_cases(real, german_days):
    """Each row's horizon, target, size, keywords and cost."""
    for case in cases(real, "site-model.csv").itertuples():
        own = {d: h for d, h in german_days.items() if case.first <= str(d) <= case.last}
        [horizon] = joined(own, "all").values()
        limit, charge, fee = np.nan_to_num([case.export_limit, case.demand_charge, case.export_fee])
        horizon = replace(
            horizon, export_limit=limit, demand_charge=charge, export_price=horizon.price - fee
        )
        how = {"rule": case.rule, "storage": rps.Storage(**json.loads(case.storage))}
        how["penalty"] = None if np.isnan(case.penalty) else case.penalty
        yield horizon, case.alpha, case.beta, how, case.cost


@pytest.mark.parametrize("solver", ["clarabel", "highs"])
def test_the_site_model_on_real_days_and_weeks(real, german_days, solver):
    short = [case for case in site_cases(real, german_days) if len(case[0]) < 200]
    assert len(short) == 82
    for horizon, alpha, beta, how, cost in short:
        right = approx(cost, rel=0, abs=1e-7 * horizon.bill)
        plan = rps.dispatch(horizon, alpha, beta, solver=solver, **how)
        assert plan.cost == right
        assert_physical(plan, horizon, alpha, beta, how["storage"], how["rule"], how["penalty"])
        if solver == "highs" or len(horizon) < 30:
            assert rps.cost_curve(horizon, alpha, solver=solver, **how)(beta) == right


def test_the_closed_form_on_a_real_year(real, german_days):
    years = [case for case in site_cases(real, german_days) if len(case[0]) == 8760]
    assert len(years) == 21
    for year, alpha, beta, how, cost in years:
        curve = rps.cost_curve(year, alpha, method="closed_form", **how)
        assert curve(beta) == approx(cost, rel=0, abs=1e-9 * year.bill)
    for solver, (year, alpha, beta, how, cost) in {
        "highs": years[13],
        "clarabel": years[-1],
    }.items():
        plan = rps.dispatch(year, alpha, beta, solver=solver, **how)
        assert plan.cost == approx(cost, rel=0, abs=1e-7 * year.bill)
        assert_physical(plan, year, alpha, beta, how["storage"], how["rule"], how["penalty"])


def plain_numbers(file, column, delimiter=",", german=False, where=""):
    """A column's numbers in file order, read with no help from rps."""
    lines = file.read_text(encoding="utf-8-sig").splitlines()[1:]
    cells = [
        row[column] for row in csv.reader((x for x in lines if where in x), delimiter=delimiter)
    ]
    cells = [cell.replace(".", "").replace(",", ".") if german else cell for cell in cells]
    return pd.to_numeric(pd.Series(cells), errors="coerce")


SMARD = {"delimiter": ";", "german": True}
# The file, its zone and step, a series, and where a plain CSV reader finds that series' parts.
SINGLES = [
    ("DA_DE_2018.csv", None, "1h", "price", [1], {}),
    ("DA_DE_Q_2018.csv", None, "15min", "price", [1], {}),
    ("GUI_ENERGY*", None, "15min", "price", [3], {"where": "Sequence 1"}),
    ("GUI_TOTAL*", None, "15min", "demand", [2], {}),
    ("Generation Forecasts - *", None, "15min", "renewable_forecast", [3, 4], {}),
    ("Day-ahead*(1).csv", None, "1h", "price", [1], {}),
    ("Gro_*", "DK1", "1h", "price", [6], SMARD),
    ("Prognostizierte*", None, "1h", "renewable_forecast", [4, 5], SMARD),
    ("ENTSOE-2025_10*", "DK1", "15min", "price", [9], {"delimiter": "\t", "where": "\tDK1\t"}),
    ("time_series*", "DE", "1h", "renewable_actual", [11, 14], {}),
]


@pytest.mark.parametrize("name, zone, step, series, columns, how", SINGLES)
def test_single_files_match_a_plain_reading(real, name, zone, step, series, columns, how):
    [file] = (real / "market-data" / "singles").glob(name)
    plain = sum(plain_numbers(file, column, **how) for column in columns).dropna()
    table, report = load(file, zone, step=step)
    ours = table[series].dropna()
    for gap in report.gaps.query(
        "what == 'interpolated' and series.str.startswith(@series)"
    ).values:
        ours = ours[(ours.index < gap[1]) | (ours.index >= gap[1] + pd.Timedelta(hours=gap[2]))]
    assert np.allclose(np.sort(ours), np.sort(plain), rtol=1e-12)


@pytest.mark.parametrize(
    "name, series, parts",
    [
        ("loads.csv", "demand", "Actual"),
        ("wind_solar_forecast.csv", "renewable_forecast", "Wind"),
        ("actual_wind_solar.csv", "renewable_actual", "Wind"),
    ],
)
def test_frames_from_entsoe_py_match_hourly_means(real, name, series, parts):
    file = real / "market-data" / "singles" / name
    frame = pd.read_csv(file, index_col=0).filter(like=parts)
    hours = frame.set_axis(pd.to_datetime(frame.index, utc=True)).resample("1h")
    whole = hours.count().isin([1, 4]).all(axis=1) & (hours.size() == hours.count().min(axis=1))
    ours = load(file)[0][series].tz_convert("UTC").reindex(whole.index[whole])
    agree = np.isclose(ours, hours.mean().sum(axis=1)[whole])
    assert whole.sum() > 5000 and agree.all()


@pytest.mark.parametrize(
    "name, options, series",
    [
        ("AGGREGATED*", {}, "renewable_actual"),
        ("*2025 - DK1.csv", {}, "renewable_forecast"),
        ("ENTSOE-2025_*", {"zone": "DK1"}, "price"),
        ("generation_BE.csv", {}, "renewable_actual"),
        ("day_ahead_prices.csv", {"zone": "DK1", "columns": {"0": "price"}}, "price"),
    ],
)
def test_the_other_single_files_give_their_series_at_either_step(real, name, options, series):
    files = sorted((real / "market-data" / "singles").glob(name))
    hourly, fine = (load(files, step=step, **options)[0] for step in ("1h", "15min"))
    assert [*hourly] == [series] and hourly[series].count() >= 12
    means = fine[series].resample("1h").mean()[hourly[series].notna()]
    assert np.allclose(means, hourly[series].dropna())


@pytest.mark.parametrize(
    "name, message",
    [("DA_DE_*", "disagree"), ("*.xlsx", "CSV"), ("ENTSOE-*", "zone="), ("day_a*", "columns=")],
)
def test_single_files_that_must_be_refused(real, name, message):
    with pytest.raises(rps.DataError, match=message):
        load(sorted((real / "market-data" / "singles").glob(name)))


@pytest.mark.parametrize("q", [0.7, 0.9])
def test_the_adaptive_reserve_keeps_its_promise_in_west_denmark(real, q):
    """The first half of 2024 needs next to no reserve for 70 %, and the second half does."""
    table = expected_table(real, "dk1-2023-2024").tz_convert("Europe/Copenhagen").loc["2024"]
    errors = (table["renewable_forecast"] - table["renewable_actual"]).dropna()
    days = [day.to_numpy() for _, day in errors.groupby(errors.index.date)]
    assert adaptive_cover(days[:183], days[183:], q) == approx(q, abs=0.02)
