"""pandas inputs mean what their index says."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rps
from rps import reserve
from rps.backtest import drain

QUARTERS = pd.date_range("2021-03-28 01:30", periods=4, freq="15min", tz="Europe/Berlin")
ONES = pd.Series(1.0, QUARTERS)


@pytest.mark.parametrize("index", [pd.RangeIndex(2), pd.Index(["a", "b"]), QUARTERS[:2]])
def test_series_are_matched_by_label(index):
    day = rps.Horizon(pd.Series([10, 90], index), pd.Series([1, 0], index[::-1]), 0)
    assert rps.cost_curve(day, 0)(0) == approx(90 * day.step_hours)


def test_times_set_the_order_of_every_input():
    back = pd.Series([4.0, 3, 2, 1], QUARTERS[::-1])
    day = rps.Horizon(back, back.tz_convert("UTC"), back, tiers=[(back, back)], reserve=back)
    for series in (day.price, day.demand, day.renewable, *day.tiers[0], day.reserve):
        assert [*series] == [1, 2, 3, 4]
    assert [*drain(back, 3)[0]] == [0, 0, 3, 4]
    assert [*reserve.reserve_by_level(back, back[::-1], 1, [1, 4], bins=2)] == [1, 4]


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS,
        QUARTERS.map(str),
        QUARTERS - QUARTERS[0],
        pd.period_range("2021-01-01", periods=4, freq="15min"),
        pd.date_range("2021-01-01", periods=4, freq="15min").time,
    ],
)
def test_times_set_the_step_however_they_are_spelt(index):
    assert rps.Horizon([10] * 4, pd.Series(1.0, index), 0).energy == 1


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: rps.Horizon(ONES, ONES, ONES, 1), "index has steps of 0.25 h"),
        (lambda: rps.Horizon(ONES, ONES.shift(freq="1h"), 0), "different indexes"),
        (lambda: rps.Horizon(ONES, ONES.reset_index(drop=True), 0), "different indexes"),
        (lambda: rps.Horizon(ONES.iloc[[0, 1, 3]], 1, 0), "not even"),
        (lambda: rps.Horizon(ONES.tz_localize(None), 1, 0), "not even"),
        (lambda: rps.Horizon(ONES.iloc[[0, 0, 1]], 1, 0), "not even"),
        (lambda: rps.Horizon(ONES[::-1], np.ones(4), 0), "demand has no index"),
    ],
)
def test_an_index_that_cannot_be_followed_is_refused(call, message):
    with pytest.raises(ValueError, match=f"{message}.*to_numpy"):
        call()


@pytest.mark.parametrize(
    "labels",
    [
        lambda times: times.strftime("%H:%M"),
        lambda times: times.strftime("%d.%m.%Y %H:%M"),
        lambda times: pd.IntervalIndex.from_arrays(times, times + times.freq),
        lambda times: pd.MultiIndex.from_product([["site"], times]),
    ],
)
def test_times_that_give_no_step_are_not_taken_for_hours(labels):
    quarters, hours = (
        pd.Series(1.0, labels(pd.date_range("2019-01-01", periods=4, freq=step)))
        for step in ("15min", "h")
    )
    with pytest.raises(ValueError, match=r"not an hour apart. Give step_hours"):
        rps.Horizon(quarters, quarters, 0)
    assert rps.Horizon(quarters, quarters, 0, step_hours=0.25).energy == 1
    assert rps.Horizon(hours, hours, 0).energy == 4
