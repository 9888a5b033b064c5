"""Notebooks that run at once: their order, what they share, and how they stop."""

import os
import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from rps.batch.config import Run, read_runs
from rps.batch.notebook import Notebook
from rps.batch.schedule import Task, longest_first, may_run, notebooks_at_once, processes
from rps.study import cache, workers
from tests.projects import (
    ROOT,
    as_in_a_terminal,
    contents,
    finish,
    is_alive,
    rps_in_process,
    start,
    wait_until,
    write_notebook,
    write_runs,
)

# Each of two notebooks waits for the other, so they can only end if they run at once.
MEET = """
import os, time
from pathlib import Path

Path(output, "{me}.txt").write_text(str(os.getpid()))
for _ in range(3000):
    if Path(output, "{other}.txt").exists():
        break
    time.sleep(0.02)
else:
    raise TimeoutError
exec({me})
"""
WAIT = "time.sleep(600)"


@pytest.fixture
def pair(tmp_path):
    for me, other in ("ab", "ba"):
        parameters, cell = f'{me} = "pass"\noutput = None', MEET.format(me=me, other=other)
        path = tmp_path / "notebooks" / f"20_{me}.ipynb"
        write_notebook(path, parameters, cell, rps={"independent": True})
    (tmp_path / "figures/run").mkdir(parents=True)
    (tmp_path / "figures/run/a.txt").write_text("earlier")
    return tmp_path


def tasks(**runs):
    return [
        Task(Run(name, {}, []), Notebook(Path(f"{stem}.ipynb"), {}, True, True))
        for name, stems in runs.items()
        for stem in stems
    ]


def test_every_notebook_of_the_package_has_its_place_in_the_schedule():
    demo = read_runs(ROOT / "papermill_runs.yaml", ROOT)[0]
    every = [Task(demo, notebook) for notebook in demo.notebooks]
    assert may_run(every) == every
    assert {processes(task, every, 2) for task in every} == {1}


def test_the_longest_go_first_and_runs_are_not_mixed():
    pair = ["02_laplace_fit", "03_cost_curves"]
    short, long, short_2, long_2, grid = given = tasks(a=pair, b=pair, c=["11_network"])
    assert longest_first(given) == [grid, long, short, long_2, short_2]
    assert [processes(task, [short, long], 2) for task in (short, long)] == [1, 2]
    assert processes(short, [short], 8) == 8


@pytest.mark.parametrize("limit, jobs, at_once", [(256, 4, 4), (256, 12, 8), (20, 2, 1)])
def test_no_more_notebooks_start_than_can_open_their_files(monkeypatch, limit, jobs, at_once):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (limit, limit))
    assert notebooks_at_once(jobs) == at_once


def test_a_users_notebook_keeps_its_turn_and_runs_alone():
    given = tasks(a=["01_data_cleaning", "04_cost_saving", "20_mine"], b=["01_data_cleaning"])
    assert may_run(given) == given[:2]
    assert may_run(given[1:]) == [given[1]]
    assert may_run(given[2:]) == [given[2]]


def test_a_users_notebook_finds_what_the_one_before_it_wrote(tmp_path):
    write = "import time; time.sleep(0.5); open('step', 'w').write('done')"
    write_notebook(tmp_path / "notebooks/01_write.ipynb", "", write)
    write_notebook(tmp_path / "notebooks/02_read.ipynb", "", "assert open('step').read() == 'done'")
    write_runs(tmp_path, {"run": {}})
    status, output = rps_in_process(tmp_path, "run", "--jobs", "2")
    assert status == 0, output


def test_two_run_at_once_over_tcp_as_on_windows(pair, monkeypatch):
    (long := pair / ("too long for a socket file " * 3).strip()).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(long))
    over_tcp = "from ipykernel import get_connection_info as info; assert 'tcp' in info()"
    write_runs(pair, {"run": {"a": over_tcp}})
    status, output = rps_in_process(pair, "run", "--jobs", "2")
    assert status == 0, output
    assert (pair / "figures/run/a.txt").read_text().isdecimal()


def test_a_failure_stops_the_notebook_beside_it(pair):
    write_runs(pair, {"run": {"a": WAIT, "b": "1 / 0"}})
    status, output = rps_in_process(pair, "run", "--jobs", "2")
    assert status == 1 and "20_b.ipynb failed" in output and "20_a.ipynb failed" not in output
    assert not psutil.pid_exists(int((pair / "results/.unfinished/run/a.txt").read_text()))
    assert contents(pair / "figures") == {Path("run/a.txt"): b"earlier"}


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("sign", ["SIGINT", "SIGTERM"])
def test_an_interruption_stops_every_kernel(pair, sign):
    write_runs(pair, {"run": {"a": WAIT, "b": WAIT}, "next": {}})
    process = start(pair, "run", "--jobs", "2", preexec_fn=as_in_a_terminal)
    command = psutil.Process(process.pid)
    if sign == "SIGINT":
        wait_until(lambda: len([*pair.glob("results/.unfinished/run/*.txt")]) == 2)
    wait_until(lambda: len(command.children()) == 2)  # for SIGTERM, they are still starting
    kernels = command.children()
    process.send_signal(getattr(signal, sign))
    status, output = finish(process)
    assert status == 130 and "Traceback" not in output, output
    assert not any(map(is_alive, kernels))
    assert contents(pair / "figures") == {Path("run/a.txt"): b"earlier"}


def test_the_bytes_do_not_depend_on_jobs(tmp_path):
    """With two jobs, the first notebook ends last."""
    cell = """
import os, time
from pathlib import Path
from rps.study.exhibits import Exhibits

while {first} and Path("jobs=2").exists() and not Path("second ended").exists():
    time.sleep(0.02)
Exhibits(output, "Data {first}", "", {{}}, 1).headline("First: {first}.")
Path("second ended").touch()
"""
    for name, first in (("20_a", True), ("21_b", False)):
        path, own = tmp_path / "notebooks" / f"{name}.ipynb", cell.format(first=first)
        write_notebook(path, "output = None", own, rps={"independent": True})
    write_runs(tmp_path, {"run": {}})
    (tmp_path / "jobs=2").touch()
    for jobs in "21":
        status, output = rps_in_process(tmp_path, "run", "--jobs", jobs, "--out", jobs)
        assert status == 0, output
    assert contents(tmp_path / "1/figures") == contents(tmp_path / "2/figures")
    assert [*contents(tmp_path / "1/figures")] == [Path("run/README.md")]


def test_files_are_read_once_until_they_change(tmp_path, monkeypatch):
    monkeypatch.setenv(workers.SCRATCH, str(tmp_path / "scratch"))
    (file := tmp_path / "raw" / "year" / "prices.csv").parent.mkdir(parents=True)
    file.write_text("1")
    readings = []

    def read(options):
        def from_disk():
            readings.append(options)
            return file.read_text()

        return cache.read_once([tmp_path / "raw"], options, from_disk)

    with ThreadPoolExecutor(4) as notebooks:
        assert [*notebooks.map(read, ["1h"] * 4)] == ["1"] * 4
    assert read("15min") == "1" and readings == ["1h", "15min"]
    file.write_text("22")
    assert read("1h") == "22"


@pytest.mark.parametrize("text", ["0", "-2", "two", "1.5"])
def test_a_bad_number_of_jobs_in_the_environment_is_named(monkeypatch, text):
    monkeypatch.setenv(workers.JOBS, text)
    assert workers.process_count(3) == 3
    with pytest.raises(ValueError, match="RPS_JOBS must be a number"):
        workers.process_count()
