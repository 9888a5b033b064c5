"""Notebook 03, whose model is written in its own cells."""

import numpy as np
import pytest
from pytest import approx

import rps
from tests.cells import run_cells
from tests.reference import battery_cost, paper_cost

pytestmark = pytest.mark.slow
THREE_DAYS = {"start": "2019-01-01", "end": "2019-01-03", "alphas": [0.2]}


@pytest.fixture
def germany(real):
    """In MW as published, at a peak of 77 GW."""
    folder = real / "market-data" / "de-2019"
    return {"data": str(folder), "zone": "DE-LU", "start": "2019-01-01", "end": "2019-12-31"}


def test_03_draws_the_curve_of_the_lp_that_it_shows():
    edit = ('"capacity": x <= beta,', '"capacity": x <= beta, "limit": g + a <= demand.max(),')
    cells = run_cells("03", THREE_DAYS, until="with_limit", edit=edit)
    day, sizes = cells["horizon"], np.array([0, 30, 200, 900])
    capped = rps.Horizon(day.price, day.demand, day.renewable, tiers=[(day.demand.max(), np.inf)])
    expected = [battery_cost(capped, 0.2, size, "exact") for size in sizes]
    assert cells["curve"](sizes) == approx(expected, rel=1e-6)
    assert cells["limited"](sizes) == approx(expected, rel=1e-6)
    assert expected[-1] > 1.001 * paper_cost(day, 0.2, sizes[-1])
    with pytest.raises(AssertionError, match="differs from the package's"):
        run_cells("03", THREE_DAYS, edit=edit)


def test_03_on_a_countrys_data(germany):
    cells = run_cells("03", germany | THREE_DAYS, until="falling = ")
    day, sizes = cells["horizon"], [0, 2e4, 3e5]
    assert cells["curve"](sizes) == approx([paper_cost(day, 0.2, size) for size in sizes], rel=1e-6)
