"""The numbers that the README and docs/findings.md quote, against the committed tables."""

import re

import pandas as pd
import pytest
from pytest import approx

from rps.batch.config import check_run, read_runs
from tests.projects import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")
FINDINGS = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
RUNS = ["de-2019", "dk1-2024", "caiso-2022"]
PLANTS, EVERYTHING = "wind + solar", "wind + solar + battery"
HYDROGEN = "battery + hydrogen"


def table(run, name, *keys):
    return pd.read_csv(ROOT / "figures" / run / f"{name}.csv").set_index([*keys]).sort_index()


def cells(text):
    """The body of each table in the text, as rows of cells after the first."""
    bodies = re.findall(r"^\|[-:|]+\|\n((?:\|.*\n)+)", text, re.M)
    rows = [line.split("|")[2:-1] for body in bodies for line in body.splitlines()]
    return [[cell.strip() for cell in row] for row in rows]


def section(text, heading):
    return text.split(heading)[1].split("\n#")[0]


def standard(run):
    added = table(run, "portfolio_standard_cost", "alpha")
    what_if = table(run, "portfolio_battery_cost", "battery's cost, times")["standard's cost"]
    costs = [added.loc[a, way] for a in (0.7, 0.9) for way in ("no battery", "with a battery")]
    return [f"{cost:.1f}" for cost in (*costs, what_if[0.5], what_if[2])]


def foresight(run):
    costs = table(run, "portfolio_foresight", "options")
    both = costs.loc[EVERYTHING, ["perfect foresight", "simple rule"]]
    return [f"{cost:.1f}" for cost in (costs.loc[PLANTS, "perfect foresight"], *both)]


def built(run):
    portfolio, column = table(run, "portfolio", "options", "alpha"), []
    for options in (PLANTS, EVERYTHING):
        sizes = portfolio.loc[options, 0.9]
        column += [f"{100 * sizes['wind']:.0f} %", f"{100 * sizes['solar']:.0f} %"]
    return [*column, f"{sizes['energy']:.0f} MWh", f"{sizes['power']:.1f} MW"]


def certificates(run):
    yearly = table(run, "portfolio_matching", "matching", "options").loc["certificates", PLANTS]
    cost, matched = yearly[["standard's cost", "matched hourly (%)"]]
    return [f"{cost:.1f}", f"{matched:.0f} %"]


def fined(run):
    optima, column = table(run, "fine_portfolios", "matching", "options", "penalty"), []
    for fine in (0, 50, 200):
        best = optima.loc["hourly", EVERYTHING, fine]
        column += [f"{best['energy']:.0f} MWh", f"{100 * (0.9 - best['short']):.0f} %"]
    return column


def value_of_storage(run):
    cost = table(run, "fine_portfolios", "matching", "options", "penalty")["cost"]
    added = cost - cost.xs(0, level="penalty")
    value = added.xs(PLANTS, level="options") - added.xs(EVERYTHING, level="options")
    [at_any_fine] = {f"{worth:z.1f}" for worth in value["certificates"].drop(0)}
    no_way_out = table(run, "portfolio_standard_cost", "alpha")["value of storage"][0.9]
    return [at_any_fine, *(f"{worth:z.1f}" for worth in (*value["hourly"][[50, 200]], no_way_out))]


def hydrogen(run):
    costs = table(run, "long_duration", "alpha", "options")["cost"][[0.9, 0.98, 1]]
    dearer = table(run, "long_duration_variants", "options")["cost"].iloc[2:]
    return [f"{cost:.1f}" for cost in (*costs, *dearer)]


def lost_saving(run):
    column = []
    for rule in ("exact", "at_least"):
        row = table(run, "loc_rps", "rule").loc[rule]
        column += [f"{int(row[f'saving with {target} target']):,}" for target in ("no", "the")]
        column.append(f"{row['share lost (%)']:.0f} %")
    return column


def reserve(run):
    given, unbiased = table(run, "reserve_baselines", "forecast").itertuples(index=False)
    bias, none, papers = given
    adaptive = table(run, "reserve_summary", "reserve").loc["Adaptive"]
    shares = none, papers, adaptive["covered with draining (%)"], bias, unbiased[-1]
    times = adaptive["times the paper's size"]
    return [*(f"{share:.0f} %".replace("-", "−") for share in shares), f"{times:.0f} times"]


SECTIONS = {
    "A battery matters most": standard,
    "Foresight matters": foresight,
    "The battery replaces": built,
    "Yearly certificates": certificates,
    "A low fine is paid": fined,
    "Hydrogen helps": hydrogen,
    "A target takes more": lost_saving,
    "The paper's reserve": reserve,
}


@pytest.mark.parametrize("heading", SECTIONS)
def test_a_table_of_findings(heading):
    columns = zip(*cells(section(FINDINGS, f"### {heading}")), strict=True)
    assert [[*column] for column in columns] == [SECTIONS[heading](run) for run in RUNS]


@pytest.mark.parametrize("run", RUNS)
def test_the_runs_assume_what_the_findings_say(run):
    summary = (ROOT / "figures" / run / "README.md").read_text(encoding="utf-8")
    for assumed in ("peak of 10 MW", "scaled to 75 % of demand", "wind at 60 and solar at 50"):
        assert assumed in summary
    assert re.search(r"battery at 150 \w+ per kWh and 150 per kW", summary)
    assert "-hour means" not in summary


def test_the_readmes_value_of_storage():
    columns = zip(*cells(section(README, "## For a planner"))[:4], strict=True)
    assert [[*column] for column in columns] == [value_of_storage(run) for run in RUNS]


def test_the_findings_on_weather():
    weather = table("de-2019", "weather_costs", "built_for", "options")
    baseline = table("de-2019", "portfolio", "options", "alpha")["cost"][EVERYTHING, 0]
    left_out = table("de-2019", "weather_left_out", "options")

    def row(costs, share):
        return [*(f"{cost:.1f}" for cost in costs), f"{share:.0f} %"]

    def built_for(years):
        lowest = weather.loc[(years, EVERYTHING), "lowest share (%)"]
        return row(baseline + weather.loc[years, "standard's cost"], lowest)

    text = section(README, "## For a planner")
    assert cells(text)[4:] == [
        built_for("one year"),
        built_for("on average"),
        row(left_out["cost"], 100 * left_out["share"][EVERYTHING]),
        built_for("every year"),
    ]
    assert [*left_out["year"]] == [2016, 2016]
    assert f"with no standard is {baseline:.1f}" in " ".join(text.split())
    assert weather.loc["one year", "years missed"].tolist() == [9, 9]
    two_years = "costs {} with no battery and {} with one, and leaves {} in the worst year"
    assert two_years.format(*built_for("2021 too")) in FINDINGS


def test_the_readmes_hydrogen():
    """The upper ends of its ranges come from variations.yaml, whose results are not committed."""
    battery, cavern, _, tanks = table("de-2019", "long_duration_variants", "options")["cost"]
    assert f"from {battery:.0f} to between {cavern:.0f} and " in README
    assert f"With steel tanks the cost is {tanks:.0f} to " in README


def test_the_answer_on_the_network():
    [(days, row)] = table("rts-gmlc", "network_lead", "other days").iterrows()
    answer = " ".join(section(FINDINGS, "### On a congested grid").split())
    assert f"{row['size (MWh)']:,.0f} MWh" in answer and f"{days} days" in answer
    assert f"saves {row['lead (%)']:.0f} % more" in answer
    assert f"standard error of {row['standard error (%)']:.0f} percentage" in answer
    assert row["lead (%)"] > 2 * row["standard error (%)"]


def test_the_variations_are_valid_runs():
    runs = read_runs(ROOT / "variations.yaml", ROOT)
    for run in runs:
        check_run(run)
    assert len(runs) == 20


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize("q", [0.7, 0.8, 0.9, 0.95])
def test_the_adaptive_reserve_keeps_its_promise(run, q):
    cover = table(run, "backtest", "reserve", "Q")["with draining"]
    assert cover["Adaptive", q] == approx(q, abs=0.02)


@pytest.mark.parametrize(
    "run, within", [("de-2019", 1e-3), ("dk1-2024", 1e-2), ("caiso-2022", 1e-2)]
)
def test_the_portfolios_against_a_separately_written_model(real, run, within):
    """That model leaves out single hours with gaps, and not whole days. Germany has none."""
    expected = pd.read_csv(real / "cases" / "portfolio.csv", index_col=[0, 1, 2]).loc[run]
    ours = table(run, "portfolio", "options", "alpha").loc[expected.index]
    assert [*ours["cost"]] == approx([*expected["cost"]], rel=within)


@pytest.mark.parametrize(
    "run, within", [("de-2019", 1e-3), ("dk1-2024", 5e-3), ("caiso-2022", 5e-3)]
)
def test_long_duration_against_a_separately_written_model(real, run, within):
    expected = pd.read_csv(real / "cases" / "long-duration.csv", index_col=[0, 1, 2]).loc[run]
    ours = pd.read_csv(ROOT / "figures" / run / "long_duration.csv", index_col=[0, 1])
    assert [*ours] == [*expected] and [*ours.index] == [*expected.index]
    assert [*ours["cost"]] == approx([*expected["cost"]], rel=within)


@pytest.mark.parametrize(
    "run, within", [("de-2019", 2e-3), ("dk1-2024", 5e-3), ("caiso-2022", 5e-3)]
)
def test_fines_against_a_separately_written_model(real, run, within):
    expected = pd.read_csv(real / "cases" / "fine.csv", index_col=[0, 1, 2, 3]).loc[run]
    ours = pd.read_csv(ROOT / "figures" / run / "fine_portfolios.csv", index_col=[0, 1, 2])
    assert [*ours.index] == [*expected.index]
    assert [*ours["cost"]] == approx([*expected["cost"]], rel=within)


def test_other_years_against_a_separately_written_model(real):
    expected = pd.read_csv(real / "cases" / "weather.csv", index_col=[0, 1])
    ours = pd.read_csv(ROOT / "figures" / "de-2019" / "weather_portfolios.csv", index_col=[0, 1])
    on_average = ours["cost"].xs("on average", level="built_for")
    assert [*on_average] == approx([106.0, 85.9], abs=0.05)
    ours = ours.drop("on average", level="built_for")
    assert [*ours] == [*expected] and [*ours.index] == [*expected.index]
    assert [*ours["cost"]] == approx([*expected["cost"]], rel=2e-3)
    assert (ours - expected).filter(like="20").abs().max(axis=None) <= 1e-3
