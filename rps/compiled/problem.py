"""The blocks put together into a problem, for each of the questions that are asked of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import cvxpy as cp

from rps import model as blocks
from rps.compiled.matrices import CompiledLP
from rps.compiled.scaling import Goal, ProblemShape
from rps.model import Block


@lru_cache(maxsize=64)
def build(form: ProblemShape, goal: Goal) -> CompiledLP:
    """One site's problem. It is compiled once, and filled in for each horizon, α and β."""
    form = replace(form, flows=form.flows or goal == "plan")
    size = size_for(goal)
    battery = blocks.store(form, size)
    place = blocks.site(form, battery)
    renewable = blocks.count(form, battery, place)
    ties = None
    if goal == "plan":
        # The later terms never outweigh a cycle. They settle what is otherwise the solver's whim.
        fullness = cp.mean(battery.level) * (-1 if form.storage.cyclic else 1)
        green = renewable.energy if form.rule == "at_least" else cp.sum(place.wind)
        ties = cp.sum(battery.charge + battery.discharge) - fullness / 2 - green / 4
    parts = [battery, place, renewable]
    if goal == "buy":
        limit = [size <= blocks.given("beta")]
        parts += [Block(constraints=limit, cost=blocks.given("annuity") * size)]
    shown = vars(renewable) | vars(place) | vars(battery) | {"size": size}
    return assemble(form, goal, size, parts, renewable.energy, shown, ties)


def size_for(goal: Goal) -> Any:
    """β: a parameter, unless the question leaves it open."""
    return blocks.chosen() if goal in ("size", "reach", "buy") else blocks.given("beta")


def assemble(
    form: ProblemShape,
    goal: Goal,
    size: Any,
    parts: Sequence[Block],
    counted: Any,
    shown: dict[str, Any],
    ties: Any = None,
) -> CompiledLP:
    """The problem of `goal` on these `parts`. The variables in `shown` can be read back."""
    if goal in ("share", "reach"):
        objective = blocks.given("total_demand") - counted
    else:
        parts = [*parts, blocks.target(form, counted)]
        objective = size if goal == "size" else sum(part.cost for part in parts)
    constraints = [constraint for part in parts for constraint in part.constraints]
    return CompiledLP(objective, constraints, shown, ties)
