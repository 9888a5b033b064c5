"""The numbers that the README quotes, against the committed tables."""

import re

import pandas as pd
import pytest

from tests.projects import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
RUNS = ["de-2019", "dk1-2024", "caiso-2022"]


def table(run, name, *keys):
    return pd.read_csv(ROOT / "figures" / run / f"{name}.csv").set_index([*keys])


def findings(run):
    claims = table(run, "claims", "claim", "rule").T["The target has a lost opportunity cost"]
    lowered, days = claims.loc["on"], claims.loc["of", "exact"]
    even = table(run, "best_size", "store")["break-even cost per kWh"]
    cover = 100 * table(run, "backtest", "reserve", "Q")["with draining"]
    summary = (ROOT / "figures" / run / "README.md").read_text(encoding="utf-8")
    assert "peak of 10 MW" in summary and "scaled to 75 % of demand" in summary
    least = table(run, "yearly_least_store", "yearly share")["Year"]
    best = 10 * table(run, "site_size", "tariff")["best size (h)"]
    cost = table(run, "site_standard", "battery", "standard")["cost of the target"] / 1000
    return [
        f"{lowered['exact']} and {lowered['at_least']} of {days}",
        f"{even['Ideal store']:.0f} and {even['Battery']:.0f}",
        f"{cover['Empirical', 0.9]:.0f} and {cover['Adaptive', 0.9]:.0f} %",
        re.search(r"day by day, no store passes ([\d.]+)%", summary)[1] + " %",
        f"{least[0.7]:.1f}",
        f"{best['With the demand charge']:.0f} and {best['Without']:.0f}",
        f"{cost['No battery', 'Certificates']:.0f} and {cost['No battery', 'Hourly matching']:.0f}",
    ]


@pytest.mark.parametrize("run", RUNS)
def test_the_table_of_findings(run):
    section = README.split("## Findings")[1].split("\n## ")[0]
    header, _, *rows = (line.split("|") for line in section.splitlines() if line.startswith("|"))
    [column] = [i for i, cell in enumerate(header) if f"figures/{run}/" in cell]
    assert [row[column].strip() for row in rows] == findings(run)


def test_the_answer_on_the_network():
    answer = README.split("**Central or spread?**")[1].split("\n\n")[0]
    size, *savings = (int(n.replace(",", "")) for n in re.findall(r"\d+,\d{3}", answer))
    other_days = table("rts-gmlc", "network_check", "days").iloc[-1]
    ways = ["Best split", "Best single bus", "No line limits", "Split by demand"]
    assert savings == [*other_days[ways]]
    summary = (ROOT / "figures" / "rts-gmlc" / "README.md").read_text(encoding="utf-8")
    assert f"other days, {size:,} MWh saves {savings[0]:,} USD a day" in summary


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("q", [0.8, 0.9, 0.95])
def test_the_adaptive_reserve_keeps_its_promise(run, q):
    cover = table(run, "backtest", "reserve", "Q")["with draining"]
    assert cover["Adaptive", q] == pytest.approx(q, abs=0.02)
