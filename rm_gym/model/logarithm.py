"""A natural logarithm that is spelt out, so that a loop over it can use vector instructions.

A call of `math.log` takes one number at a time, and about three times as long. We write
x = m * 2^e, with m from 1 / √2 to √2. Then with r = (m - 1) / (m + 1),

    log(x) = e * log(2) + 2 * (r + r³/3 + r⁵/5 + ...).

Sampling uses this logarithm, so changing its arithmetic changes every published episode.
"""

import numpy as np

from rm_gym.compiling import inline

MANTISSA_BITS = 52  # of a 64-bit float
RELATIVE_ERROR = 1e-14  # `series_log` and `math.log` are much closer to each other than this.

_LOG_2 = 0.6931471805599453
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD  # the bits of the float 1 / √2
_HIGHEST_POWER = 19  # This is where the series is cut off.


@inline
def series_log(number: float) -> float:
    """Return the logarithm of a finite number that is at least 1e-307."""
    bits = np.float64(number).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << MANTISSA_BITS)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series = 2.0 / _HIGHEST_POWER
    for power in range(_HIGHEST_POWER - 2, 0, -2):
        series = series * (ratio * ratio) + 2.0 / power
    return float(exponent * _LOG_2 + ratio * series)
