"""One sweep of a tridiagonal solve for 16 payoffs at once, in vector instructions.

This is raw LLVM, and the only use of llvmlite, because Numba keeps the running values of a loop
over payoffs in memory, while here they stay in registers. That makes the sweeps, which are nearly
all of the θ-scheme's work, over twice as fast: `make bench SUBJECTS=published` times both.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bubblecheck.inputs import Array
from bubblecheck.numerics.jit import kernel

LANES = 16  # Four AVX2 registers: enough to hide the latency of a multiply-add.


def aligned(values: Array) -> Array:
    """A copy whose rows fill whole vectors, and that starts on a cache line."""
    nodes, count = values.shape
    width = count if count == 1 else -(-count // LANES) * LANES
    buffer = np.zeros(nodes * width + 8)
    copy = buffer[-buffer.ctypes.data % 64 // 8 :][: nodes * width].reshape(nodes, width)
    copy[:, :count] = values
    return copy


@intrinsic
def _sweep(typing: Any, v: Any, start: Any, stride: Any, scales: Any, weights: Any) -> Any:
    """carry = row = scales[i]·row − weights[i]·carry, for the rows v[start + i·stride :][:LANES].

    All arrays are flat and contiguous.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), LANES)
        values, scales, weights = (
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 3, 4)
        )

        def times(array: Any, index: Any, factor: Any) -> Any:
            number, spread = builder.load(builder.gep(array.data, [index])), vector(None)
            for lane in range(LANES):
                spread = builder.insert_element(spread, number, ir.IntType(32)(lane))
            return builder.fmul(spread, factor, flags=["contract"])

        carry = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, scales.nitems) as loop:
            offset = builder.add(arguments[1], builder.mul(loop.index, arguments[2]))
            row = builder.bitcast(builder.gep(values.data, [offset]), vector.as_pointer())
            own = times(scales, loop.index, builder.load(row, align=8))
            carried = times(weights, loop.index, builder.fneg(builder.load(carry)))
            builder.store(builder.fadd(carried, own, flags=["contract"]), carry)
            builder.store(builder.load(carry), row, align=8)

    return types.void(v, types.intp, types.intp, scales, weights), generate


@kernel
def solve_many(v: Array, factors: Array) -> None:
    """Solve in place for each column of an `aligned` v, given the Thomas factors."""
    flat, width = v.reshape(-1), v.shape[1]
    for first in range(0, width, LANES):
        _sweep(flat, first, width, factors[0], factors[1])
        _sweep(flat, len(flat) - width + first, -width, factors[2], factors[3])
