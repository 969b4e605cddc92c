"""Withholds the intervals of beats that are found in steady tones."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: tone_check
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_REASON_HUM = const(3)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_VALUE_US = const(2)
_MARK_WORDS = const(9)
_MEMORY_BITS = const(3)
_TONE_SIXTEENTHS = const(4)
_PEAK_BITS = const(12)
_HEADROOM_BITS = const(2)
_MOST_PITCH = const(1024)
_SOURCE = const(0)
_SINK = const(1)
_SIGNAL = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_BEND = const(5)
_REST = const(6)
# End of declared


@micropython.viper
def _misfit(s: ptr32, m: ptr32, down: int, bends: int, pitch: int) -> int:
    """The mean magnitude of so much of the signal's bend plus so much of itself, both in Q8."""
    channels = s[_CHANNELS]
    words = (s[_FRAMES] - 2) * channels
    at = s[_SIGNAL] + channels
    end = at + words
    total = 0
    while at < end:
        x = m[at + 0] >> down
        x = bends * ((m[at - channels] >> down) + (m[at + channels] >> down) - x - x) + pitch * x
        total += (x if x > 0 else 0 - x) >> 8
        at += 1
    return total // words


@micropython.viper
def _follow(s: ptr32, mean: int, value: int, down: int):
    down -= _MEMORY_BITS + _HEADROOM_BITS
    value = value << down if down > 0 else value >> 0 - down
    s[mean + 0] += value - (s[mean + 0] >> _MEMORY_BITS)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    used = 0
    at = s[_SIGNAL]
    end = at + s[_FRAMES] * s[_CHANNELS]
    while at < end:
        used |= m[at + 0] ^ (m[at + 0] >> 30)
        at += 1
    down = 0
    while used >> down >= 1 << _PEAK_BITS:
        down += 1
    bend = int(_misfit(s, m, down, 256, 0))
    pitch = (bend << 8) // (int(_misfit(s, m, down, 0, 256)) + 1)
    rest = int(_misfit(s, m, down, 256, pitch if pitch < _MOST_PITCH else _MOST_PITCH))
    _follow(s, _BEND, bend, down)
    _follow(s, _REST, rest, down)

    source = s[_SOURCE]
    sink = s[_SINK]
    end = _TABLE_ROWS + m[source + _TABLE_COUNT] * _MARK_WORDS
    at = 0
    while at < end:
        m[sink + at] = m[source + at]
        at += 1
    if s[_REST] < (s[_BEND] >> 4) * _TONE_SIXTEENTHS:
        at = _TABLE_ROWS
        while at < end:
            m[sink + at + _MARK_VALUE_US] = 0
            at += _MARK_WORDS
        if m[sink + _TABLE_STATE] == _STATE_OK:
            m[sink + _TABLE_STATE] = _STATE_NOISY
            m[sink + _TABLE_RATE] = 0 - _REASON_HUM
