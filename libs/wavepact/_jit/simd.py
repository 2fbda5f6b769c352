"""Forced inlining and a vector multiply-add, for the optimiser's inner loops."""

from collections.abc import Callable
from typing import Any, Final, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

LANES: Final = 32


def inlined(function: F) -> F:
    """Compile a function into each caller, to save the cost of passing it a tuple of arrays."""
    return cast(F, numba.njit(inline="always")(function))


@intrinsic  # type: ignore[untyped-decorator]
def add_lanes(_: Any, target: Any, at: Any, source: Any, origin: Any, factor: Any) -> Any:
    """Do `target.flat[at:at + LANES] += factor * source.flat[origin:origin + LANES]` in int32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = ir.VectorType(ir.IntType(32), LANES)

        def address(place: int) -> Any:
            data = context.make_array(signature.args[place])(context, builder, values[place]).data
            return builder.bitcast(builder.gep(data, [values[place + 1]]), vector.as_pointer())

        zeros = ir.Constant(vector, [0] * LANES)
        single = builder.insert_element(zeros, values[4], ir.IntType(32)(0))
        product = builder.mul(
            builder.shuffle_vector(single, zeros, zeros), builder.load(address(2), align=4)
        )
        builder.store(builder.add(builder.load(address(0), align=4), product), address(0), align=4)

    return numba.void(target, numba.int64, source, numba.int64, numba.int32), emit
