"""Folders with a sources.yaml. Every file here is synthetic."""

import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import rps
from rps.cli import main
from rps_io.read import load

ROOT = Path(__file__).parents[2]


def ready(page, heading):
    """The description that the manual gives under a heading."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.search(rf"(?s)# {heading}\n.*?```yml\n(.*?)```", text)[1]


@pytest.fixture
def folder(tmp_path):
    """Writes a description, and tables given as lines or as {column: values}."""

    def write(description, files):
        for name, content in files.items():
            if isinstance(content, list):
                (tmp_path / name).write_text("\n".join(content) + "\n", encoding="utf-8")
            elif name.endswith("xlsx"):
                pd.DataFrame(content).to_excel(tmp_path / name, index=False)
            else:
                pd.DataFrame(content).to_csv(tmp_path / name, index=False)
        if description:
            (tmp_path / "sources.yaml").write_text(description, encoding="utf-8")
        return tmp_path

    return write


def rows(table, first):
    """The table's values, once its first hour is checked."""
    assert table.index[0] == pd.Timestamp(first)
    return table.to_numpy().round(9).tolist()


def test_the_manuals_caiso(folder):
    time = {"INTERVALSTARTTIME_GMT": [f"2023-05-01T0{h}:00:00-00:00" for h in (8, 7, 7, 8)]}
    kinds = time | {"TRADING_HUB": "SP15", "RENEWABLE_TYPE": ["Wind", "Wind", "Solar", "Solar"]}
    node = {"NODE": "TH_SP15_GEN-APND", "LMP_TYPE": ["LMP", "LMP", "MCC", "MCC"]}
    areas = {"TAC_AREA_NAME": ["AVA", "AVA", "CA ISO-TAC", "CA ISO-TAC"]}
    files = {
        "1_PRC_LMP_DAM_1.csv": time | node | {"MW": [31, 30, 1, 2]},
        "1_SLD_FCST_ACTUAL_1.csv": time | areas | {"MW": [1, 2, 900, 950]},
        "1_SLD_REN_FCST_DAM_1.csv": kinds | {"MW": [20, 10, 1, 2]},
        "1_SLD_REN_FCST_ACTUAL_1.csv": kinds | {"MW": [40, 30, -3, 4]},
    }
    table, report = load(folder(ready("docs/data.md", "CAISO"), files))
    assert rows(table, "2023-05-01 00:00-07:00") == [[30, 900, 11, 27], [31, 950, 22, 44]]
    assert table.attrs == {"currency": "USD", "zone": None, "renewables": "wind and solar"}
    assert {file.name for file in report.files} == {*files, "sources.yaml"}
    assert (report.credit, str(table.index.tz)) == ("CAISO", "America/Los_Angeles")


def test_the_manuals_ercot_on_the_day_that_the_clocks_go_back(folder):
    day, hours, again = "11/05/2023", ["01:00", "02:00", "02:00", "03:00"], [*"NYNN"]
    files = {
        "DAMLZHBSPP_2023.xlsx": {
            "Delivery Date": day,
            "Hour Ending": hours,
            "Repeated Hour Flag": again,
            "Settlement Point": "HB_HOUSTON",
            "Settlement Point Price": [1, 3, 2, 4],
        },
        "Native_Load_2023.xlsx": {
            "Hour Ending": [f"{day} {h}" for h in ("01:00", "02:00", "02:00 DST", "03:00")],
            "ERCOT": [10, 20, 30, 40],
        },
        "WPPHRLYAVGACT.csv": {
            "DELIVERY_DATE": day,
            "HOUR_ENDING": [1, 2, 2, 3],
            "SYSTEM_WIDE_GEN": [5, 15, 10, 20],
            "STWPF_SYSTEM_WIDE": [6, 18, 12, 24],
            "DSTFlag": again,
        },
    }
    table, _ = load(folder(ready("docs/data.md", "ERCOT"), files))
    assert rows(table, "2023-11-05 00:00-05:00") == [[n, 10 * n, 6 * n, 5 * n] for n in range(1, 5)]


def test_the_manuals_eia(folder):
    ends = pd.date_range("2023-01-01 09:00", periods=2, freq="h")
    files = {
        "x_lmp_da_hr_zones.csv": {"UTC Timestamp (Interval Ending)": ends, "NP-15 LMP": [7, 8]},
        "x.xlsx": {"UTC time": ends, "Demand": [50, 60], "NG: SUN": [1, 2], "NG: WND": [10, 20]},
    }
    table, _ = load(folder(ready("docs/data.md", "EIA"), files))
    assert rows(table, "2023-01-01 00:00-08:00") == [[7, 50, 11], [8, 60, 22]]


def test_the_manuals_meter(folder):
    quarters = [f"01/01/2023,0:{m:02},{usage}" for m, usage in ((0, 1), (15, 2), (30, 3), (45, 4))]
    files = {"meter.csv": ["Account,7", "Date,Start Time,Usage", *quarters], "solar.csv": ["6.5"]}
    table, _ = load(folder(ready("docs/meters.md", "A site's own meter"), files))
    assert rows(table, "2023-01-01 00:00-05:00") == [[0.01, 0.0065]]


@pytest.mark.parametrize("day, count", [("2024-03-31", 46), ("2024-10-27", 50)])
def test_periods_count_from_local_midnight(folder, day, count):
    text = "timezone: Europe/London\ndemand: {file: a.csv, time: d, period: p, step: 30min}"
    files = {"a.csv": {"d": day, "p": range(1, count + 1), "v": range(1, count + 1)}}
    table, _ = load(folder(text, files), step="30min")
    assert rows(table, pd.Timestamp(day, tz="Europe/London")) == [[n + 1] for n in range(count)]


def test_a_last_row_of_totals_is_no_step(folder):
    text = "timezone: UTC\ndemand: {file: a.csv, start: 2024-01-01, step: 1h, value: v}"
    table, report = load(folder(text, {"a.csv": ["hour,v", "0,1", "1,2", "Totals,3"]}))
    assert [*table.demand] == [1, 2] and "line 4 has no time" in report.notes[0]


NODES = {
    "t": [f"2024-06-01 0{hour}:00" for hour in (0, 0, 1, 1, 2)],
    "node": [*"ABABA"],
    "v": [1, 10, 2, 20, 3],
}


def test_a_step_that_lacks_a_part_is_a_gap(folder):
    text = "timezone: UTC\ndemand: {file: a.csv, time: t, sum_over: node, value: v}"
    table, report = load(folder(text, {"a.csv": NODES}))
    assert [*table.demand] == [11, 22] and "1 of 3 steps lack 'B" in report.notes[-1]


@pytest.mark.parametrize(
    "keys, message",
    [
        ("file: a.csv, tiem: t", "no key 'tiem'. Did you mean 'time'.*'sum_over'"),
        ("file: a.csv, time: t, value: w", "no column 'w'.*'t', 'node', 'v'"),
        ("file: b*.csv, time: t", r"'b\*.csv' matches no file.*'a.csv'"),
        ("file: ../*.csv, time: t", r"'../\*.csv' leaves the folder.*'a.csv'"),
        ("file: /a.csv, time: t", "leaves the folder"),
        ("file: a.csv, time: t, where: {node: C}", "'C' in column 'node'.*'A', 'B'"),
        ("file: a.csv, time: t, value: v", "line 3.*disagrees.*`where`.*`sum_over`"),
        ("file: a.csv, time: t", "add `value`.*'v'"),
        ("file: a.csv, time: t, value: v, unit: kVA", "'kVA' is not understood"),
    ],
)
def test_errors_name_the_fault_and_list_what_is_there(folder, keys, message):
    with pytest.raises(rps.DataError, match=rf"sources\.yaml, demand: .*{message}"):
        load(folder(f"timezone: UTC\ndemand: {{{keys}}}", {"a.csv": NODES}))


@pytest.mark.parametrize(
    "option", [{"columns": {"v": "demand"}}, {"currency": "EUR"}, {"timezone": "Asia/Tokyo"}]
)
def test_an_option_may_not_contradict_the_description(folder, option):
    text = "timezone: UTC\ncurrency: USD\nprice: {file: a.csv, time: t, where: {node: A}}"
    with pytest.raises(rps.DataError, match=f"{min(option)}=.*contradicts"):
        load(folder(text, {"a.csv": NODES}), **option)


def test_a_draft_is_refused_until_it_is_finished_and_then_reads_right(folder, capsys):
    def month(number):
        days = {"Day": f"0{number}/13/2024", "Hour Ending": [1, 1, 2, 2], "Node": [*"ABAB"]}
        return days | {"LMP [$/MWh]": [number, 70, 10 * number, 80], "Price Version": 1}

    path = folder("", {"lmp_01.csv": month(1), "lmp_02.csv": month(2), "notes.txt": ["Hello"]})
    assert main(["clean", str(path)]) == 1 and "--describe" in capsys.readouterr().err
    assert main(["clean", str(path), "--describe"]) == 0
    text = capsys.readouterr().out
    assert '"lmp_*.csv"' in text and "Left out: notes.txt" in text
    with pytest.raises(rps.DataError, match="add the `timezone`"):
        load(folder(text, {}))
    text = text.replace("timezone: ", "timezone: America/Denver", 1)
    with pytest.raises(rps.DataError, match="`where`"):
        load(folder(text, {}))
    text = text.replace("# where:", "where:").replace("#   Node: [A, B]", "  Node: A")
    table, _ = load(folder(text, {}))
    assert rows(table.dropna(), "2024-01-13 00:00-07:00") == [[1], [10], [2], [20]]


def test_clean_takes_a_currency_for_prices_that_state_none(folder, capsys):
    path = folder("", {"a.csv": ["time,price", "2024-06-01T00:00Z,80", "2024-06-01T01:00Z,90"]})
    assert main(["clean", str(path), "--currency", "cad", "-o", str(path / "out.csv")]) == 0
    table, _ = load(path / "out.csv")
    assert [*table.price] == approx([80, 90]) and table.attrs["currency"] == "CAD"


@pytest.mark.parametrize("year, apart", [(2024, False), (2023, True)])
def test_clean_says_if_the_series_never_meet(folder, capsys, year, apart):
    text = "timezone: UTC\ncurrency: EUR\n"
    for series, start in [("price", 2024), ("demand", year)]:
        text += f"{series}: {{file: a.csv, start: {start}-01-01, step: 1h, value: v}}\n"
    assert main(["clean", str(folder(text, {"a.csv": ["hour,v", "0,30", "1,40"]}))]) == 0
    assert ("No step has a value in every series" in capsys.readouterr().out) == apart


@pytest.mark.parametrize("unit, peak, noted", [("", "400", True), (", unit: kW", "0.4", False)])
def test_a_unit_that_is_assumed_is_noted_and_the_peak_is_shown(folder, capsys, unit, peak, noted):
    text = f"timezone: UTC\ndemand: {{file: a.csv, start: 2024-01-01, step: 1h, value: v{unit}}}"
    assert main(["clean", str(folder(text, {"a.csv": ["hour,v", "0,300", "1,400"]}))]) == 0
    printed = capsys.readouterr().out
    assert f"highest {peak} MW" in printed and ("counts as MW" in printed) == noted
