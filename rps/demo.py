"""The demo year: synthetic, seeded, and with roughly the proportions of Germany in 2019."""

import numpy as np
import pandas as pd

from rps.checks import Array


def demo_market() -> pd.DataFrame:
    """A synthetic hourly year in the form that `read_market` gives, with a peak near 100 MW."""
    times = pd.date_range(
        "2019", "2020", freq="h", inclusive="left", tz="Europe/Berlin", name="time"
    )
    random = np.random.RandomState(7)  # unlike Generator's, its stream never changes
    hour, winter = (
        times.hour.to_numpy(),
        np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365),
    )

    def drift(*memories: float) -> Array:
        """Noise of variance 1, passed through one first-order filter for each memory."""
        noise = pd.Series(random.standard_normal(len(times) + 500))
        for memory in memories:
            noise = noise.ewm(alpha=1 - memory, adjust=False).mean()
        values = noise.to_numpy()[500:]
        return (values - values.mean()) / values.std()

    def bump(centre: float, width: float) -> Array:
        return np.exp(-(((hour - centre) / width) ** 2))

    daytime = 0.9 * bump(10, 4) + 0.85 * bump(18, 4.2)
    weekday = np.array([1, 1, 1, 1, 0.98, 0.56, 0.38])[times.day_of_week]
    demand = 51 + 9 * weekday + 27 * weekday * daytime + 5.5 * winter + 1.5 * drift(0.97)

    weather = drift(0.975, 0.7) + 0.45 * winter
    actual = 0.6 + 56 / (1 + np.exp(1.3 - 1.15 * weather))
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
    table = pd.DataFrame(series, times).round(2) + 0.0
    table.attrs = {"currency": "EUR", "zone": None}
    return table
