"""The numbers that the README quotes, against the committed tables."""

import re

import pandas as pd
import pytest

from tests.projects import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
RUNS = {"de-2019": "EUR", "dk1-2024": "EUR", "caiso-2022": "USD"}
EVERYTHING = "wind + solar + battery"


def table(run, name, *keys):
    return pd.read_csv(ROOT / "figures" / run / f"{name}.csv").set_index([*keys]).sort_index()


def findings(run):
    """The cells of the README's tables, from top to bottom."""
    standard = table(run, "portfolio_standard_cost", "alpha")
    what_if = table(run, "portfolio_battery_cost", "battery's cost, times")["standard's cost"]
    costs = [standard.loc[a, way] for a in (0.7, 0.9) for way in ("no battery", "with a battery")]
    cells = [f"{cost:.1f} {RUNS[run]}/MWh" for cost in (*costs, what_if[0.5], what_if[2])]

    portfolio = table(run, "portfolio", "options", "alpha")
    for options, alpha in [(EVERYTHING, 0.7), ("wind + solar", 0.9), (EVERYTHING, 0.9)]:
        built = portfolio.loc[options, alpha]
        cells += [f"{100 * built['wind']:.0f} %", f"{100 * built['solar']:.0f} %"]
        if options == EVERYTHING:
            cells.append(f"{built['energy']:.0f} MWh")
    cells.append(f"{built['power']:.1f} MW")

    yearly = table(run, "portfolio_matching", "matching", "options").loc["certificates"]
    cost, matched = yearly.loc["wind + solar", ["standard's cost", "matched hourly (%)"]]
    cells += [f"{cost:.1f} {RUNS[run]}/MWh", f"{matched:.0f} %"]

    lost = table(run, "loc_rps", "rule")["share lost (%)"]
    cells += [f"{lost['exact']:.0f} %", f"{lost['at_least']:.0f} %"]

    reserves = table(run, "reserve_summary", "reserve")
    cover, size = reserves["covered with draining (%)"], reserves["times the paper's size"]
    papers = cover["Paper's (empirical)"]
    return [
        *cells,
        f"{papers:.0f} %",
        f"{cover['Adaptive']:.0f} %",
        f"{size['Adaptive']:.0f} times",
    ]


@pytest.mark.parametrize("run", RUNS)
def test_the_tables_of_findings(run):
    section = README.split("## Findings")[1].split("\n## ")[0]
    rows = [line.split("|") for line in section.splitlines() if re.match(r"\|.*\d [^|]*\|$", line)]
    assert [row[2 + [*RUNS].index(run)].strip() for row in rows] == findings(run)
    summary = (ROOT / "figures" / run / "README.md").read_text(encoding="utf-8")
    for assumed in ("peak of 10 MW", "scaled to 75 % of demand", "wind at 60 and solar at 50"):
        assert assumed in summary
    assert re.search(r"battery at 150 \w+ per kWh and 150 per kW", summary)


def test_the_answer_on_the_first_screen():
    answer = README.split("portfolio_cost.png)")[1].split("In a clone")[0]
    standard = table("de-2019", "portfolio_standard_cost", "alpha")
    costs = [*standard.loc[0.9, ["no battery", "with a battery"]], standard.loc[0.7, "no battery"]]
    assert re.findall(r"(\d+\.\d) EUR", answer) == [f"{cost:.1f}" for cost in costs]
    assert standard.loc[0.7, "value of storage"] < 0.1


def test_the_answer_on_the_network():
    [(days, row)] = table("rts-gmlc", "network_lead", "other days").iterrows()
    answer = " ".join(README.split("**6. ")[1].split("\n\n")[0].split())
    assert f"{row['size (MWh)']:,.0f} MWh" in answer and f"{days} days" in answer
    assert f"saves {row['lead (%)']:.0f} % more" in answer
    assert f"standard error of {row['standard error (%)']:.0f} percentage" in answer
    assert row["lead (%)"] > 2 * row["standard error (%)"]


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("q", [0.7, 0.8, 0.9, 0.95])
def test_the_adaptive_reserve_keeps_its_promise(run, q):
    cover = table(run, "backtest", "reserve", "Q")["with draining"]
    assert cover["Adaptive", q] == pytest.approx(q, abs=0.02)


@pytest.mark.parametrize(
    "run, within", [("de-2019", 1e-3), ("dk1-2024", 1e-2), ("caiso-2022", 1e-2)]
)
def test_the_portfolios_against_a_separately_written_model(real, run, within):
    """That model leaves out single hours with gaps, and not whole days. Germany has none."""
    expected = pd.read_csv(real / "cases" / "portfolio.csv", index_col=[0, 1, 2]).loc[run]
    ours = table(run, "portfolio", "options", "alpha").loc[expected.index]
    assert [*ours["cost"]] == pytest.approx([*expected["cost"]], rel=within)
