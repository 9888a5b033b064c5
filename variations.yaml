# How far the findings move with their assumptions. docs/findings.md has the results and the command.
# `&name` labels some parameters, and `*name` under `<<` repeats them. In a list, the first value wins.
runs:
  de-no-export: &de-studies
    <<:
      - &germany {data: data/raw/de-2019, zone: DE-LU, start: 2019-01-01, end: 2019-12-31, peak_demand: 10}
      - &brief {portfolio_targets: [0.7, 0.9], cost_factors: [], curve_hours: 24, fines: [50, 200]}
      - &weather
        weather: data/raw/de-weather-2015-2024
        installed_wind: {2015: 38694, 2016: 44451, 2017: 51173, 2018: 56684, 2019: 58787, 2020: 61057,
          2021: 62119, 2022: 63076, 2023: 65719, 2024: 68297, 2025: 72407}
        installed_solar: {2015: 37271, 2016: 38686, 2017: 40834, 2018: 42804, 2019: 44036, 2020: 47754,
          2021: 50410, 2022: 57744, 2023: 63066, 2024: 76601, 2025: 86408}
    export_share: 0
    long_targets: [1.0]
    notebooks: [12, 13, 14, 15]
  de-more-export: {<<: *de-studies, export_share: 1}
  de-cheaper: {<<: *de-studies, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  de-dearer: {<<: *de-studies, export_share: 0.5, wind_cost: 70, solar_cost: 60}

  dk1-no-export: &dk1-studies
    <<:
      - &denmark {data: data/raw/dk1-2024, zone: DK1, start: 2024-01-01, end: 2024-12-31, peak_demand: 10}
      - *brief
    export_share: 0
    notebooks: [12, 15]
  dk1-more-export: {<<: *dk1-studies, export_share: 1}
  dk1-cheaper: {<<: *dk1-studies, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  dk1-dearer: {<<: *dk1-studies, export_share: 0.5, wind_cost: 70, solar_cost: 60}

  caiso-no-export: &caiso-studies
    <<:
      - &california {data: data/raw/caiso-2022, start: 2022-01-01, end: 2022-12-31, peak_demand: 10}
      - *brief
    export_share: 0
    notebooks: [12, 15]
  caiso-more-export: {<<: *caiso-studies, export_share: 1}
  caiso-cheaper: {<<: *caiso-studies, export_share: 0.5, wind_cost: 50, solar_cost: 40}
  caiso-dearer: {<<: *caiso-studies, export_share: 0.5, wind_cost: 70, solar_cost: 60}

  # Notebook 12 halves and doubles the battery's cost by itself.
  de-half-battery:
    <<: [*germany, *weather, &half {capital_cost: 75, power_cost: 75, fines: [50, 200]}]
    notebooks: [13, 15]
  de-double-battery:
    <<: [*germany, *weather, &double {capital_cost: 300, power_cost: 300, fines: [50, 200]}]
    notebooks: [13, 15]
  dk1-half-battery: {<<: [*denmark, *half], notebooks: [15]}
  dk1-double-battery: {<<: [*denmark, *double], notebooks: [15]}
  caiso-half-battery: {<<: [*california, *half], notebooks: [15]}
  caiso-double-battery: {<<: [*california, *double], notebooks: [15]}

  # The Danish Energy Agency's current figures for an electrolyser of 10 MW in 2025.
  de-electrolyser: &electrolyser
    <<: *germany
    hydrogen_charge_cost: 1400
    hydrogen_charge_efficiency: 0.587
    long_targets: [1.0]
    mean_hours: null
    notebooks: [14]
  # Over 25 years, this costs as much a year as 1,200 per kW over 10.
  de-short-lived-fuel-cell: {<<: *electrolyser, hydrogen_discharge_cost: 1932}
