"""Files as earlier releases wrote or documented them. Never edit these samples.

The first formats of cleaned tables, run files and saved curves are tested beside their readers.
"""

from datetime import date

import pandas as pd
import pytest

import rps

CURVES_WITH_A_GAP = """\
day,alpha,points,beta,cost,flat,infeasible,gap
2019-01-03,0.2,2,0.0,9.0,False,,0.25
2019-01-03,0.2,2,2.0,5.0,False,,0.25
2019-01-03,0.9,0,,,False,out of reach,0.0
"""

SOURCES = """\
timezone: America/Chicago
currency: USD
credit: Synthetic data
renewables: wind and solar
price:
  file: [price*.csv]
  time: [Day, Hour]
  stamps: end
  dates: month_first
  repeated: Again
  where: {Hub: [north]}
  value: Rate
  unit: USD/kWh
demand:
  file: meter.csv
  start: 2021-03-02 06:00
  step: 1h
  timezone: UTC
  unit: kW
renewable_forecast: &renewables
  file: plants.csv
  time: Day
  period: Period
  step: 1h
  sum_over: [Plant]
  value: Expected
  unit: MW
renewable_actual:
  <<: *renewables
  value: [Delivered, Curtailed]
"""

SOURCES_WITH_NIGHTS = """\
timezone: Europe/Berlin
renewable_actual: {file: inverter.csv, time: time, value: P, unit: MW, nights: 0}
"""

GRID = {
    "lines": "line,bus0,bus1,x,limit\nlink,1,town,0.1,60\n",
    "generators": "bus,capacity,cost\ntown,100,50\n",
    "demand": "time,town\n2020-01-31 00:00+01:00,30\n2020-01-31 12:00+01:00,100\n",
    "renewable": "time,1\n2020-01-31 00:00+01:00,130\n2020-01-31 12:00+01:00,0\n",
}


def test_the_released_format_of_curves_with_a_gap_opens(tmp_path):
    (tmp_path / "curves.csv").write_text(CURVES_WITH_A_GAP)
    curves, day = rps.load_curves(tmp_path / "curves.csv"), date(2019, 1, 3)
    assert curves[day, 0.2](1) == 7 and curves[day, 0.2].gap == 0.25
    assert curves.infeasible == {(day, 0.9): "out of reach"}


def test_the_released_sources_format_opens(tmp_path):
    hours = range(1, 25)
    files = {
        "sources.yaml": [SOURCES],
        "price.csv": ["Day,Hour,Again,Hub,Rate"]
        + [f"03/02/2021,{h},N,{hub},{h / 100}" for h in hours for hub in ("north", "south")],
        "meter.csv": ["Usage", *(f"{500 - h}" for h in hours)],
        "plants.csv": ["Day,Period,Plant,Expected,Delivered,Curtailed"]
        + [f"2021-03-02,{h},{plant},{h % 7},{h % 5},1" for h in hours for plant in "AB"],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    market = rps.read_market(tmp_path)
    assert market.index[0] == pd.Timestamp("2021-03-02", tz="America/Chicago")
    assert [*market["price"]] == pytest.approx([10 * h for h in hours])
    assert [*market["demand"]] == pytest.approx([0.5 - h / 1000 for h in hours])
    assert [*market["renewable_forecast"]] == [2 * (h % 7) for h in hours]
    assert [*market["renewable_actual"]] == [2 * (h % 5 + 1) for h in hours]


def test_the_released_sources_format_with_nights_opens(tmp_path):
    (tmp_path / "sources.yaml").write_text(SOURCES_WITH_NIGHTS)
    rows = ["time,P", "2021-03-02 15:00,2", "2021-03-02 16:00,1", "2021-03-03 08:00,3"]
    (tmp_path / "inverter.csv").write_text("\n".join(rows))
    with pytest.warns(UserWarning, match="count as 0"):
        assert [*rps.read_market(tmp_path)["renewable_actual"]] == [2, 1, *[0] * 15, 3]


def test_the_released_grid_format_opens(tmp_path):
    """With no store, the town buys 100 MW for 12 hours at 50. With one there, 30 MW less."""
    for name, text in GRID.items():
        (tmp_path / f"{name}.csv").write_text(text)
    [(day, grid)] = rps.network.read_grid(tmp_path).items()
    curve = rps.network.cost_curve(grid, alpha=0, sites=["town"])
    assert day == date(2020, 1, 31)
    assert curve([0, 1000]) == pytest.approx([60_000, 42_000])
