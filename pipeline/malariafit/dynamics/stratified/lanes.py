"""A numba type that holds one number for each of several walkers, and its arithmetic.

LLVM turns it into the processor's widest vector instructions. exp and log are polynomials, good to about 1e-10,
because the C library's take one number at a time.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel

intrinsic: Any = extending.intrinsic  # whose first argument, the typing context, callers leave out
LANES = 16
REALS, INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a whole number's biased exponent in the lowest bits
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
LARGEST_EXPONENT = 865.0  # of 2: far enough from the ends that products stay clear of slow subnormal numbers


def _series(function: Callable[[np.ndarray], np.ndarray], terms: int, low: float, high: float) -> list[float]:
    """Chebyshev's polynomial, which needs fewer terms than Taylor's."""
    return Chebyshev.interpolate(function, terms - 1, [low, high]).convert(kind=Polynomial).coef.tolist()


EXP2_SERIES = [1.0, *_series(lambda x: math.log(2) * exprel(math.log(2) * x), 7, -0.5, 0.5)]
# For log2(x) / r in powers of r², where r = (x - 1) / (x + 1), and x lies between the roots of 1/2 and 2.
LOG2_SERIES = _series(lambda square: np.arctanh(square**0.5) / square**0.5 * 2 / math.log(2), 5, 0, (3 - 8**0.5) ** 2)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _Storage(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, REALS)


def _real(value: float) -> ir.Constant:
    return ir.Constant(REALS, [float(value)] * LANES)


def _integer(value: int) -> ir.Constant:
    return ir.Constant(INTEGERS, [value] * LANES)


def _builtin(builder: ir.IRBuilder, name: str, *parts: ir.Value) -> ir.Value:
    kind = ir.FunctionType(REALS, [REALS] * len(parts))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), parts)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    """Estrin's scheme, whose products do not wait for each other."""
    terms = [_real(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [_builtin(builder, "fmuladd", high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def _max(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    """A first argument that is NaN stays so, here and in `_min`."""
    return builder.select(builder.fcmp_ordered("<", x, y), y, x)


def _min(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", x, y), y, x)


def _exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    x = _min(builder, _max(builder, x, _real(-LARGEST_EXPONENT)), _real(LARGEST_EXPONENT))
    rounded = builder.fadd(x, _real(ROUNDER))
    rest = builder.fsub(x, builder.fsub(rounded, _real(ROUNDER)))
    scale = builder.bitcast(builder.shl(builder.bitcast(rounded, INTEGERS), _integer(52)), REALS)
    return builder.fmul(scale, _polynomial(builder, rest, EXP2_SERIES))


def _log2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """Zero gives about -1023, and a negative number NaN."""
    bits = builder.bitcast(_builtin(builder, "fabs", x), INTEGERS)
    exponent = builder.ashr(builder.sub(bits, _integer(ROOT_HALF_BITS)), _integer(52))
    near_one = builder.bitcast(builder.sub(bits, builder.shl(exponent, _integer(52))), REALS)
    ratio = builder.fdiv(builder.fsub(near_one, _real(1)), builder.fadd(near_one, _real(1)))
    whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES)), REALS)
    whole = builder.select(builder.fcmp_ordered(">=", x, _real(0)), whole, _real(math.nan))
    return _builtin(builder, "fmuladd", ratio, _polynomial(builder, builder.fmul(ratio, ratio), LOG2_SERIES), whole)


def _exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _exp2(builder, builder.fmul(x, _real(1 / math.log(2))))


def _x_over_expm1(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    small = builder.fcmp_ordered("<", _builtin(builder, "fabs", x), _real(0.05))
    series = _polynomial(builder, x, [1, -1 / 2, 1 / 12, 0, -1 / 720, 0, 1 / 30240])
    return builder.select(small, series, builder.fdiv(x, builder.fsub(_exp(builder, x), _real(1))))


def _unary(emit: Callable[..., ir.Value]) -> Any:
    return intrinsic(lambda _, x: (Lanes()(x), lambda _, builder, __, parts: emit(builder, *parts)))


def _binary(emit: Callable[..., ir.Value]) -> Any:
    return intrinsic(lambda _, x, y: (Lanes()(x, y), lambda _, builder, __, parts: emit(builder, *parts)))


def _address(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, parts[0]).data
    return builder.gep(builder.bitcast(data, REALS.as_pointer()), [parts[1]])


@intrinsic
def load(_: Any, buffer: Any, slot: Any) -> Any:
    """A slot is LANES neighbouring numbers of a contiguous array. Nothing checks its bounds."""
    return Lanes()(buffer, types.intp), lambda *given: given[1].load(_address(*given), align=8)


@intrinsic
def store(_: Any, buffer: Any, slot: Any, value: Any) -> Any:
    def emit(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> None:
        builder.store(parts[2], _address(context, builder, signature, parts), align=8)

    return types.void(buffer, types.intp, value), emit


@intrinsic
def number(_: Any, value: Any) -> Any:
    def emit(_: Any, builder: ir.IRBuilder, __: Any, parts: Sequence[ir.Value]) -> ir.Value:
        first = builder.insert_element(_real(0), parts[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

    return Lanes()(types.float64), emit


add, subtract = _binary(ir.IRBuilder.fadd), _binary(ir.IRBuilder.fsub)
multiply, divide = _binary(ir.IRBuilder.fmul), _binary(ir.IRBuilder.fdiv)
fused = intrinsic(
    lambda _, x, y, z: (Lanes()(x, y, z), lambda _, builder, __, parts: _builtin(builder, "fmuladd", *parts))
)
minimum, maximum = _binary(_min), _binary(_max)
power = _binary(lambda builder, x, y: _exp2(builder, builder.fmul(y, _log2(builder, x))))
exp, x_over_expm1 = _unary(_exp), _unary(_x_over_expm1)
log = _unary(lambda builder, x: builder.fmul(_log2(builder, x), _real(math.log(2))))
sqrt = _unary(lambda builder, x: _builtin(builder, "sqrt", x))
sin = _unary(lambda builder, x: _builtin(builder, "sin", x))
cos = _unary(lambda builder, x: _builtin(builder, "cos", x))
