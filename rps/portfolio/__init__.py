"""What to build for a renewable standard: plants and stores, with their sizes as variables."""

from rps.portfolio.builder import Cheapest, Portfolio
from rps.portfolio.options import StoreOption
from rps.portfolio.simple_rule import Operation

__all__ = ["Cheapest", "Operation", "Portfolio", "StoreOption"]
