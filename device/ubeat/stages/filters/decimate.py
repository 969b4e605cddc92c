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
    channels = s[_CHANNELS]
    factor = s[_FACTOR]
    fold = s[_FOLD_BITS]
    channel = 0
    while channel < channels:
        rising = s[_RISING + channel]
        i = channel
        out = channel
        while out < s[_FRAMES] * channels:
            total = 0
            falling = 0
            left = factor
            while left:
                total += m[s[_SOURCE] + i] >> s[_DROP_BITS]
                falling += total >> fold
                i += channels
                left -= 1
            m[s[_SINK] + out] = ((rising + falling) << s[_LEFT_BITS]) >> s[_RIGHT_BITS]
            # factor * total >> fold, in two parts that each fit a word.
            high = total >> fold
            rising = factor * high - falling + ((factor * (total - (high << fold))) >> fold)
            out += channels
        s[_RISING + channel] = rising
        channel += 1
