"""Packaging, pinned versions, and the examples in the manual."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

from tests.projects import ROOT, names, rps, write_runs

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_environment_yml_is_in_step_with_pyproject():
    *conda, pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    python = f"python{PROJECT['requires-python']}"
    # conda-forge's "tzdata" is the system's database, which Python on Windows does not read.
    needed = [re.sub("^tzdata", "python-tzdata", name) for name in PROJECT["dependencies"]]
    assert sorted(conda) == sorted([python, "pip", *needed, *EXTRAS["test"]])
    assert pip == {"pip": ["-e .[grid]"]}


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    pins = dict(re.findall(r"^([\w-]+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.M))
    for group in (PROJECT["dependencies"], *EXTRAS.values()):
        for wanted in map(Requirement, group):
            assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_importing_and_help_load_neither_cvxpy_nor_matplotlib():
    command = [sys.executable, "-X", "importtime", "-m", "rps", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "rps.tracing" in done.stderr and "download" in done.stdout
    assert not re.search("cvxpy|matplotlib|papermill|scipy", done.stderr)


def test_every_submodule_is_an_attribute_of_the_package():
    folders = [file.parent for file in ROOT.glob("rps/*/__init__.py")]
    modules = [path.stem for path in [*ROOT.glob("rps/[!_]*.py"), *folders]]
    script = f"""import rps
assert set({modules}) <= set(dir(rps)) and not hasattr(rps, "__main__")
assert not hasattr(rps, "netwrok")
rps.network.Grid, rps.sizing.best_size, rps.backtest.backtest, rps.plots.style, rps.study.Study
assert callable(rps.horizons)"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_wheel_runs_its_own_notebooks_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    packed = tmp_path / "site" / "rps" / "template" / "notebooks"
    assert names(packed) == sorted(f.name for f in ROOT.glob("notebooks/*.ipynb"))
    (packed / "01_data_cleaning.ipynb").rename(packed / "01_packed.ipynb")
    (empty := tmp_path / "empty").mkdir()
    write_runs(empty, {"demo": {"notebooks": ["01_packed"], "end": "2019-01-07"}})
    status, output = rps(empty, "run", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert status == 0, output
    assert (empty / "figures" / "demo" / "fig5_prices.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_manuals_examples_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    """A comment after a `print` is its output. A page's examples share their variables."""
    (tmp_path / "data").mkdir()
    shutil.copy(ROOT / "data" / "demo-synthetic.csv", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    text, variables = page.read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(example, variables)
        said = re.findall(r"^print\(.*\)  # (.*)$", example, re.M)
        assert capsys.readouterr().out.splitlines() == said
    for example in re.findall(r"```yaml\n(.*?)```", text, re.S):
        (tmp_path / "papermill_runs.yaml").write_text(example, encoding="utf-8")
        assert "skipped. There is no data" in rps(tmp_path, "run")[1]
    for link in re.findall(r"(?:\]\(|\n\[\d+\]: )(?!https?:)([^)#\n]+)", text):
        assert (page.parent / link).exists(), link
