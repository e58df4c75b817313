"""Uniform, normal and gamma variates, with the bit generator compiled into the loops.

The bits are those of NumPy's SFC64. Calling NumPy's generator through a pointer for each word
would triple the cost of a path.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from bubblecheck.inputs import Array
from bubblecheck.mc.random.elementary import log_of
from bubblecheck.numerics.jit import inlined, kernel

Words = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_LAYERS = 1024
_CHUNK = 1024  # Variates are made in stages, this many at a time, to stay in the fastest cache.


@functools.cache
def ziggurat() -> Array:
    """The widths of layers of equal area under exp(−x²/2), from the base up, ending in 0.

    The base includes the tail, and has the width of a rectangle of its area.
    """

    def widths(edge: float) -> list[float]:
        height = math.exp(-(edge**2) / 2)
        area = edge * height + math.sqrt(math.pi / 2) * math.erfc(edge / math.sqrt(2))
        found = [area / height, edge]
        while (height := height + area / found[-1]) < 1 and len(found) <= _LAYERS:
            found.append(math.sqrt(-2 * math.log(height)))
        return found

    low, high = 3.0, 5.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if len(widths(middle)) <= _LAYERS else (low, middle)
    return np.array([*widths(low), 0.0])


@kernel
def uniforms(words: Words, out: Array) -> Array:
    state = words[0], words[1], words[2], words[3]
    for i in range(len(out)):
        out[i], state = next_uniform(state)
    words[0], words[1], words[2], words[3] = state
    return out


@kernel
def normals(words: Words, widths: Array, out: Array) -> Array:
    """By the ziggurat method."""
    state, done = (words[0], words[1], words[2], words[3]), 0
    while done < len(out):
        word, state = next_word(state)
        layer = word & np.uint64(_LAYERS - 1)
        x = ((np.int64(word) >> 11) + 0.5) * 2.0**-52 * widths[layer]
        inner = widths[layer + np.uint64(1)]
        if abs(x) >= inner:
            u, state = next_uniform(state)
            if layer == 0:  # The tail, by rejection from an exponential law.
                while True:
                    v, state = next_uniform(state)
                    excess = -math.log(u) / inner
                    if -2 * math.log(v) > excess**2:
                        break
                    u, state = next_uniform(state)
                x = math.copysign(inner + excess, x)
            else:
                bottom = math.exp((x * x - widths[layer] ** 2) / 2)
                if bottom + u * (math.exp((x * x - inner**2) / 2) - bottom) > 1:
                    continue
        out[done] = x
        done += 1
    words[0], words[1], words[2], words[3] = state
    return out


@kernel
def gammas(words: Words, widths: Array, shape: float, out: Array) -> Array:
    """Marsaglia and Tsang's rejection from the cube of a normal, for a shape of 1 or more."""
    d = shape - 1 / 3
    c, done, buffer = 1 / math.sqrt(9 * d), 0, np.empty((2, _CHUNK))
    while done < len(out):
        count = min(len(out) - done, _CHUNK)
        z, u = normals(words, widths, buffer[0, :count]), uniforms(words, buffer[1, :count])
        for i in range(count):
            t = c * z[i]
            cube = (1 + t) * (1 + t) * (1 + t)
            out[np.uint64(done)] = d * cube
            # The log of the acceptance ratio is −3d·∫_0^t s³/(1 + s) ds ≥ −¾d·t⁴/min(1, 1 + t).
            if (1 - u[i]) * (1 + 0.5 * (t - abs(t))) > 0.75 * d * (t * t) * (t * t):
                done += 1
            else:
                done += log_of(u[i]) < 0.5 * z[i] * z[i] + d * (1 - cube + log_of(cube))
    return out


@kernel
def log_gammas(words: Words, widths: Array, shape: float, out: Array) -> Array:
    """Logs of gamma variates of any shape, which stay finite however small that is.

    A variate of shape + 1, drawn as in `gammas`, is multiplied by U^(1/shape). What is left of the
    uniform that accepted it serves as U.
    """
    d = shape + 2 / 3
    c, log_d, done, buffer = 1 / math.sqrt(9 * d), math.log(d), 0, np.empty((3, _CHUNK))
    while done < len(out):
        count = min(len(out) - done, _CHUNK)
        z, margin = normals(words, widths, buffer[0, :count]), uniforms(words, buffer[1, :count])
        value = buffer[2, :count]
        for i in range(count):
            margin[i] = log_of(margin[i])
        for i in range(count):
            value[i] = 3 * log_of(1 + c * z[i])  # NaN, and so rejected, for a negative root.
        for i in range(count):
            cube = (1 + c * z[i]) * (1 + c * z[i]) * (1 + c * z[i])
            margin[i] -= 0.5 * z[i] * z[i] + d * (1 - cube + value[i])
            value[i] += log_d + margin[i] * (1 / shape)
        for i in range(count):
            out[np.uint64(done)] = value[i]
            done += margin[i] < 0
    return out


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    a, b, c, counter = state
    word = a + b + counter
    turned = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (
        b ^ (b >> np.uint64(11)),
        c + (c << np.uint64(3)),
        turned + word,
        counter + np.uint64(1),
    )


@inlined
def next_uniform(state: State) -> tuple[float, State]:
    """Strictly between 0 and 1."""
    word, state = next_word(state)
    return (np.int64(word >> np.uint64(12)) + 0.5) * 2.0**-52, state
