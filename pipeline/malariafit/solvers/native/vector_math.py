"""Functions of vectors of numbers, in single or double precision, as LLVM instructions.

exp and log are polynomials, good to about 1e-10 in double precision and 1e-6 in single, because the C library's take
one number at a time.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import exprel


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


def _series(function: Callable[[np.ndarray], np.ndarray], terms: int, low: float, high: float) -> list[float]:
    """The coefficients of Chebyshev's polynomial for a function, which needs fewer terms than Taylor's."""
    return Chebyshev.interpolate(function, terms - 1, [low, high]).convert(kind=Polynomial).coef.tolist()


def _like(x: ir.Value, value: float) -> ir.Constant:
    return ir.Constant(x.type, [value if isinstance(x.type.element, ir.IntType) else float(value)] * x.type.count)


def _as_bits(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return builder.bitcast(x, ir.VectorType(ir.IntType(PRECISIONS[x.type.element].bits), x.type.count))


def builtin(builder: ir.IRBuilder, name: str, *parts: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions.

    It calls the C library's, lane by lane, where the processor has no such thing.
    """
    reals = parts[0].type
    kind = ir.FunctionType(reals, [reals] * len(parts))
    name = f"llvm.{name}.v{reals.count}{reals.element.intrinsic_name}"
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), parts)


def _polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
    """Evaluate a polynomial by Estrin's scheme, whose products do not wait for each other."""
    terms = [_like(x, coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [builtin(builder, "fmuladd", high, x, low) for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def maximum(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    """The larger of two numbers, in each lane. A first argument that is NaN stays so, here and in `minimum`."""
    return builder.select(builder.fcmp_ordered("<", x, y), y, x)


def minimum(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(">", x, y), y, x)


def _exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    precision = PRECISIONS[x.type.element]
    bias = 2 ** (precision.bits - precision.fraction_bits - 2) - 1
    rounder = _like(x, 1.5 * 2**precision.fraction_bits + bias)  # leaves a biased exponent in the lowest bits
    x = minimum(
        builder, maximum(builder, x, _like(x, -precision.largest_exponent)), _like(x, precision.largest_exponent)
    )
    rounded = builder.fadd(x, rounder)
    rest, bits = builder.fsub(x, builder.fsub(rounded, rounder)), _as_bits(builder, rounded)
    scale = builder.bitcast(builder.shl(bits, _like(bits, precision.fraction_bits)), x.type)
    series = _series(lambda rest: math.log(2) * exprel(math.log(2) * rest), precision.exp_terms, -0.5, 0.5)
    return builder.fmul(scale, _polynomial(builder, rest, [1.0, *series]))


def _log2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """The logarithm to base 2. Zero gives about the least exponent, and a negative number NaN.

    The series is of log2(x) / r in powers of r², where r = (x - 1) / (x + 1), between the roots of 1/2 and 2.
    """
    precision, bits = PRECISIONS[x.type.element], _as_bits(builder, builtin(builder, "fabs", x))
    shift = _like(bits, precision.fraction_bits)
    exponent = builder.ashr(builder.sub(bits, _like(bits, precision.root_half_bits)), shift)
    near_one = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), x.type)
    ratio = builder.fdiv(builder.fsub(near_one, _like(x, 1)), builder.fadd(near_one, _like(x, 1)))
    whole = builder.sitofp(builder.trunc(exponent, ir.VectorType(ir.IntType(32), x.type.count)), x.type)
    whole = builder.select(builder.fcmp_ordered(">=", x, _like(x, 0)), whole, _like(x, math.nan))
    series = _series(
        lambda square: np.arctanh(square**0.5) / square**0.5 * 2 / math.log(2),
        precision.log_terms,
        0,
        (3 - 8**0.5) ** 2,
    )
    return builtin(builder, "fmuladd", ratio, _polynomial(builder, builder.fmul(ratio, ratio), series), whole)


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _exp2(builder, builder.fmul(x, _like(x, 1 / math.log(2))))


def x_over_expm1(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    small = builder.fcmp_ordered("<", builtin(builder, "fabs", x), _like(x, 0.2))
    series = _polynomial(builder, x, [1, -1 / 2, 1 / 12, 0, -1 / 720, 0, 1 / 30240])
    return builder.select(small, series, builder.fdiv(x, builder.fsub(exp(builder, x), _like(x, 1))))


def log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return builder.fmul(_log2(builder, x), _like(x, math.log(2)))


def power(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    return _exp2(builder, builder.fmul(y, _log2(builder, x)))
