"""The demo year: synthetic, seeded, and with roughly the proportions of Germany in 2019."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from rps.checks import Array
from rps_io.series import checked_solar


def demo_market(solar: bool | str = False) -> pd.DataFrame:
    """A synthetic hourly year in the form that `read_market` gives, with a peak near 100 MW.

    Args:
        solar: "separate" adds synthetic `solar_forecast` and `solar_actual` (MW), and leaves the
            other columns as they are. True adds that solar to the wind in `renewable_*`.
    """
    solar = checked_solar(solar)
    times = _hours_of(2019)
    random = np.random.RandomState(7)  # unlike Generator's, its stream never changes
    hour, winter = times.hour.to_numpy(), _winter(times)
    drift = partial(_drift, random, len(times))

    def bump(centre: float, width: float) -> Array:
        return np.exp(-(((hour - centre) / width) ** 2))

    daytime = 0.9 * bump(10, 4) + 0.85 * bump(18, 4.2)
    weekday = np.array([1, 1, 1, 1, 0.98, 0.56, 0.38])[times.day_of_week]
    demand = 51 + 9 * weekday + 27 * weekday * daytime + 5.5 * winter + 1.5 * drift(0.97)

    weather = drift(0.975, 0.7) + 0.45 * winter
    actual = _wind(weather)
    error = drift(0.93) * np.exp(0.25 * drift(0.98)) * 0.43 * np.sqrt(actual)
    forecast = np.maximum(actual + error, 0.3)

    residual = demand - 0.85 * forecast - 11 * (1 - 0.7 * winter) * bump(13, 3)
    tightness = (residual - residual.mean()) / residual.std()
    price = 38.8 + 10.3 * tightness - 21 * np.maximum(-1.4 - tightness, 0) + 5.5 * drift(0.99)
    price += 2.5 * drift(0.6) + 4 * (bump(8, 1.5) + bump(19, 1.5)) - 0.9

    series = {
        "price": price,
        "demand": demand,
        "renewable_forecast": forecast,
        "renewable_actual": actual,
    }
    if solar:  # drawn last, so that the other series keep their random numbers
        clearness = drift(0.96, 0.6) - 0.5 * winter - 0.2 * weather  # winter and wind bring cloud
        for timing, miss in (("forecast", 0.2 * drift(0.9)), ("actual", 0.0)):
            series[f"solar_{timing}"] = _solar(times, clearness + miss)
    table = pd.DataFrame(series, times).round(2) + 0.0
    if solar is True:
        for timing in ("forecast", "actual"):
            table[f"renewable_{timing}"] += table.pop(f"solar_{timing}")
    table.attrs = {"currency": "EUR", "zone": None}
    return table


def demo_weather(years: Iterable[int] = range(2015, 2025)) -> pd.DataFrame:
    """Synthetic years of one fleet's hourly `renewable_actual` and `solar_actual`, MW.

    2019 is the demo year. The other numbers are mere labels, and seeds. From year to year, the
    energy varies by about 9 % for wind and 4 % for solar, roughly as in Germany.
    """
    tables = []
    for year in years:
        times, random = _hours_of(year), np.random.RandomState(year)
        drift, winter = partial(_drift, random, len(times)), _winter(times)
        windier, sunnier = 0.14 * random.standard_normal(), 0.2 * random.standard_normal()
        weather = drift(0.975, 0.7) + 0.45 * winter + windier
        clearness = drift(0.96, 0.6) - 0.5 * winter - 0.2 * weather + sunnier
        series = {"renewable_actual": _wind(weather), "solar_actual": _solar(times, clearness)}
        table = pd.DataFrame(series, times).round(2)
        tables.append(demo_market(solar="separate")[[*series]] if year == 2019 else table)
    return pd.concat(tables)


def _hours_of(year: int) -> pd.DatetimeIndex:
    return pd.date_range(
        str(year), str(year + 1), freq="h", inclusive="left", tz="Europe/Berlin", name="time"
    )


def _winter(times: pd.DatetimeIndex) -> Array:
    """1 in the middle of January, and −1 in the middle of July."""
    return np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365)


def _drift(random: np.random.RandomState, steps: int, *memories: float) -> Array:
    """Noise of variance 1, passed through one first-order filter for each memory."""
    noise = pd.Series(random.standard_normal(steps + 500))
    for memory in memories:
        noise = noise.ewm(alpha=1 - memory, adjust=False).mean()
    values = noise.to_numpy()[500:]
    return (values - values.mean()) / values.std()


def _wind(weather: Array) -> Array:
    """MW, from a measure of the wind's strength whose variance is about 1."""
    return 0.6 + 56 / (1 + np.exp(1.3 - 1.15 * weather))


def _solar(times: pd.DatetimeIndex, clearness: Array) -> Array:
    """MW, from a like measure of how clear the sky is."""
    unclouded = 0.15 + 0.85 / (1 + np.exp(-0.3 - 1.2 * clearness))
    return 46 * _sun_height(times) * unclouded


def _sun_height(times: pd.DatetimeIndex) -> Array:
    """The sine of the sun's elevation at 51° N, 10° E in the middle of each hour; 0 at night."""
    utc = times.tz_convert("UTC")
    latitude = np.radians(51)
    declination = np.radians(-23.44) * np.cos(2 * np.pi * (utc.day_of_year.to_numpy() + 10) / 365)
    hour_angle = np.radians(15 * (utc.hour.to_numpy() + 0.5 - 12) + 10)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return np.maximum(height, 0)
