"""What the model is given, the CVXPY builders, and how they are scaled and solved."""
