"""Prices from the Black–Scholes equation: the `entrance` solver and five published methods."""

from bubblecheck.pde._explosion import explosion
from bubblecheck.pde._grid import Grid
from bubblecheck.pde._pricing import METHODS, Greeks, bubble, greeks, price, prices, surface

__all__ = [
    "METHODS",
    "Greeks",
    "Grid",
    "bubble",
    "explosion",
    "greeks",
    "price",
    "prices",
    "surface",
]
