"""Log, exp and sine as polynomials.

The C library's versions are calls, which keep a loop from using vector instructions. These are exact
to about one part in a million, far below the noise of the draws that they serve.
"""

import numpy as np
from numpy import float32 as f32

from ssrv._utils.compiled import kernel

LN2 = f32(np.log(2))
_SQRT_HALF_BITS = 0x3F3504F3
_MANTISSA_BITS = 23


@kernel
def log2(x: f32) -> f32:
    """Return log2 of a positive, normal number."""
    bits = f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS)
    mantissa = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    s2 = s * s
    atanh = s * (f32(1) + s2 * (f32(1 / 3) + s2 * (f32(1 / 5) + s2 * f32(1 / 7))))
    return f32(exponent) + atanh * (f32(2) / LN2)


@kernel
def exp2(x: f32) -> f32:
    """Return 2 ** x for x below 127, and no less than 2 ** -100."""
    x = max(x, f32(-100))
    whole = np.floor(x + f32(0.5))
    y = (x - whole) * LN2
    tail = f32(1 / 24) + y * (f32(1 / 120) + y * f32(1 / 720))
    series = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * tail)))
    return series * np.int32((np.int32(whole) + 127) << _MANTISSA_BITS).view(np.float32)


@kernel
def sin(x: f32) -> f32:
    """Return the sine of an angle between -pi/2 and pi/2."""
    x2 = x * x
    tail = f32(-1 / 5040) + x2 * (f32(1 / 362880) + x2 * f32(-1 / 39916800))
    return x * (f32(1) + x2 * (f32(-1 / 6) + x2 * (f32(1 / 120) + x2 * tail)))
