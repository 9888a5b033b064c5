"""For copies of notebooks that were released with no `checks` cell. This list never grows."""

# The parameters whose text, from `papermill -p`, is read as a list, a flag or null.
READ_AS_YAML = (
    *("alphas", "levels", "promises", "yearly_targets", "mix_targets", "other_winds"),
    *("portfolio_targets", "cost_factors", "long_targets", "grid_charging", "fixed_fleet"),
    *("duration", "cycles_per_day", "connection", "curve_hours", "mean_hours", "other_year"),
    *("weather", "weather_credit", "installed_wind", "installed_solar"),
)
