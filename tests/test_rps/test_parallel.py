import os

import pytest

import rps
from rps.study import Study, cluster, workers
from tests.projects import finish, start, wait_until, write_notebook, write_runs

DAYS = dict([*rps.daily_horizons(rps.demo_market()).items()][:48])
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}


@pytest.fixture(scope="module")
def serial():
    return rps.cost_curves(DAYS, [0, 0.4]).to_frame()


@pytest.mark.slow
def test_two_processes_give_the_serial_curves(serial):
    assert rps.cost_curves(DAYS, [0, 0.4], jobs=2).to_frame().equals(serial)


def test_a_cluster_that_loses_a_worker_gives_the_serial_curves(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    write_runs(tmp_path, {"cluster": {}})
    write_notebook(
        tmp_path / "notebooks" / "01_curves.ipynb",
        'end = "2019-02-17"\nwind_share = None',
        "import rps\nfrom rps.study import Study\nstudy = Study(globals())",
        "study.cached(rps.cost_curves, study.days, [0, 0.4]).save('curves.csv')",
    )
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local:
        scheduler = local.scheduler
        process = start(tmp_path, "run", "--scheduler", local.scheduler_address)
        both = [*scheduler.workers.values()]
        wait_until(lambda: all(w.processing for w in both) or process.poll() is not None)
        assert process.poll() is None, finish(process)
        nanny = next(iter(local.workers.values()))
        assert nanny.pid != os.getpid()
        local.sync(nanny.close, timeout=1)
        status, output = finish(process)
        assert status == 0, output
        assert len(scheduler.workers) == 1
    assert rps.load_curves(tmp_path / "curves.csv").to_frame().equals(serial)


@pytest.fixture
def one_thread(monkeypatch):
    """A cluster of one thread in this process, to which `workers.workers` sends its work."""
    distributed = pytest.importorskip("distributed")
    options = LOOPBACK | {"processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local:
        monkeypatch.setenv(workers.SCHEDULER, local.scheduler_address)
        yield local


def test_a_cluster_of_one_thread_gets_the_work(one_thread):
    with workers.workers() as jobs:
        curves = rps.cost_curves(DAYS, [0.4], method="closed_form", jobs=jobs)
    assert one_thread.workers[0].state.executed_count == 2
    assert curves.to_frame().equals(rps.cost_curves(DAYS, [0.4], method="closed_form").to_frame())


def test_a_cluster_whose_last_worker_leaves_says_so_and_gives_up(one_thread, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "REPLACEMENT", 0)
    with workers.workers() as jobs, pytest.raises(ValueError, match=r"workers left\. Start some"):
        one_thread.sync(one_thread.workers[0].close)
        rps.cost_curves(DAYS, [0.4], jobs=jobs)
    assert "no workers left. Waiting" in capsys.readouterr().err


@pytest.mark.slow
def test_a_notebooks_own_cases_run_on_as_many_processes_as_jobs_says(monkeypatch):
    study = Study({"end": "2019-01-02"})
    for jobs in ("1", "2"):
        monkeypatch.setenv("RPS_JOBS", jobs)
        found = study.map(lambda a, b: (a * b, os.getpid()), [(2, 3), (4, 5)])
        products, processes = zip(*found, strict=True)
        assert products == (6, 20) and (os.getpid() in processes) == (jobs == "1")
