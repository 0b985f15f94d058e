"""Logarithm, exponential, cosine and arctangent as plain arithmetic, good to about 1e-15.

Calls into the C library keep a loop scalar. These forms let LLVM vectorise the loop around them.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from .jit import inline

LN_2 = math.log(2.0)
LOG2_10 = math.log2(10.0)
_MANTISSA_BITS = 52
_BITS_OF_ONE = 1023 << _MANTISSA_BITS
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS  # Adding it rounds a float, and leaves that integer in the last bits.

Cubics = tuple[tuple[float, ...], ...]


def _shorten(taylor: list[float], n_terms: int, low: float, high: float) -> Cubics:
    """Fold a series' later terms into its first `n_terms`, for arguments between `low` and `high`.

    This is Chebyshev's economisation. The coefficients come in fours, from the lowest power up.
    """
    later_terms = Polynomial([0.0] * n_terms + taylor[n_terms:])
    folded = later_terms.convert(domain=[low, high], kind=Chebyshev).truncate(n_terms)
    coefficients: Any = np.add(folded.convert(kind=Polynomial).coef, taylor[:n_terms])
    return tuple(map(tuple, coefficients.reshape(-1, 4).tolist()))


_ATANH = _shorten([2.0 / LN_2 / (2 * k + 1) for k in range(11)], 8, 0.0, 0.0402)
_ARCTAN = _shorten([(-1.0) ** k / (2 * k + 1) for k in range(11)], 8, 0.0, 0.0396)
_EXP2 = _shorten([LN_2**k / math.factorial(k) for k in range(14)], 12, -0.5, 0.5)
_SINE = _shorten(
    [(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11)], 8, 0, 0.25
)


def _reinterpret(source: Any, target: Any) -> Any:
    """A function that reads one 64-bit type's bits as another's, compiled or not."""

    @intrinsic
    def bitcast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    def interpreted(value: Any) -> Any:
        return np.array(value, source.name).view(target.name)[()]

    return interpreted if numba.config.DISABLE_JIT else bitcast


_to_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@inline
def _cubic(c: tuple[float, ...], x: float) -> float:
    return (c[0] + c[1] * x) + (c[2] + c[3] * x) * (x * x)


@inline
def _polynomial(c: Cubics, x: float) -> float:
    """Eight terms, by Estrin's scheme. Unlike Horner's, it lets the processor work on several at once."""
    return _cubic(c[0], x) + _cubic(c[1], x) * ((x * x) * (x * x))


@inline
def log2_ratio(numerator: float, denominator: float) -> float:
    """log2(numerator / denominator) for positive, normal numbers, at the cost of a logarithm alone."""
    # A float's bits are nearly its logarithm, so this power of 2 brings the ratio between 2/3 and 3/2.
    exponent = (_to_bits(numerator) - _to_bits(denominator) + (1 << _MANTISSA_BITS - 1)) >> _MANTISSA_BITS
    scaled = _from_bits(_to_bits(denominator) + (exponent << _MANTISSA_BITS))
    gap = (numerator - scaled) / (numerator + scaled)
    return float(np.int32(exponent)) + gap * _polynomial(_ATANH, gap * gap)


@inline
def log2(x: float) -> float:
    """For a positive, normal `x`."""
    return log2_ratio(x, 1.0)


@inline
def exp2(x: float) -> float:
    """For `x` between -1000 and 1000."""
    rounded = x + _ROUNDER
    rest = x - (rounded - _ROUNDER)
    fourth = (rest * rest) * (rest * rest)
    of_rest = _cubic(_EXP2[0], rest) + (_cubic(_EXP2[1], rest) + _cubic(_EXP2[2], rest) * fourth) * fourth
    return _from_bits(_to_bits(of_rest) + (_to_bits(rounded) << _MANTISSA_BITS))


@inline
def fraction_of(bits: int) -> float:
    """(bits + 0.5) / 2^52 for 52 bits. Few processors can convert a vector of such long integers."""
    return _from_bits(_BITS_OF_ONE | bits) - (1.0 - 2.0**-53)


@inline
def cos_pi(x: float) -> float:
    """cos(pi x) for `x` between 0 and 1."""
    offset = 0.5 - x
    return offset * _polynomial(_SINE, offset * offset)


@inline
def direction_deg(x: float, y: float) -> float:
    """atan2(y, x), in degrees. Halving the angle twice brings it within reach of a short series."""
    small = min(abs(x), abs(y))
    large = max(abs(x), abs(y), 1e-100)
    large += math.sqrt(small * small + large * large)
    tangent = small / (large + math.sqrt(small * small + large * large))
    angle = (720.0 / math.pi) * tangent * _polynomial(_ARCTAN, tangent * tangent)
    angle = 90.0 - angle if abs(y) > abs(x) else angle
    return math.copysign(180.0 - angle if x < 0.0 else angle, y)


@inline
def soft_under(limit: float, value: float, softness: float) -> float:
    """The derivative of min(limit, value) by `value`, with the corner rounded over `softness * limit`."""
    spare = limit - value
    width = softness * limit + 1e-30
    return 0.5 + 0.5 * spare / math.sqrt(spare * spare + width * width)
