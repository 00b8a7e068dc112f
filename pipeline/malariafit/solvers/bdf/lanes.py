"""A numba type that holds one number for each of several walkers, and its arithmetic, in single or double precision.

LLVM turns it into the processor's widest vector instructions. exp and log are polynomials, good to about 1e-10 in
double precision and 1e-6 in single, because the C library's take one number at a time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Precision:
    bits: int
    fraction_bits: int
    root_half_bits: int
    largest_exponent: int  # of 2: far enough from the ends that products stay clear of slow subnormal numbers
    exp_terms: int
    log_terms: int


PRECISIONS = {
    ir.DoubleType(): Precision(64, 52, 0x3FE6A09E667F3BCD, 865, exp_terms=7, log_terms=5),
    ir.FloatType(): Precision(32, 23, 0x3F3504F3, 80, exp_terms=5, log_terms=3),
}


class Lanes(types.Type):
    def __init__(self, dtype: types.Float) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Storage(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), LANES))


def _series(function: Callable[[np.ndarray], np.ndarray], terms: int, low: float, high: float) -> list[float]:
    """Chebyshev's polynomial, which needs fewer terms than Taylor's."""
    return Chebyshev.interpolate(function, terms - 1, [low, high]).convert(kind=Polynomial).coef.tolist()


def _like(x: ir.Value, value: float) -> ir.Constant:
    return ir.Constant(x.type, [value if isinstance(x.type.element, ir.IntType) else float(value)] * LANES)


def _as_bits(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return builder.bitcast(x, ir.VectorType(ir.IntType(PRECISIONS[x.type.element].bits), LANES))


def _builtin(builder: ir.IRBuilder, name: str, *parts: ir.Value) -> ir.Value:
    reals = parts[0].type
    kind, name = ir.FunctionType(reals, [reals] * len(parts)), f"llvm.{name}.v{LANES}{reals.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), parts)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    """Estrin's scheme, whose products do not wait for each other."""
    terms = [_like(x, coefficient) for coefficient in coefficients]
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
    precision = PRECISIONS[x.type.element]
    bias = 2 ** (precision.bits - precision.fraction_bits - 2) - 1
    rounder = _like(x, 1.5 * 2**precision.fraction_bits + bias)  # leaves a biased exponent in the lowest bits
    x = _min(builder, _max(builder, x, _like(x, -precision.largest_exponent)), _like(x, precision.largest_exponent))
    rounded = builder.fadd(x, rounder)
    rest, bits = builder.fsub(x, builder.fsub(rounded, rounder)), _as_bits(builder, rounded)
    scale = builder.bitcast(builder.shl(bits, _like(bits, precision.fraction_bits)), x.type)
    series = _series(lambda rest: math.log(2) * exprel(math.log(2) * rest), precision.exp_terms, -0.5, 0.5)
    return builder.fmul(scale, _polynomial(builder, rest, [1.0, *series]))


def _log2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """Zero gives about the least exponent, and a negative number NaN.

    The series is of log2(x) / r in powers of r², where r = (x - 1) / (x + 1), between the roots of 1/2 and 2.
    """
    precision, bits = PRECISIONS[x.type.element], _as_bits(builder, _builtin(builder, "fabs", x))
    shift = _like(bits, precision.fraction_bits)
    exponent = builder.ashr(builder.sub(bits, _like(bits, precision.root_half_bits)), shift)
    near_one = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), x.type)
    ratio = builder.fdiv(builder.fsub(near_one, _like(x, 1)), builder.fadd(near_one, _like(x, 1)))
    whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), LANES)), x.type)
    whole = builder.select(builder.fcmp_ordered(">=", x, _like(x, 0)), whole, _like(x, math.nan))
    series = _series(
        lambda square: np.arctanh(square**0.5) / square**0.5 * 2 / math.log(2),
        precision.log_terms,
        0,
        (3 - 8**0.5) ** 2,
    )
    return _builtin(builder, "fmuladd", ratio, _polynomial(builder, builder.fmul(ratio, ratio), series), whole)


def _exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _exp2(builder, builder.fmul(x, _like(x, 1 / math.log(2))))


def _x_over_expm1(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    small = builder.fcmp_ordered("<", _builtin(builder, "fabs", x), _like(x, 0.2))
    series = _polynomial(builder, x, [1, -1 / 2, 1 / 12, 0, -1 / 720, 0, 1 / 30240])
    return builder.select(small, series, builder.fdiv(x, builder.fsub(_exp(builder, x), _like(x, 1))))


def _unary(emit: Callable[..., ir.Value]) -> Any:
    return intrinsic(lambda _, x: (x(x), lambda _, builder, __, parts: emit(builder, *parts)))


def _binary(emit: Callable[..., ir.Value]) -> Any:
    return intrinsic(lambda _, x, y: (x(x, x), lambda _, builder, __, parts: emit(builder, *parts)))


def _address(context: Any, builder: ir.IRBuilder, signature: Any, parts: Sequence[ir.Value]) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, parts[0]).data
    reals = context.get_value_type(Lanes(signature.args[0].dtype))
    return builder.gep(builder.bitcast(data, reals.as_pointer()), [parts[1]])


@intrinsic
def load(_: Any, buffer: Any, slot: Any) -> Any:
    """A slot is LANES neighbouring numbers of a contiguous array. Nothing checks its bounds."""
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
        return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))

    return Lanes(buffer.dtype)(buffer, buffer.dtype), emit


add, subtract = _binary(ir.IRBuilder.fadd), _binary(ir.IRBuilder.fsub)
multiply, divide = _binary(ir.IRBuilder.fmul), _binary(ir.IRBuilder.fdiv)
fused = intrinsic(lambda _, x, y, z: (x(x, x, x), lambda _, builder, __, parts: _builtin(builder, "fmuladd", *parts)))
minimum, maximum = _binary(_min), _binary(_max)
power = _binary(lambda builder, x, y: _exp2(builder, builder.fmul(y, _log2(builder, x))))
exp, x_over_expm1 = _unary(_exp), _unary(_x_over_expm1)
log = _unary(lambda builder, x: builder.fmul(_log2(builder, x), _like(x, math.log(2))))
sqrt = _unary(lambda builder, x: _builtin(builder, "sqrt", x))
sin = _unary(lambda builder, x: _builtin(builder, "sin", x))
cos = _unary(lambda builder, x: _builtin(builder, "cos", x))
