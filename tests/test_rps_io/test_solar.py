"""Wind and solar apart, by description, by headers, in the demo year and in a study."""

import pandas as pd
import pytest
from pytest import approx

import rps
from rps.cli import main
from rps.study import Study
from rps_io.read import load, write_table

HOURS = pd.date_range("2024-06-03", periods=48, freq="h", tz="Europe/Berlin", name="time")
SITE = pd.DataFrame(
    {
        "price [EUR/MWh]": 50.0,
        "load [MW]": 10.0,
        "wind forecast [MW]": 4.0,
        "wind actual [MW]": 3.0,
        "solar forecast [MW]": 2.0,
        "solar actual [MW]": 1.0,
    },
    HOURS,
)
WIND = {"renewable_forecast": "wind forecast", "renewable_actual": "wind actual"}
SOLAR = {"solar_forecast": "solar forecast", "solar_actual": "solar actual"}
APART = {"renewable_forecast": 4, "renewable_actual": 3, "solar_forecast": 2, "solar_actual": 1}


def generation(table):
    return table.drop(columns=["price", "demand"]).mean().to_dict()


def described(folder, columns, label="", site=SITE):
    site.to_csv(folder / "site.csv")
    lines = ["timezone: Europe/Berlin", f"renewables: {label}"]
    lines += ["price: {file: site.csv, time: time, value: 'price [EUR/MWh]'}"]
    for series, header in ({"demand": "load"} | columns).items():
        lines.append(f"{series}: {{file: site.csv, time: time, value: '{header} [MW]'}}")
    (folder / "sources.yaml").write_text("\n".join(lines))
    return folder


def test_by_headers():
    assert generation(load(SITE)[0]) == {"renewable_forecast": 4, "renewable_actual": 3}
    assert generation(load(SITE, solar=True)[0]) == {"renewable_forecast": 6, "renewable_actual": 4}
    table, _ = load(SITE, solar="separate")
    assert generation(table) == APART and table.attrs["renewables"] == "wind"


def test_a_column_may_be_named_as_solar():
    site, names = (
        SITE.rename(columns={"solar actual [MW]": "roof [MW]"}),
        {"roof [MW]": "solar_actual"},
    )
    assert generation(load(site, columns=names, solar="separate")[0]) == APART
    assert generation(load(site, columns=names)[0])["renewable_actual"] == 4


def test_by_description(tmp_path):
    folder = described(tmp_path, WIND | SOLAR, "wind and solar")
    for solar in (False, True):
        table, _ = load(folder, solar=solar)
        assert generation(table) == {"renewable_forecast": 6, "renewable_actual": 4}
        assert table.attrs["renewables"] == "wind and solar"
    table, _ = load(folder, solar="separate")
    assert generation(table) == APART and table.attrs["renewables"] == "wind"


def test_described_solar_is_added_before_clipping_and_filling(tmp_path):
    site = SITE.copy()
    site.loc[HOURS[1], "solar actual [MW]"] = -0.005
    site.loc[HOURS[5], ["wind actual [MW]", "solar actual [MW]"]] = [None, 0.5]
    table, _ = load(described(tmp_path, WIND | SOLAR, site=site))
    assert table["renewable_actual"].iloc[[1, 5]].tolist() == approx([2.995, 4])


def test_a_forecast_that_lacks_the_solar_of_the_actuals_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="not a forecast error"):
        rps.read_market(described(tmp_path, WIND | {"solar_actual": "solar actual"}))


def test_a_misspelt_option_is_refused():
    with pytest.raises(rps.DataError, match="'separate', not 'seperate'"):
        rps.read_market(SITE, solar="seperate")


def test_a_cleaned_table_keeps_its_solar(tmp_path):
    SITE.to_csv(source := tmp_path / "site.csv")
    assert main(["clean", str(source), "--separate-solar", "-o", str(tmp_path / "a.csv")]) == 0
    table, _ = load(tmp_path / "a.csv", "DE-LU", solar="separate")
    assert generation(table) == APART
    write_table(table, tmp_path / "b.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    with pytest.warns(UserWarning, match="its solar is left out"):
        rps.read_market(tmp_path / "a.csv", "DE-LU")


def test_the_demo_year_gains_solar_and_is_otherwise_the_same():
    wind, both = rps.demo_market(), rps.demo_market(solar="separate")
    pd.testing.assert_frame_equal(both[wind.columns], wind)
    solar = both["solar_actual"]
    assert solar.min() == solar.between_time("23:00", "03:00").max() == 0
    assert solar["2019-06"].sum() > 4 * solar["2019-12"].sum()
    added = rps.demo_market(solar=True)["renewable_actual"]
    assert added.to_numpy() == approx((wind["renewable_actual"] + solar).to_numpy())


@pytest.mark.parametrize(
    ("columns", "label", "expected", "name"),
    [
        (WIND | SOLAR, "wind and solar", APART, "wind"),
        (
            WIND | {"solar_actual": "solar actual"},
            "wind",
            {**APART, "solar_forecast": None},
            "wind",
        ),
        (WIND, "wind", {"renewable_forecast": 4, "renewable_actual": 3}, "wind"),
        (SOLAR, "", {"renewable_forecast": 4, "renewable_actual": 2}, "solar"),
        ({"renewable_actual": "solar actual"}, "solar", {"renewable_actual": 4}, "solar"),
    ],
)
def test_a_study_takes_whatever_generation_there_is(tmp_path, columns, label, expected, name):
    data = str(described(tmp_path, columns, label))
    study = Study({"data": data, "solar": "separate", "wind_share": 0.4, "peak_demand": 20})
    doubled = {series: 2 * value for series, value in expected.items() if value}
    assert generation(study.market) == approx(doubled)
    assert study.renewables == name


def test_a_gap_in_solar_alone_costs_a_study_no_day(tmp_path):
    site = SITE.copy()
    site.loc[HOURS[5:10], ["solar forecast [MW]", "solar actual [MW]"]] = None
    study = Study({"data": str(described(tmp_path, WIND | SOLAR, site=site)), "solar": "separate"})
    assert len(study.days) == 2 and study.market["solar_actual"].isna().sum() == 5
    assert "solar as a separate source" in repr(study)
