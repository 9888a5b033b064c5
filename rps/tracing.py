"""Cost curves for one horizon or many, by FBS on the model's duals or in closed form."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rps import checks, fbs
from rps.closed_form import dense, sweep
from rps.compiled import limits
from rps.compiled.many_horizons import duals
from rps.compiled.many_horizons.scaling import scale
from rps.compiled.many_horizons.session import SolverSession
from rps.compiled.many_horizons.shape import Goal
from rps.curve import Curve, clipped
from rps.curve_set import Curves
from rps.errors import InfeasibleError, too_small
from rps.inputs import IDEAL, REACH, Horizon, ModelOptions, Storage, checked_options
from rps_io.progress import bar

Day = TypeVar("Day", bound=Hashable)

METHODS = ("fbs", "closed_form")
Outcome = Curve | InfeasibleError

_CLOSED_FORM = " For the ideal store, method='closed_form' is exact at any length."


def cost_curve(
    horizon: Horizon,
    alpha: float,
    *,
    beta_max: float | None = None,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
    solver: str = "clarabel",
    penalty: float | None = None,
    tolerance: float | None = None,
) -> Curve:
    """The least cost of one horizon, as an exact function of the store's size.

    Args:
        horizon: Prices, demand and renewable generation.
        alpha: The renewable share of demand, a fraction.
        beta_max: Where the curve ends, MWh. By default it runs to where it goes flat. One that
            never does is cut at a generous size, which docs/model.md states.
        rule: What counts: "exact" (the share equals `alpha`, as in the paper), or one of the
            floors "at_least" (renewable energy delivered to demand), "generated" (used, lost or
            exported) and "purchase_cap" (demand less purchases).
        storage: The battery. By default the paper's ideal store.
        method: "fbs" (any options) or "closed_form" (the ideal store, with no solver).
        solver: "clarabel" or "highs", for FBS.
        penalty: What each MWh short of a floor costs. With it, every size is feasible.
        tolerance: Lets FBS stop once the curve's `gap` is at most this fraction of its fall up
            to `beta_max`.

    Raises:
        InfeasibleError: No store, or none up to `beta_max`, reaches `alpha`.
    """
    request = Request(checked_options(rule, storage, penalty, solver, horizon), method)
    alphas = [[checks.fraction("alpha", alpha)]]
    [[outcome]] = trace([horizon], alphas, request.up_to(beta_max, tolerance))
    if isinstance(outcome, InfeasibleError):
        raise outcome
    return outcome


def cost_curves(
    horizons: Mapping[Day, Horizon],
    alphas: Iterable[float],
    *,
    beta_max: float | None = None,
    rule: str = "exact",
    storage: Storage | None = None,
    method: str = "fbs",
    solver: str = "clarabel",
    penalty: float | None = None,
    tolerance: float | None = None,
    jobs: int = 1,
) -> Curves:
    """`cost_curve` for every horizon and target, as a mapping from (day, α) to its curve.

    Pairs with no curve are in the result's `infeasible`. `jobs` is the number of processes, or
    -1 for one a core; it does not change the results.
    """
    if not isinstance(horizons, Mapping):
        raise ValueError("horizons must map each day to its Horizon, as rps.horizons does.")
    if not isinstance(alphas, Iterable):
        raise ValueError(f"alphas must be a list of fractions, such as [{alphas}].")
    targets = list(dict.fromkeys(checks.fraction("alphas", alpha) for alpha in alphas))
    if not targets:
        raise ValueError("alphas is empty: give at least one target, such as [0.2].")
    request = Request(checked_options(rule, storage, penalty, solver, *horizons.values()), method)
    rows = trace(
        [*horizons.values()], [targets] * len(horizons), request.up_to(beta_max, tolerance), jobs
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
    """The tangents that FBS draws for one curve, one a solve, taking the widest gap first."""
    options = checked_options(rule, None, None, "clarabel", horizon)
    limits.check_horizon(horizon, options)
    session = SolverSession(scale(horizon, options), "cost")
    tangent_at, ends, _ = duals.span(session, checks.fraction("alpha", alpha), None)
    return fbs.search(tangent_at, ends, duals.noise(session), tolerance=0)[0]


@dataclass(frozen=True)
class Request:
    """Which curves are wanted, and how they are traced."""

    options: ModelOptions
    method: str
    goal: Goal = "cost"
    beta_max: float | None = None
    tolerance: float | None = None

    def up_to(self, beta_max: float | None, tolerance: float | None) -> "Request":
        """The same request, for curves that end at `beta_max` (MWh), to this `tolerance`."""
        beta_max, tolerance = duals.checked_span(beta_max, tolerance)
        return replace(self, beta_max=beta_max, tolerance=tolerance)


def trace(
    horizons: Sequence[Horizon], alphas: Sequence[Sequence[float]], request: Request, jobs: int = 1
) -> list[list[Outcome]]:
    """For each horizon and each of its own targets, the curve or the reason why there is none."""
    _check_method(request, horizons)
    if isinstance(jobs, bool) or not isinstance(jobs, int | np.integer) or jobs == 0 or jobs < -1:
        raise ValueError(f"jobs must be a number of processes, or -1 for one a core; not {jobs!r}.")

    # A batch holds horizons of one length. Batches do not depend on `jobs`, so results do not.
    by_length = defaultdict(list)
    for i, horizon in enumerate(horizons):
        by_length[len(horizon)].append(i)
    batches = []
    for steps, members in by_length.items():
        # FBS takes 16 days of hours at a time. The closed form's memory grows with steps².
        size = max(1, 384 // steps if request.method == "fbs" else 20_000 // steps**2)
        batches += [members[at : at + size] for at in range(0, len(members), size)]
    work = _by_fbs if request.method == "fbs" else _by_closed_form
    tasks = [([horizons[i] for i in b], [alphas[i] for i in b], request) for b in batches]
    if len(tasks) <= 1:
        results: Iterable[list[list[Outcome]]] = [work(*task) for task in tasks]
    else:
        from joblib import Parallel, delayed

        results = Parallel(jobs, return_as="generator")(delayed(work)(*task) for task in tasks)
        results = bar(results, "Cost curves", len(tasks))
    rows: dict[int, list[Outcome]] = {}
    for batch, done in zip(batches, results, strict=True):
        rows.update(zip(batch, done, strict=True))
    return [rows[i] for i in range(len(horizons))]


def _check_method(request: Request, horizons: Sequence[Horizon]) -> None:
    checks.choice("method", request.method, METHODS)
    steps = max(map(len, horizons), default=0)
    if steps > sweep.LONGEST:
        raise ValueError(
            f"A horizon of {steps} steps is too long: the limit is {sweep.LONGEST}. Cut it "
            "with rps.horizons."
        )
    if request.method == "fbs":
        duals.check_length(steps, request.options.solver, request.tolerance, _CLOSED_FORM)
        if horizons:
            limits.check_horizon(max(horizons, key=len), request.options)
    elif replace(request.options.storage, cyclic=False) != IDEAL or any(
        h.tiers or h.reserve.any() or h.export_limit.any() or h.demand_charge for h in horizons
    ):
        raise ValueError(
            "method='closed_form' covers only the ideal storage, cyclic or not, with no tiers, "
            "reserve, export or demand charge. Use method='fbs' for this model."
        )


def _by_closed_form(
    horizons: Sequence[Horizon], alphas: Sequence[Sequence[float]], request: Request
) -> list[list[Outcome]]:
    options, end = request.options, request.beta_max
    if len(horizons[0]) <= dense.LONGEST and options.penalty is None and options.storage == IDEAL:
        rows = dense.whole_curves(horizons, np.array(alphas), options.rule)
    else:
        rows = [sweep.whole_curves(*each, options) for each in zip(horizons, alphas, strict=True)]
    for horizon, targets, row in zip(horizons, alphas, rows, strict=True):
        for i, curve in enumerate(row):
            if end is None or not isinstance(curve, Curve):
                continue
            if curve.beta[0] <= end + REACH * horizon.energy:
                row[i] = clipped(curve, end)
            else:
                row[i] = too_small("beta_max", end, targets[i], curve.beta[0])
    return rows


def _by_fbs(
    horizons: Sequence[Horizon], alphas: Sequence[Sequence[float]], request: Request
) -> list[list[Outcome]]:
    return [_one_by_fbs(*each, request) for each in zip(horizons, alphas, strict=True)]


def _one_by_fbs(horizon: Horizon, alphas: Sequence[float], request: Request) -> list[Outcome]:
    found: dict[float, Outcome] = {}
    for alpha in sorted(alphas, reverse=True):
        options = request.options
        if (options.rule, alpha, request.goal) == ("at_least", 0, "cost"):
            options = replace(options, rule="generated")  # neither binds, and this has fewer rows
        session = SolverSession(scale(horizon, options), request.goal)
        try:
            found[alpha] = curve = duals.trace(session, alpha, request.beta_max, request.tolerance)
        except InfeasibleError as error:
            found[alpha] = error
            continue
        if options.rule != "exact" and not session.target_binds and curve.beta[0] == 0:
            # This floor never bound, so every lower one has the same curve.
            return [found.get(lower, curve) for lower in alphas]
    return [found[alpha] for alpha in alphas]
