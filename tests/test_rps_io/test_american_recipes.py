"""The manual's recipes for ERCOT's and the EIA's files, run on synthetic files in their layouts."""

import re

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from rps_io.read import load
from tests.test_rps_io.test_described import ROOT, ready


def follow_the_manual(recipe, publisher, folder, without):
    """Run a recipe in the folder, and read it by the ready description, less some of its series."""
    text = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(re.search(rf"(?s)# {recipe}\n.*?```py\n(.*?)```", text)[1], {})
    yaml = YAML(typ="safe")
    description = yaml.load(ready("docs/data.md", publisher))
    yaml.dump({k: v for k, v in description.items() if k not in without}, folder / "sources.yaml")
    return load(folder)[0]


def test_overlapping_ercot_reports_give_day_ahead_forecasts_and_the_last_actuals(tmp_path):
    """Reports at 08:55 and 13:55 each day, across a change of name and the end of summer time.

    A forecast is its hour's number, plus 1000 for each day ahead, plus 500 in an afternoon report.
    An actual value is its hour's number, once it has been revised a day later.
    """
    (tmp_path / "reports").mkdir()
    hours = pd.date_range("2024-10-28", "2024-11-14", freq="h", tz="America/Chicago")
    numbers, clock = np.arange(len(hours)), hours.tz_localize(None)
    for day in pd.date_range("2024-10-31", "2024-11-06"):
        name = "ACTUAL_SYSTEM_WIDE" if day.day in (31, 1, 2, 3) else "SYSTEM_WIDE_GEN"
        for published in day + pd.to_timedelta(["08:55:09", "13:55:09"]):
            age = (published - clock) / pd.Timedelta(hours=1)
            ahead = np.maximum((clock.normalize() - day).days, 0)
            report = {
                "DELIVERY_DATE": clock.strftime("%m/%d/%Y"),
                "HOUR_ENDING": clock.hour + 1,
                name: np.where(age < 1, np.nan, numbers + 7 * (age < 24)),
                "STWPF_SYSTEM_WIDE": numbers + 1000 * ahead + 500 * (published.hour > 10),
                "DSTFlag": np.where(clock.duplicated(), "Y", "N"),
            }
            file = (
                f"cdr.00013028.0000000000000000.{published:%Y%m%d.%H%M%S}.WPPHRLYAVGACTNP4732.csv"
            )
            shown = pd.DataFrame(report)[(age < 49) & (age > -167)]
            shown.to_csv(tmp_path / "reports" / file, index=False)

    recipe = "Merging ERCOT's wind reports"
    table = follow_the_manual(recipe, "ERCOT", tmp_path, without=["price", "demand"])
    table = table["2024-11-01":"2024-11-04"]
    right = hours.get_indexer(table.index)
    assert len(table) == 97
    assert list(table["renewable_actual"]) == list(right)
    assert list(table["renewable_forecast"]) == list(right + 1000)


def test_a_year_cut_from_an_eia_workbook_starts_at_local_midnight(tmp_path):
    (tmp_path / "whole").mkdir()
    ends = pd.date_range("2023-01-01 07:00", periods=4, freq="h")  # the first two are in 2022
    workbook = {"BA": "CISO", "UTC time": ends, "Local date": (ends - pd.Timedelta("9h")).date}
    workbook |= {"Demand forecast": 1, "Demand": [30, 40, 50, 60], "Adjusted demand": 2}
    workbook |= {"NG: SUN": [0, 0, 1, 2], "NG: SNB": None, "NG: WND": [0, 0, 10, 20]}
    file = tmp_path / "whole" / "CISO.xlsx"
    pd.DataFrame(workbook).to_excel(file, sheet_name="Published Hourly Data", index=False)

    recipe = "Cutting a year out of an EIA workbook"
    table = follow_the_manual(recipe, "EIA", tmp_path, without=["price"])
    assert table.index[0] == pd.Timestamp("2023-01-01 00:00-08:00")
    assert table[["demand", "renewable_actual"]].to_numpy().tolist() == [[50, 11], [60, 22]]
