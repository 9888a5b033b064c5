"""The blocks of `rps.model`, with the sizes of plants and stores as variables.

docs/model.md has the equations, and docs/extend.md has recipes.
"""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from rps import checks, model, solve
from rps.checks import Array
from rps.errors import InfeasibleError
from rps.inputs import Horizon, supply_steps
from rps.portfolio import simple_rule
from rps.portfolio.options import StoreOption, check_site, named, store_sizes, yearly_costs

Table = pd.DataFrame | Mapping[str, Any]  # a column for each plant
Output = dict[str, Array]

_MISS = 1e-6  # a year's share misses the target if it is short by more than this


@dataclass(frozen=True, eq=False)
class Cheapest:
    """The cheapest portfolio.

    Attributes:
        sizes: What is built, under the names of `Portfolio.sizes`.
        cost: The cost with capital and any fine, per MWh of demand.
        binding: The labels of the years of `weather` that make it dearer. These years alone give
            the same cost, and leaving any of them out lowers it. Of years that tie, only one is
            listed: the first in `weather`, or none if they tie with the site's own.
        short: The fraction of demand that is fined: α less the share that counts, or 0.
    """

    sizes: pd.Series
    cost: float
    binding: list[Hashable]
    short: float = 0.0


class Portfolio(model.OpenProblem):
    """The linear programme of what a site should build, open to change.

    Args:
        site: Prices and demand, with any export, import limit and generation that it has already.
        output: A column for each plant: the MW that a size of 1 offers in each step. Its rows,
            in order of time, are matched to the site's steps by position, whatever their index. So
            they may be another year's. `Horizon`, in contrast, matches its Series by their index.
        alpha: The renewable share of demand, a fraction.
        plants: What a size of 1 costs a year, for each plant that may be built.
        stores: The stores that may be built, by name.
        matching: "hourly" counts renewable energy that reaches demand, at once or through a store.
            "certificates" counts what is used or sold, less the stores' losses.
        years: How many years' costs the horizon bears. By default its hours over 8,760.
        penalty: The fine for each MWh by which the target is missed. With None it must be met.

    Attributes:
        sizes: A `cp.Variable` for each plant and, for a store named "battery", "battery energy"
            (MWh), "battery power" and any "battery discharge power" (MW).
        alpha, grid, renewable, export, counted, cost, constraints: As for `rps.build_model`.
        stores: Each store's `level` (MWh), `charge` and `discharge` (MW), by its name.
        served: Under hourly matching, the renewable MW that reach demand. Where the target does
            not bind, it is only a lower bound.
    """

    def __init__(
        self,
        site: Horizon,
        output: Table | None,
        alpha: float | cp.Expression,
        plants: Mapping[str, float] | None = None,
        stores: Mapping[str, StoreOption] | None = None,
        matching: str = "hourly",
        years: float | None = None,
        penalty: float | None = None,
    ) -> None:
        checks.choice("matching", matching, ("hourly", "certificates"))
        self._plants, self._options = named("plants", plants), named("stores", stores)
        check_site(site, len(self._options))
        self._site, self._matching = site, matching
        self._penalty = None if penalty is None else checks.number("penalty", penalty)
        self._output = self._checked("output", output)
        years = len(site) * site.step_hours / 8760 if years is None else years
        years = checks.number("years", years, positive=True)
        self._capital = years * yearly_costs(self._plants, self._options)  # for the horizon
        self.sizes = {name: cp.Variable(nonneg=True, name=name) for name in self._capital.index}
        if not isinstance(alpha, cp.Expression):
            alpha = cp.Parameter(name="alpha", value=checks.fraction("alpha", alpha))
        self.alpha = alpha

        rule = "at_least" if matching == "hourly" else "generated"
        self.stores, place, count, target, constraints = self._year(site, self._output, rule)
        self.grid, self.renewable, self.export = place.grid, place.renewable, place.export
        self.served, self.counted = count.served, count.energy
        self._target, self._shortfall = constraints["target"], target.shortfall
        # A size or a shortfall that costs nothing stays out of the cost. So `cheapest` knows it.
        capital = [cost * self.sizes[str(name)] for name, cost in self._capital.items() if cost]
        blocks = [place, *self.stores.values(), *([target] if penalty else [])]
        self.cost = cp.sum([*(block.cost for block in blocks), *capital])
        self.constraints = constraints

    def cheapest(self, weather: Mapping[Any, Table] | None = None) -> Cheapest:
        """Solve `cost` and `constraints` as they now stand. At α = 0 there is no target.

        The variables then hold the plan, and the constraints their duals. A size that costs
        nothing, and the shortfall at a fine of 0, are the least that keep the cost.

        Args:
            weather: Other years' `output` for the same steps, each under a label. The hourly
                target then holds in each of them too, at the least cost in the site's own year.
                Constraints that you have added on flows hold in that own year alone.

        Raises:
            InfeasibleError: No sizes reach the target, or serve the demand.
        """
        untested = self._checked_weather(weather)
        if self._penalty is not None and self._has_other_target():
            raise ValueError(
                "penalty is for the portfolio's own target, and yours replaces it. Leave penalty "
                "out, and add your fine to the cost: cost += fine * cp.pos(required - counted)."
            )
        added: dict[Hashable, model.Constraints] = {}
        costs: dict[frozenset[Hashable], float] = {}  # for each set of years that was solved
        # All years in one LP would be slow. Only the one that misses most joins it, each round.
        while True:
            sizes = self._solve(added)
            costs[frozenset(added)] = cost = self._cost_per_mwh()
            misses = {label: self._miss(sizes, output) for label, output in untested.items()}
            if not any(misses.values()):
                return Cheapest(sizes, cost, self._binding(added, costs), self._short())
            worst = max(misses, key=misses.__getitem__)
            added[worst] = self._other_year(untested.pop(worst))

    def operate(
        self, sizes: pd.Series | Mapping[str, float], output: Table | None = None
    ) -> simple_rule.Operation:
        """Run fixed `sizes` with no forecast, on the site's own `output` or on another year's.

        Renewables serve demand. A surplus is stored, and then sold if that pays. A shortfall is
        served from the stores, in their order, and then bought. With one store, no plan reaches a
        higher share. It does not see constraints or costs that you have added.

        The rule does not aim at the target. It sells nothing at a negative price, so it may earn
        fewer `certificates` than the optimum. With a `penalty`, its cost includes the fine on what
        it misses, counted as the portfolio counts. **With none, a miss costs nothing**, and its
        cost may lie below the optimum's. Its `share` is hourly, whatever the matching.
        """
        given = named("sizes", sizes)
        if odd := given.keys() ^ self.sizes.keys():
            raise ValueError(
                f"sizes must name exactly {[*self.sizes]}, as the result of cheapest() does. It "
                f"differs in {sorted(odd)}."
            )
        built = {name: checks.number(f"sizes[{name!r}]", size) for name, size in given.items()}
        year = self._output if output is None else self._checked("output", output)
        on_offer = sum((built[name] * year[name] for name in year), self._site.renewable)
        stores = [
            simple_rule.BuiltStore(option.storage, *store_sizes(name, built))
            for name, option in self._options.items()
        ]
        capital = sum(self._capital[name] * size for name, size in built.items())
        run = simple_rule.operate(self._site, on_offer, stores, capital)
        if not self._penalty:
            return run
        counted = run.share if self._matching == "hourly" else run.certificates
        short = max(np.asarray(self.alpha.value).item() - counted, 0)
        return replace(run, cost=run.cost + self._penalty * short)

    def _year(
        self, site: Horizon, output: Output, rule: str
    ) -> tuple[dict[str, model.Store], model.Site, model.Count, model.Target, model.Constraints]:
        """The blocks of one year's operation, and all their constraints with the target's."""
        hours, stores = site.step_hours, {}
        constraints: model.Constraints = {}
        for name, option in self._options.items():
            energy, power, power_out = store_sizes(name, self.sizes)
            data = replace(model.store_data(site, option.storage, power), discharge_power=power_out)
            stores[name] = model.store(option.storage, energy, data, (len(site),), hours)
            constraints |= {f"{name} {key}": row for key, row in stores[name].constraints.items()}
        on_offer = sum((self.sizes[name] * output[name] for name in output), site.renewable)
        place = model.site([*stores.values()], model.site_data(site, rule, on_offer, 0), hours)
        count = model.count(rule, [*stores.values()], place, hours)
        if rule == "generated":  # or the target could be met by burning energy in a store
            losses = hours * sum(cp.sum(store.intake) for store in stores.values())
            count = replace(count, energy=count.energy - losses)
        required = model.one_number("alpha", self.alpha) * cp.Constant(site.energy)
        target = model.target(rule, count.energy, required, self._penalty)
        constraints |= place.constraints | count.constraints | target.constraints
        return stores, place, count, target, constraints

    def _other_year(self, output: Output) -> model.Constraints:
        """The constraints under which another year meets the target. Its costs do not matter."""
        site = self._site
        import_limit = supply_steps(site)[1]
        bare = Horizon(site.price, site.demand, site.renewable, site.step_hours)
        if (import_limit >= site.demand).all():
            # No store then needs the grid, so all that is not bought is renewable: a smaller LP.
            return self._year(bare, output, "purchase_cap")[-1]
        limited = np.isfinite(import_limit)
        _, place, *_, constraints = self._year(bare, output, "at_least")
        return constraints | {"import_limit": place.grid[limited] <= import_limit[limited]}

    def _miss(self, sizes: pd.Series, output: Output) -> float:
        """By what share of demand a year falls short under the simple rule; 0 if it does not."""
        run = self.operate(sizes, output)
        short = np.asarray(self.alpha.value).item() - run.share
        return (short if short > _MISS else 0.0) + run.unserved / self._site.energy

    def _binding(
        self, added: Mapping[Hashable, model.Constraints], costs: dict[frozenset[Hashable], float]
    ) -> list[Hashable]:
        """The `added` years, less each one without which the cost stays as it is.

        Duals cannot tell: at 100 %, a year that changes nothing may have any dual.
        """
        problem, kept, cost = self.problem(), dict(added), costs[frozenset(added)]
        duals = [dual for row in problem.constraints for dual in row.dual_variables]
        plan = [(variable, variable.value) for variable in [*problem.variables(), *duals]]
        for label in reversed([*added]):
            others = {other: year for other, year in kept.items() if other != label}
            if frozenset(others) not in costs:
                self._solve(others)
                costs[frozenset(others)] = self._cost_per_mwh()
            if cost - costs[frozenset(others)] <= 1e-6 * abs(cost):
                kept = others
        for variable, value in plan:
            variable.save_value(value)
        return [*kept]

    def _has_other_target(self) -> bool:
        return self.constraints.get("target", self._target) is not self._target

    def _short(self) -> float:
        if self._shortfall is None:
            return 0.0
        short = np.asarray(self._shortfall.value).item() / self._site.energy
        return short if short > 1e-8 else 0.0  # a solver's noise is no shortfall

    def _cost_per_mwh(self) -> float:
        return float(self.problem().objective.value) / self._site.energy

    def _solve(self, added: Mapping[Hashable, model.Constraints]) -> pd.Series:
        """The cheapest sizes under the constraints of the site's own year and the `added` ones."""
        problem = self.problem()
        rows = [*problem.constraints, *(row for year in added.values() for row in year.values())]
        if self.alpha.is_constant() and not np.any(self.alpha.value):
            # A count of certificates can be negative, so even this target would forbid arbitrage.
            rows = [row for row in rows if row is not self._target]
            self._target.save_dual_value(np.array(0.0))
        try:
            least = solve(cp.Problem(problem.objective, rows))
        except InfeasibleError:
            raise self._out_of_reach([*added]) from None

        # A size that costs nothing gets a price, so small that the true cost stays as it was.
        typical, priced = self._typical_sizes(), {size.id for size in problem.objective.variables()}
        free = [size / typical[name] for name, size in self.sizes.items() if size.id not in priced]
        if self._shortfall is not None and self._shortfall.id not in priced:
            free.append(self._shortfall / self._site.energy)
        money = max(abs(least), self._site.bill) or 1.0
        for weight in (1e-4, 1e-6, 1e-8) if free else ():
            solve(cp.Problem(cp.Minimize(self.cost + weight * money * cp.sum(free)), rows))
            if problem.objective.value <= least + 1e-7 * money:
                break
        if self._penalty == 0:
            self._target.save_dual_value(np.array(0.0))
        sizes = pd.Series({name: size.value for name, size in self.sizes.items()}, dtype=float)
        return sizes.where(sizes > 1e-8 * typical, 0.0)  # a solver's noise is no plant

    def _typical_sizes(self) -> pd.Series:
        """The order of each size: peak demand, or a plant that offers the whole demand."""
        demand = self._site.demand
        typical = pd.Series(demand.max(), self._capital.index, dtype=float)
        for name, offered in self._output.items():
            typical[name] = demand.sum() / (offered.sum() or demand.sum())
        return typical

    def _out_of_reach(self, years: list[Hashable]) -> InfeasibleError:
        """The error for an LP with no solution, with the highest share where that can be found."""
        remedy = "Lower alpha, allow another plant or a store, or relax a limit."
        if years:
            return InfeasibleError(
                f"The target, or the demand, is out of reach in the weather of {years[-1]!r}. "
                f"{remedy}"
            )
        others = [row for name, row in self.constraints.items() if name != "target"]
        if self.constraints.get("target") is self._target:
            try:
                with suppress(RuntimeError):  # the solver's failure must not hide the cause
                    highest = solve(cp.Problem(cp.Maximize(self.counted), others))
                    # Rounded down, past the solver's noise, so that it can itself be reached.
                    highest = math.floor(1e8 * highest / self._site.energy + 0.01) / 1e8
                    return InfeasibleError(
                        f"alpha = {self.alpha.value} is out of reach: the highest reachable alpha "
                        f"is {highest:.8g}. {remedy}",
                        highest_alpha=highest,
                    )
            except InfeasibleError:
                return InfeasibleError(
                    "No sizes serve the demand within the import limit and the constraints, even "
                    "with no target. Raise the limit, or allow another plant or a store."
                )
        return InfeasibleError(f"The target, or another constraint, is out of reach. {remedy}")

    def _checked(self, what: str, output: Any) -> Output:
        """Each plant's column of `output`."""
        columns = named(what, output)
        if missing := [name for name in self._plants if name not in columns]:
            raise ValueError(
                f"{what} has no column {missing[0]!r}, only {[*columns]}. Give each plant a "
                "column of the MW that a size of 1 offers."
            )
        return {
            name: model.checked_series(f"{what}[{name!r}]", columns[name], self._site)
            for name in self._plants
        }

    def _checked_weather(self, weather: Mapping[Any, Table] | None) -> dict[Hashable, Output]:
        if weather is None:
            return {}
        if not isinstance(weather, Mapping):
            raise ValueError("weather must map a label to each year's output, as in {2016: table}.")
        if self._penalty is not None:
            raise ValueError(
                "weather holds the target in every year, so it takes no penalty. Leave one of them "
                "out. docs/extend.md has a recipe for fines and banking over several years."
            )
        if self._matching != "hourly":
            raise ValueError("weather is for hourly matching only. Use matching='hourly'.")
        if self._has_other_target():
            raise ValueError(
                "The other years of weather get the portfolio's own target, and yours replaces "
                "it. Leave weather out, or put your constraint under another name."
            )
        return {key: self._checked(f"weather[{key!r}]", year) for key, year in weather.items()}
