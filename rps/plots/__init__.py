"""One function a figure. Each takes computed results and returns a matplotlib `Figure`.

Capacities arrive in hours of peak demand, and money in plain units of the currency.
"""

from rps.lazy import on_first_use

__getattr__, __dir__ = on_first_use(__name__)
