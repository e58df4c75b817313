"""Monte Carlo for X = f⁻¹(Y), under the pricing measure P^f and the dual measure P^{1/f}."""

from bubblecheck.mc.estimators.laws import (
    future_infimum_law,
    hitting_time_law,
    last_passage_law,
    position_law,
)
from bubblecheck.mc.estimators.meander import meander
from bubblecheck.mc.pricing import price, prices
from bubblecheck.mc.sampling import sample_endpoints, sample_paths
from bubblecheck.mc.statistics.estimate import Estimate

__all__ = [
    "Estimate",
    "future_infimum_law",
    "hitting_time_law",
    "last_passage_law",
    "meander",
    "position_law",
    "price",
    "prices",
    "sample_endpoints",
    "sample_paths",
]
