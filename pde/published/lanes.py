"""One sweep of a tridiagonal solve for 16 payoffs at once, in vector instructions.

The compiler can vectorise a loop over payoffs by itself, but the running values then pass through
memory at every node, which doubles the time. Here they stay in registers.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16


@intrinsic
def sweep(typing: Any, v: Any, start: Any, stride: Any, scales: Any, weights: Any) -> Any:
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
