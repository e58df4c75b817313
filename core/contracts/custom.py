"""A payoff that the user writes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.errors import InputError
from bubblecheck.expressions.function import FunctionLike, UserFunction
from bubblecheck.inputs import Array, positives, shown
from bubblecheck.numerics import breakpoints

# Near 0, rounding turns the likes of log(1 + y) into a staircase. A search that finds this many
# edges is repeated on the payoff plus a constant, beside which those steps are smooth.
_MANY_EDGES = 24
_LIFT = 1e-3


class CustomPayoff(Payoff):
    """The user's own payoff: an expression in y, or a callable.

    Pricing functions wrap strings and callables in this class themselves. An expression knows
    where it bends. A callable is searched; name its `kinks` if it has a feature under 1% wide.
    """

    def __init__(self, function: FunctionLike, *, kinks: Sequence[float] = ()) -> None:
        self._function = UserFunction(function, "payoff")
        self._kinks = np.log(positives("kinks", kinks)).ravel() if np.size(kinks) else np.zeros(0)
        self.reach = self._function.reach
        self._corners = self._function.corners()
        self.kinks_known = self._corners.complete
        u = np.arange(-1152, 1153) / 64
        log = self._function.raw_logs(u)[1]
        self._is_flat = bool((log == log[0]).all())
        # A callable may overflow, which is no fault. It does so after it has grown huge.
        huge = np.pad(log, 1, mode="edge") > 230
        overflow = (log == np.inf) & huge[:-2] & huge[2:]
        poles = self._function.singularities(u[~huge[1:-1]], log[~huge[1:-1]], -1)
        self._require_numbers(np.append(u[~(log < np.inf) & ~overflow], poles[np.abs(poles) < 18]))

    def __call__(self, y: ArrayLike) -> Array:
        y = np.asarray(y, dtype=float)
        values = self._function(y)
        lost = np.isnan(values) | (np.isinf(values) & (y > 0))
        if lost.any():  # Such as y·log(y) at 0, or an overflow inside log(1 + exp(y)).
            u = np.log(np.clip(y, 1e-300, 1e300))
            values = np.where(lost, self.weighted(u, 0.0), values)
        return values

    def __str__(self) -> str:
        return self._function.text

    def __repr__(self) -> str:
        return f"CustomPayoff({self._function.text!r})"

    @cached_property
    def edges(self) -> Array:
        known = breakpoints.distinct(self._kinks, self._corners.kinks)

        def search(lift: float) -> Array:
            return breakpoints.find(
                lambda u: lift + self(np.exp(u)), self._corners.hints, known
            ).edges

        found = search(0.0)
        if len(found) > len(known) + _MANY_EDGES:
            return search(_LIFT * max(1.0, abs(float(self(1.0)))))
        return found

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        if self.kinks_known or len(self.edges) or not self._is_flat:
            return ()
        return (
            f"payoff {self} is {float(self(1.0)):g} wherever it was sampled; if it pays on a "
            "narrow range, name that range's ends in CustomPayoff(function, kinks=[…])",
        )

    def logs(self, u: Array) -> tuple[Array, Array]:
        sign, log = self._function.logs(u)
        self._require_numbers(np.broadcast_to(u, log.shape)[np.isnan(log)])
        return sign, log

    def _require_numbers(self, bad: Array) -> None:
        """Refuse if there are any such values of u."""
        if len(bad):
            where = np.exp(min(bad[np.argmin(np.abs(bad))], 700))
            raise InputError(
                f"payoff {shown(str(self))} is not a finite number at y = {where:.6g}; "
                "it must be finite for all y > 0"
            )
