"""Real exports of other markets, with and without their descriptions. These tests may skip."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from ruamel.yaml import YAML

import rps
from rps_io.by_description.schema import read_description
from rps_io.read import load
from tests.test_rps_io.test_described import ready


def spot_values(real):
    table = pd.read_csv(real / "market-data" / "expected" / "described.csv", parse_dates=["time"])
    return table.groupby("folder")


def test_each_described_folder_gives_its_spot_values(real):
    for name, spots in spot_values(real):
        table, _ = load(real / "market-data" / "described" / name)
        ours = [table.loc[spot.time, spot.series] for spot in spots.itertuples()]
        assert ours == approx([*spots["value"]], abs=1e-6), name


def test_without_its_description_a_folder_is_read_right_or_refused(real, tmp_path):
    for name, spots in spot_values(real):
        folder = shutil.copytree(real / "market-data" / "described" / name, tmp_path / name)
        folder.chmod(0o700)
        local = read_description(folder / "sources.yaml").timezone
        (folder / "sources.yaml").unlink()
        for timezone in (local, "UTC"):
            try:
                table, _ = load(folder, timezone=timezone)
            except rps.DataError as error:
                assert "--describe" in str(error), name
            else:
                ours = [table.loc[spot.time, spot.series] for spot in spots.itertuples()]
                assert ours == approx([*spots["value"]], abs=1e-6), name


@pytest.mark.parametrize("name", ["caiso-2022", "ercot-2024"])
def test_a_described_year_gives_its_expected_table(real, name):
    table, report = load(real / "market-data" / name)
    expected = pd.read_csv(real / "market-data" / "expected" / f"{name}.csv", index_col=0)
    expected.index = pd.to_datetime(expected.index, utc=True)
    assert [*table] == [*expected] and table.attrs["currency"] == "USD"
    for series in expected:
        right = expected[series] if series == "price" else expected[series].clip(lower=0)
        ours = table[series].tz_convert("UTC").reindex(right.index)
        assert np.abs(ours - right)[right.notna()].to_numpy().max() < 1e-3
        filled = report.gaps.query("what == 'interpolated' and series == @series")
        assert ours[right.isna()].count() <= filled["hours"].sum()


def described_by(text, folders, tmp_path):
    for file in (file for folder in folders for file in folder.iterdir()):
        shutil.copyfile(file, tmp_path / file.name)
    (tmp_path / "sources.yaml").write_text(text, encoding="utf-8")
    return load(tmp_path)[0]


def test_the_manuals_description_of_california_gives_its_year(real, tmp_path):
    table = described_by(
        ready("data/README.md", "California"), [real / "market-data/caiso-2022"], tmp_path
    )
    expected = pd.read_csv(real / "market-data/expected/caiso-2022.csv", index_col=0).dropna()
    ours = table.tz_convert("UTC").loc[pd.to_datetime(expected.index, utc=True)]
    expected.iloc[:, 1:] = expected.iloc[:, 1:].clip(lower=0)
    assert np.abs(ours.to_numpy() - expected.to_numpy()).max() < 1e-3


def test_the_reference_meter_files_are_read_right_warned_of_or_refused(real, tmp_path, recwarn):
    for number, case in enumerate(YAML(typ="safe").load(real / "cases" / "meter-faults.yaml")):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "export.csv").write_text(case["text"], encoding="utf-8")
        if "sources" in case:
            (folder / "sources.yaml").write_text(case["sources"], encoding="utf-8")
        if refusal := case.get("refused") or case.get("or_refused"):
            with pytest.raises(rps.DataError, match=refusal):
                rps.read_market(folder)
            continue
        total = 1000 * rps.read_market(folder)[case["series"]].sum()
        if "warns" in case:
            assert case["warns"] in str(recwarn[-1].message), case["name"]
        else:
            assert total == approx(case["total_kwh"]), case["name"]


def test_the_reference_inverter_files_are_read_right(real, tmp_path):
    for case in YAML(typ="safe").load(real / "cases" / "inverter-faults.yaml"):
        (tmp_path / "export.csv").write_text(case["text"], encoding="utf-8")
        (tmp_path / "sources.yaml").write_text(case["sources"], encoding="utf-8")
        values = load(tmp_path)[0][case["series"]]
        found = {
            "total_kwh": 1000 * values.sum(),
            "gaps": values[values.first_valid_index() : values.last_valid_index()].isna().sum(),
            "peak_hour": values.idxmax().hour,
        }
        right = {key: case[key] for key in found if key in case}
        assert right and {key: found[key] for key in right} == approx(right), case["name"]


def test_the_reference_weather_files_are_read_right(real, tmp_path):
    for case in YAML(typ="safe").load(real / "cases" / "weather-faults.yaml"):
        (file := tmp_path / case["file"]).write_text(case["text"], encoding="utf-8")
        series, time, value = case["right"]
        table, _ = load(file, **case.get("options", {}))
        assert table.loc[pd.Timestamp(time), series] == approx(value), case["name"]


def test_the_manuals_description_of_renewables_ninja_reads_a_real_year(real, tmp_path):
    folder = real / "market-data" / "described" / "ninja"
    wind_alone = ready("docs/meters.md", "Renewables.ninja").partition("solar_actual")[0]
    ours = described_by(wind_alone, [folder], tmp_path)["renewable_actual"]
    right = pd.read_csv(next(folder.glob("*.csv")), comment="#")
    assert ours.index[0] == pd.Timestamp(right["time"][0], tz="UTC")
    assert [*1000 * ours] == approx([*right["electricity"]])


def test_the_reference_faults_are_read_right_flagged_or_refused(real, tmp_path):
    for case in YAML(typ="safe").load(real / "cases" / "reader-faults.yaml"):
        (tmp_path / "a.csv").write_text(case["text"], encoding="utf-8")
        try:
            table, report = load(tmp_path / "a.csv", **case.get("options", {}))
        except rps.DataError as error:
            assert case.get("or_refused") and "--describe" in str(error), case["name"]
            continue
        if case.get("flagged"):
            assert len(report.flags), case["name"]
        else:
            series, time, value = case["right"]
            assert table.loc[pd.Timestamp(time), series] == approx(value), case["name"]
            assert table.attrs["currency"] == case.get("currency", table.attrs["currency"])
