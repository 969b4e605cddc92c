"""Moves each breath to where all channels together best match the breaths before it."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath_timing
_FLAG_FINAL = const(8)
_KIND_BREATH = const(2)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_WORDS = const(9)
_SERIES_AGE_US = const(0)
_SERIES_INTERVAL = const(3)
_SERIES_WORDS = const(6)
_LONGEST_BREATH_US = const(20_000_000)
_SERIES_RAIL = const(58)
_TEN_MINUTES_US = const(600_000_000)
_LEVEL_BITS = const(5)
_OUTLIER_BITS = const(3)
_FIRST_PERIOD_US = const(4_000_000)
_SHORTEST_PERIOD_US = const(1_000_000)
_REACH_EIGHTHS = const(11)
_SHORTEST_REACH_US = const(3_400_000)
_LONGEST_REACH_US = const(12_000_000)
_SLACK_BITS = const(2)
_OVERDUE_US = const(8_000_000)
_ROUNDS = const(3)
_SHAPE_BITS = const(3)
_ANCHOR_BITS = const(5)
_OPPOSED_MARKS = const(4)
_STRAY_EIGHTHS = const(3)
_STRAY_COST = const(480)
_LONG_AGO_US = const(134_217_728)
_QUEUE_MARKS = const(4)
_RING_STEPS = const(128)
_SIGNAL_RAIL = const(16_777_216)
_UNIT_BITS = const(7)
_TICK_BITS = const(10)
_HALF_TURN = const(512)
_RADIAN = const(163)
_PART_BITS = const(3)
_ROOT_STEP = const(4)
_UNIT = const(128)
_HALF_UNIT = const(64)
_SOURCE = const(0)
_SIGNAL = const(1)
_SERIES = const(2)
_SINK = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_STRIDE = const(6)
_STEP_US = const(7)
_HOP_US = const(8)
_MEMORY_HOPS = const(9)
_LEAST_MATCH = const(10)
_SKIPPED = const(11)
_NEXT = const(12)
_FILLED = const(13)
_NEWEST_US = const(14)
_BREATHED_US = const(15)
_PERIOD_US = const(16)
_LAST_MATCH = const(17)
_ALONG = const(18)
_ACROSS = const(19)
_OPPOSED = const(20)
_WAITING = const(21)
_QUEUE = const(22)
_LEVEL = const(58)
_REAL = const(59)
_IMAGINARY = const(60)
_SHAPE_REAL = const(61)
_SHAPE_IMAGINARY = const(62)
_RING = const(63)
_AXIS_WORDS = const(37)
# End of declared


@micropython.viper
def _keep(s: ptr32, m: ptr32, first: int):
    """Adds the values from `first` on to the ring. A signal's are levelled on the way."""
    shift = (s[_NEXT] & 3) * _UNIT_BITS
    at = 0
    while at < s[_CHANNELS] * _AXIS_WORDS:
        value = m[first + 0]
        if s[_SIGNAL]:
            size = value if value > 0 else 0 - value
            if size > _SIGNAL_RAIL:
                size = _SIGNAL_RAIL
            level = s[at + _LEVEL] >> _LEVEL_BITS
            most = (level + 1) << _OUTLIER_BITS
            s[at + _LEVEL] += (size if size < most else most) - level
            size = (size << _LEVEL_BITS) // (level + 1)
            if size > _SERIES_RAIL:
                size = _SERIES_RAIL
            value = size if value > 0 else 0 - size
        word = at + (s[_NEXT] >> 2) + _RING
        s[word + 0] ^= (((s[word + 0] >> shift) ^ value) & (_UNIT - 1)) << shift
        first += 1
        at += _AXIS_WORDS
    s[_NEXT] = (s[_NEXT] + 1) & (_RING_STEPS - 1)
    if s[_FILLED] < _RING_STEPS:
        s[_FILLED] += 1


@micropython.viper
def _sine(phase: int) -> int:
    """Two parabolas, over 256 steps a turn."""
    part = phase & (_UNIT - 1)
    part = part * (_UNIT - part) >> (_UNIT_BITS - 2)
    return 0 - part if phase & _UNIT else part


@micropython.viper
def _project(s: ptr32, age: int, period: int, reach: int):
    """Each channel's wave of this period around an age, and all of them against the shape."""
    end = s[_CHANNELS] * _AXIS_WORDS
    at = 0
    while at < end:
        s[at + _REAL] = 0
        s[at + _IMAGINARY] = 0
        at += _AXIS_WORDS
    total = 1
    back = 0
    while back < s[_FILLED]:
        before = (s[_NEWEST_US] + back * s[_STEP_US] - age) >> _TICK_BITS
        back += 1
        if before < reach and before + reach > 0:
            weight = (before << _UNIT_BITS) // reach
            weight = _UNIT - (weight * weight >> _UNIT_BITS)
            weight = weight * weight >> _UNIT_BITS
            total += weight
            before = (before << (_UNIT_BITS + 1)) // period
            cosine = weight * int(_sine(before + _HALF_UNIT)) >> _UNIT_BITS
            sine = weight * int(_sine(before)) >> _UNIT_BITS
            place = (s[_NEXT] - back) & (_RING_STEPS - 1)
            at = 0
            while at < end:
                value = s[at + (place >> 2) + _RING] >> (place & 3) * _UNIT_BITS
                value = ((value + _HALF_UNIT) & (_UNIT - 1)) - _HALF_UNIT
                s[at + _REAL] += value * cosine
                s[at + _IMAGINARY] += value * sine
                at += _AXIS_WORDS
    s[_ALONG] = 0
    s[_ACROSS] = 0
    at = 0
    while at < end:
        cosine = (s[at + _REAL] << _PART_BITS) // total
        sine = (s[at + _IMAGINARY] << _PART_BITS) // total
        s[at + _REAL] = cosine
        s[at + _IMAGINARY] = sine
        s[_ALONG] += s[at + _SHAPE_REAL] * cosine + s[at + _SHAPE_IMAGINARY] * sine
        s[_ACROSS] += s[at + _SHAPE_REAL] * sine - s[at + _SHAPE_IMAGINARY] * cosine
        at += _AXIS_WORDS


@micropython.viper
def _learn(s: ptr32, bits: int, forgets: int) -> int:
    """Adds the last projection to the shape, and gives the shape's squared size before that."""
    size = 0
    at = 0
    while at < s[_CHANNELS] * _AXIS_WORDS:
        real = s[at + _SHAPE_REAL]
        imaginary = s[at + _SHAPE_IMAGINARY]
        size += real * real + imaginary * imaginary
        s[at + _SHAPE_REAL] += (s[at + _REAL] - forgets * real + (1 << bits >> 1)) >> bits
        s[at + _SHAPE_IMAGINARY] += (
            s[at + _IMAGINARY] - forgets * imaginary + (1 << bits >> 1)
        ) >> bits
        at += _AXIS_WORDS
    return size


@micropython.viper
def _copy(to: ptr32, at: int, words: ptr32, first: int):
    end = first + _MARK_WORDS
    while first < end:
        to[at + 0] = words[first + 0]
        at += 1
        first += 1


@micropython.viper
def _new_mark(s: ptr32, m: ptr32) -> int:
    count = m[s[_SINK] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = count + 1
    return s[_SINK] + _TABLE_ROWS + count * _MARK_WORDS


@micropython.viper
def _release(s: ptr32, m: ptr32, period: int, reach: int):
    """Times the oldest breath that waits."""
    age = s[_QUEUE + _MARK_AGE_US]
    ticks = period >> _TICK_BITS
    size = 0
    turn = 0
    while turn < _ROUNDS:
        _project(s, age, ticks, reach >> _TICK_BITS)
        if turn == 0:
            s[_OPPOSED] = s[_OPPOSED] + 1 if s[_ALONG] < 0 else 0
            if s[_OPPOSED] == _OPPOSED_MARKS:
                s[_OPPOSED] = 0
                _learn(s, 0, 1)
                _project(s, age, ticks, reach >> _TICK_BITS)
            _learn(s, _ANCHOR_BITS, 0)
        along = (s[_ALONG] if s[_ALONG] > 0 else 0 - s[_ALONG]) >> 4
        angle = (s[_ACROSS] if s[_ACROSS] > 0 else 0 - s[_ACROSS]) >> 4
        size = along + (3 * angle >> 3) if along > angle else angle + (3 * along >> 3)
        angle = _RADIAN * angle // (size + 1)
        if s[_ALONG] < 0:
            angle = _HALF_TURN - angle
        age += angle * ticks if s[_ACROSS] > 0 else 0 - angle * ticks
        turn += 1
    size = int(_learn(s, _SHAPE_BITS, 1))
    if age < 0:
        age = 0
    interval = s[_BREATHED_US] - age
    if interval > period >> 1:
        match = _ROOT_STEP
        while match * match < size:
            match += _ROOT_STEP
        match = s[_ALONG] // match
        size = (interval - period if interval > period else period - interval) >> _TICK_BITS
        if (
            size << 3 > _STRAY_EIGHTHS * ticks
            or (match if match < s[_LAST_MATCH] else s[_LAST_MATCH]) - _STRAY_COST * size // ticks
            < s[_LEAST_MATCH]
        ):
            interval = 0
        s[_LAST_MATCH] = match
        s[_BREATHED_US] = age
        s[_QUEUE + _MARK_AGE_US] = age
        s[_QUEUE + _MARK_VALUE_US] = interval
        _copy(m, int(_new_mark(s, m)), s, _QUEUE)
    s[_WAITING] -= 1
    turn = _QUEUE
    while turn < _QUEUE + s[_WAITING] * _MARK_WORDS:
        _copy(s, turn, s, turn + _MARK_WORDS)
        turn += _MARK_WORDS


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    hop_us = s[_HOP_US]
    age = s[_BREATHED_US] + hop_us
    s[_BREATHED_US] = age if age < _LONG_AGO_US else _LONG_AGO_US
    at = _QUEUE + _MARK_AGE_US
    while at < _QUEUE + s[_WAITING] * _MARK_WORDS:
        s[at + 0] += hop_us
        at += _MARK_WORDS
    age = s[_NEWEST_US] + hop_us
    if s[_SIGNAL]:
        at = 0
        while at < s[_FRAMES]:
            s[_SKIPPED] += 1
            if s[_SKIPPED] == s[_STRIDE]:
                s[_SKIPPED] = 0
                _keep(s, m, s[_SIGNAL] + at * s[_CHANNELS])
            at += 1
        age = s[_SKIPPED] * (s[_STEP_US] // s[_STRIDE])
    elif s[_SERIES]:
        at = s[_SERIES] + _TABLE_ROWS
        end = at + m[s[_SERIES] + _TABLE_COUNT] * _SERIES_WORDS
        while at < end:
            if age - m[at + _SERIES_AGE_US] > s[_STEP_US] << 1:
                s[_FILLED] = 0
            age = m[at + _SERIES_AGE_US]
            _keep(s, m, at + _SERIES_INTERVAL)
            at += _SERIES_WORDS
    s[_NEWEST_US] = age if age < _LONG_AGO_US else _LONG_AGO_US

    period = m[s[_SOURCE] + _TABLE_RATE]
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = m[s[_SOURCE] + _TABLE_STATE]
    m[s[_SINK] + _TABLE_RATE] = period
    if period > 0:
        period = _TEN_MINUTES_US // period
        if period > _LONGEST_BREATH_US:
            period = _LONGEST_BREATH_US
        if period < _SHORTEST_PERIOD_US:
            period = _SHORTEST_PERIOD_US
        s[_PERIOD_US] += (period - s[_PERIOD_US]) // (s[_MEMORY_HOPS] if s[_PERIOD_US] else 1)
    period = s[_PERIOD_US] if s[_PERIOD_US] else _FIRST_PERIOD_US
    reach = period * _REACH_EIGHTHS >> 3
    if reach > _LONGEST_REACH_US:
        reach = _LONGEST_REACH_US
    if reach < _SHORTEST_REACH_US:
        reach = _SHORTEST_REACH_US

    at = s[_SOURCE] + _TABLE_ROWS
    end = at + m[s[_SOURCE] + _TABLE_COUNT] * _MARK_WORDS
    while at < end:
        if m[at + _MARK_KIND] != _KIND_BREATH:
            _copy(m, int(_new_mark(s, m)), m, at)
        elif m[at + _MARK_AGE_US] < _LONGEST_BREATH_US:
            if s[_WAITING] == _QUEUE_MARKS:
                _release(s, m, period, reach)
            _copy(s, _QUEUE + s[_WAITING] * _MARK_WORDS, m, at)
            s[_WAITING] += 1
        at += _MARK_WORDS
    age = reach + (period >> _SLACK_BITS)
    age += s[_NEWEST_US] if s[_NEWEST_US] < _OVERDUE_US else _OVERDUE_US
    while s[_WAITING] and (s[_QUEUE + _MARK_AGE_US] >= age or m[_BUS_FLAGS] & _FLAG_FINAL):
        _release(s, m, period, reach)
