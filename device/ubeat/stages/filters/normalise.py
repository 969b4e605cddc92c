"""Scales each channel to its usual level, and turns down whatever is much louder."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: normalise
_FLAG_FLAT = const(2)
_FLAG_LOUD = const(16)
_BUS_FLAGS = const(0)
_FILTER_INPUT_BITS = const(26)
_LEAST_LEVEL = const(3)
_CALM_RISE_BITS = const(2)
_INPUT_LIMIT = const(67_108_864)
_LOW_BITS = const(10)
_LARGE_BITS = const(16)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SEGMENT_HOPS = const(4)
_ENVELOPE_BITS = const(5)
_KNEE = const(6)
_TARGET = const(7)
_LIMIT = const(8)
_MOTION = const(9)
_RAW = const(10)
_RAW_STEPS = const(11)
_BURIED = const(12)
_PHASE = const(13)
_ENVELOPE = const(14)
_SUM_HIGH = const(15)
_SUM_LOW = const(16)
_NEWEST = const(17)
_MIDDLE = const(18)
_LEVEL = const(19)
_CALM = const(20)
_CHANNEL_WORDS = const(7)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    end = s[_FRAMES] * channels
    count = s[_SEGMENT_HOPS] * s[_FRAMES]
    bits = s[_ENVELOPE_BITS]
    target = s[_TARGET]
    limit = s[_LIMIT]
    s[_PHASE] = (s[_PHASE] + 1) % s[_SEGMENT_HOPS]
    channel = 0
    while channel < channels:
        at = channel * _CHANNEL_WORDS
        level = s[at + _LEVEL]
        least = level if level > _LEAST_LEVEL else _LEAST_LEVEL
        envelope = s[at + _ENVELOPE]
        # A segment's sum of magnitudes passes 30 bits, so it is kept in two parts.
        high = s[at + _SUM_HIGH]
        low = s[at + _SUM_LOW]
        i = channel
        while i < end:
            x = m[s[_SOURCE] + i]
            size = x if x > 0 else 0 - x
            if size >> _FILTER_INPUT_BITS:
                size = _INPUT_LIMIT
                x = size if x > 0 else 0 - size
            high += size >> _LOW_BITS
            low += size & ((1 << _LOW_BITS) - 1)
            envelope += size - (envelope >> bits)
            scale = (envelope >> bits) * s[_KNEE] >> 4
            if scale < least:
                scale = least
            if scale >> _LARGE_BITS:
                scale //= target
            else:
                x *= target
            x = (x + (scale >> 1)) // scale
            if x > limit:
                x = limit
            elif x + limit < 0:
                x = 0 - limit
            m[s[_SINK] + i] = x
            i += channels
        s[at + _ENVELOPE] = envelope

        roughness = 0
        i = s[_RAW] + channel
        left = s[_RAW_STEPS]
        while left:
            x = m[i + channels] - m[i + 0]
            roughness += x if x > 0 else 0 - x
            i += channels
            left -= 1
        roughness //= s[_BURIED]
        if m[_BUS_FLAGS] & _FLAG_FLAT or (level < roughness and envelope >> bits < roughness):
            i = channel
            while i < end:
                m[s[_SINK] + i] = 0
                i += channels

        mean = (high // count << _LOW_BITS) + ((high % count << _LOW_BITS) + low) // count
        newest = s[at + _NEWEST]
        calm = s[at + _CALM]
        if calm and (mean if mean > newest else newest) * s[_MOTION] >> 4 > calm:
            m[_BUS_FLAGS] |= _FLAG_LOUD
        if s[_PHASE] == 0:
            high = 0
            low = 0
            middle = s[at + _MIDDLE]
            lower = middle if middle < newest else newest
            upper = middle + newest - lower
            level = lower if mean < lower else upper if mean > upper else mean
            if newest == 0:
                level = mean
            s[at + _MIDDLE] = newest
            s[at + _NEWEST] = mean
            s[at + _LEVEL] = level
            rise = calm + (calm >> _CALM_RISE_BITS) + 1
            s[at + _CALM] = rise if calm and rise < level else level
        s[at + _SUM_HIGH] = high
        s[at + _SUM_LOW] = low
        channel += 1
