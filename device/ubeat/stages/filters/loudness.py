"""Each channel's mean magnitude over a window, and whether it has leapt as in movement."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: loudness
_FLAG_FLAT = const(2)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_LOW_BITS = const(14)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_HOPS = const(4)
_MOTION_EIGHTHS = const(5)
_GROWTH = const(6)
_FILLED = const(7)
_NEWEST = const(8)
_USUAL = const(9)
_MEANS = const(10)
# End of declared


@micropython.viper
def _mean_magnitude(words: ptr32, at: int, stride: int, count: int) -> int:
    """A plain sum could overflow, so its high and low bits are added apart."""
    high = 0
    low = 0
    left = count
    while left:
        x = words[at + 0]
        if x < 0:
            x = 0 - x
        high += x >> _LOW_BITS
        low += x & ((1 << _LOW_BITS) - 1)
        at += stride
        left -= 1
    whole = high // count
    return (whole << _LOW_BITS) + (((high - whole * count) << _LOW_BITS) + low) // count


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    sink = s[_SINK]
    channels = s[_CHANNELS]
    frames = s[_FRAMES]
    hops = s[_HOPS]
    filled = 0
    if m[_BUS_FLAGS] & _FLAG_FLAT == 0:
        filled = s[_FILLED] + 1 if s[_FILLED] < hops else hops
    s[_FILLED] = filled
    # The ring restarts after a flat hop, so its first `filled` words are always the valid ones.
    newest = (s[_NEWEST] + 1) % hops if filled > 1 else 0
    s[_NEWEST] = newest
    level = 0
    channel = 0
    while channel < channels:
        ring = _MEANS + channel * hops
        s[ring + newest] = int(_mean_magnitude(m, s[_SOURCE] + channel, channels, frames))
        whole = int(_mean_magnitude(s, ring, 1, filled)) if filled else 0
        m[sink + _TABLE_ROWS + channel] = whole
        if whole > level:
            level = whole
        channel += 1
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_NO_SIGNAL
    if filled:
        usual = s[_USUAL] if filled == hops else level
        moving = level // s[_MOTION_EIGHTHS] > usual >> 3
        m[sink + _TABLE_STATE] = _STATE_MOTION if moving else _STATE_OK
        change = (level - usual) >> 1
        most = usual // s[_GROWTH] + 1
        s[_USUAL] = usual + (change if change < most else most)
