"""Measures every figure of docs/performance.md, and checks that all contenders agree."""

import multiprocessing
import os
import platform
import resource
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rps
from benchmarks import baselines
from rps.market.read import load
from rps.study import Study

ALPHAS = [0.0, 0.1, 0.2, 0.4]
GERMANY = Path(__file__).parents[1] / "data" / "raw" / "de-2019"
missed = []


def timed(work: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work(*args, **keywords)
    return time.perf_counter() - start, result


def report(measure: str, found: str, target: str = "", met: bool = True) -> None:
    print(f"| {measure} | {found} | {target}{'' if met else ': MISSED'} |", flush=True)
    if not met:
        missed.append(measure)


def disagreement(ours: Mapping, theirs: Mapping, days: Mapping) -> float:
    """The largest difference between two sets of curves, as a share of the day's bill."""
    largest = 0.0
    for key, curve in theirs.items():
        sizes = np.union1d(curve.beta, ours[key].beta).clip(max(curve.beta[0], ours[key].beta[0]))
        largest = max(largest, np.abs(curve(sizes) - ours[key](sizes)).max() / days[key[0]].bill)
    if largest > 1e-6:
        sys.exit(f"The curves differ by {largest:.1e} of a bill, so the timings mean nothing.")
    return largest


def against_highs(days: dict) -> None:
    rounds = [
        (
            timed(rps.cost_curves, days, ALPHAS, method="closed_form"),
            timed(baselines.curves, days, ALPHAS, baselines.on_highs),
        )
        for _ in range(5)
    ]
    ours, theirs = (statistics.median(r[i][0] for r in rounds) for i in (0, 1))
    (_, closed), (_, highs) = rounds[0]
    report(
        "Closed form against FBS on warm-started HiGHS",
        f"{theirs / ours:.1f}× ({1e3 * ours / len(closed):.3f} and {1e3 * theirs / len(highs):.2f} "
        f"ms a curve; equal to {disagreement(closed, highs, days):.0e} of the bill)",
        "at least 12×",
        theirs / ours >= 12,
    )


def against_cvxpy_and_on_two_cores(days: dict) -> None:
    """The contenders take turns on thirds of the year, so that a drifting machine slows all."""
    for jobs in (1, 2):  # compile the problems and start the workers
        rps.cost_curves(dict([*days.items()][:64]), ALPHAS, jobs=jobs)
    seconds, count, worst = np.zeros(3), 0, 0.0
    for start in range(3):
        part = dict([*days.items()][start::3])
        two, parallel = timed(rps.cost_curves, part, ALPHAS, jobs=2)
        one, serial = timed(rps.cost_curves, part, ALPHAS)
        loop, plain = timed(baselines.curves, part, ALPHAS, baselines.on_cvxpy)
        if not serial.to_frame().equals(parallel.to_frame()):
            sys.exit("Two cores gave other curves than one.")
        seconds, count = seconds + np.array([one, two, loop]), count + len(serial)
        worst = max(worst, disagreement(serial, plain, days))
    one, two, loop = seconds
    report(
        "Our FBS against a plain CVXPY loop",
        f"{loop / one:.1f}× ({1e3 * one / count:.0f} and {1e3 * loop / count:.0f} ms a curve; "
        f"equal to {worst:.0e})",
        "at least 2.5×",
        loop / one >= 2.5,
    )
    found = f"{one / two:.2f}× ({two:.0f} and {one:.0f} s a year; identical)"
    report("Our FBS on two cores against one", found, "at least 1.6×", one / two >= 1.6)


def ten_years(days: dict, method: str) -> tuple[float, float]:
    """The time ratio and the peak memory (MB). It runs in a process of its own."""
    decade = {
        (year, when): rps.Horizon(day.price + year, day.demand, day.renewable, day.step_hours)
        for year in range(10)
        for when, day in days.items()
    }
    rps.cost_curves(dict([*days.items()][:32]), ALPHAS, method=method)
    ratios = []
    for _ in range(1 if method == "fbs" else 7):
        before, ten, after = (
            timed(rps.cost_curves, part, ALPHAS, method=method)[0] for part in (days, decade, days)
        )
        ratios.append(2 * ten / (before + after))
    return statistics.median(ratios), peak_megabytes()


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where ru_maxrss would include the peak of the parent process
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def growth_with_years(days: dict) -> None:
    for method in ("closed_form", "fbs"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            ratio, megabytes = pool.submit(ten_years, days, method).result()
        report(
            f"Ten years against one, {method}",
            f"{ratio:.1f}× the time; {megabytes:.0f} MB",
            "at most 11×; under 1 GB",
            ratio <= 11 and megabytes < 1000,
        )


def growth_with_steps(days: dict) -> None:
    year = [
        np.concatenate([getattr(day, name) for day in days.values()])
        for name in ("price", "demand", "renewable")
    ]
    for steps in (24, 96, 240, 744):
        one = {steps: rps.Horizon(*(series[:steps] for series in year))}
        rps.cost_curves(one, [0.2], beta_max=one[steps].demand.max())  # compile
        by_fbs, traced = timed(rps.cost_curves, one, ALPHAS)
        by_form, closed = timed(rps.cost_curves, one, ALPHAS, method="closed_form")
        highs = baselines.curves(one, ALPHAS, baselines.on_highs)
        errors = [disagreement(ours, highs, one) for ours in (traced, closed)]
        report(
            f"One horizon of {steps} steps",
            f"FBS {1e3 * by_fbs / len(traced):,.0f} ms, closed form "
            f"{1e3 * by_form / len(closed):.1f} ms a curve; "
            f"{np.mean([len(c.slope) for c in closed.values()]):.0f} breakpoints; equal to HiGHS "
            f"to {errors[0]:.0e} and {errors[1]:.0e}",
            "exact",
        )


def growth_of_reading() -> None:
    """A made-up export at quarter-hours, so that the reader's fixed costs hide nothing."""
    seconds, memory = [], []
    with tempfile.TemporaryDirectory() as folder:
        for years in (1, 10):
            times = pd.date_range("2010-01-01", periods=35_040 * years, freq="15min", tz="UTC")
            values = np.random.default_rng(0).uniform(1, 9000, (len(times), 2)).round(2)
            table = pd.DataFrame(values, times, ["price [EUR/MWh]", "demand"])
            table.to_csv(file := Path(folder) / "export.csv", index_label="time")
            seconds.append(statistics.median(timed(load, file)[0] for _ in range(3)))
            tracemalloc.start()
            load(file)
            memory.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    report(
        "Reading ten years of quarter-hours against one",
        f"{seconds[1] / seconds[0]:.1f}× the time ({seconds[1]:.0f} s) and "
        f"{memory[1] / memory[0]:.1f}× the memory ({memory[1] / 2**20:.0f} MB)",
        "about 10×",
    )


def against_pypsa(days: dict, beta: float) -> None:
    sample = [day for day in days.values() if day.direct_share >= 0.2][::40]
    baselines.pypsa_cost(sample[0], 0.2, beta)  # import
    theirs, costs = timed(lambda: [baselines.pypsa_cost(day, 0.2, beta) for day in sample])
    ours, plans = timed(lambda: [rps.dispatch(day, 0.2, beta) for day in sample])
    whole, _ = timed(lambda: [rps.cost_curve(day, 0.2, method="closed_form") for day in sample])
    worst = max(abs(c - p.cost) / d.bill for c, p, d in zip(costs, plans, sample, strict=True))
    report(
        "One point from PyPSA",
        f"{1e3 * theirs / len(sample):.0f} ms: {theirs / ours:.0f}× `dispatch`, and "
        f"{theirs / whole:,.0f}× a whole closed-form curve; costs equal to {worst:.0e}",
        "costs agree",
        worst < 1e-6,
    )


def main() -> None:
    real = {"data": str(GERMANY), "zone": "DE-LU", "start": "2019-01-01", "end": "2019-12-31"}
    study = Study(real if GERMANY.is_dir() else {})
    print(study, f"Targets {ALPHAS}, rule exact. This takes 15 to 50 minutes.", sep="\n")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| Measure | Result | Target |\n|---|---|---|")
    against_highs(study.days)
    against_cvxpy_and_on_two_cores(study.days)
    growth_with_steps(study.days)
    against_pypsa(study.days, 4 * study.peak)
    growth_of_reading()
    growth_with_years(study.days)
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
