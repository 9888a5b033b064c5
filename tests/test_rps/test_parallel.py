import os

import pytest

import rps
from tests.projects import finish, start, wait_until, write_notebook, write_runs

DAYS = dict([*rps.daily_horizons(rps.demo_market()).items()][:96])


@pytest.fixture(scope="module")
def serial():
    return rps.cost_curves(DAYS, [0, 0.4]).to_frame()


def test_two_processes_give_the_serial_curves(serial):
    assert rps.cost_curves(DAYS, [0, 0.4], jobs=2).to_frame().equals(serial)


def test_a_cluster_that_loses_a_worker_gives_the_serial_curves(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    write_runs(tmp_path, {"cluster": {}})
    write_notebook(
        tmp_path / "notebooks" / "01_curves.ipynb",
        'end = "2019-04-06"\nwind_share = None',
        "import rps\nfrom rps.study import Study\nstudy = Study(globals())",
        "study.cached(rps.cost_curves, study.days, [0, 0.4]).save('curves.csv')",
    )
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        scheduler = cluster.scheduler
        process = start(tmp_path, "run", "--scheduler", cluster.scheduler_address)
        workers = [*scheduler.workers.values()]
        wait_until(lambda: all(w.processing for w in workers) or process.poll() is not None)
        assert process.poll() is None, finish(process)
        nanny = next(iter(cluster.workers.values()))
        assert nanny.pid != os.getpid()
        cluster.sync(nanny.close, timeout=1)
        status, output = finish(process)
        assert status == 0, output
        assert len(scheduler.workers) == 1
    assert rps.load_curves(tmp_path / "curves.csv").to_frame().equals(serial)
