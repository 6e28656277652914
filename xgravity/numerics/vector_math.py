"""``exp`` and ``log`` on LLVM vectors, to within a few units in the last place.

The C library's versions take one number at a time, and would cost more than the matrix passes.
"""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from xgravity.numerics.arrays import WIDTH

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
FUSED = ("contract",)  # the only liberty taken: NaN and infinity must survive

_MANTISSA, _BIAS = 52, 1023
_SMALLEST_NORMAL = 2.0**-1022
_ROUNDER = 1.5 * 2.0**52  # adding this rounds to an integer, held in the lowest bits
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_LN2_HIGH = float.fromhex("0x1.62e42feep-1")  # short, so that integer multiples are exact
_LN2_LOW = 1.9082149292705877e-10

Vector = Any


def constant(value: float) -> Vector:
    return ir.Constant(DOUBLES, [value] * WIDTH)


def exp(builder: ir.IRBuilder, x: Vector) -> Vector:
    """Find exp(x) = 2^k exp(r), with |r| <= ln(2) / 2 and a Taylor series in r."""
    x = _replace(builder, x, ">", 710.0, constant(710.0), x)
    x = _replace(builder, x, "<", -750.0, constant(-750.0), x)
    rounded = _fma(builder, x, constant(math.log2(math.e)), constant(_ROUNDER))
    k = builder.fsub(rounded, constant(_ROUNDER))
    r = _fma(builder, k, constant(-_LN2_LOW), _fma(builder, k, constant(-_LN2_HIGH), x))
    result = _polynomial(builder, r, [1 / math.factorial(n) for n in range(14)])
    # Scaling in two halves reaches infinity and the subnormal numbers.
    power = builder.sub(builder.bitcast(rounded, _BITS), _bits(_ROUNDER_BITS))
    half = builder.ashr(power, _bits(1))
    for part in (half, builder.sub(power, half)):
        scale = builder.shl(builder.add(part, _bits(_BIAS)), _bits(_MANTISSA))
        result = builder.fmul(result, builder.bitcast(scale, DOUBLES))
    return result


def log(builder: ir.IRBuilder, x: Vector) -> Vector:
    """Find log(x) = k ln(2) + 2 atanh((m - 1) / (m + 1)), with m from sqrt(1/2) to sqrt(2)."""
    normal = _replace(builder, x, "<", _SMALLEST_NORMAL, builder.fmul(x, constant(2.0**54)), x)
    offset = _replace(
        builder, x, "<", _SMALLEST_NORMAL, constant(_ROUNDER + 54), constant(_ROUNDER)
    )
    bits = builder.bitcast(normal, _BITS)
    power = builder.ashr(builder.sub(bits, _bits(_SQRT_HALF_BITS)), _bits(_MANTISSA))
    m = builder.bitcast(builder.sub(bits, builder.shl(power, _bits(_MANTISSA))), DOUBLES)
    k = builder.fsub(builder.bitcast(builder.add(power, _bits(_ROUNDER_BITS)), DOUBLES), offset)
    s = builder.fdiv(builder.fsub(m, constant(1.0)), builder.fadd(m, constant(1.0)))
    series = _polynomial(builder, builder.fmul(s, s), [2 / (2 * n + 1) for n in range(10)])
    small = _fma(builder, s, series, builder.fmul(k, constant(_LN2_LOW)))
    result = _fma(builder, k, constant(_LN2_HIGH), small)
    result = _replace(builder, x, "<", math.inf, result, x)
    result = _replace(builder, x, "==", 0.0, constant(-math.inf), result)
    return _replace(builder, x, "<", 0.0, constant(math.nan), result)


def expm1(builder: ir.IRBuilder, x: Vector) -> Vector:
    """Return exp(x) - 1 by Kahan's rule, which cancels the rounding in exp(x)."""
    power = exp(builder, x)
    rise = builder.fsub(power, constant(1.0))
    result = builder.fdiv(builder.fmul(rise, x), log(builder, power))
    result = _replace(builder, power, "==", 0.0, rise, result)
    return _replace(builder, power, "==", 1.0, x, result)


def log1p(builder: ir.IRBuilder, x: Vector) -> Vector:
    """Return log(1 + x) by Kahan's rule, which cancels the rounding in 1 + x."""
    base = builder.fadd(x, constant(1.0))
    result = builder.fdiv(builder.fmul(log(builder, base), x), builder.fsub(base, constant(1.0)))
    return _replace(builder, base, "==", 1.0, x, result)


def sqrt(builder: ir.IRBuilder, x: Vector) -> Vector:
    name = f"llvm.sqrt.v{WIDTH}f64"
    kind = ir.FunctionType(DOUBLES, [DOUBLES])
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), [x]
    )


def _bits(value: int) -> Vector:
    return ir.Constant(_BITS, [value] * WIDTH)


def _fma(builder: ir.IRBuilder, a: Vector, b: Vector, c: Vector) -> Vector:
    return builder.fadd(builder.fmul(a, b, flags=FUSED), c, flags=FUSED)


def _replace(
    builder: ir.IRBuilder, x: Vector, relation: str, bound: float, yes: Vector, no: Vector
) -> Vector:
    """Choose ``yes`` where x stands in the relation to the bound; ``no`` elsewhere, and for NaN."""
    return builder.select(builder.fcmp_ordered(relation, x, constant(bound)), yes, no)


def _polynomial(builder: ir.IRBuilder, x: Vector, coefficients: Sequence[float]) -> Vector:
    """Use Estrin's scheme, whose chain of dependent steps is a third as long as Horner's."""
    terms = [constant(value) for value in coefficients]
    while len(terms) > 1:
        pairs = [_fma(builder, terms[n + 1], x, terms[n]) for n in range(0, len(terms) - 1, 2)]
        terms = pairs + terms[2 * len(pairs) :]
        x = builder.fmul(x, x)
    return terms[0]
