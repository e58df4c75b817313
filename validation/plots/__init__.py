"""Plots. Each draws on `ax`, or on a new figure, and returns the axes.

All but `compare`, `exercise_boundary` and the two of an audit draw one case of a `Report`,
by default its first.
"""

from bubblecheck.validation.plots.audit import audit_errors, audit_map
from bubblecheck.validation.plots.boundaries import (
    error_by_cutoff,
    error_by_mesh,
    error_by_spot,
    method_deviations,
    methods,
    monotonicity,
    theta_n,
)
from bubblecheck.validation.plots.chains import compare, exercise_boundary
from bubblecheck.validation.plots.markets import exercise_boundaries, volatility
from bubblecheck.validation.plots.paper import (
    last_passage,
    proposition_2,
    proposition_2_residuals,
    sample_paths,
    solutions,
    theorem_1,
)
from bubblecheck.validation.plots.prices import convergence, differences

__all__ = [
    "audit_errors",
    "audit_map",
    "compare",
    "convergence",
    "differences",
    "error_by_cutoff",
    "error_by_mesh",
    "error_by_spot",
    "exercise_boundaries",
    "exercise_boundary",
    "last_passage",
    "method_deviations",
    "methods",
    "monotonicity",
    "proposition_2",
    "proposition_2_residuals",
    "sample_paths",
    "solutions",
    "theorem_1",
    "theta_n",
    "volatility",
]
