"""Follows the peaks and troughs of every lane, and hands on those of the most regular one."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: turning_points
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_LANE_PLAIN = const(0)
_LANE_TWICE_SMOOTHED = const(2)
_LANE_SHARPENED = const(3)
_TURN_AGE_US = const(0)
_TURN_INTERVAL_US = const(1)
_TURN_LEG_US = const(2)
_TURN_SWING = const(3)
_TURN_LANE = const(4)
_TURN_ROLE = const(5)
_TURN_MERIT = const(6)
_TURN_USUAL_US = const(7)
_TURN_WORDS = const(8)
_LONGEST_BREATH_US = const(20_000_000)
_PAUSE_BEYOND_US = const(8_000_000)
_LANE_BITS = const(2)
_WAVE_RAIL = const(67_108_864)
_LONGEST_LEG_US = const(134_217_728)
_LANES = const(4)
_LOW_PASS_LEVEL = const(0)
_LOW_PASS_REMAINDER = const(1)
_ROUGHNESS_BITS = const(4)
_SHORTEST_BREATH_US = const(1_200_000)
_WORST_MERIT = const(-640)
_SLOW_BONUS_BITS = const(15)
_SLOW_BONUS_UNTIL_US = const(4_000_000)
_TIMING_WEIGHT_BITS = const(1)
_LAST_SWING_WEIGHT = const(3)
_SWING_COST_BITS = const(1)
_PAUSED_STRETCH_BITS = const(2)
_ENOUGH_EVIDENCE = const(448)
_AMPLE_EVIDENCE = const(1280)
_MOST_EVIDENCE = const(2560)
_SCORE_BITS = const(3)
_SIZE_BITS = const(2)
_SIZE_OVER_SWING_BITS = const(1)
_FIRST_PERIOD_US = const(3_000_000)
_SHORTEST_PERIOD_US = const(1_000_000)
_LONGEST_PERIOD_US = const(16_000_000)
_PERIOD_TURNS = const(3)
_THRESHOLD_BITS = const(1)
_THRESHOLD_LESS_BITS = const(4)
_FADE_SIXTEENTHS = const(11)
_GUARD_BITS = const(2)
_GUARD_LESS_BITS = const(5)
_GUARD_LAST_BITS = const(1)
_MOST_GUARD_SWINGS = const(3)
_FULL_LEAN = const(128)
_LEAN_BITS = const(1)
_SKEW_BITS = const(5)
_SURE_SKEW = const(64)
_PLAIN_BONUS = const(13)
_LEAD_MARGIN = const(38)
_FAINT_BITS = const(2)
_FAINTEST_BITS = const(5)
_USUAL_BITS = const(3)
_LATE_BITS = const(2)
_LATE_BEYOND_US = const(1_000_000)
_SILENT_BEYOND_US = const(3_000_000)
_MEMORY_US = const(120_000_000)
_JOLT_SHARE = const(3)
_JOLT_LASTS_US = const(3_000_000)
_ROUGHNESS_RAIL = const(33_554_432)
_MISMATCH_BITS = const(8)
_FADE_BITS = const(4)
_HALF_MISMATCH = const(128)
_LARGE_BITS = const(22)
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
_LEADER = const(11)
_QUIET_US = const(12)
_CREDIT_US = const(13)
_USUAL_SWING = const(14)
_USUAL_US = const(15)
_LATE = const(16)
_SHAKEN_US = const(17)
_HANDED_ON = const(18)
_RAW_1 = const(19)
_RAW_SLOPE = const(20)
_ROUGHNESS = const(21)
_SMOOTHED = const(22)
_TWICE = const(24)
_SKEW = const(26)
_INVERTED = const(27)
_JOLT = const(28)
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
_CHANNEL_WORDS = const(90)
_LANE_WORDS = const(20)
# End of declared


@micropython.viper
def _mismatch(a: int, b: int) -> int:
    """How far the smaller falls short of the larger, in 256ths."""
    gap = a - b
    if gap < 0:
        gap = 0 - gap
        a = b
    return gap // (a >> _MISMATCH_BITS) if a >> _LARGE_BITS else (gap << _MISMATCH_BITS) // (a + 1)


@micropython.viper
def _toward(level: int, value: int) -> int:
    """The step from a level to a value, which counts as twice the level at most."""
    value -= level
    return value if value < level else level


@micropython.viper
def _smooth(s: ptr32, at: int, value: int) -> int:
    """A one-pole low-pass whose words begin at `at`."""
    value += s[at + _LOW_PASS_REMAINDER] - s[at + _LOW_PASS_LEVEL]
    change = value // s[_SMOOTHING]
    s[at + _LOW_PASS_REMAINDER] = value - change * s[_SMOOTHING]
    s[at + _LOW_PASS_LEVEL] += change
    return s[at + _LOW_PASS_LEVEL]


@micropython.viper
def _judge_turn(s: ptr32, m: ptr32, lane: int, age_us: int):
    kind = lane % _CHANNEL_WORDS
    channel = lane - kind
    swing = s[lane + _BEST] - s[lane + _BASE]
    interval = s[lane + _LEG_US] + s[lane + _LAST_LEG_US]
    period = s[lane + _PERIOD_BEYOND_FIRST_US] + _FIRST_PERIOD_US
    leader = s[_LEADER]
    counted = interval
    merit = _WORST_MERIT
    if lane == leader and s[_CREDIT_US] and interval > period + _PAUSE_BEYOND_US:
        counted = period + (period >> _PAUSED_STRETCH_BITS)
        merit = 0
    elif interval >= _SHORTEST_BREATH_US and interval <= _LONGEST_BREATH_US:
        merit = (
            interval if interval < _SLOW_BONUS_UNTIL_US else _SLOW_BONUS_UNTIL_US
        ) >> _SLOW_BONUS_BITS
        merit += s[_START_MERIT] - (
            s[_HANDICAP] if kind == _LANE_TWICE_SMOOTHED * _LANE_WORDS else 0
        )
        merit -= int(_mismatch(interval, s[lane + _INTERVAL_1])) << _TIMING_WEIGHT_BITS
        merit -= int(_mismatch(interval, s[lane + _INTERVAL_2])) << _TIMING_WEIGHT_BITS
        value = _LAST_SWING_WEIGHT * int(_mismatch(swing, s[lane + _SWING_1]))
        merit -= (value + int(_mismatch(swing, s[lane + _SWING_2]))) >> _SWING_COST_BITS
        value = ((s[channel + _ROUGHNESS] >> _ROUGHNESS_BITS) + 1) * s[_CLEAN_RATIO]
        if value < swing:
            merit += int(_mismatch(swing, value))

    value = s[lane + _EVIDENCE] + merit
    trusted = 1 if value > (0 if s[lane + _TRUSTED] else _ENOUGH_EVIDENCE) else 0
    s[lane + _TRUSTED] = trusted
    s[lane + _EVIDENCE] = 0 if value < 0 else value if value < _MOST_EVIDENCE else _MOST_EVIDENCE
    s[lane + _SCORE] += (merit - s[lane + _SCORE]) >> _SCORE_BITS
    size = s[lane + _SIZE]
    size += (int(_toward(size, swing)) if trusted else swing - size) >> _SIZE_BITS
    s[lane + _SIZE] = size
    value = _SHORTEST_PERIOD_US if counted < _SHORTEST_PERIOD_US else counted
    period += (
        int(_toward(period, value if value < _LONGEST_PERIOD_US else _LONGEST_PERIOD_US))
        // _PERIOD_TURNS
    )
    s[lane + _PERIOD_BEYOND_FIRST_US] = period - _FIRST_PERIOD_US
    value = size if size < swing << _SIZE_OVER_SWING_BITS else swing << _SIZE_OVER_SWING_BITS
    s[lane + _THRESHOLD] = (value >> _THRESHOLD_BITS) - (value >> _THRESHOLD_LESS_BITS)
    s[lane + _FADE] = period * _FADE_SIXTEENTHS // (s[_FRAME_US] << _FADE_BITS)
    s[lane + _INTERVAL_2] = s[lane + _INTERVAL_1]
    s[lane + _INTERVAL_1] = counted
    s[lane + _SWING_2] = s[lane + _SWING_1]
    s[lane + _SWING_1] = swing

    falling = s[lane + _FALLING]
    if merit > 0 and kind == _LANE_PLAIN:
        middle = s[lane + _BEST] + s[lane + _BASE]
        value = int(_mismatch(swing, swing - middle if middle < 0 else swing + middle))
        value = value >> _LEAN_BITS if value < _FULL_LEAN else _FULL_LEAN >> _LEAN_BITS
        if falling != (1 if middle < 0 else 0):
            value = 0 - value
        value += s[channel + _SKEW] - (s[channel + _SKEW] >> _SKEW_BITS)
        s[channel + _SKEW] = value
        if value > _SURE_SKEW or value < 0 - _SURE_SKEW:
            s[channel + _INVERTED] = 1 if value < 0 else 0

    if lane != leader and trusted and merit > 0 and s[_HANDED_ON] == 0:
        value = s[lane + _SCORE] - s[leader + _SCORE]
        if kind:
            value -= _PLAIN_BONUS
        if leader % _CHANNEL_WORDS:
            value += _PLAIN_BONUS
        wins = 1 if s[leader + _TRUSTED] == 0 or value > _LEAD_MARGIN else 0
        if s[_LATE]:
            value = s[_USUAL_SWING] >> (
                _FAINTEST_BITS if s[lane + _EVIDENCE] > _AMPLE_EVIDENCE else _FAINT_BITS
            )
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
            s[_USUAL_SWING] += int(_toward(s[_USUAL_SWING], swing)) >> _USUAL_BITS
            s[_USUAL_US] += int(_toward(s[_USUAL_US], counted)) >> _USUAL_BITS
        row = s[_SINK]
        value = m[row + _TABLE_COUNT]
        m[row + _TABLE_COUNT] = value + 1
        row += _TABLE_ROWS + value * _TURN_WORDS
        m[row + _TURN_AGE_US] = age_us + since
        m[row + _TURN_INTERVAL_US] = interval
        m[row + _TURN_LEG_US] = s[lane + _LEG_US]
        m[row + _TURN_SWING] = swing
        m[row + _TURN_LANE] = lane // _CHANNEL_WORDS * _LANES + kind // _LANE_WORDS
        # Doubted is 0, a trough 1 and a peak 2.
        m[row + _TURN_ROLE] = trusted if falling ^ s[channel + _INVERTED] else trusted << 1
        m[row + _TURN_MERIT] = merit
        m[row + _TURN_USUAL_US] = s[_USUAL_US] if credit else 0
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
def _seek_turn(s: ptr32, m: ptr32, lane: int, height: int, age_us: int):
    """One frame of one lane. Apart from `step`, as a Pico's own compiler has no long jumps."""
    frame_us = s[_FRAME_US]
    if s[lane + _FALLING]:
        height = 0 - height
    since = s[lane + _SINCE_US] + frame_us
    if since > _LONGEST_LEG_US:
        since = _LONGEST_LEG_US
    s[lane + _SINCE_US] = since
    last = s[lane + _LAST]
    if last > height and last > s[lane + _BEST]:
        # The parabola through three frames puts the extreme between them.
        value = s[lane + _RISE] if s[lane + _RISE] > 0 else 0
        since -= (
            frame_us * (_HALF_MISMATCH + int(_mismatch(value, value + last - height)))
            >> _MISMATCH_BITS
        )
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
            value = s[lane + _SWING_1] >> _GUARD_LAST_BITS
            if value > needed:
                needed = (
                    value if value < _MOST_GUARD_SWINGS * needed else _MOST_GUARD_SWINGS * needed
                )
        if (
            retreat > (needed >> _GUARD_BITS) - (needed >> _GUARD_LESS_BITS)
            and retreat > s[_LEAST_SWING]
        ):
            _judge_turn(s, m, lane, age_us)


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
        s[_QUIET_US] = quiet if quiet < _LONGEST_LEG_US else _LONGEST_LEG_US
        leader = s[_LEADER]
        if s[_CREDIT_US]:
            value = s[leader + _PERIOD_BEYOND_FIRST_US] + _FIRST_PERIOD_US
            if s[_LATE] == 0 and quiet > value + (value >> _LATE_BITS) + _LATE_BEYOND_US:
                s[_LATE] = 1
                number = s[_CHANNELS] << _LANE_BITS
                while number:
                    number -= 1
                    lane = (number >> _LANE_BITS) * _CHANNEL_WORDS + (
                        number & (_LANES - 1)
                    ) * _LANE_WORDS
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
            s[channel + _ROUGHNESS] += value - (s[channel + _ROUGHNESS] >> _ROUGHNESS_BITS)
            s[channel + _JOLT] = value if _JOLT_SHARE * value > s[channel + _ROUGHNESS] else 0
            x = m[s[_SOURCE] + i]
            i += 1
            x = _WAVE_RAIL if x > _WAVE_RAIL else x if x > 0 - _WAVE_RAIL else 0 - _WAVE_RAIL
            smoothed = int(_smooth(s, channel + _SMOOTHED, x))
            value = x - smoothed + int(_smooth(s, channel + _TWICE, smoothed)) - smoothed
            if value > 2 * _WAVE_RAIL:
                value = 2 * _WAVE_RAIL
            sharpened = value if value > 0 - 2 * _WAVE_RAIL else 0 - 2 * _WAVE_RAIL
            lane = channel
            height = x
            while lane < channel + _LANES * _LANE_WORDS:
                _seek_turn(s, m, lane, height, age_us)
                height = smoothed if lane == channel else s[channel + _TWICE]
                lane += _LANE_WORDS
                if lane == channel + _LANE_SHARPENED * _LANE_WORDS:
                    height = sharpened
            channel += _CHANNEL_WORDS
        if s[_SHAKEN_US] > 0:
            s[_SHAKEN_US] -= frame_us
        channel = s[_LEADER] - s[_LEADER] % _CHANNEL_WORDS
        if s[_CREDIT_US] and s[channel + _JOLT] > s[_USUAL_SWING]:
            s[_SHAKEN_US] = _JOLT_LASTS_US
        age_us -= frame_us
    state = _STATE_OK if s[s[_LEADER] + _TRUSTED] else _STATE_NOISY
    if s[_CREDIT_US] == 0 or s[_QUIET_US] > s[_USUAL_US] + _SILENT_BEYOND_US:
        state = _STATE_NO_SIGNAL
    m[s[_SINK] + _TABLE_STATE] = _STATE_MOTION if s[_SHAKEN_US] > 0 else state
