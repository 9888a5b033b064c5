"""A user's own grid, from four CSV files to the notebook's answer."""

from datetime import date

import pandas as pd
import pytest

import rps
from rps import network
from rps.network.days import read_days
from tests import projects
from tests.test_rps.test_network import triangle


def write_grid(folder, times):
    triangle().lines.to_csv(folder / "lines.csv", index=False)
    triangle().generators.to_csv(folder / "generators.csv", index=False)
    pd.DataFrame({"C": 90}, times).to_csv(folder / "demand.csv")
    pd.DataFrame({"A": 10}, times).to_csv(folder / "renewable.csv")


def test_four_files_become_local_days(tmp_path):
    write_grid(tmp_path, pd.date_range("2020-10-24", periods=49, freq="h", tz="Europe/Berlin"))
    days = read_days(tmp_path, wind=2)
    costs = {day: network.dispatch(grid, 0, 0, ["A"]).cost for day, grid in days.items()}
    assert costs == pytest.approx({date(2020, 10, 24): 24 * 3500, date(2020, 10, 25): 25 * 3500})


@pytest.mark.parametrize(
    "file, old, new, message",
    [
        ("demand", "2020-01-01 05:00:00", "1/1/2020 5:00", "'1/1/2020 5:00' in row 7"),
        ("demand", "05:00:00,90", "05:00:00,", "bus C is nan at step 2020-01-01 05:00"),
        ("demand", "01 05:00", "02 05:00", "different indexes"),
        ("lines", ",", ";", "Separate its columns with commas"),
        ("lines", "A,C,1.0", "A,C,0", r"Line 4 \(A–C\) has x = 0"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, file, old, new, message):
    write_grid(tmp_path, pd.date_range("2020-01-01", periods=24, freq="h"))
    path = tmp_path / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        read_days(tmp_path)


def test_a_missing_file_or_part_of_a_day_is_refused(tmp_path):
    write_grid(tmp_path, pd.date_range("2020-01-01", periods=30, freq="h"))
    with pytest.raises(rps.DataError, match="2020-01-02 has only 6 hours"):
        read_days(tmp_path)
    (tmp_path / "renewable.csv").unlink()
    with pytest.raises(rps.DataError, match=r"has no renewable\.csv"):
        read_days(tmp_path)


def test_the_notebook_answers_for_a_grid_of_four_files(tmp_path):
    """The triangle's two hours, twelve times a day. Each MWh that is moved saves 50."""
    (folder := tmp_path / "triangle").mkdir()
    write_grid(folder, times := pd.date_range("2020-01-01", periods=48, freq="h"))
    pd.DataFrame({"C": [30, 90] * 24}, times).to_csv(folder / "demand.csv")
    pd.DataFrame({"A": [120, 0] * 24}, times).to_csv(folder / "renewable.csv")
    run = {"grid": "triangle", "total_hours": 1, "sample_days": 1, "other_winds": [0.5]}
    projects.write_runs(tmp_path, {"own": run | {"notebooks": ["11_network"], "currency": "EUR"}})
    status, output = projects.rps(tmp_path, "run")
    assert status == 0, output
    made = tmp_path / "figures" / "own"
    check = pd.read_csv(made / "network_check.csv", index_col="days")
    assert check.loc["1 other", ["Best split", "Split by demand"]].tolist() == [54000, 18000]
    assert check.loc["1 other", "No line limits"] == 54000
    lead = pd.read_csv(made / "network_lead.csv").iloc[0]
    assert lead[["other days", "single bus saves", "lead (%)"]].tolist() == [1, 36000, 50]
    wind = pd.read_csv(made / "network_wind.csv", index_col="renewables")
    assert wind["Best split"].to_dict() == {"× 0.5": 18000, "× 1": 54000}
    assert "54,000 EUR a day" in (made / "README.md").read_text(encoding="utf-8")
