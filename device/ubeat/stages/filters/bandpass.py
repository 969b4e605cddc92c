"""A cascade of biquads with 14-bit coefficients that feeds its rounding error back."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SECTIONS = const(4)
# b1, b2, gain, a1, a2 for each section; then, as state, x1, x2, y1, y2 and the remainder for
# each channel of each section.
_COEFFICIENTS = const(5)

_FRACTION_BITS = const(14)
_FRACTION = const((1 << _FRACTION_BITS) - 1)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    end = s[_FRAMES] * channels
    source = s[_SOURCE]
    sink = s[_SINK]
    row = 0
    state = _COEFFICIENTS + 5 * s[_SECTIONS]
    while row < 5 * s[_SECTIONS]:
        b1 = s[row + _COEFFICIENTS]
        b2 = s[row + (_COEFFICIENTS + 1)]
        gain = s[row + (_COEFFICIENTS + 2)]
        a1 = s[row + (_COEFFICIENTS + 3)]
        a2 = s[row + (_COEFFICIENTS + 4)]
        channel = 0
        while channel < channels:
            x1 = s[state + 0]
            x2 = s[state + 1]
            y1 = s[state + 2]
            y2 = s[state + 3]
            low = s[state + 4]
            i = channel
            while i < end:
                x = m[source + i]
                zeros = x + b1 * x1 + b2 * x2
                x2 = x1
                x1 = x
                # A whole product needs 44 bits, so each is split at the binary point.
                low += gain * (zeros & _FRACTION) + a1 * (y1 & _FRACTION) + a2 * (y2 & _FRACTION)
                high = gain * (zeros >> _FRACTION_BITS) + a1 * (y1 >> _FRACTION_BITS)
                high += a2 * (y2 >> _FRACTION_BITS)
                y2 = y1
                y1 = high + (low >> _FRACTION_BITS)
                low &= _FRACTION
                m[sink + i] = y1
                i += channels
            s[state + 0] = x1
            s[state + 1] = x2
            s[state + 2] = y1
            s[state + 3] = y2
            s[state + 4] = low
            state += 5
            channel += 1
        source = sink
        row += 5
