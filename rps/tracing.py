"""Cost curves for one horizon or many, by FBS on the model's duals or in closed form."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rps import checks
from rps.checks import Array
from rps.curves import closed_form, fbs
from rps.curves.curve import Curve, clipped
from rps.curves.curve_set import Curves
from rps.errors import InfeasibleError, too_small
from rps.model.inputs import IDEAL, REACH, Horizon, Storage, checked_model
from rps.model.solve import Case, least_sizes, scale, solve_feasible
from rps.progress import unattended

# Time (FBS) and memory (closed form) grow with the square of the number of steps.
LONGEST = {"fbs": 1000, "closed_form": 2000}

# FBS takes costs within this share of the bill as equal: far above the solver's noise, and far
# below the promised 1e-6.
_TOLERANCE = 1e-9

Outcome = Curve | InfeasibleError


def cost_curve(
    horizon: Horizon,
    alpha: float,
    *,
    beta_max: float | None = None,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
) -> Curve:
    """The least cost of one horizon, as an exact function of the store's size.

    Args:
        horizon: Prices, demand and renewable generation.
        alpha: The renewable share of demand, a fraction.
        beta_max: Where the curve ends, MWh. By default it runs to where it goes flat.
        rule: "exact" (the share equals `alpha`, as in the paper) or "at_least".
        storage: The battery. By default the paper's ideal store.
        method: "fbs" (any model) or "closed_form" (the paper's model only, with no solver).

    Raises:
        InfeasibleError: No store, or none up to `beta_max`, reaches `alpha`.
    """
    alphas = [[checks.fraction("alpha", alpha)]]
    [[outcome]] = trace([horizon], alphas, beta_max, rule, storage, method)
    if isinstance(outcome, InfeasibleError):
        raise outcome
    return outcome


def cost_curves(
    horizons: Mapping[Any, Horizon],
    alphas: Iterable[float],
    *,
    beta_max: float | None = None,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
    jobs: int = 1,
) -> Curves:
    """`cost_curve` for every horizon and target, as a mapping from (day, α) to its curve.

    Pairs with no curve are in the result's `infeasible`. `jobs` is the number of processes, or
    -1 for one a core; it does not change the results.
    """
    if not isinstance(horizons, Mapping):
        raise ValueError("horizons must map each day to its Horizon, as rps.daily_horizons does.")
    if not isinstance(alphas, Iterable):
        raise ValueError(f"alphas must be a list of fractions, such as [{alphas}].")
    targets = list(dict.fromkeys(checks.fraction("alphas", alpha) for alpha in alphas))
    if not targets:
        raise ValueError("alphas is empty: give at least one target, such as [0.2].")
    rows = trace(
        [*horizons.values()], [targets] * len(horizons), beta_max, rule, storage, method, jobs
    )
    outcomes: dict[tuple[Hashable, float], Outcome] = {
        (day, alpha): outcome
        for day, row in zip(horizons, rows, strict=True)
        for alpha, outcome in zip(targets, row, strict=True)
    }
    return Curves(
        {key: curve for key, curve in outcomes.items() if isinstance(curve, Curve)},
        {key: str(error) for key, error in outcomes.items() if not isinstance(error, Curve)},
    )


def fbs_tangents(horizon: Horizon, alpha: float, *, rule: str = "exact") -> list[fbs.Tangent]:
    """The tangents that FBS draws for one curve, one a solve, in the order that it finds them."""
    storage = checked_model(rule, None, horizon)
    [start] = least_sizes([(scale(horizon, rule, storage), checks.fraction("alpha", alpha))])
    if isinstance(start, InfeasibleError):
        raise start
    return _search([start], None)[0]


def trace(
    horizons: Sequence[Horizon],
    alphas: Sequence[Sequence[float]],
    beta_max: float | None,
    rule: str,
    storage: Storage | None,
    method: str,
    jobs: int = 1,
) -> list[list[Outcome]]:
    """For each horizon, the outcome at each of its own targets."""
    storage = checked_model(rule, storage, *horizons)
    _check_method(method, storage, horizons)
    if beta_max is not None:
        beta_max = checks.number("beta_max", beta_max)
    if isinstance(jobs, bool) or not isinstance(jobs, int | np.integer) or jobs == 0 or jobs < -1:
        raise ValueError(f"jobs must be a number of processes, or -1 for one a core; not {jobs!r}.")

    # The batches do not depend on `jobs`, which is why the results do not.
    by_length = defaultdict(list)
    for i, horizon in enumerate(horizons):
        by_length[len(horizon)].append(i)
    batches = []
    for steps, members in by_length.items():
        size = max(1, 384 // steps if method == "fbs" else 20_000 // steps**2)
        batches += [members[at : at + size] for at in range(0, len(members), size)]
    work = _by_fbs if method == "fbs" else _by_closed_form
    tasks = [
        (
            [horizons[i] for i in batch],
            np.array([alphas[i] for i in batch]),
            beta_max,
            rule,
            storage,
        )
        for batch in batches
    ]
    rows: dict[int, list[Outcome]] = {}
    for batch, done in zip(batches, _run(work, tasks, jobs), strict=True):
        rows.update(zip(batch, done, strict=True))
    return [rows[i] for i in range(len(horizons))]


def _check_method(method: str, storage: Storage, horizons: Sequence[Horizon]) -> None:
    checks.choice("method", method, [*LONGEST])
    steps = max(map(len, horizons), default=0)
    if steps > LONGEST[method]:
        raise ValueError(
            f"A horizon of {steps} steps is too long: method='fbs' takes {LONGEST['fbs']} and "
            f"method='closed_form' {LONGEST['closed_form']}. Cut it with rps.daily_horizons."
        )
    if method == "closed_form" and (
        storage != IDEAL or any(h.tiers or h.reserve.any() for h in horizons)
    ):
        raise ValueError(
            "method='closed_form' covers only the ideal storage, with no tiers and no reserve. "
            "Use method='fbs' for this model."
        )


def _run(work: Any, tasks: list[tuple[Any, ...]], jobs: int) -> Iterable[list[list[Outcome]]]:
    """The tasks' results, in order, from joblib's active backend."""
    if len(tasks) <= 1:
        return [work(*task) for task in tasks]
    from joblib import Parallel, delayed
    from tqdm import tqdm

    results = Parallel(jobs, return_as="generator")(delayed(work)(*task) for task in tasks)
    return tqdm(results, "Cost curves", len(tasks), leave=False, delay=1, disable=unattended())


def _by_closed_form(
    horizons: Sequence[Horizon], alphas: Array, beta_max: float | None, rule: str, _: Storage
) -> list[list[Outcome]]:
    rows = closed_form.whole_curves(horizons, alphas, rule)
    if beta_max is not None:
        for horizon, targets, row in zip(horizons, alphas, rows, strict=True):
            for i, curve in enumerate(row):
                if isinstance(curve, Curve):
                    error = _past(beta_max, horizon, targets[i], curve.beta[0])
                    row[i] = error or clipped(curve, beta_max)
    return rows


def _by_fbs(
    horizons: Sequence[Horizon], alphas: Array, beta_max: float | None, rule: str, storage: Storage
) -> list[list[Outcome]]:
    scaled = [scale(horizon, rule, storage) for horizon in horizons]
    starts = least_sizes([(s, a) for s, row in zip(scaled, alphas, strict=True) for a in row])
    for i, case in enumerate(starts):
        if isinstance(case, Case) and beta_max is not None:
            starts[i] = _past(beta_max, case.scaled.horizon, case.alpha, case.beta) or case
    visits = iter(_search([case for case in starts if isinstance(case, Case)], beta_max))
    outcomes = [
        _fbs_curve(case, next(visits), beta_max) if isinstance(case, Case) else case
        for case in starts
    ]
    count = alphas.shape[1]
    return [outcomes[at : at + count] for at in range(0, len(outcomes), count)]


def _past(beta_max: float, horizon: Horizon, alpha: float, least: float) -> InfeasibleError | None:
    if least > beta_max + REACH * horizon.energy:
        return too_small("beta_max", beta_max, alpha, least)
    return None


def _search(starts: Sequence[Case], beta_max: float | None) -> list[list[fbs.Tangent]]:
    """Run FBS from each case's size, with the capacity constraint's dual as the slope."""

    def oracle(points: list[tuple[int, float]]) -> list[fbs.Tangent]:
        cases = [Case(starts[i].scaled, starts[i].alpha, beta) for i, beta in points]
        return [
            fbs.Tangent(case.beta, found["objective"], -found["capacity_dual"])
            for case, found in zip(cases, solve_feasible(cases, "cost"), strict=True)
        ]

    end = np.inf if beta_max is None else beta_max
    spans = [(case.beta, max(case.beta, min(end, case.scaled.ample))) for case in starts]
    return fbs.search(oracle, spans, [_TOLERANCE * case.scaled.money for case in starts])


def _fbs_curve(start: Case, tangents: list[fbs.Tangent], beta_max: float | None) -> Curve:
    tolerance, end = _TOLERANCE * start.scaled.money, tangents[1]
    flat = bool(-end.slope * (start.scaled.ample - end.beta) <= tolerance)
    curve = fbs.to_curve(tangents, 2 * tolerance, flat)
    if flat:
        last = int(curve.cost.argmin()) + 1
        curve = Curve(curve.beta[:last], curve.cost[:last])
        return curve if beta_max is None else clipped(curve, beta_max)
    return curve
