"""Bad values are refused before a notebook starts, and plain papermill's text is understood."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from datetime import date
from types import MappingProxyType, ModuleType

import numpy as np
import pandas as pd
import pytest

from rps.batch.config import check_run, read_runs
from rps.batch.schedule import SECONDS
from rps.cli import main
from rps.study import Study, check_parameters
from rps.study.parameters import OWNED
from tests.cells import cell_with, run_cells
from tests.projects import ROOT, names, write_notebook, write_runs

STEMS = [path.stem for path in sorted(ROOT.glob("notebooks/*.ipynb"))]


@pytest.fixture(scope="module")
def defaults(tmp_path_factory):
    """Each of the package's notebooks' parameters, by its number."""
    folder = tmp_path_factory.mktemp("defaults")
    write_runs(folder, {"all": {"notebooks": STEMS}})
    [run] = read_runs(folder / "papermill_runs.yaml", folder)
    return {notebook.path.name[:2]: notebook.defaults for notebook in run.notebooks}


def checked(folder, run):
    write_runs(folder, {"run": run})
    [run] = read_runs(folder / "papermill_runs.yaml", folder)
    check_run(run)
    return run.parameters


def after_checks(number, variables):
    """The variables, after the notebook's checks cell has run on them."""
    exec(cell_with(number, "check_parameters("), variables)
    return variables


def test_every_parameter_has_a_check_that_its_default_passes(defaults):
    assert [*SECONDS] == STEMS
    for number, own in defaults.items():
        variables = after_checks(number, dict(own))
        assert {*variables[OWNED], "from_run"} | {"reserve_hours"} == {*own, "reserve_hours"}
        assert own.items() <= variables.items()


BAD = [
    ("04", {"rule": "atleast"}, "rule must be 'exact'"),
    ("04", {"alphas": [0, 40]}, "alphas is a fraction"),
    ("04", {"alphas": 0.2}, "alphas must be a list"),
    ("04", {"alphas": []}, "alphas must be a list"),
    ("04", {"method": "closed"}, "method must be"),
    ("04", {"beta_hours": -1}, "beta_hours must be above 0, not -1"),
    ("04", {"max_hours": None}, "max_hours must be a finite number"),
    ("04", {"beta_hours": 0}, "beta_hours must be above 0, not 0"),
    ("05", {"beta_hours": 0.0}, "beta_hours must be above 0"),
    ("03", {"max_hours": 0}, "max_hours must be above 0"),
    ("05", {"alphas": [0]}, "alphas needs a target above 0"),
    ("02", {"levels": [0.9, 1]}, "levels must be below 1"),
    ("02", {"least_forecast": "5 %"}, "least_forecast must be a number"),
    ("03", {"day": "30.6.2019"}, "day must be a date"),
    ("03", {"day": "2019-06-30", "end": "2019-01-31"}, "day = 2019-06-30 is after end"),
    ("03", {"day": "2019-01-01", "start": "2019-01-31"}, "start = 2019-01-31 is after day"),
    ("06", {"charge_efficiency": 95}, "charge_efficiency is a fraction"),
    ("06", {"self_discharge": 1}, "self_discharge must be below 1"),
    ("06", {"duration": 0}, "duration must be above 0"),
    ("06", {"lifetime": 0}, "lifetime must be above 0"),
    ("06", {"capital_cost": -1}, "capital_cost must be at least 0"),
    ("06", {"discount_rate": 5}, "discount_rate is a fraction"),
    ("06", {"yearly_targets": [60]}, "yearly_targets is a fraction"),
    ("07", {"alpha": 40}, "alpha is a fraction"),
    ("07", {"q": 90}, "q is a fraction"),
    ("07", {"promises": [0]}, "promises must be above 0"),
    ("07", {"fit_share": 1}, "fit_share must be below 1"),
    ("07", {"reserve_hours": 0}, "reserve_hours must be above 0"),
    ("10", {"connection": -1}, "connection must be at least 0"),
    ("10", {"upkeep": 2.5}, "upkeep is a fraction"),
    ("11", {"most_sites": 2.5}, "most_sites must be a whole number"),
    ("13", {"other_year": 2021.5}, "other_year must be a year"),
    ("13", {"weather": []}, "weather must be a list"),
    ("13", {"installed_wind": {"19": 5}}, "installed_wind must be the MW installed in each year"),
    ("13", {"installed_solar": {"2019": 0}}, "installed_solar in 2019 must be above 0"),
    ("13", {"fixed_fleet": "no"}, "fixed_fleet must be true or false"),
    ("14", {"long_targets": [0.9, 100]}, "long_targets is a fraction"),
    ("14", {"hydrogen_charge_efficiency": 0}, "hydrogen_charge_efficiency must be above 0"),
    ("14", {"mean_hours": 0}, "mean_hours must be above 0"),
    ("01", {"start": "2019-02-01", "end": "2019-01-01"}, "start = 2019-02-01 is after end"),
    ("01", {"end": "2019-02-30"}, "end must be a date"),
    ("01", {"step": "7min"}, "step='7min' must be"),
    ("01", {"timezone": "Berlin"}, "timezone='Berlin' is unknown"),
    ("01", {"columns": {"Last": "demnd"}}, "columns maps 'Last'"),
    ("01", {"wind_share": 75}, "wind_share is a fraction"),
    ("01", {"peak_demand": 0}, "peak_demand must be above 0"),
    ("01", {"zone": "DK1"}, "takes no zone"),
]


@pytest.mark.parametrize("number, values, message", BAD, ids=[case[2] for case in BAD])
def test_the_batch_and_the_notebook_refuse_alike(
    defaults, tmp_path, capsys, number, values, message
):
    stems = [stem for stem in STEMS if stem.startswith(number)]
    write_runs(tmp_path, {"good": {}, "bad": values | {"notebooks": stems}})
    assert main(["run", "--config", str(tmp_path / "papermill_runs.yaml")]) == 1
    said = capsys.readouterr().err
    assert "run 'bad'" in said and message in said and stems[0] in said
    assert names(tmp_path) == ["papermill_runs.yaml"]
    with pytest.raises(ValueError, match=re.escape(message)):
        after_checks(number, defaults[number] | values)


@pytest.mark.parametrize(
    "number, values",
    [
        ("01", {"start": date(2019, 1, 2), "end": 20190102, "step": pd.Timedelta("15min")}),
        ("01", {"data": (ROOT / "data",), "solar": 1, "timezone": "", "credit": "# 2019"}),
        ("01", {"data": "2019", "zone": "NO", "credit": "true", "output": "1e3", "start": ""}),
        ("02", {"least_forecast": 1.5, "levels": (0.5,), "wind_share": 3}),
        ("03", {"alphas": np.linspace(0, 1, 3), "beta_hours": 0, "day": date(2019, 1, 1)}),
        ("04", {"alphas": [0]}),
        ("06", {"duration": None, "yearly_targets": [], "discount_rate": 0, "capital_cost": 0}),
        ("07", {"promises": []}),
    ],
)
def test_unusual_values_that_work_are_left_alone(defaults, number, values):
    variables = after_checks(number, defaults[number] | values)
    assert all(variables[name] is value for name, value in values.items())


def test_a_users_own_names_are_left_alone(defaults, tmp_path):
    own = {"q": 5, "levels": "[1, 2]", "day": "Monday", "alpha": 10.0, "duration": 0, "grid": "a"}
    variables = after_checks("04", defaults["04"] | own | {"end": "2019-01-02"})
    assert len(Study(MappingProxyType(variables)).days) == len(Study(variables).days) == 2
    assert own.items() <= variables.items()

    cell = 'alpha = 0.5\nmethod = "fbs"\nstart = "09:00"\nstep = "1h"'
    write_notebook(tmp_path / "notebooks" / "01_mine.ipynb", cell)
    run = {"alpha": 10, "method": "ridge", "step": "fine"}
    assert checked(tmp_path, run) == run
    for code in ("CaseStudy(start)", "class Study(dict): pass\nStudy()"):
        write_notebook(tmp_path / "notebooks" / "01_mine.ipynb", cell, code)
        assert checked(tmp_path, run) == run
    write_notebook(tmp_path / "notebooks" / "01_mine.ipynb", cell, "Study(globals())")
    with pytest.raises(ValueError, match="start must be a date"):
        checked(tmp_path, run)


def test_a_bad_value_in_a_run_that_is_not_done_stops_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("os.environ", {})
    write_runs(tmp_path, {"later": {"data": "absent", "rule": "atleast"}})
    assert main(["run", "--config", str(tmp_path / "papermill_runs.yaml")]) == 0
    assert "later: skipped" in capsys.readouterr().out


@pytest.mark.parametrize(
    "name, text, value",
    [
        ("solar", "false", False),
        ("solar", "TRUE", True),
        ("alphas", "[0, 0.2]", [0, 0.2]),
        ("beta_hours", "1e-3", 0.001),
        ("wind_share", "null", None),
        ("credit", "null", None),
        ("columns", "{Last: demand}", {"Last": "demand"}),
        ("data", "[a.csv, 'b c.csv']", ["a.csv", "b c.csv"]),
        ("data", "[2019]", "[2019]"),
    ],
)
def test_text_becomes_the_value_that_it_spells(defaults, tmp_path, monkeypatch, name, text, value):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[2019]").mkdir()
    variables = after_checks("04", defaults["04"] | {"data": "mine.csv", name: text})
    assert variables[name] == value


def as_text(values):
    """The values as a user writes them after `papermill -r NAME`, which converts none of them."""
    return {name: v if isinstance(v, str) else json.dumps(v) for name, v in values.items()}


@pytest.mark.slow
@pytest.mark.parametrize("stem", STEMS)
def test_every_notebook_takes_every_parameter_as_text(defaults, stem):
    values = defaults[stem[:2]] | ({"end": "2019-01-14"} if "end" in defaults[stem[:2]] else {})
    until = "check_parameters(" if stem == "11_network" else "Study(globals()"
    from_values = run_cells(stem, values, until=until)
    from_text = run_cells(stem, as_text(values), until=until)
    assert {name: from_text[name] for name in values} == values
    # A line that reads a parameter before it is converted would choose other data.
    assert repr(from_text.get("study")) == repr(from_values.get("study"))


def test_a_released_copy_takes_lists_flags_and_null_as_text(monkeypatch):
    """It has no checks cell, and may give `Study` a copy of its variables."""
    values = {"alphas": [0, 0.2], "grid_charging": False, "mean_hours": None, "solar": False}
    notebook = ModuleType("notebook")
    monkeypatch.setitem(sys.modules, "notebook", notebook)
    vars(notebook).update(as_text(values | {"end": "2019-01-02", "own": [1]}))
    study = Study(vars(notebook) | {"peak_demand": 10.0, "wind_share": "0.6"})
    assert study.peak == pytest.approx(10) and "60 % of demand" in repr(study)
    assert {name: vars(notebook)[name] for name in values} == values and notebook.own == "[1]"
    check_parameters(variables := as_text(values))
    assert variables == values


@pytest.mark.parametrize(
    "name, text, value",
    [
        ("weather", "[a.csv, b]", ["a.csv", "b"]),
        ("weather", "data/raw/years", "data/raw/years"),
        ("weather_credit", "[1] SMARD", "[1] SMARD"),
        ("other_year", "2021", 2021),
        ("fixed_fleet", "true", True),
        ("installed_wind", "{2019: 5, '2020': 6.5}", {2019: 5, "2020": 6.5}),
    ],
)
def test_the_other_years_are_described_in_text(defaults, name, text, value):
    assert after_checks("13", defaults["13"] | {name: text})[name] == value


def test_absent_weather_is_left_to_its_notebook(tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr("rps.batch.pool.execute", lambda *call: given.append(call[2:4]))
    run = {"weather": "absent", "installed_wind": {"2019": 5}}
    write_runs(tmp_path, {"run": run | {"notebooks": [13]}})
    monkeypatch.setattr("os.environ", {})
    assert main(["run", "run", "--config", str(tmp_path / "papermill_runs.yaml")]) == 0
    [(parameters, folder)] = given
    assert run.items() <= parameters.items() and folder == tmp_path


@pytest.mark.parametrize(
    "name, text",
    [("solar", "no"), ("alphas", "0, 0.2"), ("alphas", "[0, 0.2"), ("wind_share", "")],
)
def test_other_text_is_refused_by_name_with_advice_only_under_papermill(defaults, name, text):
    history = ["", "output = None", f"# Parameters\n{name} = {text!r}\n"]
    with pytest.raises(ValueError, match=f"^{name} must be .* -y '{name}: "):
        after_checks("04", defaults["04"] | {name: text, "In": history})
    with pytest.raises(ValueError, match=f"^{name} must be (?!.*papermill)"):
        after_checks("04", defaults["04"] | {name: text, "In": history[:2]})


def test_the_manuals_papermill_command_works(tmp_path):
    page = (ROOT / "docs" / "runs.md").read_text(encoding="utf-8")
    [command] = re.findall(r"```sh\n(papermill .*?)```", page, re.S)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    words = shlex.split(command.replace("\\\n", ""))
    done = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    days = pd.read_csv(tmp_path / "saving" / "saving_days.csv", index_col="alpha")
    assert days.sum(axis=1).to_dict() == {0: 10, 0.2: 10}
