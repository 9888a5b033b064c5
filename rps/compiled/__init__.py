"""Linear programmes as matrices. `many_horizons` is the quick path, and `one_lp` the checked one.

The files beside them serve both: the matrices, the two solvers, and the limits on size.
"""

import threading

# CVXPY numbers its expressions with no lock, so only one thread at a time may build or compile.
cvxpy_lock = threading.RLock()
