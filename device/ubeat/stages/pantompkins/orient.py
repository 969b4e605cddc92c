"""Turns a pulse wave or its derivative, of either polarity, into an upright derivative."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: orient
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_UP_AT = const(3)
_DOWN_AT = const(4)
_VALUES_AT = const(5)
_SENSOR_AUTO = const(0)
_SENSOR_DERIVATIVE = const(2)
_PROVOCATION = const(8)
_START_SLACK_BITS = const(3)
_STEADY_BITS = const(2)
_MOST_COUNTED = const(8)
_FIRM_BLOCKS = const(3)
_FIRM_LEAN = const(48)
_SYMMETRIC_WAVE = const(24)
_SYMMETRIC_SLOPE = const(8)
_FLIP_LEAN = const(4)
_DERIVATIVE_LEAN = const(16)
_LARGE_TOTAL = const(1_048_576)
_LARGE_SHIFT = const(10)
_SOURCE = const(0)
_SINK = const(1)
_LENGTH = const(2)
_FRAMES = const(3)
_BLOCK_HOPS = const(4)
_LEAK = const(5)
_SENSOR = const(6)
_HOPS = const(7)
_COUNTED = const(8)
_RANGE = const(9)
_INVERTED = const(10)
_DERIVATIVE = const(11)
_SYMMETRIC = const(12)
_FIRST_LEANS = const(13)
_WAVE_LEAN = const(13)
_SLOPE_LEAN = const(14)
_START_LEAN = const(15)
_LEANS_WORDS = const(3)
_FIRST_REACH = const(16)
_WAVE_REACH = const(16)
_SLOPE_REACH = const(18)
_START_REACH = const(20)
# End of declared


@micropython.viper
def _extend(s: ptr32, m: ptr32, reach: int, value: int):
    value = value >> m[s[_SOURCE] + _UP_AT] << m[s[_SOURCE] + _DOWN_AT] if value > 0 else 0
    if value > s[reach + 0]:
        s[reach + 0] = value


@micropython.viper
def _measure_wave(s: ptr32, m: ptr32, at: int, end: int):
    mean = 0
    newest = end - s[_FRAMES]
    while at < newest:
        mean += m[at + 0]
        at += 1
    highest = m[at + 0]
    lowest = highest
    while at < end:
        value = m[at + 0]
        mean += value
        if value > highest:
            highest = value
        elif value < lowest:
            lowest = value
        at += 1
    mean //= s[_LENGTH] - 2
    _extend(s, m, _WAVE_REACH, highest - mean)
    _extend(s, m, _WAVE_REACH + 1, mean - lowest)


@micropython.viper
def _measure_slopes(s: ptr32, m: ptr32, at: int, end: int, way: int):
    """Extend the reaches of the slopes upwards (`way` 0) or downwards (1)."""
    sign = 1 - 2 * way
    leak = s[_LEAK]
    newest = end - s[_FRAMES]
    steepest = 0
    first = 0
    fallen = 0
    while at < end:
        slope = sign * (m[at + 1] - m[at - 1])
        if slope < 0:
            fallen += (0 - _PROVOCATION * slope - fallen) * leak >> 8
        else:
            if at >= newest:
                if slope > steepest:
                    steepest = slope
                if slope - fallen > first:
                    first = slope - fallen
            fallen += (0 - fallen) * leak >> 8
        at += 1
    _extend(s, m, _SLOPE_REACH + way, steepest)
    _extend(s, m, _START_REACH + way, first)


@micropython.viper
def _vote(s: ptr32):
    """End a block: average its leans in, and choose again."""
    span = s[_SLOPE_REACH] + s[_SLOPE_REACH + 1]
    steady = 1 if span > s[_RANGE] >> _STEADY_BITS and s[_RANGE] > span >> _STEADY_BITS else 0
    s[_RANGE] = span
    counted = s[_COUNTED]
    upright = s[_WAVE_LEAN] + s[_START_LEAN]
    if steady:
        if counted < _MOST_COUNTED:
            counted += 1
    elif counted < _FIRM_BLOCKS or (upright < _FIRM_LEAN and upright > -_FIRM_LEAN):
        counted = 0
    s[_COUNTED] = counted
    k = 0
    while k < _LEANS_WORDS:
        at = _FIRST_REACH + 2 * k
        excess = s[at + 0] - s[at + 1]
        total = (
            s[at + 0]
            + s[at + 1]
            + (span >> _START_SLACK_BITS if k == _START_LEAN - _FIRST_LEANS else 0)
        )
        s[at + 0] = 0
        s[at + 1] = 0
        shift = _LARGE_SHIFT if total >= _LARGE_TOTAL else 0
        vote = (excess >> shift) * 256 // ((total >> shift) + 1)
        if steady or counted == 0:
            s[_FIRST_LEANS + k] += (vote - s[_FIRST_LEANS + k] + (counted >> 1)) // (counted + 1)
        k += 1
    wave = s[_WAVE_LEAN]
    slope = s[_SLOPE_LEAN]
    s[_SYMMETRIC] = (
        1
        if wave < _SYMMETRIC_WAVE
        and wave > -_SYMMETRIC_WAVE
        and slope < _SYMMETRIC_SLOPE
        and slope > -_SYMMETRIC_SLOPE
        else 0
    )
    if (1 - 2 * s[_INVERTED]) * (wave + s[_START_LEAN]) < -_FLIP_LEAN * counted:
        s[_INVERTED] = 1 - s[_INVERTED]
    if s[_SENSOR] == _SENSOR_AUTO:
        limit = (
            2 * counted - _DERIVATIVE_LEAN if s[_DERIVATIVE] else -_DERIVATIVE_LEAN - (counted >> 1)
        )
        s[_DERIVATIVE] = 1 if (1 - 2 * s[_INVERTED]) * slope < limit else 0


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    if s[_SENSOR] == _SENSOR_DERIVATIVE:
        s[_DERIVATIVE] = 1
    choice = s[_INVERTED] + 2 * s[_DERIVATIVE]
    source = s[_SOURCE] + _VALUES_AT + 1
    end = source + s[_LENGTH] - 2
    _measure_wave(s, m, source, end)
    _measure_slopes(s, m, source, end, 0)
    _measure_slopes(s, m, source, end, 1)
    s[_HOPS] = (s[_HOPS] + 1) % s[_BLOCK_HOPS]
    if s[_HOPS] == 0:
        _vote(s)
    source = s[_SOURCE]
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_NOISY if s[_SYMMETRIC] else _STATE_OK
    if choice != s[_INVERTED] + 2 * s[_DERIVATIVE]:
        m[sink + _TABLE_STATE] = _STATE_LEARNING
    m[sink + _UP_AT] = m[source + _UP_AT]
    m[sink + _DOWN_AT] = m[source + _DOWN_AT]
    source += _VALUES_AT + 1
    sink += _VALUES_AT + 1
    m[sink - 1] = 0
    sign = 1 - 2 * s[_INVERTED]
    if s[_DERIVATIVE]:
        while source < end:
            m[sink + 0] = sign * m[source + 0]
            source += 1
            sink += 1
    while source < end:
        m[sink + 0] = sign * (m[source + 1] - m[source - 1])
        source += 1
        sink += 1
    m[sink + 0] = 0
