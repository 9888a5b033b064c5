"""Bad values are refused before a notebook starts, and plain papermill's text is understood."""

import re
import shlex
import shutil
import subprocess
import sys
from datetime import date
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest

from rps.batch.config import check_run, read_runs
from rps.cli import main
from rps.study import Study, check_parameters
from rps.study.catalogue import NOTEBOOKS, checks_for
from rps.study.settings import Settings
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


def test_every_parameter_has_a_check_that_its_default_passes(defaults):
    shared = set(vars(Settings()))
    for stem in STEMS:
        own = defaults[stem[:2]]
        assert stem in NOTEBOOKS, "give it an entry in rps/study/catalogue.py"
        assert set(own) - shared == set(NOTEBOOKS[stem].parameters) - shared, stem
        assert checks_for(own) == NOTEBOOKS[stem].parameters, stem
        variables = dict(own)
        check_parameters(variables)
        assert variables == own


BAD = [
    ("04", {"rule": "atleast"}, "rule must be 'exact'"),
    ("04", {"alphas": [0, 40]}, "alphas is a fraction"),
    ("04", {"alphas": 0.2}, "alphas must be a list"),
    ("04", {"alphas": []}, "alphas must be a list"),
    ("04", {"method": "closed"}, "method must be"),
    ("04", {"beta_hours": -1}, "beta_hours must be at least 0"),
    ("04", {"max_hours": None}, "max_hours must be a finite number"),
    ("04", {"beta_hours": 0}, "beta_hours must be above 0, such as 4"),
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
    ("10", {"connection": 0}, "connection must be above 0"),
    ("10", {"upkeep": 2.5}, "upkeep is a fraction"),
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
    assert "run 'bad'" in said and message in said
    assert names(tmp_path) == ["papermill_runs.yaml"]
    with pytest.raises(ValueError, match=re.escape(message)):
        Study(defaults[number] | values)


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
    variables = defaults[number] | values
    check_parameters(variables)
    assert all(variables[name] is value for name, value in values.items())


def test_a_users_own_names_are_left_alone(defaults, tmp_path):
    own = {"q": 5, "levels": "[1, 2]", "day": "Monday", "alpha": 10.0, "duration": 0, "grid": "a"}
    variables = defaults["04"] | own | {"end": "2019-01-02"}
    assert len(Study(MappingProxyType(variables)).days) == len(Study(variables).days) == 2
    assert own.items() <= variables.items()

    cell = 'alpha = 0.5\nmethod = "fbs"\nstart = "09:00"\nstep = "1h"'
    write_notebook(tmp_path / "notebooks" / "01_mine.ipynb", cell)
    run = {"alpha": 10, "method": "ridge", "step": "fine"}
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
    variables = defaults["04"] | {"data": "mine.csv", name: text}
    check_parameters(variables)
    assert variables[name] == value


@pytest.mark.parametrize(
    "name, text",
    [("solar", "no"), ("alphas", "0, 0.2"), ("alphas", "[0, 0.2"), ("wind_share", "")],
)
def test_other_text_is_refused_by_name(defaults, name, text):
    with pytest.raises(ValueError, match=f"^{name} must be .* -y '{name}: "):
        check_parameters(defaults["04"] | {name: text})


def test_the_manuals_papermill_command_works(tmp_path):
    page = (ROOT / "docs" / "runs.md").read_text(encoding="utf-8")
    [command] = re.findall(r"```sh\n(papermill .*?)```", page, re.S)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    words = shlex.split(command.replace("\\\n", ""))
    done = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    days = pd.read_csv(tmp_path / "saving" / "saving_days.csv", index_col="alpha")
    assert days.sum(axis=1).to_dict() == {0: 10, 0.2: 10}
