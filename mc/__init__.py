"""Monte Carlo for X = f⁻¹(Y), under the pricing measure P^f and the dual measure P^{1/f}."""

from bubblecheck.mc._estimate import Estimate
from bubblecheck.mc._laws import (
    future_infimum_law,
    hitting_time_law,
    last_passage_law,
    position_law,
)
from bubblecheck.mc._meander import meander
from bubblecheck.mc._pricing import price, prices
from bubblecheck.mc._sampling import sample_endpoints, sample_paths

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
