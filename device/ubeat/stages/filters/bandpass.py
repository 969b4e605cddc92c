"""A cascade of biquads with 14-bit coefficients that feeds its rounding error back."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: bandpass
_SECTION_B1 = const(0)
_SECTION_B2 = const(1)
_SECTION_GAIN = const(2)
_SECTION_A1 = const(3)
_SECTION_A2 = const(4)
_SECTION_WORDS = const(5)
_FRACTION_BITS = const(14)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SECTIONS = const(4)
_COEFFICIENTS = const(5)
_X1 = const(0)
_X2 = const(1)
_Y1 = const(2)
_Y2 = const(3)
_REMAINDER = const(4)
_DELAYS_WORDS = const(5)
# End of declared


_FRACTION = const((1 << _FRACTION_BITS) - 1)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    end = s[_FRAMES] * channels
    source = s[_SOURCE]
    sink = s[_SINK]
    row = 0
    state = _COEFFICIENTS + _SECTION_WORDS * s[_SECTIONS]
    while row < _SECTION_WORDS * s[_SECTIONS]:
        b1 = s[row + (_COEFFICIENTS + _SECTION_B1)]
        b2 = s[row + (_COEFFICIENTS + _SECTION_B2)]
        gain = s[row + (_COEFFICIENTS + _SECTION_GAIN)]
        a1 = s[row + (_COEFFICIENTS + _SECTION_A1)]
        a2 = s[row + (_COEFFICIENTS + _SECTION_A2)]
        channel = 0
        while channel < channels:
            x1 = s[state + _X1]
            x2 = s[state + _X2]
            y1 = s[state + _Y1]
            y2 = s[state + _Y2]
            low = s[state + _REMAINDER]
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
            s[state + _X1] = x1
            s[state + _X2] = x2
            s[state + _Y1] = y1
            s[state + _Y2] = y2
            s[state + _REMAINDER] = low
            state += _DELAYS_WORDS
            channel += 1
        source = sink
        row += _SECTION_WORDS
