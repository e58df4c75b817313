"""How large a bubble is, and how soon it matters. See docs/command-line.md.

Without a bubble, the forward's price is spot·exp(−∫q). The bubble is what it falls short of that.
As a share of it, 1 − E[S_τ]/(spot·exp(∫r − q)), it never falls as τ grows, because the price less
its drift is a supermartingale. So it passes any level once.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bubblecheck.classification import Classification, classify
from bubblecheck.contracts.payoffs import Forward
from bubblecheck.errors import InputError, warn
from bubblecheck.inputs import number, positive_maturity
from bubblecheck.models.localvol import LocalVol
from bubblecheck.models.model import Model, as_model
from bubblecheck.models.table import WINGS
from bubblecheck.problem import Problem
from bubblecheck.validation import engines

BASIS_POINT = 1e-4
HORIZON = 100.0  # The search looks this far, or up to τ if that is later.
_SHORTEST = 1e-12  # The solvers' shortest maturity.
_STRIDE = 4.0  # Between the maturities that bracket the search.
_RTOL = 1e-8  # Of the forward.
_SEARCH_RTOL = 1e-6  # A hundredth of a basis point, which the share passes steeply.
_DIGITS = 4  # Of the maturity.
_SURE = 2e-3  # The share must be clear of a basis point this far on either side of that maturity.


@dataclass(frozen=True, kw_only=True)
class BubbleSize:
    """The bubble by the maturity `tau`: its `value` in money, and its `share` of the forward.

    `error` bounds that of the share. `one_basis_point` is the maturity at which the share passes
    0.0001, or None if it has not by `horizon`. For a table, `wings` holds the same under each
    wing, or the reason why a wing is impossible.
    """

    classification: Classification
    spot: float
    tau: float
    value: float
    share: float
    error: float
    one_basis_point: float | None
    horizon: float
    caveats: tuple[str, ...] = ()
    wings: dict[str, "BubbleSize | str"] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with that of the classification."""
        return self.classification.to_dict() | {
            "spot": self.spot,
            "tau": self.tau,
            "bubble": self.value,
            "bubble_share": self.share,
            "bubble_share_error": self.error,
            "one_basis_point_maturity": self.one_basis_point,
            "horizon": self.horizon,
            "caveats": list(self.caveats),
            **wings_as_data(self.wings),
        }

    def rows(self) -> dict[str, str]:
        """Its figures in words, with no digit that the error leaves in doubt."""
        value, share = f"{self.value:.6g}", "0"
        if self.share > self.error:
            digits = int(np.clip(np.log10(self.share / max(self.error, 1e-300)), 1, 6))
            value, share = f"{self.value:.{digits}g}", f"{100 * self.share:.{digits}g}%"
        elif self.error:
            value, share = "too small to measure", f"under {100 * (self.share + self.error):.1g}%"
        if self.one_basis_point is not None:
            when = f"at maturity {self.one_basis_point:g}"
        elif self.classification.strict_local_martingale is False and not self.classification.times:
            when = "never"
        else:
            when = f"not by maturity {self.horizon:g}"
        return {
            f"bubble at spot {self.spot:g}, τ = {self.tau:g}": value,
            "as a part of the forward": share,
            "passes one basis point": when,
        }

    def __str__(self) -> str:
        lines = [f"  {name:<34} {text}" for name, text in self.rows().items()]
        return "\n".join([str(self.classification), *lines])


def bubble_size(model: Model, *, tau: float, spot: float) -> BubbleSize:
    """How large a model's bubble is, and the maturity at which it starts to matter.

    >>> from bubblecheck import CEV
    >>> size = bubble_size(CEV(a=1, beta=2), tau=1, spot=1)
    >>> round(size.share, 6), size.one_basis_point
    (0.317311, 0.06606)
    """
    spot = number("spot", spot, at_least=1e-100, at_most=1e100)
    size = _measured(as_model(model), positive_maturity(tau), spot)
    wings: dict[str, BubbleSize | str] = {}
    for name, other in under_each_wing(model).items():
        if isinstance(other, str):
            wings[name] = other
        else:
            wings[name] = size if other is model else _measured(other, size.tau, spot)
    others = (c for w in wings.values() if not isinstance(w, str) for c in w.caveats)
    caveats = tuple(dict.fromkeys([*size.caveats, *others]))
    warn(caveats)
    return replace(size, wings=wings, caveats=caveats)


def under_each_wing(model: Model) -> dict[str, Model | str]:
    """A table's model under each wing, or why it cannot have that wing. Empty for other models."""
    models: dict[str, Model | str] = {}
    if isinstance(model, LocalVol) and model.table:
        for name in WINGS:
            try:
                models[name] = model if model.table.wings == name else model.with_wings(name)
            except InputError as error:
                models[name] = str(error)
    return models


def wings_as_data(wings: Mapping[str, Classification | BubbleSize | str]) -> dict[str, Any]:
    """The entry "wings" for JSON, if there are any."""
    data = {n: {"impossible": w} if isinstance(w, str) else w.to_dict() for n, w in wings.items()}
    return {"wings": data} if data else {}


def _measured(model: Model, tau: float, spot: float) -> BubbleSize:
    @functools.cache
    def share(maturity: float, rtol: float = _SEARCH_RTOL) -> tuple[float, float, tuple[str, ...]]:
        problem = Problem.checked(model, Forward(), maturity, spot)
        if model.is_steady and model.conditions.is_bubble is False:
            return 0.0, 0.0, ()
        (result,) = engines.chain("entrance", [problem], rtol=rtol)
        whole = _full_forward(model, maturity, spot)
        return max(1 - result.value / whole, 0.0), result.error / whole, result.caveats

    classification = classify(model, tau=tau)
    found, error, caveats = share(tau, _RTOL)
    if classification.strict_local_martingale is False and found <= error:
        found = error = 0.0
    onset, horizon = _onset(lambda t: share(t)[0], tau)
    beside = [horizon] if onset is None else [onset * (1 - _SURE), onset * (1 + _SURE)]
    for near, doubt, _ in (share(min(max(t, _SHORTEST), horizon)) for t in beside):
        if doubt > max(abs(near - BASIS_POINT), 2 * _SEARCH_RTOL):
            caveats += (f"the maturity at one basis point is unsure: the share is ± {doubt:.2g}",)
            break
    return BubbleSize(
        classification=classification,
        spot=spot,
        tau=tau,
        value=found * _full_forward(model, tau, spot),
        share=found,
        error=error,
        one_basis_point=onset,
        horizon=horizon,
        caveats=caveats,
    )


def _full_forward(model: Model, tau: float, spot: float) -> float:
    return spot * math.exp(-float(model.market.dividend.integral(tau)))


def _onset(share: Callable[[float], float], tau: float) -> tuple[float | None, float]:
    """The maturity at which the share passes one basis point, and how far the search went."""
    from scipy.optimize import brentq

    low = high = tau
    while share(high) < BASIS_POINT:
        if high >= HORIZON:
            return None, high
        low, high = high, min(high * _STRIDE, HORIZON)
        try:
            share(high)
        except InputError:  # σ or a rate stops making sense before then.
            return None, low
    horizon = high
    while share(low) >= BASIS_POINT:
        if low == _SHORTEST:
            return low, horizon
        low, high = max(low / _STRIDE, _SHORTEST), low
    # The share rises like exp(−c/τ), so that its logarithm is nearly straight in 1/τ.
    speed = brentq(
        lambda speed: math.log(max(share(1 / speed), 1e-7 * BASIS_POINT) / BASIS_POINT),
        1 / high,
        1 / low,
        xtol=1e-300,
        rtol=10.0 ** -(_DIGITS + 1),
    )
    return float(f"{1 / speed:.{_DIGITS}g}"), horizon
