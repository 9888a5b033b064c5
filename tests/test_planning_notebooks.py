"""Notebooks 12 to 15 on small synthetic sites, whose answers are worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from rps.study import Skipped, Study
from rps.study.site import SiteStudy, kind_of
from tests.cells import cell_with, run_cells

pytestmark = pytest.mark.slow
FORTNIGHT = pd.date_range("2023-06-01", periods=14 * 24, freq="h", tz="UTC", name="time")
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "discount_rate": 0, "export_share": 0}
A_MWH_AN_HOUR = 150_000 * (1 / 15 + 0.025) / 8760  # what the battery costs with no interest
QUICK = {"portfolio_targets": [0.9], "cost_factors": []}


@pytest.fixture(autouse=True)
def one_process(monkeypatch):
    monkeypatch.setenv("RPS_JOBS", "1")


def site(folder, sources, price=10.0, times=FORTNIGHT):
    """The parameters of a flat 1 MW, with results saved in `folder`."""
    table = pd.DataFrame({"price [EUR/MWh]": price, "demand [MW]": 1.0, **sources}, times)
    table.to_csv(folder / "synthetic.csv")
    return {"data": str(folder / "synthetic.csv"), "output": str(folder)}


def said(folder):
    return "".join(record.read_text(encoding="utf-8") for record in folder.glob("*.jsonl"))


def test_12_on_a_countrys_data(real):
    """In MW as published, at a peak of 77 GW."""
    germany = {"data": str(real / "market-data" / "de-2019"), "zone": "DE-LU"}
    germany |= {"start": "2019-01-01", "end": "2019-12-31"}
    cells = run_cells("12", germany, until="def optimum")
    cases = pd.read_csv(real / "cases" / "portfolio.csv", index_col=[0, 1, 2]).sort_index()
    for options in ("wind", "wind + solar + battery"):
        found = cells["optimum"](options, 0.9, "hourly", 1)
        expected = cases.loc["de-2019", options, 0.9]
        expected[["energy", "power"]] *= cells["study"].peak / 10
        assert found["cost"] == approx(expected["cost"], rel=1e-3)
        assert [found[name] for name in expected.index] == approx([*expected], rel=1e-2)


@pytest.mark.parametrize("matching", ["hourly", "certificates"])
def test_12_meets_its_targets_with_no_export_and_no_burning(matching):
    """A cheap battery with high losses, which would gladly burn wind if that counted."""
    parameters = {"start": "2019-06-01", "end": "2019-06-14", "export_share": 0, "wear_cost": 0.01}
    parameters |= {"charge_efficiency": 0.7, "capital_cost": 10, "power_cost": 10}
    cells = run_cells("12", parameters, until="def optimum")
    portfolio = cells["build"]("wind + solar + battery", 0.9, matching)
    reached = cells["audit"](portfolio, portfolio.cheapest().sizes)
    if matching == "certificates":  # with no export, all that is not bought
        assert portfolio.grid.value.sum() / cells["demand"].sum() == approx(0.1)
    share = "matched hourly (%)" if matching == "hourly" else "by certificates (%)"
    assert reached[share] == approx(90, abs=1e-3)


def test_12_with_only_a_solar_forecast(tmp_path):
    """Sun for half of the day. The 90 % take 9.6 MWh each night, at 0.8 MW."""
    parameters = site(tmp_path, {"solar forecast [MW]": FORTNIGHT.hour // 12}) | IDEAL
    cells = run_cells("12", parameters | {"portfolio_targets": [0.5, 0.9], "cost_factors": [2]})

    capital = (9.6 + 0.8) * A_MWH_AN_HOUR
    with_battery = 0.9 * 50 + 0.1 * 10 + 0.4 * 2 + capital
    table = pd.read_csv(tmp_path / "portfolio.csv", index_col=["options", "alpha"])
    assert [*table] == ["cost", "wind", "solar", "energy", "power"]
    assert [*table.loc["solar", "cost"]] == approx([10, 30, np.inf])
    assert [*table.loc["solar + battery", 0.9]] == approx([with_battery, 0, 0.9, 9.6, 0.8], 1e-4)
    next_mwh = cells["optima"].loc[("solar + battery", 0.9), "next MWh"]
    assert next_mwh == round(50 - 10 + 2 + capital / 0.4, 2)
    assert cells["what_if"].loc[2, "standard's cost"] == round(with_battery + capital - 10, 2)
    assert cells["curves"]["solar"].index[-1] == approx(0.5)
    assert [*cells["curves"]["solar + battery"].iloc[[0, -1]]] == approx([10, with_battery])
    assert [*cells["foresight"].loc["solar + battery"]] == approx([with_battery, with_battery, 0])
    assert [*cells["spread"].loc["solar + battery"]] == [50, 50, 0, 0]  # each night hour has 80 %
    assert [*cells["plants"].loc["solar"]] == ["solar", approx(1.8), approx(0.9 * 336), approx(1.8)]

    text = said(tmp_path)
    assert "Only 14 days are used. Plants are paid only" in text.splitlines()[1]
    for words in (
        "its forecast stands in",
        "one source",
        "cannot be reached",
        "9.6 MWh and 0.8 MW",
        f"costs {with_battery:.2f} EUR/MWh, of which the standard adds {with_battery - 10:.2f}",
    ):
        assert words in text
    assert " nan" not in text and " inf " not in text.replace("; inf if", "")
    assert "MWh a year" not in text
    with pytest.raises(Skipped, match="needs 14 whole days"):
        run_cells("12", parameters | {"end": "2023-06-13"})


def test_12_draws_its_curve_per_mwh_of_the_steps_that_fill_a_mean(tmp_path):
    """Means of 100 hours use 300 of the 336. The wind is steady, so 90 % cost 0.9 × 60 + 1."""
    parameters = site(tmp_path, {"wind actual [MW]": 1.0}) | QUICK | {"curve_hours": 100}
    curve = run_cells("12", parameters, until="def trace")["curves"]["wind + battery"]
    assert [*curve.iloc[[0, -1]]] == approx([10, 55])


def test_12_reports_what_the_export_limit_wastes(tmp_path):
    """Sun of 1 unit for 12 hours, and of 3 for the rest.

    A MWh in the weak hours costs 4 × 50, and saves 250 or sells for 240. So they are filled to the
    1.5 MW that can be used or sold, and the strong hours offer 4.5 MW for the same 1.5.
    """
    parameters = site(tmp_path, {"solar actual [MW]": 1 + 2 * (FORTNIGHT.hour // 12)}, price=250.0)
    cells = run_cells("12", parameters | QUICK | {"capital_cost": 1e4}, until="optima = ")
    built = cells["optima"].loc["solar + battery", 0.9]
    assert [*built[["solar", "energy", "unused (%)", "solar (MW)"]]] == approx([3, 0, 50, 4.5])
    assert "looks like a tariff" in said(tmp_path)


def test_12_with_unlabelled_sun_free_power_and_a_target_of_100(tmp_path):
    sun = ((FORTNIGHT.hour >= 8) & (FORTNIGHT.hour < 20)).astype(float)
    parameters = site(tmp_path, {"renewable_actual [MW]": sun}, price=250.0)
    parameters |= {"solar_cost": 90, "power_cost": 0, "export_share": 0}
    cells = run_cells("12", parameters, until="def optimum")
    assert "renewables, priced as solar, at 90" in cells["study"].assumptions
    for alpha, next_mwh in [(0.9, 0), (1.0, np.nan)]:
        found = cells["optimum"]("renewables + battery", alpha, "hourly", 1)
        assert [found["wind"], found["solar"], found["power"]] == approx([0, 1.054, 1.108])
        assert found["next MWh"] == approx(next_mwh, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    "name, dark, kind",
    [
        ("solar farm", False, "solar"),
        ("Rooftop PV", False, "solar"),
        ("renewables", True, "solar"),
        ("renewables", False, "wind"),
        ("wind and solar", False, "wind"),
        ("wind farm", False, "wind"),
        ("power", False, "wind"),
        ("power", True, "solar"),
    ],
)
def test_which_sources_are_priced_as_solar(name, dark, kind):
    output = np.where(dark & (FORTNIGHT.hour >= 6) & (FORTNIGHT.hour < 14), 1e-4, 1.0)
    assert kind_of(pd.Series(output, FORTNIGHT, name=name)) == kind


def test_12_says_that_two_years_are_pooled(tmp_path):
    """A steady wind of 1 in the first year and 0.5 in the second. 75 % are 100 % and 50 %."""
    times = pd.date_range("2021", "2023", freq="h", tz="UTC", name="time", inclusive="left")
    parameters = site(
        tmp_path, {"wind actual [MW]": np.where(times.year == 2021, 1, 0.5)}, 10, times
    )
    cells = run_cells("12", parameters | IDEAL, until="def optimum")
    assert "pooled into one target" in said(tmp_path) and "Notebook 13" in said(tmp_path)

    (portfolio := cells["build"]("wind", 0.75)).cheapest()
    reached = pd.DataFrame({"wind": cells["served"](portfolio)}, cells["study"].times)
    cells |= {"reached": reached, "everything": "wind", "main_target": 0.75}
    exec(cell_with("12", "portfolio_years"), cells)
    assert "75 % is 100.0 % in 2021, 50.0 % in 2022" in said(tmp_path)


def test_12_gives_a_homes_unserved_energy_and_speaks_of_quarter_hours(tmp_path):
    """1 W is short in one quarter-hour, since the rule never charges from the grid."""
    times = pd.date_range("2023-06-01", periods=14 * 96, freq="15min", tz="UTC", name="time")
    demand = np.where(np.arange(len(times)) == 5, 1e-3, 5e-4)
    parameters = site(tmp_path, {"wind actual [MW]": 1.0, "demand [MW]": demand}, times=times)
    parameters |= {"step": "15min", "main_target": 0.01, "connection": 0.9, "wind_cost": 1e4}
    cells = run_cells("12", parameters | QUICK)
    short = 1e-4 - 0.01 * demand.mean()  # MW
    assert cells["foresight"].loc["wind + battery", "unserved (MWh)"] == approx(short / 4, 1e-3)
    assert "2.4e-05" in (tmp_path / "portfolio_foresight.csv").read_text()
    assert "each step of 15 minutes" in said(tmp_path)
    assert not re.search("same hour|the hours|of hours", said(tmp_path))


def test_a_day_is_left_out_only_for_a_gap_in_a_series_that_is_used(tmp_path):
    times = pd.date_range("2023-06-01", periods=16 * 24, freq="h", tz="UTC", name="time")
    forecast, actual = (np.where(times.day == day, np.nan, 1.0) for day in (3, 9))
    sources = {"wind forecast [MW]": forecast, "wind actual [MW]": actual}
    study = SiteStudy(**site(tmp_path, sources, times=times))
    assert [day.day for day in study.left_out] == [9] and len(study.site) == 15 * 24
    assert 3 in [day.day for day in Study(**site(tmp_path, sources, times=times)).left_out]
    with pytest.raises(ValueError, match=r"mean over 361 hours is longer than the data, .* 360"):
        study.means(361)


def test_an_island_and_limits_that_look_like_percentages(tmp_path):
    parameters = site(tmp_path, {"wind actual [MW]": 1.0}) | QUICK
    cells = run_cells("12", parameters | {"connection": 0, "export_share": 0})
    assert [*cells["optima"]["cost"]] == approx([60] * 4)
    study = SiteStudy(parameters, connection=80, export_share=50, export_fee=5)
    assert [remark for remark in study.remarks if "write" in remark] == [
        "connection is 80 times peak demand. For 80 %, write 0.8.",
        "export_share is 50 times peak demand. For 50 %, write 0.5.",
    ]


def weather(folder, strengths, name="weather-synthetic.csv"):
    """A file of whole years, each with a steady wind of its own strength."""
    years = [
        pd.Series(mw, pd.date_range(f"{year}", f"{year + 1}", freq="h", tz="UTC")[:-1])
        for year, mw in strengths.items()
    ]
    pd.concat(years).rename("wind actual [MW]").rename_axis("time").to_csv(folder / name)
    return {"weather": str(folder / name)}


def test_13_with_a_steady_wind(tmp_path):
    """The fleet doubles in 2021, so per MW the years offer 0.8, 0.75, 1 and 1."""
    parameters = site(tmp_path, {}) | weather(tmp_path, {2020: 0.8, 2022: 1.5, 2023: 2, 2024: 2})
    fleet = {"2020": 1, "2021": 1, "2022": 2, "2025": 2}
    parameters |= {"export_share": 0, "other_year": 2020, "weather_credit": "a made-up source"}
    with pytest.raises(Skipped, match=r"from 0\.8 MW in 2020 to 2 MW in 2024.*installed_wind"):
        run_cells("13", parameters)
    cells = run_cells("13", parameters | {"installed_wind": fleet})

    table = pd.read_csv(tmp_path / "weather_portfolios.csv", index_col=["options", "built_for"])
    assert [*table] == ["cost", "wind", "solar", "energy", "power", "2020", "2022", "2023", "2024"]
    assert [*table.loc["wind"].index] == ["no standard", "one year", "every year", "on average"]
    assert [*table.loc["wind", "one year"]] == approx([55, 0.9, 0, 0, 0, 0.72, 0.675, 0.9, 0.9])
    assert [*table.loc["wind", "every year"]] == approx([72, 1.2, 0, 0, 0, 0.96, 0.9, 1, 1])
    assert table.loc[("wind", "on average"), "cost"] == np.inf  # α′ = 1 gives a mean of 0.8875
    assert "No target for 2023 alone lifts the mean" in said(tmp_path)
    left_out = pd.read_csv(tmp_path / "weather_left_out.csv", index_col="options")
    assert [*left_out] == ["year", "cost", "share"]
    assert [*left_out.loc["wind"]] == approx([2022, 60 * 0.9 / 0.8, 0.75 * 0.9 / 0.8], abs=1e-4)
    summary = cells["summary"].loc["wind + battery"][:3]
    assert [*summary["standard's cost"]] == approx([45, 62, 57.5], abs=1e-3)
    assert [*summary["years that bind"]] == ["2023", "2022", "2020"]
    assert [*summary["years missed"]] == [2, 0, 1]
    for words in ("output or fleet has a gap: 2021", "weather from a made-up source"):
        assert words in said(tmp_path)
    assert '"weather-synthetic.csv": "' in said(tmp_path)  # its checksum


@pytest.mark.parametrize(
    "strengths, target, own_target",
    [
        ({2022: 0.8, 2023: 1}, 0.72, 0.8),
        ({2022: 1.4, 2023: 1}, 0.6, 0.5),  # the site's own year is the poor one
        ({2022: 5, 2023: 1}, 0.3, 0.1),  # adding the shortfall overshoots, more and more
        ({2021: 0.05, 2022: 0.05, 2023: 1}, 0.33, 0.9),  # adding it creeps
    ],
)
def test_13_on_average(tmp_path, strengths, target, own_target):
    parameters = site(tmp_path, {}) | weather(tmp_path, strengths) | {"fixed_fleet": True}
    cells = run_cells("13", parameters | {"main_target": target}, until="def on_average")
    alpha, best = cells["on_average"]("wind")
    assert [alpha, best.cost] == approx([own_target, 10 + 50 * own_target], rel=2e-4)


def test_13_where_the_target_is_met_with_no_standard(tmp_path):
    """At a price of 100 the wind pays for itself, up to the whole demand."""
    parameters = site(tmp_path, {}, 100.0) | weather(tmp_path, {2022: 0.95, 2023: 1})
    cells = run_cells("13", parameters | {"export_share": 0})
    assert [*cells["results"]["cost"]] == approx([60] * 8)
    assert [*cells["left_out"].loc["wind"]] == approx([2022, 60, 0.95])
    assert "For wind + battery, no other year binds" in said(tmp_path)


def test_13_at_100_per_cent_lists_its_own_year_only_if_that_binds(tmp_path):
    parameters = site(tmp_path, {}) | weather(tmp_path, {2022: 0.8, 2023: 1, 2024: 1.1})
    parameters |= {"main_target": 1.0, "export_share": 0, "other_year": 2024}
    summary = run_cells("13", parameters | {"fixed_fleet": True})["summary"].loc["wind"][:3]
    assert [*summary["years that bind"]] == ["2023", "2022", "2023"]
    assert [*summary["standard's cost"]] == approx([50, 65, 50])


def test_13_leaves_out_a_year_that_binds_where_all_shares_tie(tmp_path):
    """2021 offers least, but 2022 has the one calm hour that sets the size for 100 %."""
    parameters = site(tmp_path, {}) | weather(tmp_path, {2021: 0.8, 2022: 1, 2023: 1})
    wind = pd.read_csv(parameters["weather"], index_col=0)
    wind.loc["2022-06-05 12:00:00+00:00"] = 0.5
    wind.to_csv(parameters["weather"])
    parameters |= {"main_target": 1.0, "export_share": 0, "fixed_fleet": True}
    left_out = run_cells("13", parameters, until="left_out = ")["left_out"]
    assert [*left_out.loc["wind"]] == approx([2022, 60 / 0.8, 1 - 0.375 / 336], abs=1e-4)


def test_13_says_what_a_small_connection_leaves_unserved(tmp_path):
    """Wind of 0.5 MW and an import of 0.5 just serve 2023. In 2022, 0.1 MW are missing."""
    parameters = site(tmp_path, {}) | weather(tmp_path, {2022: 0.8, 2023: 1})
    parameters |= {"connection": 0.5, "main_target": 0.3, "fixed_fleet": True, "export_share": 0}
    run_cells("13", parameters)
    assert "up to 33.6 MWh a year unserved" in said(tmp_path)
    assert "Imports are limited to 50 % of peak demand" in said(tmp_path)


def test_13_takes_the_latest_year_if_it_lacks_the_sites(tmp_path):
    parameters = site(tmp_path, {}) | weather(tmp_path, {2018: 1, 2019: 2}) | {"fixed_fleet": True}
    study = run_cells("13", parameters, until="WeatherStudy(")["study"]
    assert "lacks the site's year, 2023, so 2019 stands in" in said(tmp_path)
    assert [study.weather[year]["wind"].mean() for year in (2018, 2019)] == approx([0.5, 1])


def test_13_lays_years_on_standard_time_and_repeats_a_day_for_29_february(tmp_path):
    times = pd.date_range("2023", "2025", freq="h", tz="Etc/GMT-1", name="time", inclusive="left")
    stamp = 10_000.0 * times.month + 100 * times.day + times.hour
    local = times.tz_convert("Europe/Berlin")
    parameters = site(tmp_path, {"wind actual [MW]": stamp.to_numpy()}, 10, local)
    study = run_cells("13", parameters | {"zone": "DE-LU"}, until="WeatherStudy(")["study"]
    assert study.own_year == 2024 and "those of 2024-01-01 to 2024-12-31" in said(tmp_path)
    own, leap_day = stamp[times.year == 2024], (study.times.month == 2) & (study.times.day == 29)
    laid = study.weather[2023]["wind"] * np.mean(own)
    assert [*laid] == approx([*(own - 100 * leap_day)], abs=0.01)


@pytest.mark.parametrize(
    "parameters, reason",
    [
        ({}, "needs two whole years of output, and there is 1"),
        ({"weather": "data/raw/absent"}, "There is no data in data/raw/absent"),
        ({"wind_share": 0}, "wind_share is 0"),
        ({"data": "demo", "other_year": 1999}, "other_year is 1999"),
    ],
)
def test_13_says_why_it_is_skipped(tmp_path, parameters, reason):
    with pytest.raises(Skipped, match=reason):
        run_cells("13", site(tmp_path, {"wind actual [MW]": 1.0}) | parameters)


def test_14_with_one_calm_week(tmp_path):
    """Hydrogen gives 168 MWh in the second week, from 336 of gas and 672 of wind, at 4 MW."""
    parameters = site(tmp_path, {"wind actual [MW]": (FORTNIGHT.day <= 7).astype(float)}) | IDEAL
    run_cells("14", parameters | {"hydrogen_charge_efficiency": 0.5, "long_targets": [1.0]})

    def with_hydrogen(per_kwh, factor=1):
        capital = 1000 * factor * (336 * per_kwh + 4 * 1000 + 1200)
        return 2.5 * 60 + capital * (1 / 25 + 0.025) / 8760

    alone = 60 + 2 / 2 + (168 + 1) * A_MWH_AN_HOUR
    table = pd.read_csv(tmp_path / "long_duration.csv", index_col=["options", "alpha"])
    assert [*table.loc["battery", 1]] == approx([alone, 1, 0, 168, 1, 0, 0, 0], rel=1e-4)
    expected = [with_hydrogen(2.5), 2.5, 0, 0, 0, 336, 4, 1]
    assert [*table.loc["battery + hydrogen", 1]] == approx(expected, rel=1e-4)
    variants = pd.read_csv(tmp_path / "long_duration_variants.csv")["cost"]
    costs = [alone, with_hydrogen(2.5), with_hydrogen(2.5, 2), min(alone, with_hydrogen(45))]
    assert [*variants] == approx(costs, rel=1e-4)
    assert "3-hour means" in said(tmp_path) and "worst weeks, known in advance" in said(tmp_path)


def test_15_with_sun_for_half_of_the_day(tmp_path):
    """A renewable MWh costs 40 more by day. At night it also costs the battery, and its wear."""
    parameters = site(tmp_path, {"solar actual [MW]": FORTNIGHT.hour // 12}) | IDEAL
    run_cells("15", parameters | {"fines": [1e6, 30, 60, 100]})
    at_night = 40 + 2 + (12 + 1) * 2 * A_MWH_AN_HOUR
    assert 60 < at_night < 100

    table = pd.read_csv(tmp_path / "fine_portfolios.csv", index_col=[0, 1, 2]).sort_index()
    assert table.index.names == ["matching", "options", "penalty"]
    for matching in ("hourly", "certificates"):  # with no export they count alike
        alone, stored = table.loc[matching, "solar"], table.loc[matching, "solar + battery"]
        assert [*alone.index] == [0, 30, 60, 100, 1e6]
        assert [*alone["cost"]] == approx([10, 37, 54, 70, 400_030], rel=1e-4)
        assert [*alone["short"]] == [0.9, 0.9, 0.4, 0.4, 0.4]  # 90 % is out of reach
        met = 30 + 0.4 * at_night
        assert [*stored["cost"]] == approx([10, 37, 54, met, met], rel=1e-4)
        assert [*stored["short"]] == [0.9, 0.9, 0.4, 0, 0]
        assert [*stored["energy"]] == [0, 0, 0, 9.6, 9.6]
        assert [*stored["value of storage"].iloc[:4]] == approx([0, 0, 0, 70 - met], abs=0.01)
    assert "storage is worth 0.0 EUR/MWh of demand at a fine of 30" in said(tmp_path)


def test_15_with_no_fine_and_with_too_small_a_connection(tmp_path):
    parameters = site(tmp_path, {"solar actual [MW]": FORTNIGHT.hour // 12}, 100.0) | IDEAL
    table = run_cells("15", parameters | {"fines": [0], "capital_cost": 1e4})["table"]
    assert [*table["cost"]] == approx([75] * 4) and [*table["short"]] == [0.4] * 4
    with pytest.raises(Skipped, match="cannot be served with no battery"):
        run_cells("15", parameters | {"connection": 0.5})


def test_15_explains_a_value_below_zero(tmp_path):
    """With no battery, the connection forces so much wind that the target is met anyway."""
    parameters = site(tmp_path, {"wind actual [MW]": 0.1 + FORTNIGHT.hour % 2}) | IDEAL
    cells = run_cells("15", parameters | {"connection": 0.5, "main_target": 0.7, "fines": [400]})
    assert cells["value"]["hourly"][400] < 0
    assert "A value below 0 does not mean that a battery does harm" in said(tmp_path)
