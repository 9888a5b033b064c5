"""Linear programmes as matrices: their scaling, their solvers and the limits on their size."""

import threading

# CVXPY numbers its expressions with no lock, so only one thread at a time may build or compile.
cvxpy_lock = threading.RLock()
