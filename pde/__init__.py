"""Prices from the Black–Scholes equation: the `entrance` solver and five published methods."""

from bubblecheck.pde.exercise.solver import AmericanResult
from bubblecheck.pde.explosion_times import explosion
from bubblecheck.pde.pricing import METHODS, Greeks, bubble, greeks, price, prices, surface
from bubblecheck.pde.published.grid import Grid

__all__ = [
    "METHODS",
    "AmericanResult",
    "Greeks",
    "Grid",
    "bubble",
    "explosion",
    "greeks",
    "price",
    "prices",
    "surface",
]
