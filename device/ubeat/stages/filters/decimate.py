"""Lowers the rate by a whole factor, under a triangular window."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: decimate
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_FACTOR = const(4)
_DROP_BITS = const(5)
_FOLD_BITS = const(6)
_LEFT_BITS = const(7)
_RIGHT_BITS = const(8)
_RISING = const(9)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channel = 0
    while channel < s[_CHANNELS]:
        rising = s[_RISING + channel]
        i = s[_SOURCE] + channel
        out = s[_SINK] + channel
        end = out + s[_FRAMES] * s[_CHANNELS]
        while out < end:
            total = 0
            falling = 0
            left = s[_FACTOR]
            while left:
                total += m[i + 0] >> s[_DROP_BITS]
                falling += total >> s[_FOLD_BITS]
                i += s[_CHANNELS]
                left -= 1
            m[out + 0] = ((rising + falling) << s[_LEFT_BITS]) >> s[_RIGHT_BITS]
            # factor * total >> fold, in two parts that each fit a word.
            left = s[_FOLD_BITS]
            rising = total >> left
            total = (total - (rising << left)) * s[_FACTOR] >> left
            rising = rising * s[_FACTOR] - falling + total
            out += s[_CHANNELS]
        s[_RISING + channel] = rising
        channel += 1
