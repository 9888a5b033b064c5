"""Users keep copies of released notebooks. Each must run on today's package, in both ways."""

import json
import subprocess
import sys

import pytest

from rps.batch.notebook import read_notebook
from tests.projects import ROOT, rps, write_runs

pytestmark = pytest.mark.released

RELEASES = {"4f99dff": 8, "41a9078": 11, "6856942": 12, "1e70c61": 14}  # and their last notebook

SHORT = {"start": "2019-06-01", "end": "2019-06-14", "sample_days": 1, "check_days": 1}
LISTS = {
    "alphas": [0, 0.2],
    "levels": [0.8, 0.9],
    "promises": [0.8],
    "yearly_targets": [0.6],
    "mix_targets": [0.7],
    "other_winds": [],
    "portfolio_targets": [0.9],
    "cost_factors": [2],
    "long_targets": [0.95],
}
FLAGS = {"solar": False, "grid_charging": False, "fixed_fleet": True}
NULLS = dict.fromkeys(["credit", "peak_demand", "cycles_per_day", "curve_hours", "mean_hours"])

# These ask `peak_demand is None` before they call the package, so no package can convert it in
# time. With `-p peak_demand null` they study the demo at its own size, and their headline says so.
READ_PEAK_DEMAND_FIRST = {("41a9078", 10), ("6856942", 10)}


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=ROOT)


def tables(folder):
    return {file.name: file.read_text(encoding="utf-8") for file in folder.glob("*.csv")}


@pytest.mark.parametrize(
    "commit, number",
    [(commit, n) for commit, last in RELEASES.items() for n in range(1, last + 1)],
)
def test_a_run_and_plain_papermill_give_the_same_tables(tmp_path, commit, number):
    listed = git("ls-tree", "--name-only", commit, "notebooks/").decode().split()
    [name] = [name for name in listed if name.startswith(f"notebooks/{number:02}_")]
    (tmp_path / "notebooks").mkdir()
    (tmp_path / name).write_bytes(git("show", f"{commit}:{name}"))
    known = read_notebook(tmp_path / name).parameters
    values = {key: value for key, value in (SHORT | LISTS | FLAGS | NULLS).items() if key in known}
    if (commit, number) in READ_PEAK_DEMAND_FIRST:
        del values["peak_demand"]

    write_runs(tmp_path, {"run": values | {"notebooks": [number]}})
    status, said = rps(tmp_path, "run")
    assert status == 0 and "skipped" not in said, said

    command = [sys.executable, "-m", "papermill", name, "done.ipynb", "-p", "output", "by_hand"]
    for key, value in values.items():
        command += ["-p", key, value if isinstance(value, str) else json.dumps(value)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr

    by_run = tables(tmp_path / "figures" / "run")
    assert tables(tmp_path / "by_hand") == by_run
    assert by_run or "explorer" in name  # which saves no table
