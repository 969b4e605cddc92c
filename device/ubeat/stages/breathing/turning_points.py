"""Follows the peaks and troughs of every lane, and hands on those of the most regular one."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_UNFILTERED = const(1)
_SINK = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_SMOOTHING = const(6)
_LEAST_SWING = const(7)
_CLEAN_RATIO = const(8)
_START_MERIT = const(9)
_HANDICAP = const(10)
# Shared state. The leader is kept as its lane's offset from the first lane.
_LEADER = const(11)
_QUIET_US = const(12)
_CREDIT_US = const(13)
_USUAL_SWING = const(14)
_USUAL_US = const(15)
_LATE = const(16)
_SHAKEN_US = const(17)
_HANDED_ON = const(18)
# Each channel's state, counted from its offset. The two smoothed levels take two words each.
_RAW_1 = const(19)
_RAW_SLOPE = const(20)
_ROUGHNESS = const(21)
_SMOOTHED = const(22)
_TWICE = const(24)
_SKEW = const(26)
_INVERTED = const(27)
_JOLT = const(28)
# Each lane's, likewise. While a lane falls, its heights are negated.
_FALLING = const(29)
_LAST = const(30)
_RISE = const(31)
_BASE = const(32)
_BEST = const(33)
_SINCE_US = const(34)
_LEG_US = const(35)
_LAST_LEG_US = const(36)
_THRESHOLD = const(37)
_FADE = const(38)
_CARRY = const(39)
_PERIOD_BEYOND_FIRST_US = const(40)
_SIZE = const(41)
_INTERVAL_1 = const(42)
_INTERVAL_2 = const(43)
_SWING_1 = const(44)
_SWING_2 = const(45)
_EVIDENCE = const(46)
_SCORE = const(47)
_TRUSTED = const(48)
_LANE_WORDS = const(20)
_CHANNEL_WORDS = const(10 + 4 * _LANE_WORDS)

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_ROW_WORDS = const(8)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)

_RAIL = const(1 << 26)
_ROUGHNESS_RAIL = const(1 << 25)
_LONG_AGO_US = const(1 << 27)
_SECOND_US = const(1_000_000)
_MEMORY_US = const(120_000_000)
_FIRST_PERIOD_US = const(3_000_000)
_WORST_MERIT = const(-640)
_ENOUGH_EVIDENCE = const(448)
_AMPLE_EVIDENCE = const(1280)
_MOST_EVIDENCE = const(2560)
_SURE_SKEW = const(64)


@micropython.viper
def _mismatch(a: int, b: int) -> int:
    """How far the smaller falls short of the larger, in 256ths."""
    gap = a - b
    if gap < 0:
        gap = 0 - gap
        a = b
    return gap // (a >> 8) if a >> 22 else (gap << 8) // (a + 1)


@micropython.viper
def _toward(level: int, value: int) -> int:
    """The step from a level to a value, which counts as twice the level at most."""
    value -= level
    return value if value < level else level


@micropython.viper
def _smooth(s: ptr32, at: int, value: int) -> int:
    """A one-pole low-pass whose level is word `at`. The next word keeps the remainder."""
    value += s[at + 1] - s[at + 0]
    change = value // s[_SMOOTHING]
    s[at + 1] = value - change * s[_SMOOTHING]
    s[at + 0] += change
    return s[at + 0]


@micropython.viper
def _turn(s: ptr32, m: ptr32, lane: int, age_us: int):
    kind = lane % _CHANNEL_WORDS
    channel = lane - kind
    swing = s[lane + _BEST] - s[lane + _BASE]
    interval = s[lane + _LEG_US] + s[lane + _LAST_LEG_US]
    period = s[lane + _PERIOD_BEYOND_FIRST_US] + _FIRST_PERIOD_US
    leader = s[_LEADER]
    counted = interval
    merit = _WORST_MERIT
    if lane == leader and s[_CREDIT_US] and interval > period + 8 * _SECOND_US:
        counted = period + (period >> 2)
        merit = 0
    elif interval >= 1_200_000 and interval <= 20 * _SECOND_US:
        merit = (interval if interval < 4 * _SECOND_US else 4 * _SECOND_US) >> 15
        merit += s[_START_MERIT] - (s[_HANDICAP] if kind == 2 * _LANE_WORDS else 0)
        merit -= int(_mismatch(interval, s[lane + _INTERVAL_1])) << 1
        merit -= int(_mismatch(interval, s[lane + _INTERVAL_2])) << 1
        value = 3 * int(_mismatch(swing, s[lane + _SWING_1]))
        merit -= (value + int(_mismatch(swing, s[lane + _SWING_2]))) >> 1
        value = ((s[channel + _ROUGHNESS] >> 4) + 1) * s[_CLEAN_RATIO]
        if value < swing:
            merit += int(_mismatch(swing, value))

    value = s[lane + _EVIDENCE] + merit
    trusted = 1 if value > (0 if s[lane + _TRUSTED] else _ENOUGH_EVIDENCE) else 0
    s[lane + _TRUSTED] = trusted
    s[lane + _EVIDENCE] = 0 if value < 0 else value if value < _MOST_EVIDENCE else _MOST_EVIDENCE
    s[lane + _SCORE] += (merit - s[lane + _SCORE]) >> 3
    size = s[lane + _SIZE]
    size += (int(_toward(size, swing)) if trusted else swing - size) >> 2
    s[lane + _SIZE] = size
    value = _SECOND_US if counted < _SECOND_US else counted
    period += int(_toward(period, value if value < 16 * _SECOND_US else 16 * _SECOND_US)) // 3
    s[lane + _PERIOD_BEYOND_FIRST_US] = period - _FIRST_PERIOD_US
    value = size if size < swing << 1 else swing << 1
    s[lane + _THRESHOLD] = (value >> 1) - (value >> 4)
    s[lane + _FADE] = period * 11 // (s[_FRAME_US] << 4)
    s[lane + _INTERVAL_2] = s[lane + _INTERVAL_1]
    s[lane + _INTERVAL_1] = counted
    s[lane + _SWING_2] = s[lane + _SWING_1]
    s[lane + _SWING_1] = swing

    falling = s[lane + _FALLING]
    if merit > 0 and kind == 0:
        middle = s[lane + _BEST] + s[lane + _BASE]
        value = int(_mismatch(swing, swing - middle if middle < 0 else swing + middle))
        value = value >> 1 if value < 128 else 64
        if falling != (1 if middle < 0 else 0):
            value = 0 - value
        value += s[channel + _SKEW] - (s[channel + _SKEW] >> 5)
        s[channel + _SKEW] = value
        if value > _SURE_SKEW or value < 0 - _SURE_SKEW:
            s[channel + _INVERTED] = 1 if value < 0 else 0

    if lane != leader and trusted and merit > 0 and s[_HANDED_ON] == 0:
        value = s[lane + _SCORE] - s[leader + _SCORE]
        if kind:
            value -= 13
        if leader % _CHANNEL_WORDS:
            value += 13
        wins = 1 if s[leader + _TRUSTED] == 0 or value > 38 else 0
        if s[_LATE]:
            # What goes on faintly through a pause is more likely noise or the heart.
            value = s[_USUAL_SWING] >> (5 if s[lane + _EVIDENCE] > _AMPLE_EVIDENCE else 2)
            wins = 1 if swing > value else 0
        if wins or s[_CREDIT_US] == 0:
            leader = lane
            s[_LEADER] = lane
            s[_USUAL_SWING] = swing
    since = s[lane + _SINCE_US] - s[lane + _LEG_US]
    if lane == leader:
        credit = s[_CREDIT_US]
        if credit == 0:
            s[_USUAL_SWING] = swing
            s[_USUAL_US] = period
        elif merit > 0:
            s[_USUAL_SWING] += int(_toward(s[_USUAL_SWING], swing)) >> 3
            s[_USUAL_US] += int(_toward(s[_USUAL_US], counted)) >> 3
        row = s[_SINK]
        value = m[row + _TABLE_COUNT]
        m[row + _TABLE_COUNT] = value + 1
        row += _TABLE_ROWS + value * _ROW_WORDS
        m[row + 0] = age_us + since
        m[row + 1] = interval
        m[row + 2] = s[lane + _LEG_US]
        m[row + 3] = swing
        m[row + 4] = lane // _CHANNEL_WORDS * 4 + kind // _LANE_WORDS
        m[row + 5] = trusted if falling ^ s[channel + _INVERTED] else trusted << 1
        m[row + 6] = merit
        m[row + 7] = s[_USUAL_US] if credit else 0
        credit -= s[_QUIET_US]
        s[_CREDIT_US] = _MEMORY_US if trusted else credit if credit > 0 else 0
        s[_QUIET_US] = 0
        s[_LATE] = 0
        s[_HANDED_ON] = 1
    s[lane + _SINCE_US] = since
    s[lane + _LAST_LEG_US] = s[lane + _LEG_US]
    s[lane + _FALLING] = falling ^ 1
    s[lane + _LAST] = 0 - s[lane + _LAST]
    s[lane + _RISE] = 0 - s[lane + _RISE]
    s[lane + _BEST] = 0 - s[lane + _BEST]
    s[lane + _BASE] = s[lane + _BEST]


@micropython.viper
def _follow(s: ptr32, m: ptr32, lane: int, height: int, age_us: int):
    """One frame of one lane. Apart from `step`, as a Pico's own compiler has no long jumps."""
    frame_us = s[_FRAME_US]
    if s[lane + _FALLING]:
        height = 0 - height
    since = s[lane + _SINCE_US] + frame_us
    if since > _LONG_AGO_US:
        since = _LONG_AGO_US
    s[lane + _SINCE_US] = since
    last = s[lane + _LAST]
    if last > height and last > s[lane + _BEST]:
        # The parabola through three frames puts the extreme between them.
        value = s[lane + _RISE] if s[lane + _RISE] > 0 else 0
        since -= frame_us * (128 + int(_mismatch(value, value + last - height))) >> 8
        s[lane + _LEG_US] = since if since > 0 else 0
        s[lane + _BEST] = last
    s[lane + _RISE] = height - last
    s[lane + _LAST] = height
    needed = s[lane + _THRESHOLD]
    value = s[lane + _CARRY] + needed
    drop = value // (s[lane + _FADE] + 1)
    s[lane + _CARRY] = value - drop * (s[lane + _FADE] + 1)
    needed = needed - drop if needed > drop else 0
    s[lane + _THRESHOLD] = needed
    retreat = s[lane + _BEST] - height
    if retreat > needed and s[lane + _BEST] > s[lane + _BASE]:
        needed = 0
        if lane == s[_LEADER] and s[_CREDIT_US]:
            needed = s[_USUAL_SWING]
            value = s[lane + _SWING_1] >> 1
            if value > needed:
                needed = value if value < 3 * needed else 3 * needed
        if retreat > (needed >> 2) - (needed >> 5) and retreat > s[_LEAST_SWING]:
            _turn(s, m, lane, age_us)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    frame_us = s[_FRAME_US]
    end = s[_CHANNELS] * _CHANNEL_WORDS
    age_us = s[_FRAMES] * frame_us
    i = 0
    while age_us:
        s[_HANDED_ON] = 0
        quiet = s[_QUIET_US] + frame_us
        s[_QUIET_US] = quiet if quiet < _LONG_AGO_US else _LONG_AGO_US
        leader = s[_LEADER]
        if s[_CREDIT_US]:
            value = s[leader + _PERIOD_BEYOND_FIRST_US] + _FIRST_PERIOD_US
            if s[_LATE] == 0 and quiet > value + (value >> 2) + _SECOND_US:
                s[_LATE] = 1
                number = s[_CHANNELS] << 2
                while number:
                    number -= 1
                    lane = (number >> 2) * _CHANNEL_WORDS + (number & 3) * _LANE_WORDS
                    if lane != leader:
                        s[lane + _EVIDENCE] = 0
                        s[lane + _TRUSTED] = 0
            if quiet > _MEMORY_US:
                s[_CREDIT_US] = 0
                s[leader + _EVIDENCE] = 0
                s[leader + _TRUSTED] = 0
        channel = 0
        while channel < end:
            value = m[s[_UNFILTERED] + i]
            slope = value - s[channel + _RAW_1]
            s[channel + _RAW_1] = value
            value = slope - s[channel + _RAW_SLOPE]
            s[channel + _RAW_SLOPE] = slope
            if value < 0:
                value = 0 - value
            if value > _ROUGHNESS_RAIL:
                value = _ROUGHNESS_RAIL
            s[channel + _ROUGHNESS] += value - (s[channel + _ROUGHNESS] >> 4)
            s[channel + _JOLT] = value if 3 * value > s[channel + _ROUGHNESS] else 0
            x = m[s[_SOURCE] + i]
            i += 1
            x = _RAIL if x > _RAIL else x if x > 0 - _RAIL else 0 - _RAIL
            smoothed = int(_smooth(s, channel + _SMOOTHED, x))
            value = x - smoothed + int(_smooth(s, channel + _TWICE, smoothed)) - smoothed
            if value > 2 * _RAIL:
                value = 2 * _RAIL
            sharpened = value if value > 0 - 2 * _RAIL else 0 - 2 * _RAIL
            lane = channel
            height = x
            while lane < channel + 4 * _LANE_WORDS:
                _follow(s, m, lane, height, age_us)
                height = smoothed if lane == channel else s[channel + _TWICE]
                lane += _LANE_WORDS
                if lane == channel + 3 * _LANE_WORDS:
                    height = sharpened
            channel += _CHANNEL_WORDS
        if s[_SHAKEN_US] > 0:
            s[_SHAKEN_US] -= frame_us
        channel = s[_LEADER] - s[_LEADER] % _CHANNEL_WORDS
        if s[_CREDIT_US] and s[channel + _JOLT] > s[_USUAL_SWING]:
            s[_SHAKEN_US] = 3 * _SECOND_US
        age_us -= frame_us
    state = _STATE_OK if s[s[_LEADER] + _TRUSTED] else _STATE_NOISY
    if s[_CREDIT_US] == 0 or s[_QUIET_US] > s[_USUAL_US] + 3 * _SECOND_US:
        state = _STATE_NO_SIGNAL
    m[s[_SINK] + _TABLE_STATE] = _STATE_MOTION if s[_SHAKEN_US] > 0 else state
