"""The exponential, the logarithm and their kin, for vectors, each to a relative 1e-12."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .vectors import Vector

# Adding this rounds a number, and leaves it as an integer in the sum's last bits.
_ROUNDER = 1.5 * 2.0**52
_FRACTION_BITS, _BIAS = 52, 1023
# The first part of ln 2 ends in zeros, so that its product with an exponent is exact.
_LN2 = math.log(2)
_LN2_FIRST, _LN2_REST = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROOT_OF_A_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ONE = _BIAS << _FRACTION_BITS

_TAYLOR = np.polynomial.Polynomial([1 / math.factorial(k + 2) for k in range(16)])
#: (exp(r) - 1 - r) / r^2 for r within half of ln 2, and (atanh(s) - s) / s^3 in powers of s^2.
_EXP_SERIES: Any = (
    np.polynomial.Chebyshev.interpolate(_TAYLOR, 7, [-_LN2 / 2, _LN2 / 2])
    .convert(kind=np.polynomial.Polynomial)
    .coef.tolist()
)
_LOG_SERIES = [1 / (2 * k + 3) for k in range(9)]


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    total = x.like(coefficients[-1])
    for each in coefficients[-2::-1]:
        total = total * x + each
    return total


def _small_expm1(r: Vector) -> Vector:
    return r + r * r * _polynomial(r, _EXP_SERIES)


def exp(x: Vector) -> Vector:
    """PyBaMM's potentials end in steep walls, which inside their window are log(1 + exp(-1000))."""
    return (x < -750).unless_all(0.0, lambda: _exp(x))


def _exp(x: Vector) -> Vector:
    x = x.clipped(-750.0, 710.0)
    # 2^k is made in two halves, since near the ends of the range it is itself no double.
    biased = x * (1 / _LN2) + (_ROUNDER + 2 * _BIAS)
    k, half = biased - (_ROUNDER + 2 * _BIAS), biased.with_bits("lshr", 1)
    first = half.with_bits("shl", _FRACTION_BITS)
    second = biased.with_bits("sub", half).with_bits("shl", _FRACTION_BITS)
    return (first * _small_expm1(x - k * _LN2_FIRST - k * _LN2_REST) + first) * second


def _moderate_expm1(x: Vector) -> Vector:
    """Find exp(x) - 1 for x within 50."""
    biased = x * (1 / _LN2) + (_ROUNDER + _BIAS)
    k, scale = biased - (_ROUNDER + _BIAS), biased.with_bits("shl", _FRACTION_BITS)
    return scale * _small_expm1(x - k * _LN2) + (scale - 1)


def expm1(x: Vector) -> Vector:
    return (x > 40).choose(_exp(x), _moderate_expm1(x.clipped(-40.0, 40.0)))


def tanh(x: Vector) -> Vector:
    grown = _moderate_expm1((x + x).clipped(-40.0, 40.0))
    return grown / (grown + 2)


def _half_exp(size: Vector) -> Vector:
    """Find exp(size) / 2, which is finite a little longer than exp(size)."""
    return _exp(size - _LN2)


def sinh(x: Vector) -> Vector:
    grown = _moderate_expm1(abs(x).clipped(0.0, 20.0))
    size = (abs(x) > 20).choose(_half_exp(abs(x)), 0.5 * (grown + grown / (grown + 1)))
    return size.intrinsic("copysign", x)


def cosh(x: Vector) -> Vector:
    half = _half_exp(abs(x))
    return half + 0.25 / half


def log(x: Vector) -> Vector:
    return x.equals(1).unless_all(0.0, lambda: _log(x))


def _log(x: Vector) -> Vector:
    is_tiny = x < 2.0**-1022
    normal = is_tiny.choose(x * 2.0**54, x)
    # Split it into 2^k m, with m within a factor of the root of two from one.
    shifted = normal.with_bits("add", _ONE - _ROOT_OF_A_HALF)
    m = shifted.with_bits("and_", 2**_FRACTION_BITS - 1).with_bits("add", _ROOT_OF_A_HALF)
    biased = shifted.with_bits("lshr", _FRACTION_BITS).with_bits("or_", x.like(_ROUNDER))
    k = biased - is_tiny.choose(_ROUNDER + _BIAS + 54, _ROUNDER + _BIAS)
    s = (m - 1) / (m + 1)
    value = k * _LN2 + 2 * (s + s * (s * s) * _polynomial(s * s, _LOG_SERIES))
    unusual = x.equals(0).choose(-math.inf, (x > 0).choose(x, math.nan))
    return ((x > 0) & (x < math.inf)).choose(value, unusual)


def log1p(x: Vector) -> Vector:
    """The last factor makes up for what the sum with one has rounded away."""
    whole = 1 + x
    return (whole.equals(1) | x.equals(math.inf)).choose(x, _log(whole) * (x / (whole - 1)))


def asinh(x: Vector) -> Vector:
    size, is_huge = abs(x), abs(x) > 1e100
    above_one = size + size * size / (1 + (1 + size * size).intrinsic("sqrt"))
    value = log1p(is_huge.choose(size, above_one)) + is_huge.choose(_LN2, 0.0)
    return value.intrinsic("copysign", x)


def power(base: Vector, exponent: Vector) -> Vector:
    """Raise to a power, with the C library's answers for negative bases, zeros and infinities."""
    size = abs(base)
    value = size.equals(1).choose(1.0, _exp(exponent * _log(size)))
    is_whole = exponent.equals(exponent.intrinsic("floor"))
    is_odd = is_whole & ~(exponent * 0.5).equals((exponent * 0.5).intrinsic("floor"))
    value = is_odd.choose(value.intrinsic("copysign", base), value)
    value = ((base < 0) & (base > -math.inf) & ~is_whole).choose(math.nan, value)
    return exponent.equals(0).choose(1.0, value)
