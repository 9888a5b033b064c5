import shutil
import subprocess
import sys
from datetime import date

import pytest
from pytest import approx

import rps
from rps.study import Skipped, Study
from rps_io.read import write_table
from tests.projects import ROOT

SHORT = {"end": "2019-01-03"}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RPS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def first_cost(parameters, rule="exact"):
    return Study(parameters).curves([0], rule)[date(2019, 1, 1), 0].cost[0]


def test_wind_and_demand_are_scaled_as_stated():
    study = Study({"wind_share": 0.6, "peak_demand": 0.05})
    market, raw = study.market, rps.demo_market()
    assert study.peak == approx(0.05)
    assert market.renewable_forecast.sum() == approx(0.6 * market.demand.sum())
    assert [*(market.renewable_actual / market.renewable_forecast)] == approx(
        [*(raw.renewable_actual / raw.renewable_forecast)]
    )


def test_days_are_counted_and_targets_compared_on_the_same_ones():
    study, alphas = Study({}), [0, 0.4, 0.9]
    curves = study.curves(alphas, "exact", "closed_form")
    counts = study.count_days(curves)
    assert [*counts.sum(axis=1)] == [365] * 3 and counts.loc[0.9].min() > 0
    with_a_saving = [day for (day, a), curve in curves.items() if a == 0.9 and curve.beta[0] == 0]
    assert study.comparable_days(alphas) == with_a_saving
    assert counts.loc[0.9, "reached with no store"] == len(with_a_saving)


def test_too_few_days_skip_the_backtest():
    study = Study(SHORT)
    assert [len(part) for part in study.split(study.days, 0.6)] == [2, 1]
    with pytest.raises(Skipped, match="two days"):
        study.split(study.days, 0.3)


def test_the_cache_follows_data_and_parameters(tmp_path, cache):
    market, file = rps.demo_market()[:48], tmp_path / "market.csv"
    own = {"data": str(file), "zone": "DE-LU"}
    write_table(market, file)
    cost = first_cost(own)
    assert cost == approx(market.price[:24] @ market.demand[:24])
    [entry] = cache.iterdir()
    written = entry.stat().st_mtime_ns
    assert first_cost(own) == cost and entry.stat().st_mtime_ns == written
    assert first_cost(own, "at_least") < cost
    write_table(market.assign(price=2 * market.price), file)
    assert first_cost(own) == approx(2 * cost)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-9] + b"x" * 9])
def test_a_damaged_cache_is_recomputed(cache, damage):
    cost = first_cost(SHORT)
    [entry] = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert first_cost(SHORT) == cost


def test_the_cache_follows_the_code(tmp_path):
    model = shutil.copytree(ROOT / "rps", tmp_path / "rps") / "model.py"
    script = f"from rps.study import Study; c = Study({SHORT}).curves([0], 'exact');"
    command = [sys.executable, "-B", "-c", script + "print(c[min(c)].cost[0])"]
    before = float(subprocess.check_output(command, cwd=tmp_path))
    source = model.read_text(encoding="utf-8")
    model.write_text(source.replace("cost = data.price", "cost = 2 * data.price"), encoding="utf-8")
    assert float(subprocess.check_output(command, cwd=tmp_path)) == approx(2 * before)


def test_a_file_that_runs_on_past_the_others_stays_out_of_the_table(tmp_path):
    market = rps.demo_market()[:96].copy()
    market.iloc[72:, 1:] = float("nan")
    write_table(market, tmp_path / "synthetic.csv")
    study = Study({"data": str(tmp_path / "synthetic.csv"), "timezone": "Europe/Berlin"})
    assert study.market["price"].mean() == approx(market["price"][:72].mean())
    assert [*study.left_out] == [date(2019, 1, 4)] and "3 days are annualised" in study.caveat()
