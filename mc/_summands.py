"""Summands whose mean is a price, with finite variance for every finite price."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bubblecheck._contract import typical_level
from bubblecheck._inputs import Array
from bubblecheck._jit import kernel
from bubblecheck._model import Model
from bubblecheck._payoffs import Payoff
from bubblecheck._solvable import CEV, QNV
from bubblecheck.mc._blocks import Task
from bubblecheck.mc._draws import Draws
from bubblecheck.mc._elementary import exp, log
from bubblecheck.mc._process import Process, first_steps
from bubblecheck.mc._tail import bounded_tail
from bubblecheck.mc._transitions import Mixture, Positions, exact_transition


@dataclass(frozen=True)
class Question:
    """The prices of `payoffs` at τ, for X starting within the range `starts`."""

    model: Model
    payoffs: Sequence[Payoff]
    tau: float
    starts: tuple[float, float]
    measure: str = "f"
    plain: bool = False

    @property
    def first_steps(self) -> int:
        return first_steps(self.model)

    @property
    def log_spot(self) -> float:
        with np.errstate(divide="ignore"):
            return float(self.model._log_f(np.array(self.starts[0])))

    @property
    def level(self) -> float:
        return float(typical_level(self.model, self.tau, np.exp(self.log_spot)))

    def units(self) -> Array:
        """The size of one summand of each payoff. A dual path that survives pays the spot."""
        boost = 1 if self.measure == "f" else np.exp(self.log_spot) / self.level
        return boost * np.array([payoff._size(self.level) for payoff in self.payoffs])

    def task(self, steps: int) -> "Summands":
        return SteppedSummands(self, steps) if steps else ExactSummands(self)


class Summands(Task):
    def __init__(self, question: Question) -> None:
        self.question, self.units = question, question.units()
        self.log_spot = question.log_spot

    def __call__(self, draws: Draws) -> Array:
        return self.after(self.question.starts[0], self.question.starts[0], draws)

    @abstractmethod
    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        """The layers of summands for paths, and their twins, that start at these positions."""

    def _paid(self, u: Array, log_weight: Array, typical: Array | None = None) -> Array:
        """typical + weight·(h − typical) for each payoff, in its unit, at y = exp(u)."""
        out, y, weight = np.empty((len(self.units), len(u))), exp(u), exp(log_weight)
        for i, (payoff, unit) in enumerate(zip(self.question.payoffs, self.units, strict=True)):
            base = 0.0 if typical is None else typical[i]
            if not _weigh(payoff(y), weight, base, 1 / unit, out[i]):
                lost = ~np.isfinite(out[i])  # A huge payoff met a tiny weight.
                out[i, lost] = payoff._times(u[lost], log_weight[lost] - np.log(unit))
                out[i, lost] += (1 - weight[lost]) * base / unit
        return out


class ExactSummands(Summands):
    """One exact step, with a defensive mixture that tames the pole at X = 0."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        model, tau, start = question.model, question.tau, question.starts[0]
        transition, pricing = (exact_transition(model, m) for m in (question.measure, "f"))
        assert transition is not None and pricing is not None
        # Large blocks spend less of their time holding the GIL. Many payoffs need smaller ones.
        self.block_size = 2 ** max(17 - (len(self.units) // 4).bit_length(), 8)
        self.transition, self.nu = transition, pricing.dimension / 2 - 1
        growth = max(1.0, *(payoff._growth for payoff in question.payoffs))
        # Shape ν + 1 − νp would be the closed form in disguise. Less keeps the summands bounded.
        shape = max(0.8 * (self.nu + 1 - self.nu * growth), 1e-5)
        share = 1 / 4 if start**2 / (2 * tau) < 2 * self.nu + 20 else 1 / 64
        if question.plain or (transition.killed and growth == 1):
            share = 0.0
        self.mixture = Mixture(share, shape)
        # The weights have mean 1, so they need only multiply the distance from a typical payoff.
        self.typical = None
        if share and not transition.killed:
            centre = np.ravel(transition.centre(start, tau, 0.5))
            y = model.f(np.sqrt(centre**2 + transition.dimension * tau))
            self.typical = np.nan_to_num([h(y)[0] for h in question.payoffs], posinf=0, neginf=0)

    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        log_x, log_weight = self.transition.finish(fine, self.question.tau, draws, self.mixture)
        u = self._log_price(log_x)
        if self.transition.killed:
            log_weight += self.log_spot - u
        return self._paid(u, log_weight, self.typical)[None]

    def _log_price(self, log_x: Array) -> Array:
        """log f from log x, which stays finite where x underflows."""
        model = self.question.model
        if isinstance(model, CEV):
            return log_x * (-2 * self.nu) + model._log_f(np.ones(1))
        assert isinstance(model, QNV)
        z = model.b * exp(log_x)
        near = log_x + (math.log(model.b) + z * (0.5 + z / 24))
        return math.log(-model.l) - np.where(z < 1e-3, near, z + log(1 - exp(-z)))


class SteppedSummands(Summands):
    """Split steps, with each unbounded payoff replaced by a bounded one of the same price."""

    def __init__(self, question: Question, steps: int) -> None:
        super().__init__(question)
        model, tau, starts = question.model, question.tau, question.starts
        self.process = Process.of(model, question.measure, starts, [tau], steps)
        self.tails = {
            i: bounded_tail(model, payoff, tau, starts[0], np.log(self.units[i]), 0.03 / steps**2)
            for i, payoff in enumerate(question.payoffs)
            if payoff._growth > 0 and not question.plain
        }

    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        layers = np.zeros((3, len(self.units), draws.size))
        for layer, x in zip(layers, next(self.process.at_times(fine, coarse, draws)), strict=False):
            u = self.question.model._log_f(np.maximum(x, 1e-300))
            log_weight = np.zeros_like(u)
            if self.process.stepper.killed:
                log_weight = np.where(x > 0, self.log_spot - u, -np.inf)
            top = min((tail.u[0] for tail in self.tails.values()), default=np.inf)
            high = np.flatnonzero(u > top)
            layer[:] = self._paid(np.minimum(u, top), log_weight)
            layer[:, high] = self._paid(u[high], log_weight[high])
            for i, tail in self.tails.items():
                weight = np.exp(log_weight[high])
                layer[i, high] = np.interp(u[high], tail.u, tail.values) * weight
                layers[2, i, high] += tail.bias * weight / 2
        return layers


@kernel
def _weigh(paid: Array, weight: Array, base: float, scale: float, out: Array) -> bool:
    """Returns whether every summand is finite."""
    lost = 0
    for i in range(len(out)):
        out[i] = (base + weight[i] * (paid[i] - base)) * scale
        lost += not abs(out[i]) < math.inf
    return lost == 0
