"""Measures every figure of docs/performance.md, and checks that all contenders agree."""

import multiprocessing
import os
import platform
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import rps
from benchmarks import baselines, network, portfolio, reading
from rps.plan import costs
from rps.study import Study
from rps_io.read import load

ALPHAS = [0.0, 0.1, 0.2, 0.4]
GERMANY = Path(__file__).parents[1] / "data" / "raw" / "de-2019"
BATTERY = rps.Storage(0.95, 0.95, duration=2, self_discharge=1e-4, wear_cost=2)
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
        for _ in range(3)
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


def every(nth: int, days: dict, start: int = 0) -> dict:
    return dict([*days.items()][start::nth])


def against_cvxpy(days: dict) -> None:
    """The contenders take turns on thirds of the sample, so that a drifting machine slows both."""
    rps.cost_curves(every(100, days), ALPHAS)  # compile
    seconds, count, worst = np.zeros(2), 0, 0.0
    for part in (every(24, days, start) for start in (0, 8, 16)):
        one, ours = timed(rps.cost_curves, part, ALPHAS)
        loop, plain = timed(baselines.curves, part, ALPHAS, baselines.on_cvxpy)
        seconds, count = seconds + np.array([one, loop]), count + len(ours)
        worst = max(worst, disagreement(ours, plain, days))
    one, loop = seconds
    report(
        "Our FBS on Clarabel against a plain CVXPY loop, every 8th day",
        f"{loop / one:.1f}× ({1e3 * one / count:.0f} and {1e3 * loop / count:.0f} ms a curve; "
        f"equal to {worst:.0e})",
        "at least 2.5×",
        loop / one >= 2.5,
    )


def on_two_cores(days: dict) -> None:
    rps.cost_curves(every(6, days), ALPHAS, jobs=2)  # start the workers, and compile in each
    two, parallel = timed(rps.cost_curves, days, ALPHAS, jobs=2)
    one, serial = timed(rps.cost_curves, days, ALPHAS)
    if not serial.to_frame().equals(parallel.to_frame()):
        sys.exit("Two cores gave other curves than one.")
    found = f"{one / two:.2f}× ({two:.0f} and {one:.0f} s a year; identical)"
    report("Our FBS on two cores against one", found, "at least 1.6×", one / two >= 1.6)


def battery_against_highs(days: dict, alphas: list[float], beta_max: float) -> None:
    model = {"rule": "purchase_cap", "storage": BATTERY, "solver": "highs", "beta_max": beta_max}
    by_hand = partial(baselines.battery_on_highs, BATTERY)
    reached = {when: day for when, day in days.items() if day.direct_share >= max(ALPHAS)}
    rps.cost_curves({len(day): day for day in reached.values()}, ALPHAS, **model)  # compile
    seconds, count, worst = np.zeros(2), 0, 0.0
    for part in (every(6, reached, start) for start in range(6)):
        one, ours = timed(rps.cost_curves, part, alphas, **model)
        loop, theirs = timed(baselines.curves, part, alphas, by_hand, beta_max)
        seconds, count = seconds + np.array([one, loop]), count + len(ours)
        worst = max(worst, disagreement(ours, theirs, days))
    one, loop = seconds
    report(
        f"A real battery on solver='highs' against FBS on hand-written HiGHS, α = {alphas}",
        f"{loop / one:.2f}× ({1e3 * one / count:.1f} and {1e3 * loop / count:.1f} ms a curve; "
        f"equal to {worst:.0e})",
        "at least 0.85×",
        loop / one >= 0.85,
    )


def a_year_as_one_horizon(year: rps.Horizon, peak: float) -> None:
    """The whole curve against one point of it, at three sizes and a target that needs a store."""
    alpha, ours, theirs, worst = year.direct_share + 0.01, [], [], 0.0
    for beta in np.array([4, 12, 48]) * peak:
        whole, curve = timed(rps.cost_curve, year, alpha, rule="at_least", method="closed_form")
        point, cost = timed(baselines.one_point, year, alpha, beta)
        ours, theirs = [*ours, whole], [*theirs, point]
        worst = max(worst, abs(curve(beta) - cost) / year.bill)
    whole, point = statistics.median(ours), statistics.median(theirs)
    report(
        "A year's whole curve against one point from HiGHS",
        f"{point / whole:.1f}× ({whole:.3f} and {point:.2f} s; {curve.beta.size:,} breakpoints; "
        f"equal to {worst:.0e})",
        "at least 1.5×",
        point / whole >= 1.5 and worst < 1e-9,
    )
    point, cost = timed(baselines.pypsa_cost, year, alpha, beta, "at_least")
    error = abs(curve(beta) - cost) / year.bill
    found = f"{point / whole:.0f}× ({point:.1f} s; equal to {error:.0e})"
    report("The same against one point from PyPSA", found, "costs agree", error < 1e-6)


def a_battery_over_a_year(year: rps.Horizon, peak: float) -> None:
    options = {"storage": BATTERY, "beta_max": 12 * peak, "tolerance": 0.01}
    for rule, solver in (("at_least", "clarabel"), ("generated", "highs")):
        seconds, curve = timed(rps.cost_curve, year, 0.6, rule=rule, solver=solver, **options)
        found = f"{seconds:.0f} s; a gap of {curve.gap / np.ptp(curve.cost):.2%} of the fall"
        report(f"A real battery over a year, {rule} on {solver}", found, "about a minute")


def a_years_plan(year: rps.Horizon, peak: float) -> None:
    """`dispatch` against its cost alone, at a target that binds and at one that does not."""
    beta, binding, slack = 4 * peak, year.direct_share + 0.02, year.direct_share / 2
    for rule, solver, alpha in [
        ("at_least", "clarabel", binding),
        ("generated", "clarabel", slack),
        ("generated", "highs", binding),
    ]:
        costs(year, alpha, [], rule, BATTERY)  # compile
        alone, [cost] = timed(costs, year, alpha, [beta], rule, BATTERY, solver=solver)
        model = {"rule": rule, "storage": BATTERY, "solver": solver}
        seconds, plan = timed(rps.dispatch, year, alpha, beta, **model)
        error = abs(plan.cost - cost) / year.bill
        report(
            f"A year's plan against its cost alone, {rule} at α = {alpha:.2f} on {solver}",
            f"{seconds / alone:.1f}× ({seconds:.1f} and {alone:.1f} s; equal to {error:.0e})",
            "at most 15×",
            seconds / alone <= 15 and error < 1e-9,
        )


def ten_years(days: dict, method: str, joined: bool) -> tuple[float, float]:
    """The time ratio and the peak memory (MB). It runs in a process of its own."""
    decade = {
        (year, when): replace(day, price=day.price + year / 7)
        for year in range(10)
        for when, day in days.items()
    }
    if joined:
        days, decade = ({0: whole(part)} for part in (days, decade))
    options = {"method": method, "rule": "at_least" if joined else "exact"}
    rps.cost_curves(days, ALPHAS, **options)
    ratios = []
    for _ in range(1 if method == "fbs" else 5):
        before, ten, after = (
            timed(rps.cost_curves, part, ALPHAS, **options)[0] for part in (days, decade, days)
        )
        ratios.append(2 * ten / (before + after))
    return statistics.median(ratios), reading.peak_megabytes()


def whole(days: dict, steps: int | None = None) -> rps.Horizon:
    """The days as one horizon, or its first `steps`."""
    series = np.hstack([[day.price, day.demand, day.renewable] for day in days.values()])
    return rps.Horizon(*series[:, :steps])


def growth_with_years(days: dict) -> None:
    for name, most, *case in [
        ("as one horizon", 20, days, "closed_form", True),
        ("of days, closed form", 11, days, "closed_form", False),
        ("of every 8th day, FBS", 11, every(8, days), "fbs", False),
    ]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            ratio, megabytes = pool.submit(ten_years, *case).result()
        report(
            f"Ten years against one, {name}",
            f"{ratio:.1f}× the time; {megabytes:.0f} MB",
            f"at most {most}×; under 1 GB",
            ratio <= most and megabytes < 1000,
        )


def growth_with_steps(days: dict) -> None:
    ways = {"Clarabel": {}, "HiGHS": {"solver": "highs"}, "closed form": {"method": "closed_form"}}
    for steps in (24, 96, 240, 744):
        one = {steps: whole(days, steps)}
        rps.cost_curves(one, [0.2], beta_max=0)  # compile
        by_hand, times = baselines.curves(one, [0.2], baselines.on_highs), []
        for name, way in ways.items():
            seconds, found = timed(rps.cost_curves, one, [0.2], **way)
            times.append(f"{name} {1e3 * seconds:,.1f} ms")
            disagreement(found, by_hand, one)
        kinks = found[steps, 0.2].slope.size
        report(f"One curve of {steps} steps", f"{', '.join(times)}; {kinks} breakpoints", "exact")


def growth_of_reading() -> None:
    """A made-up export at quarter-hours, so that the reader's fixed costs hide nothing."""
    seconds, memory = [], []
    with tempfile.TemporaryDirectory() as folder:
        for years in (1, 10):
            times = pd.date_range("2010-01-01", periods=35_040 * years, freq="15min", tz="UTC")
            values = np.random.default_rng(0).uniform(1, 9000, (len(times), 2)).round(2)
            table = pd.DataFrame(values, times, ["price [EUR/MWh]", "demand"])
            table.to_csv(file := Path(folder) / "export.csv", index_label="time")
            seconds.append(min(timed(load, file)[0] for _ in range(2)))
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
    theirs, bills = timed(lambda: [baselines.pypsa_cost(day, 0.2, beta) for day in sample])
    ours, plans = timed(lambda: [rps.dispatch(day, 0.2, beta) for day in sample])
    whole, _ = timed(lambda: [rps.cost_curve(day, 0.2, method="closed_form") for day in sample])
    worst = max(abs(c - p.cost) / d.bill for c, p, d in zip(bills, plans, sample, strict=True))
    report(
        "One point of a day from PyPSA, every 40th day",
        f"{1e3 * theirs / len(sample):.0f} ms: {theirs / ours:.0f}× `dispatch`, and "
        f"{theirs / whole:,.0f}× a whole closed-form curve; costs equal to {worst:.0e}",
        "costs agree",
        worst < 1e-6,
    )


def main() -> None:
    real = {"data": str(GERMANY), "zone": "DE-LU", "start": "2019-01-01", "end": "2019-12-31"}
    data = real if GERMANY.is_dir() else {}
    study = Study(data)
    print(study, f"Targets {ALPHAS}, rule exact. This takes 10 to 20 minutes.", sep="\n")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| Measure | Result | Target |\n|---|---|---|")
    against_highs(study.days)
    against_cvxpy(study.days)
    on_two_cores(study.days)
    for alphas in (ALPHAS, ALPHAS[-1:]):
        battery_against_highs(study.days, alphas, 12 * study.peak)
    growth_with_steps(study.days)
    against_pypsa(study.days, 4 * study.peak)
    a_year_as_one_horizon(whole(study.days), study.peak)
    a_battery_over_a_year(whole(study.days), study.peak)
    a_years_plan(whole(study.days), study.peak)
    ratio, found = network.against_pypsa()
    report("One point of a network against PyPSA", found, "at least 5×", ratio >= 5)
    ratio, found = portfolio.against_pypsa(data)
    report("One hourly optimum of what to build against PyPSA", found, "at least 10×", ratio >= 10)
    ratio, found = portfolio.forty_years()
    report("What to build for forty years against one", found, "at most 10×", ratio <= 10)
    growth_of_reading()
    ratio, found = reading.daily_files()
    report("Reading ten years of daily files against one file", found, "at most 2.5×", ratio <= 2.5)
    growth_with_years(study.days)
    sys.exit(f"Missed: {'; '.join(missed)}" if missed else 0)
