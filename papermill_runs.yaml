# Each run executes the numbered notebooks with its own parameters; see docs/runs.md.
# A parameter that is not given keeps the default in each notebook's parameters cell.
# Paths are relative to this file.
runs:
  demo:
    data: demo  # the seeded synthetic year
    wind_share: 0.75
    connection: 1  # imports of at most the peak demand
    upkeep: 0.025  # of the battery's capital, each year

  de-2019:
    data: data/raw/de-2019
    zone: DE-LU
    start: 2019-01-01
    end: 2019-12-31
    peak_demand: 10  # MW: an operator too small to move the price
    curve_hours: null  # notebook 12 draws every curve hour by hour
    mean_hours: null  # and notebook 14 solves on every hour
    wind_share: 0.75
    yearly_targets: [0.65, 0.7]
    connection: 1
    upkeep: 0.025
    weather: data/raw/de-weather-2015-2024  # for notebook 13, which is skipped without it
    weather_credit: >-  # for an export of your own, leave this out
      Bundesnetzagentur | SMARD.de, ENTSO-E and Open Power System Data, with the split of wind and
      solar estimated in 1,151 hours
    other_year: 2021  # it had nearly the fleet of 2019
    # MW on 1 January, from Bundesnetzagentur | SMARD.de
    installed_wind: {2015: 38694, 2016: 44451, 2017: 51173, 2018: 56684, 2019: 58787, 2020: 61057,
      2021: 62119, 2022: 63076, 2023: 65719, 2024: 68297, 2025: 72407}
    installed_solar: {2015: 37271, 2016: 38686, 2017: 40834, 2018: 42804, 2019: 44036, 2020: 47754,
      2021: 50410, 2022: 57744, 2023: 63066, 2024: 76601, 2025: 86408}

  dk1-2024:
    data: data/raw/dk1-2024
    zone: DK1
    start: 2024-01-01
    end: 2024-12-31
    peak_demand: 10
    curve_hours: null
    mean_hours: null
    wind_share: 0.75
    yearly_targets: [0.65, 0.7]
    connection: 1
    upkeep: 0.025

  caiso-2022:
    data: data/raw/caiso-2022  # wind and solar, as its sources.yaml describes
    start: 2022-01-01
    end: 2022-12-31
    peak_demand: 10
    curve_hours: null
    mean_hours: null
    wind_share: 0.75
    yearly_targets: [0.65, 0.7]
    connection: 1
    upkeep: 0.025

  rts-gmlc:
    notebooks: [11_network]
    grid: rts-gmlc  # installed with the extra `grid`
    wind: 2
    other_winds: [1, 3]
    sample_days: 8
    check_days: 366  # every day that is not in the sample
