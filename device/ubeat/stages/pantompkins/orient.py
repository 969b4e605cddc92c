"""Turns a pulse wave or its derivative, of either polarity, into an upright derivative."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_LENGTH = const(2)
_FRAMES = const(3)
_BLOCK_HOPS = const(4)
_LEAK = const(5)
_SENSOR = const(6)
# State.
_HOPS = const(7)
_COUNTED = const(8)
_RANGE = const(9)
_INVERTED = const(10)
_DERIVATIVE = const(11)
_SYMMETRIC = const(12)
_WAVE_LEAN = const(13)
_SLOPE_LEAN = const(14)
_START_LEAN = const(15)
# Up and down reach of the wave, of its slope, and of the slopes that nothing provoked.
_REACH = const(16)

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_WINDOW_UP = const(3)
_WINDOW_DOWN = const(4)
_WINDOW_VALUES = const(5)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_SENSOR_AUTO = const(0)
_SENSOR_DERIVATIVE = const(2)


@micropython.viper
def _measure(s: ptr32, m: ptr32, way: int):
    """Extend this block's three reaches upwards (`way` 0) or downwards (1)."""
    source = s[_SOURCE]
    at = source + _WINDOW_VALUES + 1
    end = at + s[_LENGTH] - 2
    mean = 0
    while at < end:
        mean += m[at + 0]
        at += 1
    mean //= s[_LENGTH] - 2
    sign = 1 - 2 * way
    newest = end - s[_FRAMES]
    highest = 0
    steepest = 0
    first = 0
    fallen = 0
    at = source + _WINDOW_VALUES + 1
    while at < end:
        slope = sign * (m[at + 1] - m[at - 1])
        if at >= newest:
            value = sign * (m[at + 0] - mean)
            if value > highest:
                highest = value
            if slope > steepest:
                steepest = slope
            if slope - fallen > first:
                first = slope - fallen
        fallen += ((0 - 8 * slope if slope < 0 else 0) - fallen) * s[_LEAK] >> 8
        at += 1
    while way < 6:
        value = highest if way < 2 else steepest if way < 4 else first
        value = value >> m[source + _WINDOW_UP] << m[source + _WINDOW_DOWN]
        if value > s[_REACH + way]:
            s[_REACH + way] = value
        way += 2


@micropython.viper
def _vote(s: ptr32):
    """End a block: average its leans in, and choose again."""
    span = s[_REACH + 2] + s[_REACH + 3]
    steady = 1 if span > s[_RANGE] >> 2 and s[_RANGE] > span >> 2 else 0
    s[_RANGE] = span
    counted = s[_COUNTED]
    upright = s[_WAVE_LEAN] + s[_START_LEAN]
    if steady:
        if counted < 8:
            counted += 1
    elif counted < 3 or (upright < 48 and upright > -48):
        counted = 0
    s[_COUNTED] = counted
    k = 0
    while k < 3:
        at = _REACH + 2 * k
        excess = s[at + 0] - s[at + 1]
        total = s[at + 0] + s[at + 1] + (span >> 3 if k == 2 else 0)
        s[at + 0] = 0
        s[at + 1] = 0
        shift = 10 if total >= 1 << 20 else 0
        vote = (excess >> shift) * 256 // ((total >> shift) + 1)
        if steady or counted == 0:
            s[_WAVE_LEAN + k] += (vote - s[_WAVE_LEAN + k] + (counted >> 1)) // (counted + 1)
        k += 1
    wave = s[_WAVE_LEAN]
    slope = s[_SLOPE_LEAN]
    s[_SYMMETRIC] = 1 if wave < 24 and wave > -24 and slope < 8 and slope > -8 else 0
    if (1 - 2 * s[_INVERTED]) * (wave + s[_START_LEAN]) < -4 * counted:
        s[_INVERTED] = 1 - s[_INVERTED]
    if s[_SENSOR] == _SENSOR_AUTO:
        limit = 2 * counted - 16 if s[_DERIVATIVE] else -16 - (counted >> 1)
        s[_DERIVATIVE] = 1 if (1 - 2 * s[_INVERTED]) * slope < limit else 0


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    if s[_SENSOR] == _SENSOR_DERIVATIVE:
        s[_DERIVATIVE] = 1
    choice = s[_INVERTED] + 2 * s[_DERIVATIVE]
    _measure(s, m, 0)
    _measure(s, m, 1)
    s[_HOPS] = (s[_HOPS] + 1) % s[_BLOCK_HOPS]
    if s[_HOPS] == 0:
        _vote(s)
    source = s[_SOURCE]
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_NOISY if s[_SYMMETRIC] else _STATE_OK
    if choice != s[_INVERTED] + 2 * s[_DERIVATIVE]:
        m[sink + _TABLE_STATE] = _STATE_LEARNING
    m[sink + _WINDOW_UP] = m[source + _WINDOW_UP]
    m[sink + _WINDOW_DOWN] = m[source + _WINDOW_DOWN]
    source += _WINDOW_VALUES
    sink += _WINDOW_VALUES
    sign = 1 - 2 * s[_INVERTED]
    i = s[_LENGTH] - 2
    while i:
        value = m[source + i] if s[_DERIVATIVE] else m[source + i + 1] - m[source + i - 1]
        m[sink + i] = sign * value
        i -= 1
