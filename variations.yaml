# How far the findings move with their assumptions. docs/findings.md has the results and the command.
runs:
  de-no-export: &germany
    data: data/raw/de-2019
    zone: DE-LU
    start: 2019-01-01
    end: 2019-12-31
    peak_demand: 10
    portfolio_targets: [0.7, 0.9]
    cost_factors: []
    curve_hours: 24  # the figures are not used
    export_share: 0
    notebooks: [12, 13, 14]
    long_targets: [1.0]
    weather: data/raw/de-weather-2015-2024
    installed_wind: {2015: 38694, 2016: 44451, 2017: 51173, 2018: 56684, 2019: 58787, 2020: 61057,
      2021: 62119, 2022: 63076, 2023: 65719, 2024: 68297, 2025: 72407}
    installed_solar: {2015: 37271, 2016: 38686, 2017: 40834, 2018: 42804, 2019: 44036, 2020: 47754,
      2021: 50410, 2022: 57744, 2023: 63066, 2024: 76601, 2025: 86408}
  de-more-export: {<<: *germany, export_share: 1}
  de-cheaper: {<<: *germany, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  de-dearer: {<<: *germany, export_share: 0.5, wind_cost: 70, solar_cost: 60}

  dk1-no-export: &denmark
    data: data/raw/dk1-2024
    zone: DK1
    start: 2024-01-01
    end: 2024-12-31
    peak_demand: 10
    portfolio_targets: [0.7, 0.9]
    cost_factors: []
    curve_hours: 24
    export_share: 0
    notebooks: [12]
  dk1-more-export: {<<: *denmark, export_share: 1}
  dk1-cheaper: {<<: *denmark, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  dk1-dearer: {<<: *denmark, export_share: 0.5, wind_cost: 70, solar_cost: 60}

  caiso-no-export: &california
    data: data/raw/caiso-2022
    start: 2022-01-01
    end: 2022-12-31
    peak_demand: 10
    portfolio_targets: [0.7, 0.9]
    cost_factors: []
    curve_hours: 24
    export_share: 0
    notebooks: [12]
  caiso-more-export: {<<: *california, export_share: 1}
  caiso-cheaper: {<<: *california, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  caiso-dearer: {<<: *california, export_share: 0.5, wind_cost: 70, solar_cost: 60}
