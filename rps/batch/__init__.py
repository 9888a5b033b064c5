"""papermill_runs.yaml to executed notebooks and figures.

`config` reads and checks the runs, `execute` runs one notebook, `readme` describes a run's
results, `publish` puts them in place, and `run` drives them.
"""
