"""papermill_runs.yaml to executed notebooks and figures.

`config` reads the runs, `notebook` reads a notebook's parameters, and `values` checks a run against
them. `schedule` says which notebook is next, `pool` runs several at once, and `execute` runs
one on a `kernel`. `readme` describes a run's results, and `folders` and `publish` put them in
place. `run` has the commands.
"""
