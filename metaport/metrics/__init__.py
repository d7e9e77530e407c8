"""Measures of a set of portfolios: arrays in, numbers out."""

from metaport.metrics.archives import front_indicators, nondominated
from metaport.metrics.frontier_errors import cura_errors, percentage_errors

__all__ = ["cura_errors", "front_indicators", "nondominated", "percentage_errors"]
