"""The notebooks' conventions, and their behaviour on other data than the demo year."""

import ast
import re
import subprocess
import symtable
import sys

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

import rps
from rps.batch.config import read_runs
from rps.batch.notebook import read_notebook
from rps.study.settings import Settings, SiteCosts, Weather
from tests.projects import ROOT, rps_in_process, write_runs

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
# The parameters whose default differs from this notebook on, as docs/runs.md says.
OWN_DEFAULTS = {"rule": "06", "connection": "12", "upkeep": "12", "self_discharge": "12"}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_conventions(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert notebook.cells[0].source.startswith("# ") and code[0].metadata.tags == ["parameters"]
    assert code[1].metadata.tags == ["checks"] and "\nfrom_run = None" in "\n" + code[0].source
    assert all(line.count("=") <= 1 for line in code[0].source.splitlines())  # papermill's limit
    # nbval compares nothing in a cell that has no execution count.
    assert [cell.execution_count for cell in code] == [*range(1, len(code) + 1)]
    outputs = [output for cell in code for output in cell.outputs]
    assert not [out for out in outputs if out.output_type == "error" or out.get("name") == "stderr"]
    assert ("RTS-GMLC" if path.stem == "11_network" else "Synthetic demo year") in str(outputs)
    assert not re.search(r"site-packages|/home/|/Users/|[A-Z]:\\\\Users", str(notebook))
    assert f"{ROOT}/" not in str(notebook)


def bound_at_top_level(code):
    """The global names that code assigns, imports, defines or deletes."""
    table = symtable.symtable(code, "cell", "exec")
    names = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Global):
            names |= {*node.names}
    return names


def test_every_way_to_rebind_a_name_is_seen():
    code = """
a, *b = c = 1, 2
d += 1
for e in []: pass
with open("") as f: pass
import g
def h(own): other = 1
def _():
    global i
"""
    assert bound_at_top_level(code) == {*"abcdefghi_"}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_cell_rebinds_a_parameter(path):
    """Or else running an earlier cell again, such as `Study(globals())`, gives another result."""
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    parameters = {*read_notebook(path).parameters, *vars(Settings())}  # Study takes all of these
    rebound = parameters & bound_at_top_level("\n".join(cells[1:]))
    assert not rebound


def test_a_parameter_has_one_default_in_every_notebook():
    defaults = vars(Settings()).copy()
    for notebook in read_runs(ROOT / "papermill_runs.yaml", ROOT)[0].notebooks:
        assert set(vars(Settings())) - {"reserve_hours"} <= set(notebook.defaults)
        for name, value in notebook.defaults.items():
            if name not in OWN_DEFAULTS or notebook.path.stem < OWN_DEFAULTS[name]:
                assert defaults.setdefault(name, value) == value, (name, notebook.path.name)


def test_the_sites_notebooks_show_the_defaults_of_their_records():
    for notebook in map(read_notebook, NOTEBOOKS[11:]):
        assert vars(SiteCosts()).items() <= notebook.defaults.items()
    assert vars(Weather()).items() <= read_notebook(NOTEBOOKS[12]).defaults.items()


def test_nbval_fails_when_a_result_changes(tmp_path):
    text = (ROOT / "notebooks" / "02_laplace_fit.ipynb").read_text(encoding="utf-8")
    changed = text.replace("errors = study.errors()", "errors = 1.01 * study.errors()")
    (tmp_path / "changed.ipynb").write_text(changed, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--color=no"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1 and "Cell outputs differ" in done.stdout
    assert re.search(r"2 failed, \d+ passed", done.stdout)  # Table I, and the headline


def test_nbval_sees_every_row_of_a_table_and_no_temporary_path(tmp_path):
    code = """import warnings
import pandas as pd
from rps.study import Study
table = pd.DataFrame(1.0, range(200), range(40))
table.iloc[100, 20] = 2.0
Study(end="2019-01-02").show.table(table, "long", "A long table.")"""
    cells = [code, "warnings.warn('Mind this.')"]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, kernel_name="python3").execute()
    assert notebook.cells[1].outputs[0].text.startswith("<cell>:1: UserWarning: Mind this.")
    nbformat.write(notebook, tmp_path / "same.ipynb")
    notebook.cells[0].source = code.replace("2.0", "3.0")
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--color=no"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert "1 failed, 3 passed" in done.stdout and "FAILED changed.ipynb::Cell 0" in done.stdout


def test_a_microgrid_in_quarter_hours_and_dollars_with_no_forecast(tmp_path):
    market = rps.demo_market()["2019-10-26":"2019-10-27"].drop(columns="renewable_forecast")
    market.rename(columns={"price": "price [$/MWh]"}).to_csv(tmp_path / "synthetic.csv")
    run = {"data": "synthetic.csv", "step": "15min", "peak_demand": 0.05, "alphas": [0.2]}
    write_runs(tmp_path, {"site": run | {"method": "closed_form"}})
    status, output = rps_in_process(tmp_path, "run", "--jobs", "1")
    assert status == 0, output
    made = tmp_path / "figures" / "site"
    readme = (made / "README.md").read_text(encoding="utf-8")
    for part in ("(synthetic)", "actual generation (no forecast)", "USD/MWh", "annualised"):
        assert part in readme
    assert "- 02_laplace_fit: The data has no forecast" in readme and "Fig. 9 and" in readme
    numbered = sorted(file.name[:4] for file in made.glob("fig*.png"))
    assert numbered == ["fig4", "fig5", "fig6", "fig7", "fig8"]


def test_a_meter_with_no_generation_and_one_peak_by_hand(tmp_path):
    """1 MW all February, and 2 MW in its first hour. A cyclic store of 671/672 MWh levels it."""
    times = pd.date_range("2023-02-01", periods=672, freq="h", tz="UTC", name="time")
    meter = pd.DataFrame({"price [EUR/MWh]": 50.0, "demand [MW]": 1.0}, times)
    meter.iloc[0, 1] = 2
    meter.to_csv(tmp_path / "synthetic.csv")
    ideal = {"charge_efficiency": 1, "discharge_efficiency": 1, "self_discharge": 0, "wear_cost": 0}
    run = {"data": "synthetic.csv", "wind_share": 0, "demand_charge": 10_000, "capital_cost": 300}
    run |= ideal | {"usable": 1, "duration": 1, "notebooks": ["09_yearly_standard", "10_site"]}
    write_runs(tmp_path, {"site": run | {"connection": 1, "upkeep": 0.025}})
    status, output = rps_in_process(tmp_path, "run", "--jobs", "1")
    assert status == 0 and "09_yearly_standard is skipped" in output, output
    best = pd.read_csv(tmp_path / "figures" / "site" / "site_investor.csv", index_col=0).loc["best"]
    saving, capital = 10_000 * 671 / 672 * 365 / 28, 300_000 * 671 / 672
    expected = [671 / 672, saving, saving, capital / (saving - 0.025 * capital)]
    shown = best[["size (MWh)", "saving a year", "of it, demand charge", "payback (years)"]]
    assert [*shown] == pytest.approx(expected, rel=5e-3)  # the table has three digits
