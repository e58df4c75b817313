"""Walks paths of the price to maturity, or until a rule stops them.

A step of variance θ moves z by an exact normal, and the time by θ·(p₀ + p₁)/2. So the odds of
reaching any level are exact, and only the clock errs, at second order. Paths are drawn with
K + exp(z) as the numeraire: half under the pricing measure, and half under the dual one, which
turns the drift of z from −1/2 to 1/2. See "The clock" and "Weights" in docs/monte-carlo.md.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.errors import InputError
from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.variates import Words, normals, uniforms, ziggurat
from bubblecheck.mc.walks.barriers import CORRIDOR, chance, enclose, moment
from bubblecheck.mc.walks.clock import Clock
from bubblecheck.mc.walks.guides import Aim, Guides, guide, guides_for
from bubblecheck.mc.walks.hedge import Book, cell_of, trade
from bubblecheck.mc.walks.lanes import END, FALLING, LANE, MIXED, TOUCHED, Lane, Lanes, Steps
from bubblecheck.mc.walks.levels import ZONES, Levels, nodes, place_of, zoned
from bubblecheck.numerics.jit import inlined, kernel

Ends = NDArray[Any]
Mask = NDArray[np.bool_]

_LANES = 128  # Their state stays in the fastest cache.
_FIRST_STEP = 1 / 4  # Of the longest. From a kink of σ, the first step errs most.
_LAST_STEP = 1 / 4  # Of a stride. The step that lands on a sharp end is not corrected afterward.
_APPROACH = 0.5  # Of the time to a sharp end. A longer step might overshoot it.
_STRETCH = 1.25  # A step may be this much too long, to save a short one after it.
_MOST_STEPS = 10**7  # While no path starts. Beyond it, a walk would seem to hang.
_MOST_ODDS = 600.0  # Beyond this log ratio a weight is near underflow.


class Terms(NamedTuple):
    mixes: bool  # False for plain paths under the pricing measure.
    knocks_in: bool  # Whether a path goes on after it has met the rule.
    is_guided: bool


def mixes_at_once(clock: Clock) -> bool:
    """If so, a payoff of linear growth has bounded summands."""
    place = np.interp(
        clock.start, zoned(clock.levels, nodes(clock.levels)), np.arange(clock.mixing.shape[1])
    )
    return bool(clock.tau <= clock.mixing[0, round(place)])


def walk(clock: Clock, terms: Terms, aims: Sequence[Aim], book: Book, draws: Draws) -> Ends:
    """The end of each path. The hedge's gains are added to `book`."""
    ends, lanes = np.zeros(draws.size, END), np.zeros(min(_LANES, draws.size), LANE)
    guides = guides_for(clock, aims, coins := draws.uniform())
    duals = (coins >= 0.5) & (guides.followed < 0)
    if not _walk(clock, terms, guides, book, draws.words, ziggurat(), duals, lanes, ends):
        raise InputError(
            f"a path needs over {_MOST_STEPS:,} steps under this σ; use the entrance method"
        )
    if aims:
        ends["guided"] = np.exp(np.minimum(guides.log_ratios, _MOST_ODDS)).mean(axis=1)
    return ends


@kernel
def _walk(
    clock: Clock,
    terms: Terms,
    guides: Guides,
    book: Book,
    words: Words,
    widths: Array,
    duals: Mask,
    lanes: Lanes,
    ends: Ends,
) -> bool:
    """Returns whether every path has ended."""
    noise, spare, rows = np.empty(len(lanes)), np.empty(1), np.empty((6, len(lanes)))
    steps = Steps(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5])
    for lane in lanes:
        lane.is_done = True
    started = stalled = 0
    while stalled < _MOST_STEPS:
        before = started
        count, started = _refill(clock, terms, lanes, ends, started)
        if not count:
            return True
        stalled = stalled + 1 if started == before else 0
        lanes = lanes[:count]
        _plan(clock, terms, lanes, steps, duals)
        normals(words, widths, noise[:count])
        if terms.is_guided:
            guide(clock, guides, lanes, steps, noise)
        _move(steps, noise[:count])
        trade(lanes, steps, book)
        if clock.stops.shape[1]:
            uniforms(words, noise[:count])
            _watch(clock, terms, lanes, steps, ends, noise, words, widths, spare)
        _tick(clock, lanes, steps)
        _settle(clock, terms, lanes, ends)
    return False


@kernel
def _refill(clock: Clock, terms: Terms, lanes: Lanes, ends: Ends, started: int) -> tuple[int, int]:
    """Starts a path in each free lane. Returns how many lanes, listed first, are in use."""
    n, count, first = 0, len(lanes), clock.pieces[0]
    levels, paces, stops = clock.levels, clock.paces, clock.stops
    late = clock.beyond[0, 1] if clock.start == clock.top else 0.0
    while n < count:
        lane = lanes[n]
        if not lane.is_done:
            n += 1
        elif started == len(ends):
            count -= 1
            lanes[n] = lanes[count]
        else:
            lane.path, lane.piece, lane.row, lane.phase = started, 0, 0, FALLING
            lane.z = lane.u = clock.start
            lane.left, lane.anchor, lane.drift = first.length - late, math.inf, -0.5
            lane.is_done = False
            _look_up(lane, lane.u, levels, paces)
            if enclose(lane, stops, 0):
                _touch(lane, terms, ends, lane.u, lane.z, 0.0)
            started += 1
    return count, started


@kernel
def _plan(clock: Clock, terms: Terms, lanes: Lanes, steps: Steps, duals: Mask) -> None:
    """Chooses each step. It may depend on a path's past, but not on which measure drew it."""
    pieces, strides, mixing, tau = clock.pieces, clock.strides, clock.mixing, clock.tau
    longest, narrowest = clock.longest, CORRIDOR / clock.steps
    for n, lane in enumerate(lanes):
        piece, row, node = pieces[lane.piece], lane.row, lane.node
        zone = np.uint32(node * (ZONES / clock.levels.cells) + 0.5)
        time_left = tau - piece.end + lane.left
        may_mix = terms.mixes and lane.anchor == math.inf
        if may_mix and time_left <= mixing[row, zone]:
            lane.anchor, lane.drift = lane.z, duals[lane.path] - 0.5
            lane.phase = max(int(lane.phase), MIXED)
        speed = 1 / lane.pace
        room = max(lane.left, 0.0) * speed
        duration = min(longest, _FIRST_STEP * longest + max(tau - time_left, 0.0))
        stride = min(
            strides[row, node], duration * speed, narrowest * (lane.upper - lane.lower) ** 2
        )
        is_landing = room <= stride * (_LAST_STEP if piece.is_sharp else _STRETCH)
        approach = room * (_APPROACH if piece.is_sharp else 0.5)
        steps.variance[n] = room if is_landing else min(stride, approach)
        steps.drift[n], steps.odds[n] = lane.drift, lane.z - lane.anchor
        lane.cell = cell_of(clock.levels, lane.phase, node, time_left * (1 / tau))
        lane.is_landing = is_landing


@kernel
def _move(steps: Steps, noise: Array) -> None:
    variance, drift, move = steps.variance, steps.drift, steps.move
    for n in range(len(noise)):
        move[n] = math.sqrt(variance[n]) * noise[n] + drift[n] * variance[n]


@kernel
def _watch(
    clock: Clock,
    terms: Terms,
    lanes: Lanes,
    steps: Steps,
    ends: Ends,
    coins: Array,
    words: Words,
    widths: Array,
    spare: Array,
) -> None:
    """Finds the paths that touch a level during the step under way."""
    pieces, paces = clock.pieces, clock.paces
    for n in range(len(lanes)):
        lane = lanes[n]
        piece = pieces[lane.piece]
        step = steps.variance[n]
        u = lane.u + steps.move[n] + piece.carry * step * lane.pace
        down = chance(lane.u - lane.lower, u - lane.lower, step)
        up = chance(lane.upper - lane.u, lane.upper - u, step)
        if coins[n] < down or 1 - coins[n] < up:
            level = lane.lower if coins[n] < down else lane.upper
            normal, uniform = normals(words, widths, spare)[0], uniforms(words, spare)[0]
            part = moment(abs(lane.u - level), u - level, step, normal, uniform)
            pace = (lane.pace + _pace_at(level, lane.row, clock.levels, paces)[0]) / 2
            left = max(lane.left - part * step * pace, 0.0)
            z = level - piece.growth + piece.carry * left
            if terms.is_guided:  # All ratios must be taken at one moment: the end of the step.
                z = lane.z + steps.move[n]
            _touch(lane, terms, ends, level, z, piece.end - left)


@kernel
def _tick(clock: Clock, lanes: Lanes, steps: Steps) -> None:
    """Completes each step, and advances the clock by the trapezoid rule."""
    levels, pieces, paces = clock.levels, clock.pieces, clock.paces
    for n, lane in enumerate(lanes):
        piece, variance, move = pieces[lane.piece], steps.variance[n], steps.move[n]
        guess = variance * lane.pace
        pace, node = _pace_at(lane.u + move + piece.carry * guess, lane.row, levels, paces)
        left = max(lane.left - (guess + variance * pace) / 2, -clock.tau / clock.steps)
        z = lane.z + move
        lane.u = z + piece.growth - piece.carry * left
        lane.z, lane.left, lane.pace, lane.node = z, left, pace, node


@kernel
def _settle(clock: Clock, terms: Terms, lanes: Lanes, ends: Ends) -> None:
    """Ends the paths that have left the table or reached maturity, and moves on to new pieces."""
    levels, pieces, paces, stops = clock.levels, clock.pieces, clock.paces, clock.stops
    beyond, bottom, top = clock.beyond, clock.bottom, clock.top
    for lane in lanes:
        is_over = lane.is_landing | (lane.left <= 0)
        if lane.is_done or not (is_over | (lane.u < bottom) | (lane.u > top)):
            continue
        piece = pieces[lane.piece]
        if is_over and piece.is_sharp:
            lane.left, lane.u = 0.0, lane.z + piece.growth
        if lane.u < bottom or (lane.u > top and lane.drift > 0):
            side = int(lane.u > top)
            overshoot = 2 * lane.pace * max(bottom - lane.u, lane.u - top)
            time = piece.end - lane.left + max(beyond[lane.row, side] - overshoot, 0.0)
            u = math.copysign(math.inf, side - 0.5) if time < clock.tau else lane.u
            _end(lane, ends, u, lane.z, min(time, clock.tau))
        elif is_over and lane.piece == len(pieces) - 1:
            _end(lane, ends, lane.u, lane.z, clock.tau)
        elif is_over:
            # The variance that the path is short of, or over, is carried into the next piece.
            lane.piece += 1
            following, owed = pieces[lane.piece], lane.left / lane.pace
            lane.row = following.row
            _look_up(lane, lane.u, levels, paces)
            lane.left = following.length + owed * lane.pace
            lane.u = lane.z + following.growth - following.carry * lane.left
        is_watched = stops.shape[1] and not lane.is_done and lane.phase != TOUCHED
        if is_watched and enclose(lane, stops, pieces[lane.piece].rule):
            time = min(max(pieces[lane.piece].end - lane.left, 0.0), clock.tau)
            _touch(lane, terms, ends, lane.u, lane.z, time)


@inlined
def _pace_at(u: float, row: int, levels: Levels, paces: Array) -> tuple[float, int]:
    """With the nearest node."""
    place = place_of(levels, u)
    j = int(place)
    below, above = paces[row, np.uint32(j)], paces[row, np.uint32(j + 1)]
    return below + (place - j) * (above - below), int(place + 0.5)


@inlined
def _look_up(lane: Lane, u: float, levels: Levels, paces: Array) -> None:
    lane.pace, lane.node = _pace_at(u, lane.row, levels, paces)


@inlined
def _touch(lane: Lane, terms: Terms, ends: Ends, u: float, z: float, time: float) -> None:
    ends[lane.path].touched = True
    if terms.knocks_in:
        lane.phase, lane.lower, lane.upper = TOUCHED, -math.inf, math.inf
    else:
        _end(lane, ends, u, z, time)


@inlined
def _end(lane: Lane, ends: Ends, u: float, z: float, time: float) -> None:
    end = ends[lane.path]
    end.u, end.time, end.lift = u, time, z - lane.anchor if lane.anchor < math.inf else 0.0
    lane.is_done = True
