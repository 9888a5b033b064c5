"""What the notebooks share: their data, parameters, saved results, cache and workers."""

from rps.study.settings import check_parameters
from rps.study.study import Skipped, Study

__all__ = ["Skipped", "Study", "check_parameters"]
