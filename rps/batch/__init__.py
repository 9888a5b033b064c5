"""papermill_runs.yaml to executed notebooks and figures.

`config` reads and checks the runs, and `notebook` reads a notebook's parameters. `schedule` says
which notebook is next, `pool` runs several at once, and `execute` runs one. `readme` describes a
run's results, and `folders` and `publish` put them in place. `run` has the commands.
"""
