"""Walks paths of the price to maturity, or until a rule stops them.

A step of variance θ moves z by an exact normal, and the time by θ·(p₀ + p₁)/2. So the odds of
reaching any level are exact, and only the clock errs, at second order. Paths are drawn with
K + exp(z) as the numeraire: half under the pricing measure, and half under the dual one, which
turns the drift of z from −1/2 to 1/2. See "The clock" and "Weights" in docs/monte-carlo.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bubblecheck.inputs import Array
from bubblecheck.mc.random.draws import Draws
from bubblecheck.mc.random.elementary import exp_of
from bubblecheck.mc.random.variates import Words, normals, uniforms, ziggurat
from bubblecheck.mc.walks.barriers import CORRIDOR, chance, enclose, moment
from bubblecheck.mc.walks.clock import COARSE, Clock
from bubblecheck.mc.walks.hedge import Book, cell_of, trade
from bubblecheck.mc.walks.lanes import END, FALLING, LANE, MIXED, TOUCHED, Lane, Lanes
from bubblecheck.mc.walks.levels import Levels, place_of
from bubblecheck.numerics.jit import inlined, kernel

Ends = NDArray[Any]

_LANES = 128  # Their state stays in the fastest cache.
_LAST_STEP = 1 / 4  # Of a stride. The step that lands on a sharp end is not corrected afterward.
_STRETCH = 1.25  # A step may be this much too long, to save a short one after it.
# A path is mixed once the fall from infinity to its level takes this part of the time left.
# Higher up nearly all dual paths would explode, and pay nothing.
_LOW_ENOUGH = 0.5


class Terms(NamedTuple):
    mixes: bool  # False for plain paths under the pricing measure.
    knocks_in: bool  # Whether a path goes on after it has met the rule.


def walk(clock: Clock, terms: Terms, book: Book, draws: Draws) -> Ends:
    """The end of each path. The hedge's gains are added to `book`."""
    ends, lanes = np.zeros(draws.size, END), np.zeros(min(_LANES, draws.size), LANE)
    _walk(clock, terms, book, draws.words, ziggurat(), draws.uniform(), lanes, ends)
    return ends


@kernel
def _walk(
    clock: Clock,
    terms: Terms,
    book: Book,
    words: Words,
    widths: Array,
    coins: Array,
    lanes: Lanes,
    ends: Ends,
) -> None:
    noise, shares, spare = np.empty(len(lanes)), np.empty(len(lanes)), np.empty(3)
    for lane in lanes:
        lane.is_done = True
    started = 0
    while True:
        count, started = _refill(clock, terms, lanes, ends, started)
        if not count:
            return
        lanes = lanes[:count]
        _move(clock, terms, lanes, normals(words, widths, noise[:count]), coins, shares)
        for n in range(count):
            shares[n] = 1 / (1 + exp_of(shares[n]))
        trade(lanes, shares, book)
        if clock.stops.shape[1]:
            _watch(clock, terms, lanes, ends, uniforms(words, noise[:count]), words, widths, spare)
        _tick(clock, terms, lanes, ends)


@kernel
def _refill(clock: Clock, terms: Terms, lanes: Lanes, ends: Ends, started: int) -> tuple[int, int]:
    """Starts a path in each free lane. Returns how many lanes, listed first, are in use."""
    n, count, first = 0, len(lanes), clock.pieces[0]
    levels, paces, stops = clock.levels, clock.paces, clock.stops
    late = clock.beyond[0, 1] if clock.start == clock.top else 0.0
    share = 1 / (1 + math.exp(levels.centre - clock.start))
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
            lane.left, lane.anchor, lane.share = first.length - late, levels.centre, share
            lane.drift, lane.is_mixed, lane.is_done = -0.5, False, False
            _look_up(lane, lane.u, levels, paces)
            if enclose(lane, stops, 0):
                _touch(lane, terms, ends, lane.u, lane.z, 0.0)
            started += 1
    return count, started


@kernel
def _move(
    clock: Clock, terms: Terms, lanes: Lanes, noise: Array, coins: Array, exponents: Array
) -> None:
    """Chooses each step and draws its move. The share after it is 1/(1 + exp(exponent))."""
    pieces, strides, descents = clock.pieces, clock.strides, clock.descents
    longest = clock.tau / clock.steps
    for n in range(len(lanes)):
        lane = lanes[n]
        piece = pieces[lane.piece]
        time_left = clock.tau - piece.end + lane.left
        may_mix = terms.mixes and not lane.is_mixed
        if may_mix and descents[lane.row, lane.node] >= _LOW_ENOUGH * time_left:
            lane.is_mixed, lane.anchor, lane.share = True, lane.z, 0.5
            lane.drift = math.copysign(0.5, coins[lane.path] - 0.5)
            lane.phase = max(lane.phase, MIXED)
        lane.cell = cell_of(clock.levels, lane.phase, lane.node, time_left * (1 / clock.tau))
        speed = 1 / lane.pace
        room = max(lane.left, 0.0) * speed
        stride = min(strides[lane.row, lane.node], longest * speed)
        stride = min(stride, CORRIDOR * (lane.upper - lane.lower) ** 2)
        lane.is_landing = room <= stride * (_LAST_STEP if piece.is_sharp else _STRETCH)
        lane.step = room if lane.is_landing else min(stride, room / 2)
        lane.move = math.sqrt(lane.step) * noise[n] + lane.drift * lane.step
        exponents[n] = lane.anchor - lane.z - lane.move


@kernel
def _watch(
    clock: Clock,
    terms: Terms,
    lanes: Lanes,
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
        u = lane.u + lane.move + piece.carry * lane.step * lane.pace
        down = chance(lane.u - lane.lower, u - lane.lower, lane.step)
        up = chance(lane.upper - lane.u, lane.upper - u, lane.step)
        if coins[n] < down or 1 - coins[n] < up:
            level = lane.lower if coins[n] < down else lane.upper
            normal, uniform = normals(words, widths, spare)[0], uniforms(words, spare)[0]
            part = moment(abs(lane.u - level), u - level, lane.step, normal, uniform)
            pace = (lane.pace + _pace_at(level, lane.row, clock.levels, paces)[0]) / 2
            left = max(lane.left - part * lane.step * pace, 0.0)
            z = level - piece.growth + piece.carry * left
            _touch(lane, terms, ends, level, z, piece.end - left)


@kernel
def _tick(clock: Clock, terms: Terms, lanes: Lanes, ends: Ends) -> None:
    """Completes each step: advances the clock, and moves on to the next piece or ends the path."""
    levels, pieces, paces, stops = clock.levels, clock.pieces, clock.paces, clock.stops
    beyond = clock.beyond
    for n in range(len(lanes)):
        lane = lanes[n]
        if lane.is_done:
            continue
        piece, before = pieces[lane.piece], lane.pace
        lane.z += lane.move
        _look_up(lane, lane.u + lane.move + piece.carry * lane.step * before, levels, paces)
        lane.left = max(lane.left - lane.step * (before + lane.pace) / 2, -clock.tau / clock.steps)
        is_over = lane.is_landing or lane.left <= 0
        if is_over and piece.is_sharp:
            lane.left = 0.0
        lane.u = lane.z + piece.growth - piece.carry * lane.left
        if lane.u < clock.bottom or (lane.u > clock.top and lane.drift > 0):
            side = int(lane.u > clock.top)
            time = piece.end - lane.left + beyond[lane.row, side]
            u = math.copysign(math.inf, side - 0.5) if time < clock.tau else lane.u
            _end(lane, ends, u, lane.z, min(time, clock.tau))
        elif is_over and lane.piece == len(pieces) - 1:
            _end(lane, ends, lane.u, lane.z, clock.tau)
        elif is_over:
            # The variance that the path is short of, or over, is carried into the next piece.
            lane.piece += np.uint64(1)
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
    """With the nearest coarse node."""
    place = place_of(levels, u)
    j = np.uint64(place)
    pace = paces[row, j] + (place - j) * (paces[row, j + np.uint64(1)] - paces[row, j])
    return pace, int(place * (1 / COARSE) + 0.5)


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
    end.u, end.time, end.lift = u, time, z - lane.anchor if lane.is_mixed else 0.0
    lane.is_done = True
