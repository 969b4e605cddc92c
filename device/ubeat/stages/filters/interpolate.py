"""Raises the rate by a power of two, along straight lines."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: interpolate
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_FACTOR_BITS = const(4)
_LEFT_BITS = const(5)
_BEFORE = const(6)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    bits = s[_LEFT_BITS]
    channel = 0
    while channel < channels:
        before = s[_BEFORE + channel]
        i = channel
        out = channel
        while i < s[_FRAMES] * channels:
            after = m[s[_SOURCE] + i]
            ramp = before << s[_FACTOR_BITS]
            left = 1 << s[_FACTOR_BITS]
            while left:
                m[s[_SINK] + out] = ramp << bits if bits >= 0 else ramp >> (0 - bits)
                ramp += after - before
                out += channels
                left -= 1
            before = after
            i += channels
        s[_BEFORE + channel] = before
        channel += 1
