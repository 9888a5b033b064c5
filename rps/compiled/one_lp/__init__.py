"""The checked path: any one CVXPY problem, for `rps.solve` and `rps.fbs_curve`."""
