"""Eight single-precision sums at once. Numba does not vectorise a loop this short by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


@intrinsic
def add_weighted(_typing: Any, out: Any, at: Any, table: Any, start: Any, offsets: Any, weights: Any) -> Any:
    """out[at : at + 8] += Σ weights[i] · table[start + offsets[i] :][:8], for flat float32 arrays. Nothing is
    checked.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, places = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)

        def address(array: int, index: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        target = address(0, arguments[1])
        total = builder.load(target, typ=vector, align=4)
        for i in range(len(offsets)):
            values = builder.load(
                address(2, builder.add(arguments[3], builder.extract_value(arguments[4], i))), typ=vector, align=4
            )
            weight = builder.insert_element(
                vector(ir.Undefined), builder.extract_value(arguments[5], i), ir.IntType(32)(0)
            )
            spread = builder.shuffle_vector(weight, weight, places([0] * LANES))
            total = builder.fadd(total, builder.fmul(values, spread, flags=["fast"]), flags=["fast"])
        builder.store(total, target, align=4)

    count = len(offsets)
    return types.void(
        out, types.int64, table, types.int64, types.UniTuple(types.int64, count), types.UniTuple(types.float32, count)
    ), generate
