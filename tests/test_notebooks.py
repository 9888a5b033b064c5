"""The notebooks' conventions, and their behaviour on other data than the demo year."""

import re
import subprocess
import sys

import nbformat
import pytest

import rps as package
from rps.batch.config import read_runs
from rps.study.settings import Settings
from tests.projects import ROOT, rps, write_runs

NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_conventions(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert notebook.cells[0].source.startswith("# ") and code[0].metadata.tags == ["parameters"]
    assert all(line.count("=") <= 1 for line in code[0].source.splitlines())  # papermill's limit
    # nbval compares nothing in a cell that has no execution count.
    assert [cell.execution_count for cell in code] == [*range(1, len(code) + 1)]
    outputs = [output for cell in code for output in cell.outputs]
    assert not [out for out in outputs if out.output_type == "error" or out.get("name") == "stderr"]
    assert ("RTS-GMLC" if path.stem == "11_network" else "Synthetic demo year") in str(outputs)
    assert not re.search(r"site-packages|/home/|/Users/|[A-Z]:\\\\Users", str(notebook))
    assert f"{ROOT}/" not in str(notebook)


def test_a_parameter_has_one_default_in_every_notebook():
    defaults = vars(Settings()).copy()
    for notebook in read_runs(ROOT / "papermill_runs.yaml", ROOT)[0].notebooks:
        assert set(vars(Settings())) - {"reserve_hours"} <= set(notebook.defaults)
        for name, value in notebook.defaults.items():
            if name != "rule" or notebook.path.stem < "06":
                assert defaults.setdefault(name, value) == value, (name, notebook.path.name)


def test_nbval_fails_when_a_result_changes(tmp_path):
    text = (ROOT / "notebooks" / "02_laplace_fit.ipynb").read_text(encoding="utf-8")
    changed = text.replace("errors = study.errors()", "errors = 1.01 * study.errors()")
    (tmp_path / "changed.ipynb").write_text(changed, encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "--color=no"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 1 and "Cell outputs differ" in done.stdout
    assert re.search(r"2 failed, \d+ passed", done.stdout)  # Table I, and the headline


def test_a_microgrid_in_quarter_hours_and_dollars_with_no_forecast(tmp_path):
    market = package.demo_market()["2019-10-26":"2019-10-27"].drop(columns="renewable_forecast")
    market.rename(columns={"price": "price [$/MWh]"}).to_csv(tmp_path / "synthetic.csv")
    run = {"data": "synthetic.csv", "step": "15min", "peak_demand": 0.05, "alphas": [0.2]}
    write_runs(tmp_path, {"site": run | {"method": "closed_form"}})
    status, output = rps(tmp_path, "run", "--jobs", "1")
    assert status == 0, output
    made = tmp_path / "figures" / "site"
    readme = (made / "README.md").read_text(encoding="utf-8")
    for part in ("(synthetic)", "actual generation (no forecast)", "USD/MWh", "annualised"):
        assert part in readme
    assert "- 02_laplace_fit: The data has no forecast" in readme and "Fig. 9 and" in readme
    numbered = sorted(file.name[:4] for file in made.glob("fig*.png"))
    assert numbered == ["fig4", "fig5", "fig6", "fig7", "fig8"]
