"""Logarithm, exponential, cosine and arctangent as plain arithmetic, good to about 1e-15.

Calls into the C library keep a loop scalar. These forms let LLVM vectorise the loop around them.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from .jit import inline

LN_2 = math.log(2.0)
LOG2_10 = math.log2(10.0)
_MANTISSA_BITS = 52
_BITS_OF_SQRT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))

# Taylor coefficients, highest power first.
_ATANH = tuple(2.0 / math.log(2.0) / (2 * k + 1) for k in reversed(range(9)))
_EXP2 = tuple(math.log(2.0) ** k / math.factorial(k) for k in reversed(range(13)))
_SINE = tuple((-1.0) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in reversed(range(10)))
_ARCTAN = tuple((-1.0) ** k / (2 * k + 1) for k in reversed(range(10)))


def _reinterpret(source: Any, target: Any) -> Any:
    """A function that reads one 64-bit type's bits as another's, compiled or not."""

    @intrinsic
    def bitcast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    def interpreted(value):  # type: ignore[no-untyped-def]
        return np.array(value, source.name).view(target.name)[()]

    overload(interpreted, inline="always")(lambda value: lambda value: bitcast(value))
    return interpreted


_to_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@inline
def _polynomial(c: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in c:
        total = total * x + coefficient
    return total


@inline
def log2(x: float) -> float:
    """For a positive, normal `x`."""
    bits = _to_bits(x)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> _MANTISSA_BITS
    mantissa = _from_bits(bits - (exponent << _MANTISSA_BITS))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return float(np.int32(exponent)) + ratio * _polynomial(_ATANH, ratio * ratio)


@inline
def exp2(x: float) -> float:
    """For `x` between -1000 and 1000."""
    whole = np.floor(x + 0.5)
    return _polynomial(_EXP2, x - whole) * _from_bits((np.int64(np.int32(whole)) + 1023) << _MANTISSA_BITS)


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
