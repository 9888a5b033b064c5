"""A user's own grid, from four CSV files to the notebook's answer."""

from datetime import date

import pandas as pd
import pytest

import rps
from rps import network
from rps.study.exhibits import Exhibits
from tests import projects
from tests.cells import run_cells
from tests.test_rps.test_network import triangle


def write_grid(folder, times):
    triangle().lines.to_csv(folder / "lines.csv", index=False)
    triangle().generators.to_csv(folder / "generators.csv", index=False)
    pd.DataFrame({"C": 90}, times).to_csv(folder / "demand.csv")
    pd.DataFrame({"A": 10}, times).to_csv(folder / "renewable.csv")


def test_four_files_become_local_days(tmp_path):
    write_grid(tmp_path, pd.date_range("2020-10-24", periods=49, freq="h", tz="Europe/Berlin"))
    days = network.read_grid(tmp_path, wind=2)
    costs = {day: network.dispatch(grid, 0, 0, ["A"]).cost for day, grid in days.items()}
    assert costs == pytest.approx({date(2020, 10, 24): 24 * 3500, date(2020, 10, 25): 25 * 3500})


@pytest.mark.parametrize(
    "file, old, new, message",
    [
        ("demand", "2020-01-01 05:00:00", "1/2/2020 5:00", "line 7: '1/2/2020 5:00'"),
        ("demand", ",C\n", ",C\n,kW\n", "'kW' in the row under its header"),
        ("demand", ",C\n", "", "values but no header"),
        ("demand", "05:00:00,90", "05:00:00,90,5", "line 7: 3 cells under 2 headers"),
        ("generators", "cost", "price", "no column 'cost'"),
        ("generators", "50.0", "fifty", "line 2, column 'cost': 'fifty' is not a number"),
        ("lines", "A,B,1.0,inf", "A,B,,", "'A' in the row under its header"),
        ("demand", "05:00:00,90", "05:00:00,", "bus C is nan at step 2020-01-01 05:00"),
        ("demand", "01 05:00", "02 05:00", "different indexes"),
        ("lines", "A,C,1.0", "A,C,0", r"Line 4 \(A–C\) has x = 0"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, file, old, new, message):
    write_grid(tmp_path, pd.date_range("2020-01-01", periods=24, freq="h"))
    path = tmp_path / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        network.read_grid(tmp_path)


NUMBERED = {  # Bus 1 can send 60 MW of its 120.5 to the town, which burns gas for the other 30.5.
    "lines": "bus0,bus1,x,limit\n1,2,0.5,inf\n2,Town,0.5,inf\n1,Town,0.5,40\n",
    "generators": "bus,capacity,cost\nTown,100,50\n",
    "demand": "time,2,Town\n" + "".join(f"2020-01-13 {h:02}:00,0,90.5\n" for h in range(24)),
    "renewable": "time,1,2\n" + "".join(f"2020-01-13 {h:02}:00,120.5,0\n" for h in range(24)),
}


def gas_mw(folder, **changed):
    """The gas plant's output with no store, in that grid with some of its files changed."""
    for name, text in (NUMBERED | changed).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    [(day, grid)] = network.read_grid(str(folder)).items()
    assert day == date(2020, 1, 13)
    return round(network.dispatch(grid, 0, 0, [1]).cost / 24 / 50, 4)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").upper(),
        lambda text: "Synthetic grid\n2024-05-01,version 2\n\n" + text.replace("\n", "\n,,\n\n"),
        lambda text: "\ufeff" + text.replace("\n", ",\r\n"),
        lambda text: text.replace("2020-01-13", "13.01.2020").replace(":00,", ":00 CET,"),
        lambda text: text.replace("time,1,2", "time,1,2\n,MW,MW"),
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, saved):
    assert gas_mw(tmp_path, **{name: saved(text) for name, text in NUMBERED.items()}) == 30.5


def test_a_bus_in_two_spellings_is_one_bus(tmp_path):
    lines = NUMBERED["lines"]
    assert gas_mw(tmp_path, lines=lines.replace("2,Town", "2.0,Town")) == 30.5
    with pytest.warns(UserWarning, match="'02' as '2', 'Town' as 'TOWN'"):
        assert gas_mw(tmp_path, lines=lines.replace("2,Town", "02,TOWN")) == 30.5
    accents = {name: text.replace("Town", "Zürich") for name, text in NUMBERED.items()}
    accents["lines"] = accents["lines"].replace("2,Zürich", "2.00E+00,Zu\u0308rich")  # as on macOS
    with pytest.warns(UserWarning, match="written in two ways"):
        assert gas_mw(tmp_path, **accents) == 30.5


@pytest.mark.parametrize(
    "column, yes, no", [("status", "1", "0.0"), ("In_Service", "True", "FALSE")]
)
def test_what_is_out_of_service_is_left_out(tmp_path, column, yes, no):
    def lines(*status):
        rows = zip(NUMBERED["lines"].splitlines(), [column, *status], strict=True)
        return "\n".join(map(",".join, rows))

    assert gas_mw(tmp_path, lines=lines(yes, no, yes)) == 50.5  # only the line of 40 MW is left
    assert gas_mw(tmp_path, lines=lines(no, yes, no)) == 90.5  # the wind is cut off
    generators = f"bus,capacity,cost,{column}\nTown,100,50,{yes}\nTown,100,1,{no}\n"
    assert gas_mw(tmp_path, generators=generators) == 30.5


@pytest.mark.parametrize("status", ["", "-1", "planned"])
def test_an_unknown_status_still_opens_with_a_warning(tmp_path, status):
    generators = f"bus,capacity,cost,status\nTown,100,50,{status}\n"
    with pytest.warns(UserWarning, match=f"line 2.*'{status}' is not a status.*in service: 1"):
        assert gas_mw(tmp_path, generators=generators) == 30.5


def test_an_unused_column_is_named(tmp_path):
    with pytest.warns(UserWarning, match=r"generators\.csv .* does not use: 'p_min'"):
        assert gas_mw(tmp_path, generators="bus,capacity,cost,p_min\nTown,100,50,80\n") == 30.5


@pytest.mark.parametrize("renewable", ["time\n", "time\n2020-01-13 00:00\n"])
def test_a_grid_may_have_no_renewables(tmp_path, renewable):
    assert gas_mw(tmp_path, renewable=renewable) == 90.5


def test_a_missing_file_or_part_of_a_day_is_refused(tmp_path):
    write_grid(tmp_path, pd.date_range("2020-01-01", periods=30, freq="h"))
    with pytest.raises(rps.DataError, match="2020-01-02 has only 6 hours"):
        network.read_grid(tmp_path)
    (tmp_path / "renewable.csv").unlink()
    with pytest.raises(rps.DataError, match=r"has no renewable\.csv"):
        network.read_grid(tmp_path)


def test_the_notebook_answers_for_a_grid_of_four_files(tmp_path):
    """The triangle's two hours, twelve times a day. Each MWh that is moved saves 50."""
    (folder := tmp_path / "triangle").mkdir()
    write_grid(folder, times := pd.date_range("2020-01-01", periods=48, freq="h"))
    pd.DataFrame({"C": [30, 90] * 24}, times).to_csv(folder / "demand.csv")
    pd.DataFrame({"A": [120, 0] * 24}, times).to_csv(folder / "renewable.csv")
    (folder / "generators.csv").write_text("bus,capacity,cost,fuel\nC,100,50,gas\n")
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
    readme = (made / "README.md").read_text(encoding="utf-8")
    assert "54,000 EUR a day" in readme and "does not use: 'fuel'" in readme


@pytest.mark.slow
@pytest.mark.parametrize("sample_days", [1, 2])
def test_the_notebook_claims_no_lead_that_it_cannot_measure(tmp_path, monkeypatch, sample_days):
    """With no wind a store saves nothing. With both days in the sample, none is left to check."""
    write_grid(tmp_path, times := pd.date_range("2020-01-01", periods=48, freq="h"))
    pd.DataFrame({"C": [30, 90] * 24}, times).to_csv(tmp_path / "demand.csv")
    said = []
    monkeypatch.setattr(Exhibits, "figure", lambda *_: None)
    monkeypatch.setattr(Exhibits, "headline", lambda _, text: said.append(text))
    run = {"grid": str(tmp_path), "wind": 0, "other_winds": [], "sample_days": sample_days}
    cells = run_cells("11", run | {"currency": "EUR"})
    assert len(cells["checked"]) == 2 - sample_days and pd.isna(cells["lead"])
    assert "saves 0 EUR a day" in said[0] and "could be chance" in said[1]
