"""Long plans, the limits on size and memory, and the stop button."""

import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps import network, sizing
from rps.compiled import interrupt, limits, simplex, solvers
from rps.compiled.many_horizons import session
from rps.compiled.many_horizons.scaling import scale
from rps.inputs import checked_options
from rps.network import solve as network_solve
from rps.plan import costs, schedules
from tests.cases import DAY, FLOORS, SOLVERS, random_day
from tests.physics import assert_physical
from tests.reference import battery_cost

BATTERY = rps.Storage(0.95, 0.95, duration=2, self_discharge=1e-4, wear_cost=2)


@pytest.mark.parametrize("alpha", [0.3, 0.8])  # one target with slack, and one that binds
@pytest.mark.parametrize("rule", FLOORS)
def test_a_long_plans_ties_are_broken_as_the_simplex_breaks_them(monkeypatch, rule, alpha):
    days, model = random_day(1, 72), {"rule": rule, "storage": BATTERY}
    simplex = rps.dispatch(days, alpha, 12, solver="highs", **model)
    monkeypatch.setattr(solvers, "_FEW_ROWS", 0)
    monkeypatch.setattr(session, "_SIMPLEX", [])  # no fall-back
    plan = rps.dispatch(days, alpha, 12, **model)
    assert plan.cost == approx(battery_cost(days, alpha, 12, rule, BATTERY), abs=1e-9 * days.bill)
    assert plan.schedule.to_numpy() == approx(simplex.schedule.to_numpy(), abs=1e-4)
    assert plan.target_price == approx(simplex.target_price, abs=1e-2)
    assert_physical(plan, days, alpha, 12, BATTERY, rule)


def test_highs_finds_the_same_size_from_clarabels_start(monkeypatch):
    days = random_day(1, 72)
    model = {"beta_max": 60, "rule": "at_least", "storage": BATTERY, "solver": "highs"}
    cold = sizing.cheapest_size(days, 0.8, 150, **model)
    monkeypatch.setattr(session, "_LONG_SIZING", 0)
    assert sizing.cheapest_size(days, 0.8, 150, **model) == approx(cold) and 0 < cold[0] < 60


def flat(steps):
    return rps.Horizon(np.ones(steps), 1, 0)


def two_buses(steps):
    lines = pd.DataFrame({"bus0": ["A"], "bus1": "B", "x": 1, "limit": 5})
    generators = pd.DataFrame({"bus": ["A", "B"], "capacity": 9, "cost": [1, 2]})
    power = pd.DataFrame({"B": np.ones(steps)})
    return network.Grid(lines, generators, power, power)


def a_users_curve(horizon):
    model = rps.build_model(horizon, 0)
    return rps.fbs_curve(model.problem(), model.beta, 0, 1, tolerance=0.01)


ONE_SITE = {
    "dispatch": lambda horizon: rps.dispatch(horizon, 0, 1),
    "costs": lambda horizon: costs(horizon, 0, [1], "exact"),
    "schedules": lambda horizon: schedules([DAY, horizon], [0, 0], 1, "exact"),
    "cheapest_size": lambda horizon: sizing.cheapest_size(horizon, 0, 1, beta_max=1),
    "cost_curve": lambda horizon: rps.cost_curve(horizon, 0, beta_max=1, tolerance=0.01),
}
CALLS = ONE_SITE | {
    "fbs_curve": a_users_curve,
    "solve": lambda horizon: rps.solve(rps.build_model(horizon, 0).problem()),
    "network.dispatch": lambda horizon: network.dispatch(two_buses(len(horizon)), 0, 1, ["A"]),
    "network.cost_curve": lambda horizon: network.cost_curve(
        two_buses(len(horizon)), 0, ["A"], beta_max=1, tolerance=0.01
    ),
}


def test_more_than_the_stated_limits_is_refused():
    too_long = flat(limits.MOST_STEPS + 1)
    for call in ONE_SITE.values():
        with pytest.raises(ValueError, match=r"too long: the limit is.*rps\.horizons"):
            call(too_long)
    with pytest.raises(ValueError, match=r"2,000,000 steps × buses.*sample of the days"):
        CALLS["network.dispatch"](too_long)
    x, cap = cp.Variable(limits.MOST_ENTRIES // 2), cp.Parameter()
    with pytest.raises(ValueError, match="too large: the limit is"):
        rps.fbs_curve(cp.Problem(cp.Minimize(cp.sum(x)), [x >= cap]), cap, 0, 1, tolerance=0.1)


@pytest.mark.filterwarnings("error::UserWarning")  # which ends the call before it starts
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_much_memory_is_a_warning_and_too_much_a_refusal(monkeypatch, call):
    monkeypatch.setattr(limits, "_memory_limit", lambda: 64e9)
    with pytest.raises(UserWarning, match=r"needs about \d\.\d GB of memory"):
        call(flat(400_000))
    monkeypatch.setattr(limits, "_memory_limit", lambda: 1e9)
    with pytest.raises(ValueError, match=r"needs about \d\.\d GB.*limit here is 1\.0 GB"):
        call(flat(400_000))


def test_a_call_goes_on_after_its_warning(monkeypatch):
    monkeypatch.setattr(limits, "_FEW_STEPS", 0)
    monkeypatch.setattr(limits, "_LITTLE_MEMORY", 0)
    monkeypatch.setattr(limits, "_MUCH_MEMORY", 0)
    with pytest.warns(UserWarning, match="of memory") as caught:
        assert rps.dispatch(DAY, 0, 2).cost == approx(130)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is asked for its memory")
def test_a_cap_on_the_process_counts(monkeypatch):
    import resource

    # The process's own size changes with what other tests have left, so it is given.
    status, read = "VmPeak:\t 9000 kB\nVmSize:\t 7000 kB\nVmData:\t 3000 kB\n", limits._text
    monkeypatch.setattr(
        limits, "_text", lambda path: status if "status" in str(path) else read(path)
    )
    caps = {resource.RLIMIT_AS: 7000 * 1024 + 2000, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (caps[kind], caps[kind]))
    assert limits._memory_limit() == 2000
    caps[resource.RLIMIT_DATA] = 3000 * 1024 + 500
    assert limits._memory_limit() == 500


@pytest.mark.parametrize(
    "groups, files, limit",
    [
        ("0::/", {"memory.max": 700}, 700),
        ("0::/job/step", {"job/memory.max": 500, "job/step/memory.max": "max"}, 500),
        ("0::/job", {"job/memory.max": "max", "other/memory.max": 1}, None),
        (
            "4:memory:/job/step\n3:cpu,cpuacct:/\n0::/",
            {"memory/job/memory.limit_in_bytes": 900, "memory/job/step/memory.limit_in_bytes": 300},
            300,
        ),
        ("4:memory:/docker/not_mounted", {"memory/memory.limit_in_bytes": 200}, 200),
    ],
)
def test_the_limit_of_any_control_group_above_the_process_counts(tmp_path, groups, files, limit):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert min(limits._cgroup_limits(tmp_path), default=None) == limit


def entries(problem):
    A = problem.get_problem_data(cp.CLARABEL)[0]["A"]
    return sum(A.shape) + A.nnz


@pytest.mark.parametrize(
    "storage, site",
    [(None, {}), (BATTERY, {}), (BATTERY, {"export_limit": 1, "export_price": -99})],
)
def test_the_estimated_size_is_near_the_compiled_one(monkeypatch, storage, site):
    estimates = []
    monkeypatch.setattr(limits, "check_memory", lambda entries, *_: estimates.append(entries))
    monkeypatch.setattr(limits, "_FEW_STEPS", 0)
    monkeypatch.setattr(network_solve, "_FEW_PARTS", 0)
    days = replace(random_day(0, 96), **site)
    options = checked_options("at_least", storage, None, "clarabel", days)
    limits.check_horizon(days, options)
    assert estimates.pop() == approx(scale(days, options).build("cost").entries, rel=0.1)

    model = rps.build_model(days, 0.1, rule="at_least", storage=storage)
    model.constraints["ramp"] = cp.abs(cp.diff(model.grid)) <= 2
    model.constraints["dense"] = np.ones((9, 30)) @ (np.ones((30, 96)) @ model.grid) <= 99
    limits.check_problem(model.problem())
    assert estimates.pop() == approx(entries(model.problem()), rel=0.15)

    _, _, scaled = network_solve._problem(two_buses(24), 0.1, ["A", "B"], storage, "clarabel")
    assert estimates.pop() == approx(scaled.build("cost").entries, rel=0.15)


def test_a_product_of_dense_matrices_has_one_coefficient_for_each_variable():
    x, A = cp.Variable(500), np.ones((500, 500))
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [A @ (A @ x) <= 1])
    assert limits.problem_size(problem) == (500, 500, 500 * 500)


@pytest.fixture
def ctrl_c_interrupts():
    """A job that a script starts in the background inherits a Ctrl-C that is ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def solver_threads():
    return [thread for thread in threading.enumerate() if thread.name == "rps solver"]


def press_stop_once_solving():
    while not solver_threads():
        time.sleep(0.001)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a signal to one thread")
@pytest.mark.usefixtures("ctrl_c_interrupts")
@pytest.mark.parametrize("caller", ["main thread", "worker", "rps.solve"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_stop_button_ends_a_solve_and_spoils_no_later_one(monkeypatch, solver, caller):
    made, new = [], solvers.Solvers._new
    monkeypatch.setattr(solvers.Solvers, "_new", lambda *how: made.append(new(*how)) or made[-1])

    def cost(horizon):
        call = costs, horizon, 0.8, [12], "at_least", BATTERY
        if caller == "rps.solve":
            return [rps.solve(rps.build_model(horizon, 0.8, 12, *call[-2:]).problem(), solver)]
        if caller == "main thread":
            return call[0](*call[1:], solver=solver)
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(*call, solver=solver).result()

    threading.Thread(target=press_stop_once_solving, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        cost(random_day(1, 4000))
    for thread in solver_threads():
        thread.join()
    [stopped] = made  # no other attempt was started
    if solver == "highs":
        assert "Interrupt" in str(stopped._highs.getModelStatus())
    else:
        assert "Callback" in str(stopped._solver.get_info().status)

    days = random_day(1, 72)
    assert cost(days) == approx([battery_cost(days, 0.8, 12, "at_least", BATTERY)])


def test_highs_resets_its_scheduler_in_each_thread_of_its_own(monkeypatch):
    """Without that, the end of the thread can deadlock on Windows."""
    threads, reset = [], simplex._reset_scheduler
    monkeypatch.setattr(interrupt, "MANY_ROWS", 0)
    monkeypatch.setattr(
        simplex, "_reset_scheduler", lambda: reset() or threads.append(threading.current_thread())
    )
    assert costs(DAY, 0, [0, 2], "exact", solver="highs") == approx([250, 130])
    assert [thread.name for thread in threads] == ["rps solver"] * 2
