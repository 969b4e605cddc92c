"""Measures each beat before any gain, and withholds what is too even or too large for a heart."""

import micropython
from micropython import const

from ubeat.stages.mechanical.logarithms import log

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: beat_size
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_REASON_MACHINE = const(2)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_AMPLITUDE = const(5)
_MARK_SLOPE = const(6)
_MARK_ONSET_US = const(7)
_MARK_WORDS = const(9)
_MACHINE_JITTER_US = const(6500)
_MACHINE_SWING = const(24)
_STEP_EXCESS = const(900)
_RISE_UNIT_US = const(100)
_MOST_CHANNELS = const(8)
_BEATS = const(16)
_SIZE_BEATS = const(4)
_CAP = const(3)
_ALIKE_BEATS = const(5)
_SLOPE_UNITS = const(100)
_SOURCE = const(0)
_MARKS = const(1)
_SINK = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_DELAY_US = const(6)
_REACH = const(7)
_MEMORY = const(8)
_FORGET_HOPS = const(9)
_MACHINES = const(10)
_STEPS = const(11)
_CHANNEL = const(12)
_KEPT = const(13)
_NEXT = const(14)
_COUNTED = const(15)
_LAST_US = const(16)
_JITTER_US = const(17)
_SIZE = const(18)
_SIZED_CHANNEL = const(19)
_SWING = const(20)
_PACE_US = const(21)
_HEART_US = const(22)
_ALIKE = const(23)
_VERDICT = const(24)
_SKIPPED = const(25)
_ABSENT = const(26)
_HEART = const(27)
_RING = const(35)
# End of declared


@micropython.viper
def _distance(a: int, b: int, most: int) -> int:
    a = a - b if a > b else b - a
    return a if a < most else most


@micropython.viper
def _measure(s: ptr32, m: ptr32, mark: int) -> int:
    """Add the J wave to a mark. Returns the logarithm of its energy, or 0 if it is not kept."""
    memory = s[_MEMORY]
    reach = s[_REACH]
    age_us = m[mark + _MARK_AGE_US] - s[_DELAY_US] + (s[_FRAME_US] >> 1)
    age = age_us // s[_FRAME_US]
    if age <= reach or age + reach > s[_KEPT]:
        return 0
    first = s[_NEXT] - age - reach
    high = s[_RING + first % memory]
    low = high
    top = 0
    bottom = 0
    i = 1
    while i <= 2 * reach:
        x = s[_RING + (first + i) % memory]
        if x > high:
            high = x
            top = i
        if x < low:
            low = x
            bottom = i
        i += 1
    drop = 0
    while high >> drop > 255 or low >> drop < -256:
        drop += 1
    energy = 1
    centre = 4 * reach + 2 - 4 * (age_us % s[_FRAME_US]) // s[_FRAME_US]
    while i:
        i -= 1
        x = s[_RING + (first + i) % memory] >> drop
        energy += x * x * (4 * reach + 2 - int(_distance(4 * i, centre, 4 * reach + 2)))

    first = top if top < bottom else bottom
    rise = top + bottom - 2 * first
    rise = (rise if rise else 1) * s[_FRAME_US] // _RISE_UNIT_US
    high -= low
    m[mark + _MARK_AMPLITUDE] = high
    m[mark + _MARK_SLOPE] = high // rise * _SLOPE_UNITS + high % rise * _SLOPE_UNITS // rise
    if first < reach:
        m[mark + _MARK_ONSET_US] = (reach - first) * s[_FRAME_US]
    return int(log(energy)) + (drop << 9)


@micropython.viper
def _judge(s: ptr32, interval_us: int, size: int):
    counted = s[_COUNTED]
    if s[_SIZED_CHANNEL] != s[_CHANNEL]:
        s[_SIZED_CHANNEL] = s[_CHANNEL]
        s[_SIZE] = size
        s[_ALIKE] = -1
    if counted:
        change = int(_distance(interval_us, s[_LAST_US], _CAP * _MACHINE_JITTER_US))
        s[_JITTER_US] += (change - s[_JITTER_US]) // counted
        change = int(_distance(size, s[_SIZE], _CAP * _MACHINE_SWING))
        s[_SWING] += (16 * change - s[_SWING]) // counted
    s[_LAST_US] = interval_us
    s[_SIZE] += (size - s[_SIZE]) // (counted + 1 if counted < _SIZE_BEATS else _SIZE_BEATS)
    if counted < _BEATS:
        s[_COUNTED] = counted + 1

    at = _HEART + s[_CHANNEL]
    if s[at + 0] == 0:
        s[at + 0] = size
    excess = s[_SIZE] - s[at + 0]
    s[_PACE_US] += (interval_us - s[_PACE_US]) >> (2 if counted else 0)
    apart = int(_distance(s[_PACE_US], s[_HEART_US], s[_HEART_US])) >= s[_HEART_US] >> 4
    # What keeps the heart's own pace is the heart, after a change of gain.
    if 2 * excess <= _STEP_EXCESS:
        s[_ALIKE] = 0
    elif apart or s[_ALIKE] < 0:
        s[_ALIKE] = -1
    else:
        s[_ALIKE] += 1
    if s[_ALIKE] == _ALIKE_BEATS:
        s[at + 0] = s[_SIZE]
        s[_ALIKE] = 0
        excess = 0
    if 2 * excess <= _STEP_EXCESS:
        s[_HEART_US] = s[_PACE_US]
    # Steps must not soon pass for the heart, so its size grows slowly once it is known.
    s[at + 0] += 1 if 2 * excess > _STEP_EXCESS and counted == _BEATS else excess >> 4

    s[_VERDICT] = _STATE_OK
    even = s[_JITTER_US] < _MACHINE_JITTER_US and s[_SWING] < 16 * _MACHINE_SWING
    if s[_MACHINES] and counted and even:
        s[_VERDICT] = _STATE_NOISY if 2 * counted >= _BEATS else _STATE_LEARNING
    elif s[_STEPS] and excess > _STEP_EXCESS and counted == _BEATS:
        s[_VERDICT] = _STATE_MOTION


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    marks = s[_MARKS]
    sink = s[_SINK]
    named = m[marks + _TABLE_RATE]
    if named >= 0 and named != s[_CHANNEL]:
        s[_CHANNEL] = named
        s[_KEPT] = 0
    i = 0
    while i < s[_FRAMES]:
        s[_RING + s[_NEXT]] = m[s[_SOURCE] + i * s[_CHANNELS] + s[_CHANNEL]]
        s[_NEXT] = s[_NEXT] + 1 if s[_NEXT] + 1 < s[_MEMORY] else 0
        i += 1
    s[_KEPT] = s[_KEPT] + i if s[_KEPT] + i < s[_MEMORY] else s[_MEMORY]
    # Whoever comes after a long absence has a size of their own.
    if m[marks + _TABLE_STATE] != _STATE_NO_SIGNAL:
        s[_ABSENT] = 0
    elif s[_ABSENT] < s[_FORGET_HOPS]:
        s[_ABSENT] += 1
    else:
        i = 0
        while i < _MOST_CHANNELS:
            s[_HEART + i] = 0
            i += 1
    if s[_COUNTED] == 0:
        s[_VERDICT] = _STATE_OK

    count = 0
    row = 0
    while row < m[marks + _TABLE_COUNT]:
        mark = sink + _TABLE_ROWS + count * _MARK_WORDS
        i = 0
        while i < _MARK_WORDS:
            m[mark + i] = m[marks + _TABLE_ROWS + row * _MARK_WORDS + i]
            i += 1
        size = int(_measure(s, m, mark))
        if size and m[mark + _MARK_VALUE_US]:
            _judge(s, m[mark + _MARK_VALUE_US], size)
        elif size:
            # A new template measures the same knock differently.
            s[_SIZE] = size
        if s[_SKIPPED]:
            m[mark + _MARK_VALUE_US] = 0
        s[_SKIPPED] = 0 if s[_VERDICT] == _STATE_OK else 1
        count += 1 - s[_SKIPPED]
        row += 1

    state = m[marks + _TABLE_STATE]
    if state == _STATE_OK:
        state = s[_VERDICT]
        if state == _STATE_NOISY:
            named = 0 - _REASON_MACHINE
    m[sink + _TABLE_COUNT] = count
    m[sink + _TABLE_STATE] = state
    m[sink + _TABLE_RATE] = named if named < 0 else 0
