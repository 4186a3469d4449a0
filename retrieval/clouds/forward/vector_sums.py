"""Eight single-precision sums at once. Numba does not vectorise a loop this short by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8


@intrinsic
def sum_rows(_typing: Any, out: Any, at: Any, table: Any, rows: Any, offsets: Any, weights: Any, span: Any) -> Any:
    """out[at + 8 j :][:8] = Σ weights[k] · table[rows[j] + offsets[k] :][:8], over k in range(*span).

    The arrays are flat: `offsets` of int64, the others of float32. Nothing is checked.
    """
    pair, starts = types.UniTuple(types.int64, 2), types.UniTuple(types.int64, len(rows))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, places = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

        def address(array: int, index: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.gep(data, [index])

        totals = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in range(len(rows))]
        start, stop = cgutils.unpack_tuple(builder, arguments[6])
        with cgutils.for_range(builder, stop, start) as loop:
            offset, weight = builder.load(address(4, loop.index)), builder.load(address(5, loop.index))
            weight = builder.insert_element(vector(ir.Undefined), weight, ir.IntType(32)(0))
            spread = builder.shuffle_vector(weight, weight, places([0] * LANES))
            for total, row in zip(totals, cgutils.unpack_tuple(builder, arguments[3]), strict=True):
                source = builder.bitcast(address(2, builder.add(row, offset)), vector.as_pointer())
                term = builder.fmul(builder.load(source, typ=vector, align=4), spread, flags=["fast"])
                builder.store(builder.fadd(builder.load(total), term, flags=["fast"]), total)
        for j, total in enumerate(totals):
            target = address(0, builder.add(arguments[1], arguments[1].type(j * LANES)))
            builder.store(builder.load(total), builder.bitcast(target, vector.as_pointer()), align=4)

    return types.void(out, types.int64, table, starts, offsets, weights, pair), generate
