"""Scales each channel to bytes by its usual level, or by its envelope where that is higher."""

import micropython
from micropython import const

from ubeat.stages.mechanical.logarithms import log, share

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: compress
_LEAST_LEVEL = const(3)
_LIMIT = const(127)
_TARGET = const(24)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_ATTACK = const(4)
_KNEE = const(5)
_MEMORY_HOPS = const(6)
_SEEN = const(7)
_ENVELOPE = const(8)
_LEVEL = const(9)
_CHANNEL_WORDS = const(2)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    if s[_SEEN] < 2 * s[_MEMORY_HOPS] - 2:
        s[_SEEN] += 1
    channel = 0
    while channel < channels:
        at = channel * _CHANNEL_WORDS
        least = 4 * int(share(s[at + _LEVEL] - 15 * 256))
        if least < 16 * _LEAST_LEVEL:
            least = 16 * _LEAST_LEVEL
        envelope = s[at + _ENVELOPE]
        total = 0
        i = channel
        end = s[_FRAMES] * channels
        while i < end:
            x = m[s[_SOURCE] + i]
            size = x if x > 0 else 0 - x
            total += size
            envelope += ((size << 4) - envelope) * s[_ATTACK] >> 8
            scale = envelope * s[_KNEE] >> 4
            if scale < least:
                scale = least
            x = (x * (16 * _TARGET) + (scale >> 1)) // scale
            m[s[_SINK] + i] = _LIMIT if x > _LIMIT else 0 - _LIMIT if x + _LIMIT < 0 else x
            i += channels
        s[at + _ENVELOPE] = envelope
        total = 4 * total // s[_FRAMES]
        total = int(log(total if total > 4 * _LEAST_LEVEL else 4 * _LEAST_LEVEL))
        s[at + _LEVEL] += (total - s[at + _LEVEL]) // ((s[_SEEN] >> 1) + 1)
        channel += 1
