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
    wind_share: 0.75
    yearly_targets: [0.65, 0.7]
    connection: 1
    upkeep: 0.025

  dk1-2024:
    data: data/raw/dk1-2024
    zone: DK1
    start: 2024-01-01
    end: 2024-12-31
    peak_demand: 10
    curve_hours: null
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
