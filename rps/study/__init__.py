"""What the notebooks share: their data, parameters, saved results, cache and workers."""

from rps.study import allowed
from rps.study.parameters import check_parameters
from rps.study.settings import Settings, SiteCosts, Weather
from rps.study.study import Skipped, Study

__all__ = ["Settings", "SiteCosts", "Skipped", "Study", "Weather", "allowed", "check_parameters"]
