"""Logarithms and exponentials of vectors, within about an ulp over the whole range.

Each reduces its argument by a power of 2 and sums a polynomial. None calls the C library, so
every processor gives the same bits.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from xtail._backend.native.ir import Value

_LOG_2 = Decimal("0.69314718055994530941723212145817656807550")
# By the size of a float. In double precision, Taylor's terms give way to two fewer, which
# interpolate at Chebyshev's points of the reduced range (`mpmath.chebyfit`).
_LOG_TERMS = {
    4: [2 / (2 * j + 3) for j in range(4)],
    8: [0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496,
        0.1818289243253687, 0.15331611722055008, 0.14617807153417325],
}  # fmt: skip
_EXP_TERMS = {
    4: [1 / math.factorial(j) for j in range(2, 8)],
    8: [0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039,
        0.0013888888917367081, 0.00019841269863171557, 2.4801521057868204e-05,
        2.7557268276905696e-06, 2.7620201591031547e-07, 2.5100472505694996e-08],
}  # fmt: skip


def fma(a: Value, b: Value | float, c: Value | float) -> Value:
    return a.f.intrinsic("fma", a, b, c)


def log(x: Value) -> Value:
    return _at_edges(x, _log_reduced(*_split(x)))


def log1p(x: Value) -> Value:
    f, info, whole = x.f, np.finfo(x.dtype), 1 + x
    exponent, fraction = _split(whole, subnormal=False)
    # What the sum lost to rounding goes back into the fraction.
    scale = _power_of_2(f.maximum(-exponent, info.minexp) + _rounder(x))
    return _at_edges(whole, _log_reduced(exponent, fma(x - (whole - 1), scale, fraction)))


def exp(x: Value, extra: Value | None = None) -> Value:
    """`extra` is a part of the argument too small for `x` to hold."""
    info = np.finfo(x.dtype)
    rounded, rise = _exp_reduced(x, (info.minexp - info.nmant - 2) * math.log(2), extra)
    # In two factors, so that the result can be subnormal or overflow.
    half = fma(rounded - _rounder(x), 0.5, _rounder(x))
    first, second = _power_of_2(half), _power_of_2(rounded - half + _rounder(x))
    return fma(rise, first, first) * second


def expm1(x: Value) -> Value:
    rounded, rise = _exp_reduced(x, -50.0)
    half = _power_of_2(rounded - 1)
    return x.f.where(rounded == _rounder(x), rise, 2 * fma(rise, half, half - 0.5))


def power(x: Value, y: Value) -> Value:
    """x^y, through a logarithm that is held as the sum of two floats."""
    f, size = x.f, abs(x)
    exponent, fraction = _split(size)
    high, low = _log_2(x)
    inverse = 1 / (2 + fraction)
    s = fraction * inverse
    s_error = fma(-s, fraction, fma(s, -2.0, fraction)) * inverse
    head = fma(exponent, high, 2 * s)
    rest = fma(exponent, low, fma(s, _log_series(s), 2 * s_error))
    rest = rest + (fma(exponent, high, -head) + 2 * s)
    logarithm = head + rest
    rest, logarithm = head - logarithm + rest, _at_edges(size, logarithm)
    product = y * logarithm
    extra = f.where(abs(product) < 1000, fma(y, rest, fma(y, logarithm, -product)), 0.0)
    result = f.where((y == 0) | (size == 1) & ((x > 0) | (y == y)), 1.0, exp(product, extra))
    whole = f.intrinsic("floor", y) == y
    odd = whole & (f.intrinsic("floor", y * 0.5) != y * 0.5)
    result = f.where(odd, f.intrinsic("copysign", result, x), result)
    return f.where((x < 0) & (size < math.inf) & ~whole, math.nan, result)


def tanh(x: Value) -> Value:
    fall = expm1(-2 * abs(x))
    return x.f.intrinsic("copysign", fall / (2 + fall), x)


def sinh(x: Value) -> Value:
    rise = expm1(abs(x) * 0.5)  # of half the argument, which does not overflow too soon
    inverse = 1 / (rise + 1)
    sine = x.f.where(rise < 1, rise + rise * inverse, rise + 1 - inverse)
    return x.f.intrinsic("copysign", sine * 0.5 * (rise + 1 + inverse), x)


def arcsinh(x: Value) -> Value:
    f, size = x.f, abs(x)
    large, square = size > 1e9, x * x
    near = size + square / (1 + f.intrinsic("sqrt", 1 + square))
    result = log1p(f.where(large, size - 1, near)) + f.where(large, f.number(_LOG_2, x.dtype), 0)
    return f.intrinsic("copysign", result, x)


def hypot(x: Value, y: Value) -> Value:
    f, x, y = x.f, abs(x), abs(y)
    large, small = f.where(x > y, x, y), f.where(x > y, y, x)
    ratio = f.where(small == 0, 0.0, small / large)
    result = large * f.intrinsic("sqrt", fma(ratio, ratio, 1.0))
    return f.where((x == math.inf) | (y == math.inf), math.inf, result)


def _polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    """Horner's rule on the even and the odd terms apart, which halves the chain of waits."""
    square, parts = x * x, []
    for terms in (coefficients[0::2], coefficients[1::2]):
        total = x.f.number(terms[-1], x.dtype, x.lanes)
        for term in terms[-2::-1]:
            total = fma(total, square, term)
        parts.append(total)
    return fma(parts[1], x, parts[0])


def _log_2(x: Value) -> tuple[float, float]:
    """log 2 in two parts, of which the first has room to be multiplied by any exponent."""
    unit = 2 ** (np.finfo(x.dtype).nmant - 11)
    high = round(_LOG_2 * unit) / unit
    return high, float(_LOG_2 - Decimal(high))


def _rounder(x: Value) -> float:
    """Adding this rounds to an integer, and leaves it in the low bits as a biased exponent."""
    info = np.finfo(x.dtype)
    return 1.5 * 2**info.nmant + info.maxexp - 1


def _power_of_2(rounded: Value) -> Value:
    return (rounded.view("u") << np.finfo(rounded.dtype).nmant).view("f")


def _split(x: Value, subnormal: bool = True) -> tuple[Value, Value]:
    """e and m, with x = 2^e (1 + m) and 1 + m between the roots of 1/2 and 2."""
    f, info = x.f, np.finfo(x.dtype)
    one, root, magic = np.array([1, 0.5**0.5, 1.5 * 2**info.nmant], x.dtype).view(
        f"u{x.dtype.itemsize}"
    )
    offset = f.number(_rounder(x), x.dtype, x.lanes)
    if subnormal:
        small = x < info.smallest_normal
        x, offset = f.where(small, x * 2.0**64, x), f.where(small, _rounder(x) + 64, offset)
    bits = x.view("u") + (one - root)
    exponent = ((bits >> info.nmant) | magic).view("f") - offset
    return exponent, ((bits & (2**info.nmant - 1)) + root).view("f") - 1


def _log_series(s: Value) -> Value:
    """log((1 + s) / (1 - s)) / s - 2."""
    square = s * s
    return square * _polynomial(square, _LOG_TERMS[s.dtype.itemsize])


def _log_reduced(exponent: Value, fraction: Value) -> Value:
    s = fraction / (2 + fraction)
    return fma(exponent, math.log(2), fma(s, _log_series(s) - fraction, fraction))


def _at_edges(x: Value, logarithm: Value) -> Value:
    f = x.f
    edge = f.where(x == 0, -math.inf, f.number(math.nan, x.dtype))
    return f.where(x > 0, f.where(x < math.inf, logarithm, x), edge)


def _exp_reduced(x: Value, lowest: float, extra: Value | None = None) -> tuple[Value, Value]:
    """k plus the rounder, and exp(x) / 2^k - 1."""
    f, (high, low) = x.f, _log_2(x)
    x = f.minimum((np.finfo(x.dtype).maxexp + 0.25) * math.log(2), f.maximum(lowest, x))
    rounded = fma(x, 1 / math.log(2), _rounder(x))
    k = rounded - _rounder(x)
    r = fma(k, -low, fma(k, -high, x))
    r = r if extra is None else r + extra
    return rounded, fma(r * r, _polynomial(r, _EXP_TERMS[x.dtype.itemsize]), r)
