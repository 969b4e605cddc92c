"""A lattice that predicts each sample from the last few, and passes on only the surprise."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: whiten
_FIRST_MEMORY_HOPS = const(2)
_ERROR_BITS = const(11)
_LIMIT = const(2047)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_ORDER = const(4)
_MEMORY_HOPS = const(5)
_FLOOR = const(6)
_SEEN = const(7)
_BACKWARD = const(8)
_DELAYED = const(0)
_REFLECTION = const(1)
_CROSS = const(2)
_POWER = const(3)
_RUNG_WORDS = const(4)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channels = s[_CHANNELS]
    frames = s[_FRAMES]
    memory = (s[_SEEN] >> 1) + _FIRST_MEMORY_HOPS
    if memory < s[_MEMORY_HOPS]:
        s[_SEEN] += 1
    else:
        memory = s[_MEMORY_HOPS]
    at = _BACKWARD + frames
    channel = 0
    while channel < channels:
        i = 0
        while i < frames:
            forward = m[s[_SOURCE] + i * channels + channel]
            m[s[_SINK] + i * channels + channel] = forward
            s[_BACKWARD + i] = forward
            i += 1
        rungs = s[_ORDER]
        while rungs:
            delayed = s[at + _DELAYED]
            reflection = s[at + _REFLECTION]
            cross = 0
            power = s[_FLOOR]
            out = s[_SINK] + channel
            i = 0
            while i < frames:
                forward = m[out + 0]
                cross += forward * delayed
                power += forward * forward + delayed * delayed
                error = forward - ((reflection * delayed + 128) >> 8)
                if (error + _LIMIT + 1) >> (_ERROR_BITS + 1):
                    error = _LIMIT if error > 0 else -1 - _LIMIT
                m[out + 0] = error
                error = delayed - ((reflection * forward + 128) >> 8)
                if (error + _LIMIT + 1) >> (_ERROR_BITS + 1):
                    error = _LIMIT if error > 0 else -1 - _LIMIT
                delayed = s[_BACKWARD + i]
                s[_BACKWARD + i] = error
                out += channels
                i += 1
            s[at + _DELAYED] = delayed
            s[at + _CROSS] += (2 * cross - s[at + _CROSS]) // memory
            s[at + _POWER] += (power - s[at + _POWER]) // memory
            reflection = s[at + _CROSS] // ((s[at + _POWER] >> 8) + 1)
            s[at + _REFLECTION] = (
                256 if reflection > 256 else -256 if reflection < -256 else reflection
            )
            at += _RUNG_WORDS
            rungs -= 1
        channel += 1
