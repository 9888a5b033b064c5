"""The package's notebooks. Each has one entry here, which `rps run` and `Study` both read."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from rps.checks import fraction, number
from rps.inputs import RULES
from rps.study import allowed
from rps.study.allowed import Check, list_of, optional, positive, share, share_below_one
from rps.tracing import METHODS


@dataclass(frozen=True)
class Entry:
    """What the package knows of one of its notebooks.

    Attributes:
        seconds: Roughly how long it runs on one core. The longest notebooks start first.
        parameters: The check of each parameter. Those that choose the data are in `Settings`.
        added_later: The parameters that copies from an earlier release do not have.
        paper: Whether it reproduces part of the paper, and so comes first in a run's README.
    """

    seconds: int
    parameters: dict[str, Check] = field(default_factory=dict)
    added_later: tuple[str, ...] = ()
    paper: bool = False


def _axis_end(name: str, value: Any) -> None:
    if number(name, value) == 0:
        raise ValueError(f"{name} must be above 0, such as 12: the capacity axis ends there.")


def _reported_size(name: str, value: Any) -> None:
    if number(name, value) == 0:
        raise ValueError(
            f"{name} must be above 0, such as 4: it is the size of the store whose saving is "
            "reported, for each MWh of that size."
        )


def _targets_to_compare(name: str, value: Any) -> None:
    list_of(fraction)(name, value)
    if max(value) == 0:
        raise ValueError(f"{name} needs a target above 0, to compare with no target.")


_RULE = allowed.one_of(RULES)
_METHOD = allowed.one_of(METHODS)

_BATTERY: dict[str, Check] = {
    "charge_efficiency": allowed.storage_option,
    "discharge_efficiency": allowed.storage_option,
    "self_discharge": allowed.storage_option,
    "wear_cost": allowed.storage_option,
    "capital_cost": number,
    "lifetime": positive,
    "discount_rate": fraction,
}
_SITE: dict[str, Check] = {
    "connection": optional(positive),
    "export_share": number,
    "export_fee": number,
    "upkeep": fraction,
}
_PORTFOLIO: dict[str, Check] = {
    **_BATTERY,
    **_SITE,
    "wind_cost": number,
    "solar_cost": number,
    "power_cost": number,
}

NOTEBOOKS = {
    "01_data_cleaning": Entry(seconds=15, paper=True),
    "02_laplace_fit": Entry(
        seconds=10,
        parameters={"levels": list_of(share_below_one), "least_forecast": allowed.any_number},
        paper=True,
    ),
    "03_cost_curves": Entry(
        seconds=70,
        parameters={
            "alphas": list_of(fraction),
            "rule": _RULE,
            "day": allowed.day,
            "beta_hours": number,
            "max_hours": _axis_end,
        },
        paper=True,
    ),
    "04_cost_saving": Entry(
        seconds=12,
        parameters={
            "alphas": list_of(fraction),
            "rule": _RULE,
            "method": _METHOD,
            "beta_hours": _reported_size,
            "max_hours": _axis_end,
        },
        paper=True,
    ),
    "05_lost_opportunity": Entry(
        seconds=20,
        parameters={
            "alphas": _targets_to_compare,
            "rule": _RULE,
            "method": _METHOD,
            "day": allowed.day,
            "beta_hours": _reported_size,
            "max_hours": _axis_end,
            "levels": list_of(share_below_one),
            "reserve_hours": optional(positive),
        },
        paper=True,
    ),
    "06_battery_sizing": Entry(
        seconds=30,
        parameters={
            **_BATTERY,
            "duration": allowed.storage_option,
            "alpha": fraction,
            "rule": _RULE,
            "yearly_targets": list_of(fraction, may_be_empty=True),
            "beta_hours": number,
            "max_hours": _axis_end,
        },
        added_later=("rule",),
    ),
    "07_backtest": Entry(
        seconds=30,
        parameters={
            "alpha": fraction,
            "rule": _RULE,
            "beta_hours": number,
            "q": share_below_one,
            "promises": list_of(share_below_one, may_be_empty=True),
            "fit_share": share_below_one,
        },
    ),
    "08_explorer": Entry(
        seconds=10,
        parameters={
            "day": allowed.day,
            "max_hours": _axis_end,
            "reserve_hours": optional(positive),
        },
    ),
    "09_yearly_standard": Entry(
        seconds=35,
        parameters={
            **_BATTERY,
            "duration": allowed.storage_option,
            "rule": _RULE,
            "yearly_targets": list_of(fraction, may_be_empty=True),
            "mix_targets": list_of(share_below_one),
            "renewable_cost": positive,
            "renewable_lifetime": positive,
            "penalty": number,
            "beta_hours": number,
            "max_hours": _axis_end,
        },
    ),
    "10_site": Entry(
        seconds=90,
        parameters={
            **_BATTERY,
            **_SITE,
            "duration": allowed.storage_option,
            "usable": allowed.storage_option,
            "cycles_per_day": allowed.storage_option,
            "grid_charging": allowed.storage_option,
            "demand_charge": number,
            "standard": fraction,
            "penalty": number,
            "beta_hours": number,
            "max_hours": number,  # at 0, the axis ends at beta_hours
        },
        added_later=("connection", "upkeep"),
    ),
    "11_network": Entry(
        seconds=150,
        parameters={
            "grid": allowed.path,
            "wind": number,
            "other_winds": list_of(number, may_be_empty=True),
            "total_hours": positive,
            "most_sites": allowed.count,
            "sample_days": allowed.count,
            "check_days": allowed.count,
        },
    ),
    "12_what_to_build": Entry(
        seconds=80,
        parameters={
            **_PORTFOLIO,
            "portfolio_targets": list_of(share),
            "main_target": share,
            "cost_factors": list_of(positive, may_be_empty=True),
            "curve_hours": optional(positive),
            "curve_tolerance": share_below_one,
        },
    ),
    "13_other_years": Entry(
        seconds=45,
        parameters={
            **_PORTFOLIO,
            "main_target": share,
            "other_year": optional(allowed.year),
            "weather": allowed.paths_or_none,
            "weather_credit": allowed.blank_or(allowed.text),
            "installed_wind": optional(allowed.capacity_by_year),
            "installed_solar": optional(allowed.capacity_by_year),
            "fixed_fleet": allowed.flag,
        },
    ),
    "14_long_duration": Entry(
        seconds=55,
        parameters={
            **_PORTFOLIO,
            "long_targets": list_of(share),
            "mean_hours": optional(positive),
            "hydrogen_charge_efficiency": share,
            "hydrogen_discharge_efficiency": share,
            "hydrogen_capital_cost": number,
            "hydrogen_charge_cost": number,
            "hydrogen_discharge_cost": number,
            "hydrogen_tank_cost": number,
            "hydrogen_lifetime": positive,
            "hydrogen_cost_factor": positive,
        },
    ),
}


def checks_for(names: Collection[str]) -> dict[str, Check]:
    """The checks for a notebook with these variables, if it is one of ours or a copy of one.

    Users rename their copies, so a notebook is recognised by having every parameter of an entry.
    Any other notebook gets no checks, since it may mean something else by `q` or `method`.
    """
    known = [_PORTFOLIO]  # a new question about notebook 12's site needs only these
    for entry in NOTEBOOKS.values():
        today = entry.parameters
        earlier = {name: check for name, check in today.items() if name not in entry.added_later}
        known += [today, earlier]
    matches = [parameters for parameters in known if set(parameters) <= set(names)]
    # Notebook 05 has all the parameters of 04, so the match with the most parameters counts.
    most = max(len(match) for match in matches)
    best = [match for match in matches if len(match) == most]
    # A copy of 04 with a `day` of the user's own matches 03 just as well. Check what both have.
    return {name: check for name, check in best[0].items() if all(name in match for match in best)}
