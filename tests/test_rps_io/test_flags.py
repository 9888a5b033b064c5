"""Values that look wrong, in synthetic series."""

import numpy as np
import pandas as pd
import pytest

import rps
from rps_io.read import load

WAVE = 1000 + 150 * np.sin(np.arange(96) / 3.8).round(3)


def frame(header, values, step="h"):
    times = pd.date_range("2024-01-08", periods=len(values), freq=step, tz="UTC")
    return pd.DataFrame({header: values}, times)


def flags(*series):
    found = load(frame(*series))[1].flags
    return [(f"{flag.start:%d %H:%M}", flag.hours, flag.what) for flag in found.itertuples()]


@pytest.mark.parametrize("hours", [1, 5, 60])
@pytest.mark.parametrize("header, filler", [("load [kW]", 999999), ("price", -9999)])
def test_a_filler_of_any_length(header, filler, hours):
    values = WAVE.copy()
    values[30 : 30 + hours] = filler
    assert flags(header, values) == [("09 06:00", hours, "filler")]


@pytest.mark.parametrize("value, what", [(0, "zero"), (65535, "filler"), (123456, "filler")])
def test_an_hours_mean_hides_nothing(value, what):
    values = WAVE.copy()
    values[9:12] = value
    assert flags("load [kWh]", values, "15min") == [("08 02:15", 0.75, what)]


def test_a_tariff_and_ordinary_nines_are_no_fillers():
    assert not flags("price", np.resize([20] * 8 + [400] * 4, 96))
    assert not flags("load", np.where(np.arange(96) == 24, 999, WAVE))


def test_a_running_total_is_named_in_the_warning_even_if_it_is_reset():
    for values in (WAVE.cumsum(), WAVE.cumsum() % 50_000):
        assert flags("consumption [kWh]", values) == [("08 00:00", 96, "running total")]
    with pytest.warns(UserWarning, match="demand looks like a running total"):
        rps.read_market(frame("load", WAVE.cumsum()))


@pytest.mark.parametrize("noon", [12, 20])
def test_a_solar_plants_nights_are_not_flagged_but_a_lost_day_is(noon):
    sun = np.maximum(np.cos((np.arange(24 * 12) - noon) * np.pi / 12) - 0.4, 0)
    assert not flags("renewable_actual", sun)
    sun[noon + 12 : noon + 36] = 0
    assert [flag[1:] for flag in flags("renewable_actual", sun)] == [(39, "zero")]
