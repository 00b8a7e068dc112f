"""A numba type that holds one number for each of several walkers, and its arithmetic, in single or double precision.

LLVM turns it into the processor's widest vector instructions.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from malariafit.solvers.native import vector_math

intrinsic: Any = extending.intrinsic  # whose first argument, the typing context, callers leave out
SLOT_BYTES = 64  # a line of the processor's cache: 16 lanes in single precision, and 8 in double


class Lanes(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype, self.count = dtype, 8 * SLOT_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Storage(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))


def _binary(emit: Callable[..., ir.Value]) -> Any:
    return intrinsic(lambda _, x, y: (x(x, x), lambda _, builder, __, parts: emit(builder, *parts)))


def _address(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, parts[0]).data
    reals = context.get_value_type(Lanes(signature.args[0].dtype))
    return builder.gep(builder.bitcast(data, reals.as_pointer()), [parts[1]])


@intrinsic
def width(_: Any, buffer: Any) -> Any:
    """The number of lanes, in the precision of the buffer."""
    count = Lanes(buffer.dtype).count
    return types.intp(buffer), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def load(_: Any, buffer: Any, slot: Any) -> Any:
    """Read one slot of a buffer.

    A slot is one vector of neighbouring numbers of a contiguous array. Nothing checks its bounds.
    """
    return Lanes(buffer.dtype)(buffer, types.intp), lambda *given: given[1].load(_address(*given), align=4)


@intrinsic
def store(_: Any, buffer: Any, slot: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> None:
        builder.store(parts[2], _address(context, builder, signature, parts), align=4)

    return types.void(buffer, types.intp, Lanes(buffer.dtype)), emit


@intrinsic
def number(_: Any, buffer: Any, value: Any) -> Any:
    """The value in every lane, in the precision of the buffer."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> ir.Value:
        empty = ir.Constant(context.get_value_type(signature.return_type), None)
        first = builder.insert_element(empty, parts[1], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), empty.type.count), None))

    return Lanes(buffer.dtype)(buffer, buffer.dtype), emit


add, subtract = _binary(ir.IRBuilder.fadd), _binary(ir.IRBuilder.fsub)
multiply, divide = _binary(ir.IRBuilder.fmul), _binary(ir.IRBuilder.fdiv)
maximum = _binary(vector_math.maximum)
