"""Summands whose mean is a price, with finite variance for every finite price."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bubblecheck.contracts.payoffs import Payoff
from bubblecheck.inputs import Array
from bubblecheck.mc.estimators import steering
from bubblecheck.mc.estimators.tail import bounded_tail
from bubblecheck.mc.processes.mixture import Mixture
from bubblecheck.mc.processes.process import first_steps, splitting_of
from bubblecheck.mc.processes.transitions import Positions, exact_transition
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp, log
from bubblecheck.mc.running.blocks import Task
from bubblecheck.mc.running.run import Run
from bubblecheck.mc.statistics.estimate import Estimate, scaled
from bubblecheck.models.model import Model
from bubblecheck.numerics.jit import kernel
from bubblecheck.problem import typical_level

_FAR_OUT = 50.0  # In log y: where the outermost stretches of a payoff are taken to end.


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
            return float(self.model.log_f(np.array(self.starts[0])))

    @property
    def level(self) -> float:
        return float(typical_level(self.model, self.tau, np.exp(self.log_spot)))

    @property
    def median(self) -> Array:
        """Of the price at τ, roughly: X² grows at the rate 1 + 2·X·drift."""
        model, tau, start = self.model, self.tau, self.starts[0]
        x = math.hypot(start, math.sqrt(tau))
        for _ in range(4):
            x = math.hypot(
                start, math.sqrt(tau * max(0.5 + (start + x) * float(model.drift(x)), 1))
            )
        return model.f(x)

    def units(self) -> Array:
        """The size of one summand of each payoff. A stepped dual path that lives pays the spot."""
        rare = self.measure != "f" and (self.first_steps or self.plain)
        boost = np.exp(self.log_spot) / self.level if rare else 1
        return boost * np.array([payoff.size(self.level) for payoff in self.payoffs])

    def estimate(self, run: Run) -> Estimate:
        """Flat, with an entry for each payoff. A payoff's constant part needs no simulation."""
        constants = np.array([_constant_in(h, float(self.median)) for h in self.payoffs])
        rests = [h - c if c else h for h, c in zip(self.payoffs, constants, strict=True)]
        rest = replace(self, payoffs=rests)
        units = rest.units()
        return scaled(
            run.estimate(rest.task, self.first_steps, constants / units), units, constants
        )

    def task(self, steps: int) -> "Summands":
        return SteppedSummands(self, steps) if steps else ExactSummands(self)


def _constant_in(payoff: Payoff, median: float) -> float:
    """The value on the flat stretch nearest to the median price, or else a finite limit or h(1).

    It shifts and scales with the payoff, and is 0 for one that pays only far from the median.
    """
    ends = np.concatenate([[-_FAR_OUT], np.clip(payoff.edges, -_FAR_OUT, _FAR_OUT), [_FAR_OUT]])
    low, high = ends[:-1], ends[1:]
    with np.errstate(all="ignore"):
        near = np.minimum(high - low, 1) / 3
        values = payoff(np.exp([low + near, (low + high) / 2, high - near]))
        distances = np.abs(np.clip(np.log(median), low, high) - np.log(median))
        zero, one, far, further = payoff(np.array([0, 1, 1e100, 1e200])).tolist()
        is_flat = np.isfinite(values[1]) & (values == values[1]).all(axis=0) & (low < high)
    if is_flat.any():
        return float(values[1, is_flat][np.argmin(distances[is_flat])])
    if math.isfinite(far) and math.isclose(far, further, abs_tol=1e-30):
        return float(far)
    return float(zero if math.isfinite(zero) else one)


class Summands(Task):
    """Both kinds draw a share of the paths nearer to X = 0, and undo that by bounded weights."""

    def __init__(self, question: Question) -> None:
        self.question, self.units, self.log_spot = question, question.units(), question.log_spot
        self.killed = question.measure != "f"
        # The weights have mean 1, so they need only multiply the distance from a typical payoff.
        self.typical = np.zeros(len(self.units))
        if not (self.killed or question.plain):
            self.typical = np.array([float(h(question.median)) for h in question.payoffs])
            self.typical[~np.isfinite(self.typical)] = 0

    def __call__(self, draws: Draws) -> Array:
        return self.after(self.question.starts[0], self.question.starts[0], draws)

    @abstractmethod
    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        """The layers of summands for paths, and their twins, that start at these positions."""

    def _paid(self, u: Array, weight: Array, log_if_tiny: Array | float) -> Array:
        """typical + weight·(h − typical) for each payoff, in its unit, at y = exp(u)."""
        out, y = np.empty((len(self.units), len(u))), exp(u)
        if self.killed:  # The dual measure pays spot·h/y.
            weight = np.where(weight == 0, 0.0, weight * exp(self.log_spot - u))
            log_if_tiny = log_if_tiny + self.log_spot - u
        for row, h, base, unit in zip(
            out, self.question.payoffs, self.typical, self.units, strict=True
        ):
            if not _weigh(h(y), weight, base, 1 / unit, row):
                lost = ~np.isfinite(row)  # A huge payoff met a tiny weight.
                log_weight = np.where(weight > 1e-200, log(weight), log_if_tiny)[lost]
                row[lost] = base / unit + h.weighted(u[lost], log_weight - np.log(unit))
        return out


class ExactSummands(Summands):
    """One exact step, from a mixture that goes where the payoffs pay, and tames their pole at 0."""

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        model, tau, start = question.model, question.tau, question.starts[0]
        transition, pricing = (exact_transition(model, m) for m in (question.measure, "f"))
        assert transition is not None and pricing is not None
        self.nu = pricing.dimension / 2 - 1
        # Large blocks spend less of their time holding the GIL. Many payoffs need smaller ones.
        self.block_size = 2 ** max(17 - (len(self.units) // 4).bit_length(), 8)
        growth = max(1.0, *(payoff.growth for payoff in question.payoffs))
        share, shape = steering.pole(self.nu, growth, start, tau)
        self.mixture, self.heights = Mixture(transition), np.empty((len(self.units), 0))
        if question.plain:
            return
        tilts, scale = steering.tilts(model, transition, start, tau, question.payoffs, self.typical)
        if start != question.starts[1]:
            tilts, scale = (), 1.0
        u, heights = steering.jumps(question.payoffs, self.units)
        self.heights = heights * np.exp(self.log_spot - u) if self.killed else heights
        share *= not (self.killed and growth == 1)  # Then h/y has no pole.
        edges = tuple(model.position(u))
        self.mixture = Mixture(transition, share, shape, scale, tilts, edges, conditioned=True)

    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        log_x, *weights, smoothing = self.mixture.ends(fine, self.question.tau, draws)
        paid = self._paid(self._log_price(log_x), *weights)
        return (paid + self.heights @ smoothing if len(smoothing) else paid)[None]

    def _log_price(self, log_x: Array) -> Array:
        """log f from log x, which stays finite where x underflows."""
        model = self.question.model
        if not (quadratic := model.quadratic):
            return log_x * (-2 * self.nu) + model.log_f(np.ones(1))
        z = quadratic.b * exp(log_x)
        near = log_x + (math.log(quadratic.b) + z * (0.5 + z / 24))
        return math.log(-quadratic.l) - np.where(z < 1e-3, near, z + log(1 - exp(-z)))


class SteppedSummands(Summands):
    """Split steps, with each unbounded payoff replaced by a bounded one of the same price."""

    def __init__(self, question: Question, steps: int) -> None:
        super().__init__(question)
        model, tau, starts = question.model, question.tau, question.starts
        self.stepper = splitting_of(model, question.measure, starts, tau, steps)
        rtol = 0.02 / steps**2  # It shrinks with the bias of the steps.
        self.tails = {
            i: tail
            for i, (h, unit) in enumerate(zip(question.payoffs, self.units, strict=True))
            if h.growth > 0
            and not question.plain
            and (tail := bounded_tail(model, h, tau, starts[0], np.log(unit), rtol))
        }

    def after(self, fine: Positions, coarse: Positions, draws: Draws) -> Array:
        tau, layers = self.question.tau, np.zeros((3, len(self.units), draws.size))
        share = 0.0 if self.killed or self.question.plain else 1 / 4
        # Girsanov: the steered paths' Brownian motion has this drift, which moves them 2√τ.
        push, steered = -2 / math.sqrt(tau), np.zeros(draws.size)
        steered[draws.split(share)[0].size :] = push
        starts = np.full(draws.size, fine), np.full(draws.size, coarse)
        *ends, brownian = self.stepper.steer(*starts, tau, steered, draws)
        mixed = 1 / (1 - share + share * exp(push * brownian - push**2 * tau / 2))
        for layer, x in zip(layers, ends, strict=False):
            u, weight = self.question.model.log_f(np.maximum(x, 1e-300)), mixed * (x > 0)
            layer[:] = self._paid(u, weight, log(weight))
            for i, tail in self.tails.items():
                high, base = np.flatnonzero(u > tail.u[0]), self.typical[i] / self.units[i]
                factor = weight[high] * (exp(self.log_spot - u[high]) if self.killed else 1)
                layer[i, high] = base + factor * (np.interp(u[high], tail.u, tail.values) - base)
                layers[2, i, high] += tail.bias * factor / 2
        return layers


@kernel
def _weigh(paid: Array, weight: Array, base: float, scale: float, out: Array) -> bool:
    """Returns whether every summand is finite."""
    lost = 0
    for i in range(len(out)):
        out[i] = (base + weight[i] * (paid[i] - base)) * scale
        lost += not abs(out[i]) < math.inf
    return lost == 0
